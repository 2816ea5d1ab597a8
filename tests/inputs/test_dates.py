from datetime import date

import pandas as pd
import pytest

from prudens.inputs.parsing.cells import parse_cells
from prudens.tables.market import BONDS
from prudens.tables.policies import POLICIES
from prudens.tables.table import Column


def parse(cells, other=None, name="a", **options):
    text = pd.DataFrame({name: cells, "b": other or ""}, range(2, len(cells) + 2), dtype="str")
    declared = {column.name: column for column in (*POLICIES.columns, *BONDS.columns)}
    columns = [declared.get(name, Column(name, "date", "")), Column("b", "date", "")]
    return parse_cells(text, columns, "f.csv", valuation_date=date(2018, 12, 31), **options)


def read(*args, **options):
    parsed = parse(*args, **options)
    assert not parsed.problems
    return [None if pd.isna(day) else f"{day:%Y-%m-%d}" for day in parsed.values.iloc[:, 0]]


@pytest.mark.parametrize(
    "cell",
    [
        *["2018-11-22", "2018/11/22", "2018.11.22.", "20181122", "43426", "43426.75", "43426,75"],
        *["22.11.2018.", "22. 11. 2018", "22/11/2018", "11/22/2018", "22-11-2018", "22.11.18"],
        *["22.11.2018 r.", "22.11.2018. године", "22.11.2018. 9:05", "11/22/2018 1:05:00 PM"],
        *["2018-11-22T23:59:59.999", "2018-11-22 00:00:00+01:00", "2018-11-22T10:00:00Z"],
        *["22-Nov-18", "22NOV2018", "22nd November 2018", "Thursday, November 22, 2018"],
        *["22. novembar 2018.", "22. новембра 2018.", "22. studenoga 2018.", "22 XI 2018"],
    ],
)
def test_spellings(cell):
    assert read([cell, ""]) == ["2018-11-22", None]


@pytest.mark.parametrize(
    "cell",
    [
        *["2018-02-30", "31.04.2018", "13/13/2018", "2018", "2018-11", "Nov-18", "Nov 2018", "0"],
        *["22112018", "181122", "22.11.218", "0018-11-22", "1899-12-30", "22/11-2018", "N/A"],
        *["2018-11-22 25:00", "2018-11-21T23:00:00.000Z", "22 listopada 2018", "22 Foo 2018"],
    ],
)
def test_what_is_no_certain_date_has_no_value(cell):
    assert read([cell, "2018-11-22"]) == [None, "2018-11-22"]


@pytest.mark.parametrize(
    ("cells", "options", "day"),
    [
        (["01/02/2018", "22/11/2018"], {}, "2018-02-01"),
        (["01/02/2018", "11/22/2018"], {}, "2018-01-02"),
        (["01/02/2018"], {"other": ["22/11/2018"]}, "2018-02-01"),
        (["01/02/2018"], {"other": ["11/22/2018"]}, "2018-01-02"),
        (["01/02/2018", "22/11/2018"], {"other": ["11/22/2018", ""]}, "2018-02-01"),
        (["01/02/2018"], {"date_order": "mdy"}, "2018-01-02"),
        (["22/11/2018"], {"date_order": "mdy"}, None),
        (["18/02/01"], {"date_order": "ymd"}, "2018-02-01"),
        (["01/01/2018"], {}, "2018-01-01"),
        (["01.02.2018."], {}, "2018-02-01"),
        (["01.02.2018", "11.22.2018"], {}, "2018-01-02"),
        (["1 listopada 2018", "1 grudnia 2018"], {}, "2018-11-01"),
        (["1. listopada 2018.", "1. prosinca 2018."], {}, "2018-10-01"),
    ],
)
def test_the_column_the_file_or_the_setting_decides(cells, options, day):
    assert read(cells, **options)[0] == day


@pytest.mark.parametrize(
    ("cells", "row", "cause"),
    [
        (["01/01/2018", "01/02/2018"], 3, "could be 2 January 2018 or 1 February 2018"),
        (["18-11-22"], 2, "could be 22 November 2018 or 18 November 2022"),
        (["22/11/2018", "23/11/2018", "11/24/2018"], 4, "cannot have the day first"),
    ],
)
def test_otherwise_the_setting_is_named(cells, row, cause):
    [problem] = parse(cells).problems
    assert (problem.row, problem.cause[: len(cause)]) == (row, cause)
    assert "date_order" in problem.remedy


@pytest.mark.parametrize(
    ("name", "cell", "day"),
    [
        ("birth_date", "15.01.25", "1925-01-15"),
        ("birth_date", "15.01.05", "2005-01-15"),
        ("birth_date", "15.01.15", None),
        ("maturity_date", "22.10.73", "2073-10-22"),
        ("issue_date", "22.10.73", "1973-10-22"),
    ],
)
def test_the_century_follows_from_the_column(name, cell, day):
    assert read([cell], name=name) == [day]


def test_a_column_that_excel_has_half_converted_is_refused():
    typed = {"a": pd.Series([True, False], [2, 3])}
    [problem] = parse(["2018-01-02", "22/11/2018"], typed=typed).problems
    assert "swapped" in problem.cause
    assert read(["2018-01-20", "22/11/2018"], typed=typed) == ["2018-01-20", "2018-11-22"]
