"""The lapse step, and that each of its gates passes sound tables and can fail."""

import numpy as np
import pandas as pd
import pytest

from prudens.lapse.macro.history import LapseModelError
from prudens.tables.lapse import LAPSE_HISTORY, MACRO
from prudens.valuation.step import NotApplicable
from prudens.valuation.steps.lapse import forecast_lapses
from tests.gates import failures, make_settings, run_step
from tests.market.frames import frame

TABLES = {table.name: table for table in (LAPSE_HISTORY, MACRO, *forecast_lapses.tables)}


def settings(lapse="model", date="2018-11-22", **section):
    term = {"kind": "term", "mortality": "made_up", "lapse": lapse}
    return make_settings(date, products={"term": term}, lapse={"fade_years": 3} | section)


def stepped(rates, macro, settings):
    inputs = {
        "settings": settings,
        "lapse_history": frame(
            LAPSE_HISTORY, rates.rename("lapse_rate").to_csv(index_label="year")
        ),
        "macro": frame(MACRO, macro.to_csv(index_label="year")),
    }
    return inputs | run_step(forecast_lapses, **inputs)


def all_failures(tables, severity):
    return [each for table in TABLES.values() for each in failures(table, severity, **tables)]


@pytest.fixture
def tables(rates, macro):
    return stepped(rates, macro, settings())


def test_the_published_data_give_the_forecast_and_pass(tables):
    assert tables["lapse_forecast"]["expected"].item() == pytest.approx(0.1375434, abs=5e-8)
    assert list(tables["lapse_model"]["term"]) == ["intercept", "gdp_growth", "reference_rate"]
    assert len(tables["lapse_candidates"]) == 9 * 15
    assert all_failures(tables, "error") == []
    [warning] = all_failures(tables, "warning")
    assert (
        "constant rate in the backtest: its error is 3.65% against 3.01%, over 3 years" in warning
    )
    by_year = tables["lapse_fit"].set_index("year")
    assert list(by_year.index[by_year["fitted"].isna()]) == [2006, 2007]
    assert by_year.loc[2017, "fitted"] == pytest.approx(
        0.10624 + 0.44828 * 0.018 + 0.47182 * 0.04, abs=1e-5
    )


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
        ("lapse_forecast", 0, "year", 2016, "warning", "macro to 2017"),
        ("lapse_forecast", 0, "year", 2015, "error", "macro to 2017. To set the rate by hand"),
        ("lapse_forecast", 0, "year", 2019, "error", "only years that had ended"),
        ("macro", 4, "inflation", np.nan, "error", "macro.csv, row 6, column inflation"),
        ("macro", slice(None), "intercept", 0.1, "error", "Rename the column"),
        ("lapse_diagnostics", 0, "verdict", "violated", "warning", "(test kpss, subject lapse_r"),
        ("lapse_comparison", 5, "years", 1, "warning", "3.01%, over 1 year."),
        ("lapse_fit", 5, "fitted", -0.01, "warning", 'link = "logit"'),
        ("lapse_correlogram", 0, "autocorrelation", 2, "error", "between -1 and 1"),
        ("lapse_backtest", 0, "actual", 0.3, "warning", "(year 2015), column actual"),
    ],
)
def test_each_gate_can_fail(tables, table, row, column, value, severity, words):
    tables[table].loc[row, column] = value
    (message,) = failures(TABLES[table], severity, **tables)
    assert words in message


@pytest.mark.parametrize("better", ["model", None])
def test_a_backtest_that_the_constant_did_not_win_gives_no_warning(tables, better):
    tables["lapse_comparison"].loc[5, "better"] = better
    assert failures(TABLES["lapse_comparison"], "warning", **tables) == []


