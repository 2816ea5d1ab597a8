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

from prudens.errors import PrudensError
from prudens.reports.workbook import workbook_bytes
from prudens.tables.lapse import INTERNAL_MODEL
from tests.conftest import copy_workspace, query, run_prudens
from tests.templates.closes import closed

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


def numbers(book):
    """Every number on the templates' sheets, by the codes beside and above it."""
    found = {}
    for sheet in book.worksheets[1:]:
        for row in sheet.iter_rows():
            if re.fullmatch(r"C\d{4}", str(row[2].value)):
                columns = [cell.value for cell in row]
            for place, cell in enumerate(row):
                if cell.value is not None and cell.data_type != "s":
                    found[f"{sheet.title} {row[1].value} {columns[place]}"] = cell.value
    return found


def assert_as_in_the_warehouse(folder, quarter):
    book = opened((folder / "reports" / quarter / "templates.xlsx").read_bytes())
    stored = query(
        folder, "SELECT concat_ws(' ', template, row_code, column_code), value FROM templates"
    )
    assert book.sheetnames == ["Cover", *TEMPLATES]
    assert numbers(book) == pytest.approx(dict(stored.to_numpy()), rel=1e-15)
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
    cover = dict(book["Cover"].values)
    assert cover["Valuation date"] == dt.datetime(2018, 11, 22)
    assert (cover["Version"], cover["Currency"]) == (1, "RSD")
    assert "The insurer is made up, and so are its figures." in cover
    for template in TEMPLATES:
        assert book[template]["A2"].value.startswith(cover["Undertaking"])
        assert book[template]["A2"].value.endswith("Made-up data.")


@pytest.mark.parametrize("name", ["=1+1", "{=A1}", "mailto:a@b.example", "<r><t>A</t></r>", "007"])
def test_the_undertakings_name_stays_text(warehouse, name):
    set_setting(warehouse, "undertaking.name", name)
    content = workbook_bytes(warehouse, "2018Q4")
    assert dict(opened(content)["Cover"].values)["Undertaking"].rstrip() == name
    with zipfile.ZipFile(io.BytesIO(content)) as parts:
        assert not [n for n in parts.namelist() if re.search(rb"<f[ >]|External", parts.read(n))]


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


def test_the_layout_is_that_of_the_regime_and_no_stored_figure_is_left_out(warehouse):
    assert {"R0120", "C0012"} & {
        *texts(opened(workbook_bytes(warehouse, "2018Q4"))["S.22.01"])
    } == {"R0120"}
    set_setting(warehouse, "valuation.regime", "2027")
    with pytest.raises(PrudensError, match=r"no cell S\.22\.01 R0120 C0010"):
        workbook_bytes(warehouse, "2018Q4")
    warehouse.register("reviewed", closed(regime="2027")["templates"])
    warehouse.execute("DELETE FROM history.templates")
    warehouse.execute("INSERT INTO history.templates SELECT '2018Q4', 1, * FROM reviewed")
    assert {"R0120", "C0012"} & {
        *texts(opened(workbook_bytes(warehouse, "2018Q4"))["S.22.01"])
    } == {"C0012"}


def test_the_cover_warns_of_an_internal_model_and_of_unchecked_parameters(warehouse):
    warehouse.execute("UPDATE history.provisions SET approach = ?", [INTERNAL_MODEL])
    warehouse.execute("UPDATE history.capital SET note = 'Not checked.' WHERE item = 'scr'")
    cover = "\n".join(texts(opened(workbook_bytes(warehouse, "2018Q4"))["Cover"]))
    assert "partial internal model" in cover
    assert "scr: Not checked." in cover


def test_a_quarter_without_templates_has_no_workbook(warehouse):
    assert workbook_bytes(warehouse, "2018Q3") is None
