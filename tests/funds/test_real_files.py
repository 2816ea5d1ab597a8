"""Six real funds' files close as they are, in a made-up insurer on made-up foreign curves."""

import shutil
from datetime import date

import pandas as pd
import pytest

import prudens
from prudens.inputs.files import InputFile
from prudens.inputs.reader import read_input
from prudens.tables.funds import FUNDS
from prudens.tables.holdings import EQUITY_INDEX
from prudens.valuation.valuation import Valuation
from tests.capital.portfolios import frame, settings
from tests.conftest import copy_workspace, query, run_prudens
from tests.funds.files import units
from tests.shared import shared

VALUE = 2_000_000


def with_real_funds(folder):
    copy_workspace("vienna", folder)
    files = sorted(shared("data/funds").glob("2025*"))
    (target := folder / "inputs/2025Q4/funds").mkdir()
    for file in files:
        shutil.copyfile(file, target / file.name)
    codes = [file.name.split("_")[2] for file in files]
    units = {"holding_id": codes, "kind": "fund", "issuer": "Captor", "currency": "SEK"}
    holdings = pd.read_csv(path := folder / "inputs/2025Q4/holdings.csv", dtype=str)
    pd.concat([holdings, pd.DataFrame(units).assign(market_value=VALUE)]).to_csv(path, index=False)
    with (
        (folder / "inputs/rates.csv").open("a") as rates,
        (folder / "prudens.toml").open("a") as toml,
    ):
        toml.write("\n[quality]\nstrict = true\n")
        for currency, rate in {"SEK": 0.024, "NOK": 0.04, "GBP": 0.04}.items():
            rates.writelines(f"2025-12-31,{currency},zero,{n},{rate}\n" for n in (1, 2, 5, 10))
            toml.write(f'[curves.{currency}]\nsource = "zeros"\ncra_bp = 10\nufr = 0.033\n')
    return folder


@pytest.mark.slow
def test_the_real_files_close_under_strict_and_verify(tmp_path):
    folder = with_real_funds(tmp_path / "insurer")
    for command in ("run", "verify"):
        result = run_prudens(command, "2025Q4", "-w", folder)
        assert result.exit_code == 0, result.output
    lines = query(folder, "SELECT DISTINCT source_file, source_row FROM fund_holdings")
    assert len(lines) == 632
    sheet = query(folder, "FROM balance_sheet").set_index("item")["amount"]
    assert sheet["fund"] == pytest.approx(6 * VALUE)
    rolled = prudens.Workspace(folder).valuation("2025Q4").roll_forward(3)
    later = rolled.table("balance_sheet").set_index("item")["amount"]
    assert set(later.index) == set(sheet.index)
    # Both earn interest and take their share of the net cash. The funds pay out their coupons.
    assert later["fund"] / later["property"] == pytest.approx(
        sheet["fund"] / sheet["property"], rel=0.02
    )
    assert "Investment funds" in (folder / "reports/2025Q4/report.html").read_text("utf-8")


def test_the_funds_move_with_rates_as_their_manager_says():
    """Field 90 is the manager's duration of each line, which only the swaptions' estimates use.

    It is not divided by 1 + yield, so it is some 3% longer. Field 10, for the whole fund, is up
    to 7% above the sum of the manager's own lines.
    """
    files = [InputFile(f.name, f.read_bytes()) for f in sorted(shared("data/funds").glob("2025*"))]
    lines = read_input(FUNDS, files, date(2025, 8, 29)).rows
    weighted = (lines["exposure"].abs() * lines["duration"]).groupby(lines["portfolio"]).sum()
    stated = (weighted / lines.groupby("portfolio")["market_value"].sum()).to_dict()
    curves = pd.DataFrame(
        {"currency": currency, "curve": name, "maturity": year, "spot_rate": rate + shift}
        for currency, rate in {"SEK": 0.025, "EUR": 0.028, "NOK": 0.04, "GBP": 0.04}.items()
        for name, shift in {"basic": 0.0, "up": 1e-4, "down": -1e-4}.items()
        for year in range(1, 151)
    )
    given = {
        "settings": settings("SEK", "2025-08-29"),
        "holdings": frame([units(code, 1.0) for code in stated]),
        "funds": lines,
        "curves": curves,
        "equity_index": EQUITY_INDEX.empty(),
    }
    results = Valuation(given).table("holding_results")
    swing = results["value_interest_down"] - results["value_interest_up"]
    durations = swing.groupby(results["held_through"]).sum() / 2e-4
    assert durations.to_dict() == pytest.approx(stated, rel=0.05, abs=0.001)  # abs: the equity fund
