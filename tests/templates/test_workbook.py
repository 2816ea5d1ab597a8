"""The workbook of a whole close, read back with another library than wrote it."""

import datetime as dt
import io
import json
import re
import shutil
import zipfile

import duckdb
import openpyxl
import pandas as pd
import pytest

from prudens.reports.workbook import workbook_bytes
from prudens.tables.lapse import INTERNAL_MODEL
from prudens.templates.facts.ledger import Business
from tests.conftest import copy_workspace, query, run_prudens
from tests.templates.facts.returns import close

pytestmark = pytest.mark.slow

TEMPLATES = ["S.02.01", "S.12.01", "S.13.01", "S.22.01", "S.23.01"]
TEMPLATES += ["S.25.01", "S.26.01", "S.26.03", "S.28.01"]
VIENNA = {
    "life.mortality": "S.26.03 R0100 C0080",
    "life.longevity": "S.26.03 R0200 C0080",
    "life.lapse": "S.26.03 R0400 C0080",
    "life.lapse_up": "S.26.03 R0410 C0080",
    "life.lapse_down": "S.26.03 R0420 C0080",
    "life.lapse_mass": "S.26.03 R0430 C0080",
    "life.expense": "S.26.03 R0500 C0080",
    "life.catastrophe": "S.26.03 R0700 C0080",
    "market.interest": "S.26.01 R0100 C0080",
    "market.interest_down": "S.26.01 R0110 C0080",
    "market.interest_up": "S.26.01 R0120 C0080",
    "market.equity": "S.26.01 R0200 C0080",
    "market.property": "S.26.01 R0300 C0080",
    "market.spread": "S.26.01 R0400 C0080",
    "market.concentration": "S.26.01 R0500 C0080",
    "market": "S.25.01 R0010 C0040",
    "default": "S.25.01 R0020 C0040",
    "life": "S.25.01 R0030 C0040",
    "bscr": "S.25.01 R0100 C0040",
    "operational": "S.25.01 R0130 C0100",
    "scr": "S.25.01 R0220 C0100",
    "mcr_linear": "S.28.01 R0300 C0070",
    "mcr": "S.28.01 R0400 C0070",
    "risk_margin": "S.02.01 R0680 C0010",
    "own_funds": "S.23.01 R0540 C0010",
    "solvency_ratio": "S.23.01 R0620 C0010",
}


def opened(content):
    return openpyxl.load_workbook(io.BytesIO(content))


def contents(book):
    """Everything in the templates' cells, by the codes beside and above it."""
    found = []
    for sheet in book.worksheets[1:]:
        is_list, columns = sheet.title.count(".") > 2, []
        for row in sheet.iter_rows(min_row=5, values_only=True):
            if re.fullmatch(r"[A-Z]{1,2}\d{4}", str(row[-1] if is_list else row[2])) and (
                not columns if is_list else row[1] is None and row[0] is None
            ):
                columns = row
            elif is_list or re.fullmatch(r"R\d{4}", str(row[1])):
                code = "" if is_list else row[1]
                cells = [(c, v) for c, v in zip(columns, row, strict=True) if c and v is not None]
                found += [(f"{sheet.title[:7]} {code} {c}", value) for c, value in cells]
    return found


def numbers(book):
    return {cell: value for cell, value in contents(book) if isinstance(value, int | float)}


def assert_as_in_the_warehouse(folder, quarter):
    book = opened((folder / "reports" / quarter / "templates.xlsx").read_bytes())
    cell = "concat_ws(' ', template, row_code, column_code), value"
    stored = query(
        folder,
        f"SELECT {cell} FROM templates WHERE quarter = '{quarter}' UNION ALL "
        f"SELECT {cell} FROM template_entries WHERE quarter = '{quarter}' AND value IS NOT NULL",
    )
    shown = sorted(pair for pair in contents(book) if isinstance(pair[1], int | float))
    cells, values = zip(*sorted(map(tuple, stored.to_numpy())), strict=True)
    assert [cell for cell, _ in shown] == list(cells)
    assert [value for _, value in shown] == pytest.approx(values, rel=1e-15)
    assert {"Cover", "S.01.01", "S.01.02", *TEMPLATES} <= {*book.sheetnames}
    return book


