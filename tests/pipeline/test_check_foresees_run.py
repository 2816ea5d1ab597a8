"""`check` is held to `run`, on the made-up example broken in each way that a run refuses."""

import numpy as np
import pandas as pd
import pytest

from pipeline.check import check_steps
from pipeline.close import Close
from prudens.checks.expectations import plain_judge
from prudens.curves.tabulated import curve_from
from prudens.examples.workspace import write_example
from prudens.quarter import Quarter
from prudens.stage import Stage
from prudens.valuation.graph import needs_projection, nodes
from prudens.workspace import Workspace
from tests.conftest import edit, run_prudens
from tests.funds import files

HOLDINGS, BALANCE = "inputs/2018Q4/holdings.csv", "inputs/2018Q4/balance.csv"
LAPSE_INPUTS = "inputs/lapse_history.csv", "inputs/macro.csv"


def close_of(folder):
    return Close(Workspace.at(folder), Quarter(2018, 4), judge=plain_judge)


def changed(old, new, file="prudens.toml"):
    def change(folder):
        text = (folder / file).read_text("utf-8")
        assert old in text
        (folder / file).write_text(text.replace(old, new), "utf-8")

    return change


def added(text):
    return changed("[quality]", f"{text}\n[quality]")


def without(*files):
    return lambda folder: [(folder / file).unlink() for file in files]


def in_holdings(column, value):
    def change(folder):
        rows = pd.read_csv(folder / HOLDINGS, dtype=str)
        rows.loc[0, column] = value
        rows.to_csv(folder / HOLDINGS, index=False)

    return change


def fund_in_itself(folder):
    rows = pd.read_csv(folder / HOLDINGS, dtype=str)
    units = {"holding_id": ["F"], "kind": "fund", "issuer": "F", "currency": "EUR"}
    pd.concat([rows, pd.DataFrame(units).assign(market_value=1)]).to_csv(
        folder / HOLDINGS, index=False
    )
    file = files.text("F", [files.line("LU41", 1, instrument="F")], valuation_date="2018-11-22")
    (folder / "inputs/2018Q4/funds.csv").write_text(file, "utf-8")


def short_scenarios(folder):
    """Two paths of two years, both on the dinar's forward rates."""
    discount = curve_from(close_of(folder).valuation.table("curves"), "RSD", "basic").discount
    years = np.arange(25) / 12
    path = pd.DataFrame({"currency": "RSD", "month": range(25), "deflator": discount(years)})
    path["one_year_rate"] = discount(years) / discount(years + 1) - 1
    paths = pd.concat(path.assign(scenario=number) for number in range(101))
    paths.to_csv(folder / "inputs/2018Q4/scenarios.csv", index=False)


def fact(row):
    text = f"template,row_code,column_code,entry,value\n{row}\n"
    return lambda folder: (folder / "inputs/2018Q4/facts.csv").write_text(text, "utf-8")


with_profit = changed("[products.endowment]", "[products.endowment]\nprofit_share = 0.9")
on_assets = added(
    '[scenarios]\nvolatility = 0.01\nmean_reversion = 0.1\n[profit_sharing]\ncrediting = "assets"'
)
stale_curve = changed("2018-11-22", "2018-06-29", "inputs/rates/made_up_euro.csv")
approval = added(
    '[lapse.internal_model]\napproved_by = "Made up"\nreference = "1"\napproved_from = 2018-01-01'
)

