"""Assumption tables in the shapes that actuaries keep them in."""

import tomllib

import openpyxl
import pytest

from prudens.inputs.files import InputFile
from prudens.inputs.source_checks import source_faults
from tests.assumptions.sheets import listed, read, text_file, workbook
from tests.gates import make_settings
from tests.shared import shared

ZAGREB = """
[inputs.assumptions]
file = "pretpostavke.xlsx"
ignore = ["Reosiguranje"]
after_last.policy_year = "repeat"

[inputs.assumptions.tables.lapses]
sheet = "Odustanak"
columns.policy_year = "Godina"
across = "product"

[inputs.assumptions.tables.mortality]
sheet = "Smrtnost %"
columns = { product = "Tarifa", value = "%" }
units.value = "ones"

[inputs.assumptions.tables.per_policy]
sheet = "Troškovi"
columns = { product = "Tarifa", value = "Po polici HRK" }

[inputs.assumptions.tables.per_premium]
sheet = "Troškovi"
columns = { product = "Tarifa", value = "% premije" }
units.value = "ones"

[inputs.assumptions.tables.per_paid_up]
sheet = "Troškovi"
columns = { product = "Tarifa", value = "Kapitalizirane HRK" }

[inputs.assumptions.tables.on_sum]
sheet = "Provizije"
columns = { policy_year = "Godina", value = "% svote" }
units.value = "ones"

[inputs.assumptions.tables.on_premium]
sheet = "Provizije"
columns = { policy_year = "Godina", value = "Inkaso % premije" }
units.value = "ones"

[inputs.assumptions.tables.clawback]
sheet = "Provizije"
columns = { policy_year = "Godina", value = "Povrat provizije" }
after_last.policy_year = 0

[inputs.assumptions.tables.surrender]
sheet = "Otkup"
columns = { policy_year = "Godina", value = "Faktor Zillmer pričuve" }

[inputs.assumptions.tables.inception]
sheet = "Dopunska"
columns.age = "Dob"
across = "product"
codes.product = { "NEZ (‰)" = "NEZ", "TB (‰)" = "TB", "OSL (‰)" = "OSL" }
units.value = "per_mille"
"""


def test_zagrebs_workbook_is_read_as_it_is():
    path = shared("zagreb/pretpostavke.xlsx")
    file = InputFile("inputs/pretpostavke.xlsx", path.read_bytes())
    rows, errors, warnings = read(file, toml=ZAGREB)
    assert not errors
    assert "not read" not in warnings
    sheets = {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(path)}
    (_, *products), *years = sheets["Odustanak"]
    expected = [
        {"product": product, "policy_year": str(year), "value": rate}
        for year, *rates in [*years, ("7+", *years[-1][1:])]
        for product, rate in zip(products, rates, strict=True)
    ]
    assert listed(rows, "lapses") == expected
    assert [tuple(row.values()) for row in listed(rows, "clawback")] == [
        *(("1", 1), ("2", 0.5), ("3", 0.25), ("4+", 0))
    ]
    assert listed(rows, "on_premium")[-1] == {"policy_year": "4+", "value": 0.02}
    assert listed(rows, "mortality")[3] == {"product": "KR1", "value": 0.5}
    for at, table in enumerate(["per_policy", "per_premium", "per_paid_up"], 1):
        assert listed(rows, table) == [
            {"product": row[0], "value": row[at]} for row in sheets["Troškovi"][1:]
        ]
    assert len(listed(rows, "surrender")) == 16
    assert len(listed(rows, "inception")) == 3 * 63
    assert listed(rows, "inception")[1] == {"product": "TB", "age": "18", "value": 0.000303}
    assert set(rows["source_file"][rows["table"] == "clawback"]) == {
        "inputs/pretpostavke.xlsx, sheet Provizije"
    }


def test_a_long_file_needs_no_settings_and_its_other_columns_are_the_policies():
    rows, errors, _ = read(
        text_file(
            "Table;Sex;Policy year;Channel;Value\n"
            "lapses;;1;bank;12,5%\nlapses;;2 - 5;bank;0,08\nlapses;;6 and over;bank;0,04\n"
            "deaths;Male;;;0,9\n"
        )
    )
    assert not errors
    assert listed(rows, "lapses") == [
        {"policy_year": year, "value": value, "channel": "bank"}
        for year, value in [("1", 0.125), ("2-5", 0.08), ("6+", 0.04)]
    ]
    assert listed(rows, "deaths") == [{"sex": "M", "value": 0.9}]