@pytest.fixture(scope="module")
def vienna(tmp_path_factory):
    folder = copy_workspace("vienna", tmp_path_factory.mktemp("closed") / "vienna")
    result = run_prudens("run", "2025Q4", "-w", folder)
    assert result.exit_code == 0, result.output
    return folder


@pytest.fixture
def warehouse(closed_example, tmp_path):
    """A copy of the example's, to change."""
    with duckdb.connect(shutil.copy(closed_example / "warehouse.duckdb", tmp_path)) as connection:
        yield connection


def set_setting(warehouse, key, value):
    warehouse.execute("DELETE FROM history.settings WHERE key = ?", [key])
    sql = "INSERT INTO history.settings VALUES ('2018Q4', 1, ?, ?)"
    warehouse.execute(sql, [key, json.dumps(value)])


def cover_of(book):
    return {first: second for first, second, *_ in book["Cover"].values}


def texts(sheet):
    return [cell for row in sheet.values for cell in row if isinstance(cell, str)]


def test_viennas_cells_are_the_warehouses_and_the_expected_figures(vienna):
    book = assert_as_in_the_warehouse(vienna, "2025Q4")
    found = numbers(book)
    expected = (
        pd.read_csv(vienna / "expected_with_commission/capital.csv")
        .set_index("item")["amount"]
        .to_dict()
    )
    assert {item: found[cell] for item, cell in VIENNA.items()} == pytest.approx(expected, rel=1e-6)
    best_estimate = pd.read_csv(vienna / "expected_with_commission/policy_results.csv")[
        "best_estimate"
    ].sum()
    assert found["S.12.01 R0030 C0150"] == pytest.approx(best_estimate, rel=1e-8)
    assert not [text for text in texts(book["Cover"]) if "is made up" in text]


def test_the_examples_cells_are_the_warehouses_under_a_cover_that_names_them(closed_example):
    book = assert_as_in_the_warehouse(closed_example, "2018Q4")
    cover = cover_of(book)
    assert cover["Valuation date"] == dt.datetime(2018, 11, 22)
    assert (cover["Version"], cover["Currency"]) == (1, "RSD")
    assert "The insurer is made up, and so are its figures." in cover
    for template in TEMPLATES:
        assert book[template]["A2"].value.startswith(cover["Undertaking"])
        assert book[template]["A2"].value.endswith("Made-up data.")


def test_zagrebs_workbook_has_its_lists_and_a_ledger_for_each_line_of_business(closed_zagreb):
    book = assert_as_in_the_warehouse(closed_zagreb, "2021Q4")
    assert {"S.06.02.01.01", "S.14.01.01.05", "S.31.01.01.01"} <= {*book.sheetnames}
    assert "Premiums earned: Net" in texts(book["S.05.01"])
    business = Business.of(query(closed_zagreb, "FROM templates WHERE quarter = '2021Q4'"))
    assert business == Business(frozenset({2, 29, 30, 31, 32}), is_reinsured=True)


@pytest.mark.parametrize("name", ["=1+1", "{=A1}", "mailto:a@b.example", "<r><t>A</t></r>", "007"])
def test_the_undertakings_name_stays_text(warehouse, name):
    set_setting(warehouse, "undertaking.name", name)
    content = workbook_bytes(warehouse, "2018Q4")
    assert cover_of(opened(content))["Undertaking"].rstrip() == name
    with zipfile.ZipFile(io.BytesIO(content)) as parts:
        assert not [n for n in parts.namelist() if re.search(rb"<f[ >]|=.External", parts.read(n))]


def test_the_same_data_give_the_same_bytes_in_any_order_and_on_any_day(warehouse):
    content = workbook_bytes(warehouse, "2018Q4")
    warehouse.execute(
        "CREATE OR REPLACE TABLE history.templates AS FROM history.templates ORDER BY value"
    )
    assert workbook_bytes(warehouse, "2018Q4") == content
    with zipfile.ZipFile(io.BytesIO(content)) as parts:
        assert {part.date_time[0] for part in parts.infolist()} == {1980}
    properties = opened(content).properties
    assert properties.created == properties.modified == dt.datetime(2018, 11, 22)


