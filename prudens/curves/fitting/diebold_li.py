"""Estimates how far Diebold and Li's level, slope and curvature may move in a year."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from prudens.curves.fitting.nelson_siegel import loadings
from prudens.curves.tabulated import MATURITIES, TabulatedCurve
from prudens.values import Floats

FACTORS = 3
_MAX_CURVE_AGE = pd.Timedelta(days=7)
_DRAWS_LOG2, _SEED = 16, 0


@dataclass(frozen=True)
class FactorShape:
    """Says how the three factors act on a curve at each maturity."""

    decay_years: float
    last_fitted: int
    """The maturity up to which the factors describe it."""
    alpha: float
    """The speed at which a move in forward rates fades beyond that, as the UFR does not move."""

    def falls_in_log_discount(self) -> Floats:
        """Return the fall in the log discount factor for a unit rise in each factor.

        There is a row for each whole year from 0, and a column for each factor.
        """
        years, last = np.append(0.0, MATURITIES), self.last_fitted
        falls = years[:, None] * loadings(years, [self.decay_years])
        beyond = years[last:, None] - last
        faded = -np.expm1(-self.alpha * beyond) / self.alpha if self.alpha else beyond
        falls[last:] = falls[last] + faded * (falls[last] - falls[last - 1])
        return np.asarray(falls)


@dataclass(frozen=True, eq=False)
class FactorChanges:
    """Holds the past quarterly changes in the three factors."""

    quarterly: Floats
    """A row for each quarter, and a column for each factor, as continuous rates."""
    residuals: Floats
    """The part of each change in a fitted rate that the factors do not explain."""

    def __len__(self) -> int:
        return len(self.quarterly)

    @property
    def yearly_covariance(self) -> Floats:
        """Return the factors' covariance over a year, as a random walk with no drift.

        A trend in the past therefore counts as risk, not as a forecast.
        """
        return np.asarray(4 * self.quarterly.T @ self.quarterly / len(self))

    def yearly_moves(self) -> Floats:
        """Return simulated one-year moves in the factors, a row for each draw.

        The Sobol draws are always the same. They follow Student's t, because the covariance is an
        estimate.
        """
        from scipy.stats import chi2, norm, qmc

        uniform = qmc.Sobol(FACTORS + 1, seed=_SEED).random_base2(_DRAWS_LOG2).clip(1e-12)
        widening = np.sqrt(len(self) / chi2.ppf(uniform[:, FACTORS:], len(self)))
        # The symmetric root is unique, and exists where the factors have moved in step.
        variances, axes = np.linalg.eigh(self.yearly_covariance)
        root = (axes * np.sqrt(variances.clip(0))) @ axes.T
        return np.asarray(widening * norm.ppf(uniform[:, :FACTORS]) @ root)


def factor_changes(
    history: pd.DataFrame, today: TabulatedCurve, day: date, shape: FactorShape
) -> FactorChanges:
    """Return the factors' quarterly changes, from one currency's rows of `curve_history`.

    A missing quarter costs two changes, and is not filled.

    With the decay fixed the fit is linear, so the fit to a change is the change in the fits.
    """
    curves = dict(_quarterly_curves(history, day))
    curves[0] = pd.Series(np.log1p(today.spot_rates), MATURITIES)
    changes = []
    residuals: list[Floats] = [np.empty(0)]
    for quarters_back in sorted(
        quarters_back for quarters_back in curves if quarters_back + 1 in curves
    ):
        move = (curves[quarters_back] - curves[quarters_back + 1]).dropna().sort_index().loc[1.0:]
        fitted = int(np.searchsorted(move.index, shape.last_fitted)) + 1
        if FACTORS <= fitted <= len(move):
            rates = move.to_numpy(float)[:fitted]
            design = loadings(move.index[:fitted], [shape.decay_years])
            changes.append(np.linalg.lstsq(design, rates)[0])
            residuals.append(np.asarray(rates - design @ changes[-1]))
    return FactorChanges(np.reshape(changes, (-1, FACTORS)), np.concatenate(residuals))


def _quarterly_curves(history: pd.DataFrame, day: date) -> Iterator[tuple[int, "pd.Series[float]"]]:
    """Yield each number of quarters back that has a curve, with its continuous rates."""
    if history.empty:
        return
    dates, today = history["date"], pd.Timestamp(day)
    for quarters_back in range(1, 4 * (day.year - dates.min().year + 1)):
        due = today - pd.DateOffset(months=3 * quarters_back)
        if today.is_month_end:
            due += pd.offsets.MonthEnd(0)
        if (fresh := dates.between(due - _MAX_CURVE_AGE, due)).any():
            rows = history[dates == dates[fresh].max()]
            rates, maturities = (rows[name].to_numpy(float) for name in ("spot_rate", "maturity"))
            yield quarters_back, pd.Series(np.log1p(rates), maturities)
