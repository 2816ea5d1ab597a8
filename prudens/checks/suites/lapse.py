"""Checks the macro lapse model's inputs and results."""

from collections.abc import Iterator

import pandas as pd

from prudens.checks.form import INTERNAL_FAULT
from prudens.checks.rules import Rule, between, holds, notices, suite
from prudens.lapse.macro.history import BY_HAND, SIGNIFICANCE, last_ended_year, missing_years
from prudens.settings import Settings
from prudens.tables.lapse import (
    LAPSE_BACKTEST,
    LAPSE_CANDIDATES,
    LAPSE_COMPARISON,
    LAPSE_CORRELOGRAM,
    LAPSE_DIAGNOSTICS,
    LAPSE_FIT,
    LAPSE_FORECAST,
    LAPSE_HISTORY,
    LAPSE_MODEL,
    MACRO,
    STANDARD_FORMULA,
    macro_series,
)

# Figures come late, so the latest years may be missing. More than this is a forgotten file.
_MOST_YEARS_BEHIND = 2
# In interquartile ranges from the median. A slip of the decimal point lies far beyond it.
_MAX_DISTANCE_IN_IQRS = 10


def _no_year_is_skipped(years: "pd.Series[int]") -> Rule:
    follows = (years - 1).isin(years) | (years == years.min())
    return holds("The year before is there too", follows, f"Fill the gap. {BY_HAND}").showing(years)


def _no_cell_is_empty(macro: pd.DataFrame, series: str, lapse_years: "pd.Series[int]") -> Rule:
    years = range(lapse_years.min(), lapse_years.max() + 1)
    gaps = missing_years(macro.set_index("year")[series], years)
    remedy = f"Fill the cell, remove the series, or name other series under [lapse]. {BY_HAND}"
    return holds(f"{series} has no gap", ~macro["year"].isin(gaps), remedy).showing(macro[series])


@suite(LAPSE_HISTORY)
def history_rules(lapse_history: pd.DataFrame) -> Iterator[Rule]:
    """Yield the rule that the lapse history skips no year."""
    yield _no_year_is_skipped(lapse_history["year"])


@suite(MACRO)
def macro_rules(
    macro: pd.DataFrame, lapse_history: pd.DataFrame, settings: Settings
) -> Iterator[Rule]:
    """Yield the rules that the macro series have no gaps, and warnings for outlying figures."""
    yield _no_year_is_skipped(macro["year"])
    if "intercept" in macro:
        yield holds("No series is called intercept", False, f"Rename the column. {BY_HAND}")
    named = settings.lapse.series
    for series in macro_series(macro):
        if named and series not in named:
            continue
        if macro[series].hasnans and not lapse_history.empty:
            yield _no_cell_is_empty(macro, series, lapse_history["year"])
        values = macro[series].dropna()
        reach = _MAX_DISTANCE_IN_IQRS * (values.quantile(0.75) - values.quantile(0.25))
        if reach > 0:
            yield between(
                f"{series} lies near its other years",
                values,
                values.median() - reach,
                values.median() + reach,
                "It is used as it is. Write 3.5% as 0.035 or as 3.5%.",
            ).warning()


@suite(LAPSE_CANDIDATES)
def candidate_rules(lapse_candidates: pd.DataFrame) -> Iterator[Rule]:
    """Yield the rule that each chosen series lags by at least a year."""
    lag = lapse_candidates.loc[lapse_candidates["is_selected"], "lag"]
    yield between("A chosen series is known when the forecast year begins", lag, 1, None, BY_HAND)


@suite(LAPSE_MODEL)
def model_rules(lapse_model: pd.DataFrame) -> Iterator[Rule]:
    """Yield a warning for a series whose effect is not significant."""
    yield between(
        f"The series is significant at {SIGNIFICANCE:.0%}",
        lapse_model.loc[lapse_model["lag"].notna(), "p_value"],
        None,
        SIGNIFICANCE,
        f"The forecast is used, but may be no better than the mean. {BY_HAND}",
    ).warning()


@suite(LAPSE_FORECAST)
def forecast_rules(lapse_forecast: pd.DataFrame, settings: Settings) -> Iterator[Rule]:
    """Yield the rules that the forecast is timely, lies between plausible quantiles, and fades."""
    expected = lapse_forecast["expected"]
    inside = expected.between(lapse_forecast["lower"], lapse_forecast["upper"])
    yield holds("The forecast lies between its quantiles", inside, BY_HAND).showing(expected)
    for column in ("lower", "upper"):
        name = f"The {column} quantile is a rate between 0 and 1"
        remedy = f"The forecast is used, but it is very uncertain. {BY_HAND}"
        yield between(name, lapse_forecast[column], 0, 1, remedy).warning()
    yield from _timeliness(lapse_forecast["year"], settings)
    if _forecast_sets_rates(settings):
        yield _forecast_fades(lapse_forecast)


