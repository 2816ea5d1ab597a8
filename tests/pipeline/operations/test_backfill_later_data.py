"""Data that arrives later changes no earlier figure and makes no new version. All is made up."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from pipeline.close import Close
from prudens.inputs.files import InputFile
from prudens.inputs.reader import read_input
from prudens.quarter import Quarter
from prudens.tables.catalogue import inputs
from prudens.tables.experience import LAPSE_EXPERIENCE
from prudens.tables.lapse import MACRO
from prudens.workspace import Workspace
from tests.conftest import edit, run_prudens
from tests.inputs.test_eiopa import workbook

pytestmark = pytest.mark.slow

DAY = pd.Timestamp("2018-11-22")
NEXT_DAY = "2018-11-23"
COUNTRIES = "BE", "DE", "FR", "GB", "IT", "NL", "US"

# Each row is plausible, and would move a figure if it were read.
LATER = {
    "trades": [{"trade_date": NEXT_DAY, "bond_id": "NEW", "unit_price": 9000, "quantity": 1e6}],
    "quotes": [{"date": NEXT_DAY, "bond_id": "RSO1467", "bid": 110, "ask": 111}],
    "rates": [{"date": NEXT_DAY, "currency": "EUR", "instrument": "swap", "tenor": 1, "rate": 0}],
    "real_rates": [
        {"year": 2018, "country": each, "short_rate": 0.2, "inflation": 0} for each in COUNTRIES
    ],
    "macro": [{"year": 2018, "gdp_growth": 0.2, "reference_rate": 0.2, "new_series": 0.1}],
    "lapse_history": [{"year": 2018, "lapse_rate": 0.4}],
    "lapse_experience": [{"issue_date": NEXT_DAY}],
    "exchange_rates": [{"date": NEXT_DAY, "currency": "EUR", "rate": 150}],
    "equity_index": [{"date": NEXT_DAY, "level": 10}],
    "curve_history": [{"date": NEXT_DAY, "currency": "RSD", "maturity": 1, "spot_rate": 0.2}],
}
NEW_BOND = {
    "bond_id": "NEW",
    "currency": "RSD",
    "coupon_rate": 0.04,
    "maturity_date": "2022-11-23",
    "issue_date": NEXT_DAY,
    "face_value": 10_000,
    "amount_outstanding": 9e12,
}


def append(folder, name, rows):
    path = folder / "inputs" / name
    path = path / "later.csv" if path.is_dir() else path.with_suffix(".csv")
    earlier = [pd.read_csv(path, dtype=str)] if path.exists() else []
    pd.concat([*earlier, pd.DataFrame(rows, dtype=object)]).to_csv(path, index=False)


def write_experience(folder, known_on):
    """An extract as the policy system would give it on that day."""
    random = np.random.default_rng(1)
    issued = DAY - pd.to_timedelta(random.integers(1, 2500, 3000), "D")
    left = issued + pd.to_timedelta(random.exponential(3000, 3000).round() + 1, "D")
    rows = pd.DataFrame({"issue_date": issued, "exit_date": left, "cause": "lapse"})
    rows.loc[left > known_on, ["exit_date", "cause"]] = None
    rows.to_csv(folder / "inputs/lapse_experience.csv", index=False)


@pytest.fixture
def folder(tmp_path):
    """The example, with each dated input that it lacks."""
    assert run_prudens("init", tmp_path, "--policies", 50).exit_code == 0
    bonds = pd.read_csv(tmp_path / "inputs/bonds.csv", dtype=str)
    bonds.assign(amount_outstanding=1e11).to_csv(tmp_path / "inputs/bonds.csv", index=False)
    days = pd.bdate_range("2015-01-01", DAY)
    append(tmp_path, "equity_index", {"date": days.date, "level": 1000 + np.arange(len(days)) / 9})
    rates = {"short_rate": 0.04, "inflation": 0.022}
    years = range(1961, 2018)
    append(
        tmp_path, "real_rates", [dict(year=y, country=c, **rates) for y in years for c in COUNTRIES]
    )
    write_experience(tmp_path, DAY)
    (tmp_path / "inputs/eiopa").mkdir()
    (tmp_path / "inputs/eiopa/november.xlsx").write_bytes(workbook("22_11_2018", area="CH"))
    edit(tmp_path / "prudens.toml", "symmetric_adjustment =", "# symmetric_adjustment =")
    edit(tmp_path / "prudens.toml", "[curves.USD]", '[curves.CHF]\nsource = "eiopa"\n[curves.USD]')
    for case in ("curves", "risk_margin", "rules_2027"):  # they read nothing of their own
        edit(tmp_path / "prudens.toml", f"{case} = true", f"{case} = false")
    return tmp_path


def closed(folder):
    close = Close(Workspace.at(folder), Quarter(2018, 4))
    try:
        close.publish()
    finally:
        checks = [check for record in close.records.values() for check in record.checks]
        assert not [check.messages() for check in checks if check.blocks]
    return close


def computed(close):
    records = close.records.values()
    return {name: stored.sha256 for record in records for name, stored in record.tables.items()}


def test_every_dated_input_is_tried():
    assert set(LATER) == {table.name for table in inputs() if table.observed}


def test_later_data_changes_no_table_and_adds_no_version(folder):
    before = closed(folder)
    write_experience(folder, DAY + pd.Timedelta(days=400))
    for name, rows in {**LATER, "bonds": [NEW_BOND]}.items():
        append(folder, name, rows)
    (folder / "inputs/eiopa/later.xlsx").write_bytes(workbook("30_11_2018", 0.03, area="CH"))

    after = closed(folder)
    changed = {name for name, _ in computed(after).items() ^ computed(before).items()}
    assert changed == {"bonds"}
    assert (after.publication.version, after.publication.is_new) == (1, False)


def read(table, text):
    return read_input(table, [InputFile("a.csv", text.encode())], date(2018, 12, 31))


def test_a_later_exit_is_not_yet_known_but_an_unreadable_one_is_refused():
    header = "issue_date,exit_date,cause\n"
    rows = read(
        LAPSE_EXPERIENCE, header + "2017-01-01,2018-12-31,lapse\n2017-01-01,2019-01-01,death"
    )
    assert rows.rows["cause"].fillna("in force").tolist() == ["lapse", "in force"]
    assert rows.rows["exit_date"].isna().tolist() == [False, True]
    assert read(LAPSE_EXPERIENCE, header + "2017-01-01,2019-13-01,lapse").errors


def test_only_a_series_that_starts_later_is_left_out():
    rows = read(MACRO, "year,old,gap,new\n2017,0.1,0.1,\n2018,0.1,,\n2019,0.1,0.1,0.1").rows
    assert {"old", "gap", "new"} & set(rows) == {"old", "gap"}