def test_a_stored_figure_that_the_regimes_taxonomy_has_no_cell_for_is_still_shown(warehouse):
    book = opened(workbook_bytes(warehouse, "2018Q4"))
    assert "R0120" in texts(book["S.22.01"])
    assert "Other figures" not in book.sheetnames
    set_setting(warehouse, "valuation.regime", "2027")
    book = opened(workbook_bytes(warehouse, "2018Q4"))
    assert "R0120" not in texts(book["S.22.01"])
    assert "S.22.01 R0120 C0010" in texts(book["Other figures"])


def test_a_warehouse_of_the_last_release_has_its_workbook(warehouse):
    before = numbers(opened(workbook_bytes(warehouse, "2018Q4")))
    warehouse.execute("DROP VIEW template_entries")
    book = opened(workbook_bytes(warehouse, "2018Q4"))
    assert "S.01.01" not in book.sheetnames
    assert numbers(book)["S.25.01 R0220 C0100"] == before["S.25.01 R0220 C0100"]


def test_lists_sheets_choices_and_dates_are_shown_as_a_reader_knows_them(warehouse):
    hostile = ["=1+1", "<r><t>A</t></r>", "007", "https://a.example"]
    rows = "".join(f"S.23.04;;C0270;{n};;{text}\n" for n, text in enumerate(hostile, 1))
    rows += "S.23.04;;C0350;1;;2019-04-03\nS.23.04;;C0300;1;;usd\nS.23.04;;C0280;4;;12.5\n"
    rows += "S.02.02;R0110;C0050;USD;;8\nS.02.02;R0110;C0050;CHF;;9\n"
    rows += "S.01.02;R0080;C0010;;quarterly;2019-02-01\nS.01.02;R0080;C0010;;annual;2019-04-01\n"
    warehouse.register("given", close(rows).entries)
    warehouse.execute("DELETE FROM history.template_entries")
    warehouse.execute("INSERT INTO history.template_entries SELECT '2018Q4', 1, * FROM given")
    content = workbook_bytes(warehouse, "2018Q4")
    book = opened(content)
    shown = contents(book)
    assert [text.rstrip() for cell, text in shown if cell == "S.23.04  C0270"] == hostile
    assert {
        *(("S.23.04  C0350", dt.datetime(2019, 4, 3)), ("S.23.04  C0300", "USD")),
        *(("S.23.04  C0280", 12.5), ("S.02.02 R0110 C0050", 8), ("S.02.02 R0110 C0050", 9)),
        ("S.01.02 R0080 C0010", dt.datetime(2019, 2, 1)),
        ("S.01.02 R0080 C0010", dt.datetime(2019, 4, 1)),
        ("S.01.02 R0130 C0010", "1 - Standard formula"),
    } <= set(shown)
    assert any(text.endswith("Material currency: CHF") for text in texts(book["S.02.02"]))
    statuses = {first: others for first, _, *others in book["Cover"].values}
    assert statuses["S.02.01"] == ["Reported", "Reported"]
    assert statuses["S.22.01"][1].startswith("Not reported as no LTG measures")
    with zipfile.ZipFile(io.BytesIO(content)) as parts:
        assert not [n for n in parts.namelist() if re.search(rb"<f[ >]|=.External", parts.read(n))]


def test_the_cover_warns_of_an_internal_model_and_of_unchecked_parameters(warehouse):
    warehouse.execute("UPDATE history.provisions SET approach = ?", [INTERNAL_MODEL])
    warehouse.execute("UPDATE history.capital SET note = 'Not checked.' WHERE item = 'scr'")
    cover = "\n".join(texts(opened(workbook_bytes(warehouse, "2018Q4"))["Cover"]))
    assert "partial internal model" in cover
    assert "scr: Not checked." in cover


def test_a_quarter_without_templates_has_no_workbook(warehouse):
    assert workbook_bytes(warehouse, "2018Q3") is None