def _forecast_fades(lapse_forecast: pd.DataFrame) -> Rule:
    flat = lapse_forecast[lapse_forecast["fade_years"].isna()]
    messages = [
        f"The lapse forecast of {row['expected']:.2%} is for {row['year']} alone, but is held flat "
        f"for every later year. The mean of lapse_history is {row['long_run_mean']:.2%}. To let "
        "the rate return to it, give fade_years under [lapse], such as fade_years = 3."
        for _, row in flat.iterrows()
    ]
    name = "The one-year forecast fades to the long-run mean"
    return notices(name, pd.Series(messages, flat.index, dtype=str))


def _forecast_sets_rates(settings: Settings) -> bool:
    """Return whether some product's lapse rates follow the forecast."""
    return any(settings.lapse.follows_forecast(each.lapse) for each in settings.products.values())


def _forecast_is_used(settings: Settings) -> bool:
    """Return whether a reported figure depends on the forecast."""
    return _forecast_sets_rates(settings) or settings.approach != STANDARD_FORMULA


def _timeliness(year: "pd.Series[int]", settings: Settings) -> Iterator[Rule]:
    last_ended = last_ended_year(settings.valuation_date)
    due, extend = last_ended + 1, f"Extend lapse_history and macro to {last_ended}."
    name = "The model uses only years that had ended by the valuation date"
    yield between(name, year, None, due, INTERNAL_FAULT)
    if _forecast_is_used(settings) and (year < due - _MOST_YEARS_BEHIND).any():
        name = f"The lapse history is at most {_MOST_YEARS_BEHIND} years behind the valuation date"
        yield between(name, year, due - _MOST_YEARS_BEHIND, None, f"{extend} {BY_HAND}")
    else:
        name = "The forecast year has not ended by the valuation date"
        yield between(name, year, due, None, f"The old forecast is used. {extend}").warning()


@suite(LAPSE_DIAGNOSTICS)
def diagnostic_rules(lapse_diagnostics: pd.DataFrame) -> Iterator[Rule]:
    """Yield a warning for each assumption that the data contradict."""
    violated = lapse_diagnostics[lapse_diagnostics["verdict"] == "violated"]
    messages = [
        f"The data contradict “{row['assumption']}”"
        + (f" (p = {row['p_value']:.2g})" if pd.notna(row["p_value"]) else "")
        + ". The forecast is used, but it and its quantiles may mislead. Look at lapse_fit, and "
        "consider other series under [lapse]."
        for _, row in violated.iterrows()
    ]
    yield notices("The model's assumptions hold", pd.Series(messages, violated.index, dtype=str))


@suite(LAPSE_COMPARISON)
def comparison_rules(lapse_comparison: pd.DataFrame) -> Iterator[Rule]:
    """Yield a warning if a constant rate did at least as well in the backtest, however short."""
    scores = lapse_comparison[lapse_comparison["measure"] == "backtest_rmse"]
    lost = scores[scores["better"] == "constant"]
    messages = [
        "The lapse model did no better than a constant rate in the backtest: its error is "
        f"{row['model']:.2%} against {row['constant']:.2%}, over {row['years']} "
        f"{'year' if row['years'] == 1 else 'years'}. The forecast is used, but look at "
        "lapse_backtest, and consider other series or a short fade_years under [lapse]."
        for _, row in lost.iterrows()
    ]
    name = "The model forecast past years better than a constant rate did"
    yield notices(name, pd.Series(messages, lost.index, dtype=str))


@suite(LAPSE_FIT)
def fit_rules(lapse_fit: pd.DataFrame) -> Iterator[Rule]:
    """Yield a warning for a fitted rate outside 0 to 1."""
    remedy = 'The forecast is used, but link = "logit" under [lapse] would suit such rates better.'
    fitted = lapse_fit["fitted"].dropna()
    yield between("The fitted rate lies between 0 and 1", fitted, 0, 1, remedy).warning()


@suite(LAPSE_CORRELOGRAM)
def correlogram_rules(lapse_correlogram: pd.DataFrame) -> Iterator[Rule]:
    """Yield the rule that each autocorrelation lies between -1 and 1."""
    values = lapse_correlogram["autocorrelation"]
    yield between("A correlation lies between -1 and 1", values, -1, 1, INTERNAL_FAULT)


@suite(LAPSE_BACKTEST)
def backtest_rules(lapse_backtest: pd.DataFrame) -> Iterator[Rule]:
    """Yield a warning for a past year whose rate lay outside the quantiles forecast for it."""
    made = lapse_backtest.dropna(subset="expected")
    yield (
        holds(
            "The year's lapse rate lay within the quantiles forecast for it",
            made["actual"].between(made["lower"], made["upper"]),
            "That should fail once in 100 years, so the quantiles may be too narrow.",
        )
        .showing(made["actual"])
        .warning()
    )
