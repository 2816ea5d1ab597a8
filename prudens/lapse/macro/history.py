"""Holds and checks the yearly lapse rates and macro series that a model is fitted to."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from prudens.errors import PrudensError, did_you_mean
from prudens.values import Floats

# Three coefficients then leave five degrees of freedom. Below that, tail quantiles mean little.
MIN_FITTED_YEARS = 8
MIN_YEARS = MIN_FITTED_YEARS + 1
# The significance level of every test on the model.
SIGNIFICANCE = 0.05

BY_HAND = (
    'To set the rate by hand, give each product that has lapse = "model" a list of yearly rates '
    "in prudens.toml, such as lapse = [0.12, 0.08], and remove lapse_history and macro from inputs."
)


class LapseModelError(PrudensError):
    """Says that no forecast can be trusted on these data, and how to set the rate by hand."""

    def __str__(self) -> str:
        return f"{self.args[0]} {BY_HAND}"


@dataclass(frozen=True)
class History:
    """Holds the lapse rates and the macro series, which may start earlier, by calendar year."""

    lapse_rates: "pd.Series[float]"
    macro: pd.DataFrame

    def __post_init__(self) -> None:
        self._check_lapse_rates()
        self._check_macro()

    @cached_property
    def years(self) -> range:
        """Return the calendar years from the first lapse rate to the last."""
        return range(int(self.lapse_rates.index.min()), int(self.lapse_rates.index.max()) + 1)

    @property
    def forecast_year(self) -> int:
        """Return the year after the last lapse rate."""
        return self.years.stop

    def rates(self, years: Iterable[int]) -> Floats:
        """Return the lapse rate of each of these years, or NaN where there is none."""
        return np.asarray(self.lapse_rates.reindex(list(years)), dtype=np.float64)

    def lagged(self, series: str, lag: int, years: Iterable[int]) -> Floats:
        """Return the series' value `lag` years before each year, or NaN where there is none."""
        by_year = self._macro_by_year[series]
        return np.array([by_year.get(year - lag, np.nan) for year in years], dtype=np.float64)

    def before(self, year: int) -> "History":
        """Return the history as it was known when the year began."""
        rates, macro = self.lapse_rates, self.macro
        return History(rates[rates.index < year], macro[macro.index < year])

    @cached_property
    def _macro_by_year(self) -> dict[str, dict[int, float]]:
        years = self.macro.index.tolist()
        return {
            name: dict(zip(years, self.macro[name], strict=True)) for name in self.macro.columns
        }

    def _check_lapse_rates(self) -> None:
        if len(self.lapse_rates) < MIN_YEARS:
            raise LapseModelError(
                f"The lapse model needs at least {MIN_YEARS} years that ended by the "
                f"valuation date, and lapse_history has {len(self.lapse_rates)}. Add years."
            )
        if gaps := _listed(missing_years(self.lapse_rates, self.years)):
            raise LapseModelError(f"lapse_history has no lapse_rate for {gaps}. Fill the gap.")
        if self.lapse_rates.min() == self.lapse_rates.max():
            raise LapseModelError("lapse_history has the same rate in every year: nothing to fit.")

    def _check_macro(self) -> None:
        if self.macro.empty:
            raise LapseModelError(
                "The lapse model needs the input macro, with a year column and one column for "
                "each series. Add it."
            )
        gaps = [
            f"{series} for {missing}"
            for series in self.macro.columns
            if (missing := _listed(missing_years(self.macro[series], self.years)))
        ]
        if gaps:
            raise LapseModelError(
                f"macro has no value of {'; '.join(gaps)}. Each series must run without a gap "
                "through every year of lapse_history: fill the gap or remove the series."
            )


def last_ended_year(day: date) -> int:
    """Return the latest calendar year that has ended by the close of the day."""
    return day.year if (day.month, day.day) == (12, 31) else day.year - 1


def missing_years(values: "pd.Series[float]", years: range) -> list[int]:
    """Return the years without a value, among `years` and since any earlier start of the series."""
    known = set(values.dropna().index)
    return [year for year in range(min([years.start, *known]), years.stop) if year not in known]


def history_for(
    lapse_rates: "pd.Series[float]", macro: pd.DataFrame, named: Collection[str] | None
) -> History:
    """Return the history to fit to.

    If the user has named the series, a gap in any other does no harm: that series is left out.
    """
    if named is None or macro.empty or lapse_rates.empty:
        return History(lapse_rates, macro)
    for name in named:
        if name not in macro.columns:
            raise LapseModelError(
                f"[lapse] series names {name}, which is no column of macro. "
                f"{did_you_mean(name, macro.columns)}"
            )
    years = range(lapse_rates.index.min(), lapse_rates.index.max() + 1)
    kept = [s for s in macro.columns if s in named or not missing_years(macro[s], years)]
    return History(lapse_rates, macro[kept])


def _listed(years: Iterable[int]) -> str:
    return ", ".join(map(str, years))
