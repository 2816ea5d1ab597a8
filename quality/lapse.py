"""Gates on the lapse model's inputs and results."""

from collections.abc import Iterator

import pandas as pd

from prudens.lapse.history import BY_HAND
from prudens.settings import Settings
from prudens.tables.lapse import (
    LAPSE_CANDIDATES,
    LAPSE_FORECAST,
    LAPSE_HISTORY,
    LAPSE_MODEL,
    MACRO,
    macro_series,
)
from quality.rules import Rule, between, holds, suite

_SIGNIFICANCE = 0.05
# In interquartile ranges from the median. A slip of the decimal point lies far beyond it.
_FURTHEST_FIGURE = 10


def _no_year_is_skipped(years: "pd.Series[int]") -> Rule:
    follows = (years - 1).isin(years) | (years == years.min())
    return holds("The year before is there too", follows, f"Fill the gap. {BY_HAND}").showing(years)


@suite(LAPSE_HISTORY)
def history_rules(lapse_history: pd.DataFrame) -> Iterator[Rule]:
    yield _no_year_is_skipped(lapse_history["year"])


@suite(MACRO)
def macro_rules(macro: pd.DataFrame) -> Iterator[Rule]:
    yield _no_year_is_skipped(macro["year"])
    for series in macro_series(macro):
        values = macro[series].dropna()
        reach = _FURTHEST_FIGURE * (values.quantile(0.75) - values.quantile(0.25))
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
    lag = lapse_candidates.loc[lapse_candidates["is_selected"], "lag"]
    yield between("A chosen series is known when the forecast year begins", lag, 1, None, BY_HAND)


@suite(LAPSE_MODEL)
def model_rules(lapse_model: pd.DataFrame) -> Iterator[Rule]:
    yield between(
        f"The series is significant at {_SIGNIFICANCE:.0%}",
        lapse_model.loc[lapse_model["lag"].notna(), "p_value"],
        None,
        _SIGNIFICANCE,
        f"The forecast is used, but may be no better than the mean. {BY_HAND}",
    ).warning()


@suite(LAPSE_FORECAST)
def forecast_rules(lapse_forecast: pd.DataFrame, settings: Settings) -> Iterator[Rule]:
    expected = lapse_forecast["expected"]
    inside = expected.between(lapse_forecast["lower"], lapse_forecast["upper"])
    yield holds("The forecast lies between its quantiles", inside, BY_HAND).showing(expected)
    for column in ("lower", "upper"):
        name = f"The {column} quantile is a rate between 0 and 1"
        remedy = f"The forecast is used, but it is very uncertain. {BY_HAND}"
        yield between(name, lapse_forecast[column], 0, 1, remedy).warning()
    day = settings.valuation_date
    last_ended = day.year if (day.month, day.day) == (12, 31) else day.year - 1
    yield between(
        "The forecast year has not ended by the valuation date",
        lapse_forecast["year"],
        last_ended + 1,
        None,
        f"The old forecast is used. Extend lapse_history and macro to {last_ended}.",
    ).warning()
