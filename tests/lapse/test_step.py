"""The lapse step, and that each of its gates passes sound tables and can fail."""

import pytest

from assets.lapse import forecast_lapses
from assets.step import NotApplicable
from prudens.lapse.history import LapseModelError
from prudens.tables.lapse import LAPSE_HISTORY, MACRO
from tests.gates import failures, make_settings, run_step
from tests.market.frames import frame

TABLES = {table.name: table for table in (LAPSE_HISTORY, MACRO, *forecast_lapses.tables)}


def settings(lapse="model"):
    term = {"kind": "term", "mortality": "made_up", "lapse": lapse}
    return make_settings("2018-11-22", products={"term": term})


@pytest.fixture
def tables(rates, macro):
    inputs = {
        "settings": settings(),
        "lapse_history": frame(LAPSE_HISTORY, rates.to_csv()),
        "macro": frame(MACRO, macro.to_csv()),
    }
    return inputs | run_step(forecast_lapses, **inputs)


def test_the_published_data_give_the_forecast_and_pass(tables):
    assert tables["lapse_forecast"]["expected"].item() == pytest.approx(0.1375434, abs=5e-8)
    assert list(tables["lapse_model"]["term"]) == ["intercept", "gdp_growth", "reference_rate"]
    assert len(tables["lapse_candidates"]) == 9 * 15
    for table in TABLES.values():
        assert failures(table, **tables) + failures(table, "warning", **tables) == []


def test_without_inputs_the_step_applies_only_if_a_product_needs_it():
    absent = {"lapse_history": LAPSE_HISTORY.empty(), "macro": MACRO.empty()}
    with pytest.raises(NotApplicable):
        run_step(forecast_lapses, settings([0.1]), **absent)
    with pytest.raises(LapseModelError, match="set the rate by hand"):
        run_step(forecast_lapses, settings(), **absent)


@pytest.mark.parametrize(
    ("table", "row", "column", "value", "severity", "words"),
    [
        ("lapse_history", 0, "year", 2004, "error", "lapse_history.csv, row 3, column year"),
        ("lapse_history", 1, "lapse_rate", 12, "error", "row 3, column lapse_rate, value '12'"),
        ("macro", 0, "year", 2004, "error", "The year before"),
        ("macro", 3, "reference_rate", 9.5, "warning", "row 5, column reference_rate, value '9.5'"),
        ("lapse_candidates", 0, "is_selected", True, "error", "is known when"),
        ("lapse_model", 1, "p_value", 0.2, "warning", "(term gdp_growth), column p_value"),
        ("lapse_forecast", 0, "expected", 0.3, "error", "between its quantiles"),
        ("lapse_forecast", 0, "lower", -0.01, "warning", "lower quantile"),
        ("lapse_forecast", 0, "year", 2017, "warning", "has not ended"),
    ],
)
def test_each_gate_can_fail(tables, table, row, column, value, severity, words):
    tables[table].loc[row, column] = value
    (message,) = failures(TABLES[table], severity, **tables)
    assert words in message
