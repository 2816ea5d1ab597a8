"""Whole closes of the made-up examples, against results that are kept beside this file.

These catch a figure that moves by accident. They do not show that it is right: other tests do.
After a correction, list it in pipeline/corrections.toml, write the results again with
`WRITE_GOLDEN=1 pytest tests/golden`, and read the difference before you commit it.
"""

import os
from pathlib import Path

import pandas as pd
import pytest

import prudens
from prudens.examples import write_example
from prudens.tables.catalogue import tables
from tests.conftest import edit, query

HERE = Path(__file__).parent
TABLES = (
    *("curve_parameters", "lapse_forecast", "product_results", "life_charges", "provisions"),
    *("liability_scenarios", "risk_margin_methods", "statutory_comparison", "balance_sheet"),
    *("own_funds", "capital", "solvency_by_basis", "solvency_by_approach", "value_at_risk"),
    *("sensitivities", "bridge_2027", "risk_margin_alternatives"),
)
EVERY_OPTION = {
    "[products.endowment]": "profit_share = 0.8\nrational_lapse = 0.1",
    "[products.whole_life]": (
        'profit_share = 0.5\ndisability = "made_up_disability"\ndisability_end_age = 60'
    ),
    "[products.annuity]": "revisable = true\nmatching_adjustment = true",
    "[products.pension]": (
        "return_of_premiums = true\npaid_up_factor = [0, 1]\ngroup_pension_fund = true"
    ),
    "[products.unit_linked]": "fund_volatility = 0.15",
    "[curves.RSD]": "ma_bp = 40",
}


def figures(name, rows):
    """The table's key and its numbers. Its notes may be reworded."""
    table = tables()[name]
    numbers = [column.name for column in table.columns if rows[column.name].dtype == float]
    key = [name for name in table.key if name != "cover"]  # these books have none
    return rows[[*key, *numbers]].sort_values(key, ignore_index=True)


def compare(case, table_of):
    folder = HERE / case
    found = {name: rows for name in TABLES if len(rows := figures(name, table_of(name)))}
    if os.environ.get("WRITE_GOLDEN"):
        folder.mkdir(exist_ok=True)
        for name, rows in found.items():
            rows.to_csv(folder / f"{name}.csv", index=False, float_format="%.12g")
    assert sorted(found) == sorted(path.stem for path in folder.glob("*.csv"))
    for name, rows in found.items():
        kept = pd.read_csv(folder / f"{name}.csv")
        # A column that is added later is empty for a book that does not use it.
        kept = kept.reindex(columns=kept.columns.union(rows.columns, sort=False))
        kept = kept.astype(rows.dtypes.to_dict())[[*rows, *kept.columns.difference(rows.columns)]]
        pd.testing.assert_frame_equal(rows, kept, rtol=1e-8, atol=1e-6, obj=f"{case}/{name}")


def test_belgrade_with_its_sensitivities(tmp_path):
    write_example("belgrade", tmp_path / "example", 1_000)
    compare("belgrade", prudens.Workspace(tmp_path / "example").valuation("2018Q4").table)


@pytest.mark.parametrize("regime", ["2016", "2027"])
@pytest.mark.slow
def test_belgrade_with_every_option_in_three_batches(tmp_path, monkeypatch, regime):
    monkeypatch.setattr("prudens.batches.BATCH_ROWS", 400)
    write_example("belgrade", tmp_path / "example", 900)
    settings = tmp_path / "example/prudens.toml"
    scenarios = "[scenarios]\nvolatility = 0.008\nmean_reversion = 0.1\ncount = 200\n\n"
    edit(settings, "[curves.RSD]", f"{scenarios}[curves.RSD]")
    for header, lines in (EVERY_OPTION | {"[valuation]": f'regime = "{regime}"'}).items():
        edit(settings, header, f"{header}\n{lines}")
    for case in ("curves", "risk_margin", "rules_2027"):
        edit(settings, f"{case} = true", f"{case} = false")
    valuation = prudens.Workspace(tmp_path / "example").valuation("2018Q4")
    compare(f"every_option_{regime}", valuation.table)


@pytest.mark.slow
def test_zagreb_in_the_warehouse(closed_zagreb):
    compare("zagreb", lambda name: query(closed_zagreb, f"FROM {name} WHERE quarter = '2021Q4'"))


def test_a_quarter_of_the_history_example_in_the_warehouse(closed_history):
    compare("history", lambda name: query(closed_history, f"FROM {name} WHERE quarter = '2025Q1'"))
