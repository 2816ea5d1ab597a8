"""The main job, against Kočović and Koprivica's curve and Pavlović's lapse model."""

import subprocess
import sys

import pytest

from tests.conftest import query, run_prudens
from tests.processes import PATIENCE_SECONDS


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    result = run_prudens("demo", folder)
    assert result.exit_code == 0, result.output
    assert "made up" in result.stdout
    return folder


def assert_published_curve(folder):
    yields = query(folder, "SELECT 100 * ytm AS ytm FROM yields ORDER BY residual_years")
    published = [2.91859, 3.20699, 3.24182, 3.24342, 3.47658, 4.77767]
    assert yields["ytm"].tolist() == pytest.approx(published, abs=5e-6)
    curve = query(folder, "FROM curve_parameters WHERE currency = 'RSD'").iloc[0]
    assert (curve.cra_bp, curve.ufr, curve.last_liquid_point) == (19, 0.0435, 9)
    assert curve.alpha == pytest.approx(0.107207, abs=0.0005)


def assert_published_lapse_model(folder):
    model = query(folder, "FROM lapse_model").set_index("term")["estimate"].to_dict()
    published = {"intercept": 0.10624, "gdp_growth": 0.44828, "reference_rate": 0.47182}
    assert model == pytest.approx(published, abs=5e-6)
    forecast = query(folder, "FROM lapse_forecast")["expected"].item()
    assert forecast == pytest.approx(0.1375434, abs=5e-8)


def test_demo_gives_the_published_figures(demo):
    assert_published_curve(demo)
    assert_published_lapse_model(demo)


def test_demo_values_a_believable_insurer(demo):
    assert len(query(demo, "FROM policy_results")) == 10_000
    capital = query(demo, "FROM capital").set_index("item")["amount"]
    assert 1.5 < capital["solvency_ratio"] < 2.2
    assert capital["mcr"] == capital["mcr_absolute_floor"] < capital["scr"]
    assert 0.6 < capital["technical_provisions"] / capital["assets"] < 0.9
    assert query(demo, "FROM runs")["is_made_up"].item()


def test_demo_bears_every_risk_and_warns_only_of_the_limits_that_it_meets(demo):
    capital = query(demo, "FROM capital").set_index("item")["amount"]
    life = ["mortality", "longevity", "disability", "catastrophe", "expense", "lapse"]
    market = ["interest", "equity", "property", "spread", "concentration", "currency"]
    charges = [*(f"life.{risk}" for risk in life), *(f"market.{risk}" for risk in market)]
    assert (capital[[*charges, "default.type1", "default.type2", "operational"]] > 0).all()
    assert capital["adjustment.deferred_taxes"] < 0
    assert query(demo, "FROM statutory_comparison")["statutory_reserve"].gt(0).all()
    assert set(query(demo, "FROM quality_results WHERE NOT success")["expectation"]) == {
        "Expenses count in the currency in which they are given",
        "Concentration risk leaves out no fund whose risk the undertaking shares",
        "No cover could be health insurance",
        "The model forecast past years better than a constant rate did",
    }


def test_demo_runs_again_and_adds_nothing(demo):
    assert "Nothing has changed since version 1" in run_prudens("demo", demo).stdout
    assert len(query(demo, "FROM history.runs")) == 1


def test_every_table_and_column_has_a_comment(demo):
    for listing in "duckdb_tables()", "duckdb_views()", "duckdb_columns()":
        assert query(demo, f"FROM {listing} WHERE NOT internal AND comment IS NULL").empty


@pytest.mark.slow
def test_market_data_alone_runs_to_curves_and_to_lapse(workspace):
    folder = workspace("belgrade")
    assert run_prudens("run", "2018Q4", "-w", folder, "--until", "curves").exit_code == 0
    assert_published_curve(folder)
    assert query(folder, "FROM lapse_model").empty
    assert run_prudens("run", "2018Q4", "-w", folder, "--until", "lapse").exit_code == 0
    assert_published_lapse_model(folder)

    whole = run_prudens("run", "2018Q4", "-w", folder)
    assert whole.exit_code == 1
    assert "inputs/2018Q4/policies.csv" in whole.stderr


def test_help_loads_no_heavy_library():
    code = "import sys, pipeline.cli; print(*sys.modules)"
    loaded = subprocess.check_output(
        [sys.executable, "-c", code], text=True, timeout=PATIENCE_SECONDS
    ).split()
    assert not {"numpy", "pandas", "dagster", "duckdb", "pydantic"} & set(loaded)
