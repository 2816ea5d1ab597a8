"""`prudens project` as a user meets it."""

import io

import pandas as pd
import pytest

import prudens
from prudens.orsa.curves import FutureCurves
from prudens.settings.orsa import Stress
from tests.conftest import edit, query, run_prudens, succeed
from tests.orsa import insurer

pytestmark = pytest.mark.slow

PLAN = """
[orsa]
volumes = 1
[orsa.stresses."=<b>crash</b>"]
equities = -0.4
[orsa.stresses.late]
year = 9
lapses = 0.5
"""


@pytest.fixture(scope="module")
def projected(tmp_path_factory):
    folder = insurer.write(tmp_path_factory.mktemp("insurer"), more=PLAN)
    return folder, run_prudens("project", insurer.QUARTER, "--years", 1, "-w", folder)


def test_a_pipe_gets_only_the_figures_and_the_words_go_beside_it(projected):
    folder, result = projected
    rows = pd.read_csv(io.StringIO(result.stdout), converters={"amount": float})
    assert list(rows) == ["scenario", "year", "item", "amount"]
    assert set(rows["scenario"]) == {"base", "'=<b>crash</b>"}
    opening = rows.query("scenario == 'base' and year == 0").set_index("item")["amount"]
    assert opening.to_dict() == insurer.amounts(
        prudens.Workspace(folder).valuation(insurer.QUARTER)
    )
    for sentence in (
        "From year 1, which ends on 30 September 2027, the rules of 2027 apply.",
        "No new dividend is paid.",
        "The stress late is left out, because it comes only in year 9.",
        "The EUR volatility adjustment stays at 15 bp from 2027.",
    ):
        assert sentence in result.stderr


def test_it_writes_nothing_but_its_page_on_which_names_stay_text(projected):
    folder, _ = projected
    assert {path.name for path in folder.iterdir()} == {"prudens.toml", "inputs", "reports"}
    page = (folder / "reports" / insurer.QUARTER / "orsa.html").read_text(encoding="utf-8")
    assert "=&lt;b&gt;crash" in page
    assert "<b>crash" not in page
    assert page.count('<figure class="chart">') == 4


@pytest.mark.parametrize(("years", "status"), [(0, 2), (31, 1)])
def test_years_beyond_the_range_are_refused(projected, years, status):
    result = run_prudens("project", insurer.QUARTER, "--years", years, "-w", projected[0])
    assert (result.exit_code, result.stdout) == (status, "")


def later_curves(quarter, year):
    today, day = insurer.ungated(quarter), (insurer.DAY + pd.DateOffset(years=year)).date()
    later = today.settings.with_values({"valuation.date": day})
    return FutureCurves(today).in_year(year, later, Stress())


def test_the_phase_in_of_the_extrapolation_fades_year_by_year(tmp_path):
    quarter = insurer.valuation(tmp_path)
    phased = quarter.with_settings({"curves.EUR.phase_in": True})

    def gap(year):
        rates = (later_curves(each, year)["spot_rate"] for each in (phased, quarter))
        return (next(rates) - next(rates)).abs().max()

    assert gap(1) > 0 == gap(6)


def test_the_volatility_adjustment_of_2027_may_be_given(tmp_path):
    more = "[sensitivities]\nrules_2027 = true\nva_bp_2027 = { EUR = 40 }"
    curves = later_curves(insurer.valuation(tmp_path, more=more), 1)
    rates = curves[curves["maturity"] == 1].set_index("curve")["spot_rate"]
    assert rates["va"] - rates["basic"] == pytest.approx(0.004, abs=2e-4)


def test_neither_a_projection_nor_a_new_plan_adds_a_version(tmp_path):
    folder = insurer.write(tmp_path, more=PLAN)
    succeed("run", insurer.QUARTER, "-w", folder)
    edit(folder / "prudens.toml", "volumes = 1", "volumes = 2\npayout = 0.3")
    succeed("project", insurer.QUARTER, "--years", 1, "-w", folder)
    succeed("run", insurer.QUARTER, "-w", folder)
    succeed("verify", insurer.QUARTER, "-w", folder)
    assert set(query(folder, "SELECT version FROM history.runs")["version"]) == {1}