def test_a_workbook_with_a_plain_sheet_for_each_table_needs_no_settings():
    rows, errors, warnings = read(
        workbook(
            long=[["Made-up lapses"], [], ["policy_year", "region", "rate"], [1, "north", 0.1]],
            wide=[["policy_year", "term", "saving"], [1, 0.1, 0.2], ["2+", None, 0.3]],
            sexes=[["age", "M", "F"], [40, 0.002, 0.001]],
            costs=[["product", "per policy"], ["term", 30]],
            notes=[["Approved by the board."]],
        )
    )
    assert not errors
    assert listed(rows, "long") == [{"policy_year": "1", "value": 0.1, "region": "north"}]
    assert [tuple(row.values()) for row in listed(rows, "wide")] == [
        *(("term", "1", 0.1), ("saving", "1", 0.2), ("saving", "2+", 0.3))
    ]
    assert [row["sex"] for row in listed(rows, "sexes")] == ["M", "F"]
    assert listed(rows, "costs") == [{"product": "term", "value": 30}]
    assert '1 sheet is not read: "notes"' in warnings


def test_the_files_of_a_folder_name_their_tables():
    rows, errors, _ = read(
        text_file("policy_year,value\n1+,0.1\n", "assumptions/lapses.csv"),
        text_file("value\n0.8\n", "assumptions/deaths.csv"),
    )
    assert not errors
    assert list(zip(rows["table"], rows["value"], strict=True)) == [
        *(("lapses", 0.1), ("deaths", 0.8))
    ]


def test_a_tariff_has_its_policy_years_across_and_each_term_its_own_last_row():
    tariff = [["Age", "Term", 1, 2, 3], ["18-49", 2, 0.3, 1], ["18-49", 3, 0.2, 0.6, 0.9]]
    toml = """[inputs.assumptions.tables.tariff]
        columns = { entry_age = "Age", term_years = "Term" }
        across = "policy_year"
        after_last.policy_year = "repeat"
    """
    rows, errors, _ = read(workbook(tariff=tariff), toml=toml)
    assert not errors
    assert [(r["term_years"], r["policy_year"], r["value"]) for r in listed(rows, "tariff")] == [
        *(("2", "1", 0.3), ("2", "2", 1), ("3", "1", 0.2), ("3", "2", 0.6), ("3", "3", 0.9)),
        *(("2", "3+", 1), ("3", "4+", 0.9)),
    ]


@pytest.mark.parametrize(
    ("sheet", "message"),
    [
        ([["policy_year", "value"], ["1-3", 0.1], ["3+", 0.2]], "row 3 covers too"),
        ([["sex", "age", "value"], [None, 40, 0.1], ["F", 40, 0.2]], "No two rows of a table"),
        ([["product", "value"], ["term", 0.1], ["Term", 0.1]], "No two rows of a table"),
        ([["policy_year", "value"], [0, 0.1]], "Policy years count from 1"),
        ([["age", "value"], ["9-6", 0.1]], "value '9-6'"),
        ([["age", "value"], [40.5, 0.1]], "age is a number or a band"),
        ([["sum_assured", "value"], ["10.000+", 0.1]], "no thousands separator"),
        ([["age", "value"], [40, 0.1], [41, None], [42, 0.1]], "sheet t, row 3, column value"),
        ([["product", "value"], ["#N/A", 0.1]], "is a spreadsheet's error"),
        ([["duration", "value"], [1, 0.1]], "could count from 0 or from 1"),
        ([["issue_date", "value"], ["2020-01-01", 0.1]], "Go by issue_year"),
        ([["age", "accident (‰)"], [40, 0.6]], 'units.value = "per_mille"'),
        ([["product", "lapse %"], ["term", 0.5]], 'units.value = "percent"'),
        ([["product", "a", "b"], ["term", 1, 2]], "does not show which column holds the values"),
    ],
)
def test_a_doubtful_table_is_refused(sheet, message):
    assert message in read(workbook(t=sheet))[1]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('tables.x.sheet = "nowhere"', "inputs.assumptions.tables.x finds no rows"),
        ("tables.t.after_last.age = 0", "after_last names age, which that table lacks"),
        ('tables.t.columns.value = "Stopa"', "column Stopa: is missing"),
    ],
)
def test_a_setting_that_finds_nothing_is_refused(keys, message):
    file = workbook(t=[["policy_year", "value"], [1, 0.1]])
    assert message in read(file, toml=f"[inputs.assumptions]\n{keys}")[1]


def test_a_column_that_no_table_reads_is_named():
    file = workbook(t=[["policy_year", "a", "b", "c"], [1, 0.1, 0.2, 0.3]])
    toml = '[inputs.assumptions.tables]\na.columns.value = "a"\nb.columns.value = "b"'
    rows, _, warnings = read(file, toml=toml)
    assert list(rows["value"]) == [0.1, 0.2]
    assert '1 column is not read: "c"' in warnings


@pytest.mark.parametrize(
    "keys",
    ["assumptions.after_last.product = 0", "rates.after_last.age = 0", "rates.tables.a = {}"],
)
def test_settings_for_tables_suit_only_them(keys):
    assert len(list(source_faults(make_settings(**tomllib.loads(f"inputs.{keys}"))))) == 1
