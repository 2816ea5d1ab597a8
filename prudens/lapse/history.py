"""The yearly lapse rates and macro series that a model is fitted to."""

from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from prudens.errors import PrudensError

# Three coefficients then leave five degrees of freedom. Below that, tail quantiles mean little.
MIN_FITTED_YEARS = 8

BY_HAND = (
    'To set the rate by hand, give each product that has lapse = "model" a list of yearly rates '
    "in prudens.toml, such as lapse = [0.12, 0.08], and take lapse_history and macro out of inputs."
)


class LapseModelError(PrudensError):
    """No forecast can be trusted on these data. The message always offers the way round."""

    def __str__(self) -> str:
        return f"{self.args[0]} {BY_HAND}"


@dataclass(frozen=True)
class History:
    """Both are indexed by calendar year. Macro series may start earlier than the lapse rates."""

    lapse_rates: "pd.Series[float]"
    macro: pd.DataFrame

    def __post_init__(self) -> None:
        self._check_lapse_rates()
        self._check_macro()

    @property
    def years(self) -> range:
        return range(int(self.lapse_rates.index.min()), int(self.lapse_rates.index.max()) + 1)

    @property
    def forecast_year(self) -> int:
        return self.years.stop

    def lagged(self, series: str, lag: int, years: Iterable[int]) -> "pd.Series[float]":
        """For each year, the series' value `lag` years before; empty where there is none."""
        values = self.macro[series]
        return values.set_axis(values.index + lag).reindex(list(years))

    def _check_lapse_rates(self) -> None:
        if len(self.lapse_rates) <= MIN_FITTED_YEARS:
            raise LapseModelError(
                f"The lapse model needs at least {MIN_FITTED_YEARS + 1} years that ended by the "
                f"valuation date, and lapse_history has {len(self.lapse_rates)}. Add years."
            )
        if gaps := _missing(self.lapse_rates, self.years):
            raise LapseModelError(f"lapse_history has no lapse_rate for {gaps}. Fill the gap.")
        if self.lapse_rates.min() == self.lapse_rates.max():
            raise LapseModelError("lapse_history has the same rate in every year: nothing to fit.")

    def _check_macro(self) -> None:
        if self.macro.empty:
            raise LapseModelError(
                "The lapse model needs the input macro, with a year column and one column for "
                "each series. Add it."
            )
        gaps = []
        for series in self.macro.columns:
            known = self.macro[series].dropna()
            first = min([self.years.start, *known.index])
            if missing := _missing(known, range(first, self.years.stop)):
                gaps.append(f"{series} for {missing}")
        if gaps:
            raise LapseModelError(
                f"macro has no value of {'; '.join(gaps)}. Each series must run without a gap "
                "through every year of lapse_history: fill the gap or remove the series."
            )


def _missing(values: "pd.Series[float]", years: range) -> str:
    known = set(values.dropna().index)
    return ", ".join(str(year) for year in years if year not in known)