@pytest.mark.parametrize(
    ("lapse", "scaled", "warns"),
    [
        ("model", False, True),
        ("experience", True, True),
        ("experience", False, False),
        ([0.1], True, False),
    ],
)
def test_the_run_says_when_it_holds_the_forecast_flat(rates, macro, lapse, scaled, warns):
    flat = settings(lapse, fade_years=None, experience={"scale_to_forecast": scaled})
    warnings = failures(TABLES["lapse_forecast"], "warning", **stepped(rates, macro, flat))
    words = "13.75% is for 2018 alone, but is held flat for every later year. The mean of "
    assert [f"{words}lapse_history is 15.65%" in each for each in warnings] == [True] * warns


def test_an_old_history_only_warns_where_no_product_uses_it(tables):
    tables["settings"] = settings([0.1], "2025-12-31")
    assert failures(TABLES["lapse_forecast"], **tables) == []
    assert len(failures(TABLES["lapse_forecast"], "warning", **tables)) == 1


def test_a_series_may_start_later_than_others_and_end_with_the_lapse_rates(rates, macro):
    macro.loc[2005, "gdp_growth"] = 0.05
    macro.loc[2018, "inflation"] = 0.02
    tables = stepped(rates, macro, settings(date="2018-12-31"))
    assert failures(MACRO, **tables) == []


def test_named_series_are_used_and_a_gap_in_another_does_no_harm(rates, macro):
    macro.loc[2010, "inflation"] = np.nan
    tables = stepped(rates, macro, settings(series={"wage_growth": 3}))
    slope, intercept = np.polyfit(macro.loc[:2014, "wage_growth"], rates.loc[2009:], 1)
    assert list(tables["lapse_model"]["estimate"]) == pytest.approx([intercept, slope])
    assert set(tables["lapse_backtest"].dropna()["chosen"]) == {"wage_growth (lag 3)"}
    assert all_failures(tables, "error") == []


@pytest.mark.parametrize(
    ("series", "words"),
    [({"gdp_grwth": 2}, "Did you mean gdp_growth"), ({"gdp_growth": 30}, "has 0 years to fit")],
)
def test_named_series_that_cannot_be_used_are_refused(rates, macro, series, words):
    with pytest.raises(LapseModelError, match=f"{words}.*set the rate by hand"):
        stepped(rates, macro, settings(series=series))


@pytest.mark.parametrize(
    "section",
    [
        *({"series": {"a": 0}}, {"series": {}}, {"family": "quasibinomial"}, {"link": "probit"}),
        *({"fade_years": years} for years in (0, 2.5, True, 51)),
    ],
)
def test_settings_that_make_no_model_are_refused(section):
    with pytest.raises(ValueError, match="lapse"):
        settings(**section)


@pytest.mark.filterwarnings("error", "ignore::ResourceWarning")
@pytest.mark.parametrize(
    "section", [{}, {"link": "logit"}, {"family": "quasibinomial", "link": "logit"}]
)
@pytest.mark.parametrize("shape", ["shortest", "straight", "zeros", "one_off"])
def test_awkward_histories_give_finite_figures(shape, section):
    random = np.random.default_rng(5)
    years = range(2009 if shape == "shortest" else 2004, 2018)
    macro = pd.DataFrame(random.normal(0, 0.03, (len(years), 2)), years, ["a", "b"])
    rates = pd.Series(random.uniform(0.05, 0.1, len(years)), years)
    if shape == "straight":
        rates[:] = np.linspace(0.05, 0.18, len(years))
    elif shape == "zeros":
        rates.loc[:2012] = 0
    elif shape == "one_off":
        macro["b"] = (macro.index == 2014).astype(float)
    tables = stepped(rates, macro, settings(series={"a": 1, "b": 1}, **section))
    for table in forecast_lapses.tables:
        frame = tables[table.name]
        assert not np.isinf(frame.select_dtypes("float")).any(axis=None)
        assert frame[[c.name for c in table.columns if not c.optional]].notna().all(axis=None)
    assert tables["lapse_backtest"].empty == (shape == "shortest")
