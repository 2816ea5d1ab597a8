"""Chooses the macro series and their lags by Pavlović's method.

Each series enters at the lag at which it follows the lapse rate most closely. Of the four
strongest, the model takes the two that are least cross-correlated with each other.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from prudens.lapse.macro.history import MIN_FITTED_YEARS, History, LapseModelError
from prudens.values import Floats

SHORTLIST = 4


@dataclass(frozen=True)
class Predictor:
    """Names a macro series and the lag at which it enters the model."""

    series: str
    lag: int
    """Years by which the series precedes the lapse rate. A negative lag is a lead."""

    def __str__(self) -> str:
        return f"{self.series} (lag {self.lag})"


@dataclass(frozen=True)
class Candidate:
    """Holds one series at one lag, and why it was or was not selected."""

    predictor: Predictor
    correlation: float
    """Its correlation with the lapse rate. NaN for a series that never changes."""
    selected: bool
    reason: str


@dataclass(frozen=True)
class Selection:
    """Holds every series and lag that was considered."""

    candidates: tuple[Candidate, ...]

    @property
    def predictors(self) -> tuple[Predictor, ...]:
        """Return the series and lags that were selected."""
        return tuple(each.predictor for each in self.candidates if each.selected)


def cross_correlations(earlier: Floats, later: Floats) -> dict[int, float]:
    """Return the correlation of earlier[t − lag] with later[t], by lag.

    Estimator and range of lags are those of R's `ccf`, whose lags have the opposite sign.
    """
    count = len(later)
    max_lag = min(math.floor(10 * math.log10(count / 2)), count - 1)
    lags = range(-max_lag, max_lag + 1)
    if np.ptp(earlier) == 0 or np.ptp(later) == 0:
        return dict.fromkeys(lags, math.nan)
    products = np.correlate(later - later.mean(), earlier - earlier.mean(), mode="full")
    correlations = products / (count * earlier.std() * later.std())
    return {lag: float(correlations[count - 1 + lag]) for lag in lags}


def mutual_correlation(history: History, one: str, other: str) -> float:
    """Return the largest absolute cross-correlation of two series, at any lag or lead."""
    by_lag = cross_correlations(_observed(history, one), _observed(history, other))
    return max(map(abs, by_lag.values()))


def select(history: History, named: Mapping[str, int] | None = None) -> Selection:
    """Return every series at every lag, each marked as selected or not, with the reason.

    A tie goes to the earlier column and the shorter lag. If `named` holds the user's own series and
    lags, those are selected.
    """
    rates = history.rates(history.years)
    correlations = {
        Predictor(series, lag): correlation
        for series in history.macro.columns
        for lag, correlation in cross_correlations(_observed(history, series), rates).items()
    }
    if named:
        return _as_named(correlations, [Predictor(*each) for each in named.items()])
    reasons = {each: why for each in correlations if (why := _why_unusable(history, each))}
    usable = [each for each in correlations if each not in reasons]
    if not usable:
        raise LapseModelError("No series of macro changes over the years of lapse_history.")

    strongest: dict[str, Predictor] = {}
    for each in sorted(usable, key=lambda each: -abs(correlations[each])):
        best = strongest.setdefault(each.series, each)
        if each != best:
            reasons[each] = f"The series is stronger at lag {best.lag}."
    ranked = list(strongest.values())
    for rank, each in enumerate(ranked[SHORTLIST:], start=SHORTLIST + 1):
        reasons[each] = f"Ranks {rank} of {len(ranked)} series; the strongest {SHORTLIST} go on."

    chosen, verdicts = _least_related_pair(history, ranked[:SHORTLIST])
    reasons |= verdicts
    return Selection(
        tuple(
            Candidate(each, correlation, each in chosen, reasons[each])
            for each, correlation in correlations.items()
        )
    )


def _as_named(correlations: dict[Predictor, float], named: list[Predictor]) -> Selection:
    reasons = {True: "Named in the settings.", False: "Not named in the settings."}
    beyond_max_lag = {each: math.nan for each in named if each not in correlations}
    return Selection(
        tuple(
            Candidate(each, correlation, each in named, reasons[each in named])
            for each, correlation in (correlations | beyond_max_lag).items()
        )
    )


def _observed(history: History, series: str) -> Floats:
    return history.lagged(series, 0, history.years)


def _why_unusable(history: History, predictor: Predictor) -> str | None:
    if np.ptp(_observed(history, predictor.series)) == 0:
        return "The series never changes."
    if predictor.lag < 1:
        year = history.forecast_year
        return f"Needs the figure for {year - predictor.lag}, not known when {year} begins."
    fitted_years = np.isfinite(history.lagged(predictor.series, predictor.lag, history.years)).sum()
    if fitted_years < MIN_FITTED_YEARS:
        return f"Leaves {fitted_years} years to fit; the model needs {MIN_FITTED_YEARS}."
    return None


def _least_related_pair(
    history: History, shortlist: list[Predictor]
) -> tuple[tuple[Predictor, ...], dict[Predictor, str]]:
    """Return the least cross-correlated pair, and the reason for each shortlisted series."""
    if len(shortlist) == 1:
        return tuple(shortlist), {shortlist[0]: "The only usable series, at its strongest lag."}
    mutual = {
        pair: mutual_correlation(history, pair[0].series, pair[1].series)
        for pair in combinations(shortlist, 2)
    }
    pairs = sorted(mutual, key=mutual.__getitem__)
    chosen = pairs[0]
    verdicts = {}
    for each in shortlist:
        pair = next(pair for pair in pairs if each in pair)
        partner = next(other.series for other in pair if other != each)
        best = f"{mutual[pair]:.4f}, with {partner}"
        verdicts[each] = (
            f"In the shortlist's least cross-correlated pair: {best}."
            if each in chosen
            else f"Shortlisted, but its least cross-correlation ({best}) does not beat the "
            f"chosen pair's {mutual[chosen]:.4f}."
        )
    return chosen, verdicts