BROKEN = {
    "[scenarios] in prudens.toml has no volatility": [with_profit],
    "cannot be estimated": [
        with_profit,
        added('[scenarios]\nvolatility = "estimated"\nmean_reversion = 0.1'),
    ],
    "equity_volatility": [with_profit, on_assets],
    "so the provisions need the holdings": [with_profit, on_assets, without(HOLDINGS)],
    "end at month 24": [with_profit, short_scenarios],
    "[curves.EUR]": [stale_curve],
    "There is no basic curve for RSD": [
        changed('source = "bonds"', ""),
        changed("[curves.RSD.liquidity]\nmaturities = [1, 2, 3, 4, 9]\nreason", "# reason"),
    ],
    "of its nominal": [in_holdings("nominal", "345")],
    "no curve in this holding's currency": [in_holdings("currency", "CHF")],
    "no rate at which they grow": [changed("expense_inflation = 0.03", "")],
    "lapse_history has 0": [without(*LAPSE_INPUTS)],
    "records an approval": [
        without(*LAPSE_INPUTS),
        changed('lapse = "model"', "lapse = [0.1]"),
        changed("fade_years = 3", ""),
        approval,
    ],
    "has matching_adjustment": [
        changed("[products.endowment]", "[products.endowment]\nmatching_adjustment = true")
    ],
    "There are no policies": [without("inputs/2018Q4/policies.csv")],
    "There is no balance": [without(BALANCE)],
    "the balance lacks expenses_unit_linked": [
        changed("expenses_unit_linked", "intangible_assets", BALANCE)
    ],
    "gives no share for line": [
        added('[risk_margin]\nmethod = "percentage"\nshare_of_best_estimate = { 32 = 0.04 }')
    ],
    "closes a circle of funds": [fund_in_itself],
    "There are no holdings": [without(HOLDINGS)],
    "needs the symmetric adjustment": [changed("symmetric_adjustment = -0.04", "")],
    "No policy is linked to this fund": [changed('fund = "balanced"', 'fund = "growth"')],
    "Assets reconcile to the ledger": [changed("ledger_assets,", "ledger_assets,1", BALANCE)],
    "Prudens fills S.01.02 R0110": [fact("S.01.02,R0110,C0010,,EUR")],
    "has no entry sold": [fact("S.06.02,,C0120,sold,Made-up Custodian")],
    "currencies under [sensitivities]": [
        changed("curves = false", 'curves = true\ncurrencies = ["CHF"]')
    ],
    "va_bp_2027 under [sensitivities]": [
        changed("rules_2027 = false", "rules_2027 = true\nva_bp_2027 = { CHF = 10 }")
    ],
}


@pytest.fixture
def folder(tmp_path):
    write_example("belgrade", folder := tmp_path / "insurer", 30)
    for case in ("curves", "risk_margin", "rules_2027"):
        edit(folder / "prudens.toml", f"{case} = true", f"{case} = false")

    return folder


def found_by_check(folder):
    close = close_of(folder)
    foreseen = check_steps(close, Stage.CAPITAL)
    assert not any(needs_projection(node) for node in nodes() if node.name in close.records)
    return set(map(str, [*close.rejected, *foreseen]))


def refused_by_run(folder):
    """As Dagster has it, each node is resolved unless a gate before it has failed."""
    close = close_of(folder)
    for node in nodes():
        if close.can_run(node):
            close.resolve(node)
    return set(map(str, close.rejected))


@pytest.mark.parametrize("cause", BROKEN)
@pytest.mark.slow
def test_check_finds_what_a_run_refuses_in_the_same_words(folder, cause):
    for change in BROKEN[cause]:
        change(folder)
    found, refused = found_by_check(folder), refused_by_run(folder)
    assert any(cause in message for message in refused), refused
    assert refused <= found


def test_both_accept_the_example(folder):
    assert found_by_check(folder) == refused_by_run(folder) == set()


def test_a_stale_curve_hides_no_error_that_does_not_rest_on_it(folder):
    causes = (
        "[scenarios] in prudens.toml has no volatility",
        "no rate at which they grow",
        "There is no balance",
        "needs the symmetric adjustment",
        "[curves.EUR]",
    )
    for cause in causes:
        BROKEN[cause][0](folder)
    result = run_prudens("check", "2018Q4", "-w", folder)
    listed = (folder / "reports/2018Q4/rejected.csv").read_text("utf-8-sig")
    assert result.exit_code == 1
    assert all(result.stderr.count(cause) == listed.count(cause) >= 1 for cause in causes)


@pytest.mark.parametrize("other_error", [("nominal", "345"), ("coupon_frequency", "often")])
def test_no_other_error_hides_a_bonds_missing_curve(folder, other_error):
    stale_curve(folder)
    in_holdings(*other_error)(folder)
    rows = pd.read_csv(folder / HOLDINGS, dtype=str)
    rows.loc[1, "currency"] = "CHF"
    rows.to_csv(folder / HOLDINGS, index=False)
    found = found_by_check(folder)
    assert any(f"{HOLDINGS}, row 2" in message for message in found)
    (missing,) = (message for message in found if "no curve in this holding's" in message)
    assert missing.startswith(f"{HOLDINGS}, row 3, column currency, value 'CHF'")


def test_a_workspace_without_holdings_passes_only_as_far_as_it_goes(folder):
    (folder / HOLDINGS).unlink()
    result = run_prudens("check", "2018Q4", "-w", folder)
    assert (result.exit_code, "pass, for a run with --until provisions." in result.stdout) == (
        0,
        True,
    )
    result = run_prudens("check", "2018Q4", "-w", folder, "--until", "capital")
    assert (result.exit_code, result.stderr.count("There are no holdings")) == (1, 1)
