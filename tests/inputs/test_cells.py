from datetime import date

import pandas as pd
import pytest

from prudens.inputs.files import InputFile
from prudens.inputs.parsing.cells import parse_cells, unreadable
from prudens.inputs.reader import read_input
from prudens.tables.lapse import MACRO
from prudens.tables.market import BONDS, TRADES
from prudens.tables.policies import POLICIES

COLUMNS = {column.name: column for table in (POLICIES, BONDS, TRADES) for column in table.columns}


def read(name, cell):
    text = pd.DataFrame({name: [cell]}, [2], dtype="str")
    values = parse_cells(text, [COLUMNS[name]], "f.csv").values[name]
    problems = list(unreadable(COLUMNS[name], text[name], values, "f.csv"))
    return None if pd.isna(values[2]) else values[2], " ".join(map(str, problems))


@pytest.mark.parametrize(
    ("name", "cell", "value"),
    [
        ("sex", "m", "M"),
        ("sex", "Female", "F"),
        ("sex", "Ž", "F"),
        ("sex", "м", "M"),
        ("sex", "N/A", None),
        ("venue", "OTC", "otc"),
        ("venue", "Over-the-counter", "otc"),
        ("currency", "rsd", "RSD"),
        ("day_count", "Actual/Actual (ICMA)", "ACT/ACT"),
        ("day_count", "act / 365", "ACT/365"),
        ("day_count", "30e/360", "30E/360"),
        ("end_of_month", "Ne", False),
        ("end_of_month", "TRUE", True),
        ("policy_id", "007", "007"),
        ("policy_id", '="007"', "007"),
        ("policy_id", "12E34", "12E34"),
        ("policy_id", "NA", "NA"),
        ("clean_price", "101,5%", 101.5),
        ("fund_value", "-", None),
        ("term_years", "n/a", None),
    ],
)
def test_values(name, cell, value):
    assert read(name, cell) == (value, "")


@pytest.mark.parametrize(
    ("name", "cell", "message"),
    [
        ("sex", "1", "Use one of: M, F"),
        ("day_count", "ACT/ACT ISDA", "cannot be read"),
        ("day_count", "30E+/360", "cannot be read"),
        ("currency", "RSD.", "ISO code"),
        ("currency", "РСД", "ISO code"),
        ("end_of_month", "-1", "true or false"),
        ("policy_id", "1.23E+11", "has lost digits"),
        ("trade_id", "1,23457E+15", "has lost digits"),
        ("product", "#REF!", "spreadsheet's error"),
        ("term_years", "#N/A", "spreadsheet's error"),
        ("sum_assured", "-", "is empty"),
        ("sum_assured", "N/A", "is empty"),
        ("count", "-", "could mean 0 or the default, 1"),
        ("unit_price", "101%", "without a unit"),
        ("trade_date", "2018-11-21T23:00:00Z", "Write the local date"),
    ],
)
def test_refusals(name, cell, message):
    value, said = read(name, cell)
    assert value is None
    assert f"f.csv, row 2, column {name}, value {cell!r}" in said
    assert message in said


def test_a_file_without_rows():
    text = pd.DataFrame(columns=list(COLUMNS), dtype="str")
    assert parse_cells(text, list(COLUMNS.values()), "f.csv").values.shape == (0, len(COLUMNS))


def test_the_lineage_is_told_what_was_decided():
    text = pd.DataFrame({"quantity": ["1,5"], "trade_date": ["11/22/2018"]}, dtype="str")
    parsed = parse_cells(text, [COLUMNS[name] for name in text], "f.csv")
    assert parsed.notes == ("decimal comma", "trade_date month first")


def test_remarks_beside_series_are_ignored_but_a_spoilt_series_is_not():
    text = b"year,gdp,cpi,remarks\n2016,0.02,3 pct,revised in 2019\n2017,0.03,4 pct,\n"
    reading = read_input(MACRO, [InputFile("macro.csv", text)], date(2018, 12, 31))
    assert [each.name for each in reading.account.unread] == ["remarks"]
    assert {error.column for error in reading.errors} == {"cpi"}


def test_text_in_an_unknown_code_page_is_refused():
    text = "bond_id,currency,coupon_rate,maturity_date\nコクサイ,JPY,0.01,2028-02-08\n"
    file = InputFile("bonds.csv", text.encode("cp932"))
    [error] = read_input(BONDS, [file], date(2018, 12, 31)).errors
    assert "encoding" in error.remedy
