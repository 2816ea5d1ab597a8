"""Diebold and Li's level, slope and curvature, and how far they may move in a year."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from prudens.curves.fitting.nelson_siegel import loadings
from prudens.curves.tabulated import MATURITIES, TabulatedCurve
from prudens.values import Floats

FACTORS = 3
_OLDEST_CURVE = pd.Timedelta(days=7)
_DRAWS_LOG2, _SEED = 16, 0


@dataclass(frozen=True)
class FactorShape:
    """How the factors act on a curve."""

    decay_years: float
    last_fitted: int
    """The maturity up to which the factors describe it."""
    alpha: float
    """The speed at which a move in forward rates fades beyond that, as the UFR does not move."""

    def falls_in_log_discount(self) -> Floats:
        """For a unit rise in each factor: a row for each whole year from 0."""
        years, last = np.append(0.0, MATURITIES), self.last_fitted
        falls = years[:, None] * loadings(years, [self.decay_years])
        beyond = years[last:, None] - last
        faded = -np.expm1(-self.alpha * beyond) / self.alpha if self.alpha else beyond
        falls[last:] = falls[last] + faded * (falls[last] - falls[last - 1])
        return np.asarray(falls)


@dataclass(frozen=True, eq=False)
class FactorChanges:
    quarterly: Floats
    """A row for each quarter, and a column for each factor, as continuous rates."""
    residuals: Floats
    """What the factors leave of each change in a fitted rate."""

    def __len__(self) -> int:
        return len(self.quarterly)

    @property
    def yearly_covariance(self) -> Floats:
        """Of a random walk with no drift: a trend in the past counts as risk, not as forecast."""
        return np.asarray(4 * self.quarterly.T @ self.quarterly / len(self))

    def yearly_moves(self) -> Floats:
        """Always the same Sobol draws. Student's t allows for the covariance being an estimate."""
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
    """From one currency's `curve_history`. A missing quarter costs two changes, and is not filled.

    With the decay fixed the fit is linear, so the fit to a change is the change in the fits.
    """
    curves = dict(_quarterly_curves(history, day))
    curves[0] = pd.Series(np.log1p(today.spot_rates), MATURITIES)
    changes = []
    residuals: list[Floats] = [np.empty(0)]
    for back in sorted(back for back in curves if back + 1 in curves):
        move = (curves[back] - curves[back + 1]).dropna().sort_index().loc[1.0:]
        fitted = int(np.searchsorted(move.index, shape.last_fitted)) + 1
        if FACTORS <= fitted <= len(move):
            rates = move.to_numpy(float)[:fitted]
            design = loadings(move.index[:fitted], [shape.decay_years])
            changes.append(np.linalg.lstsq(design, rates)[0])
            residuals.append(np.asarray(rates - design @ changes[-1]))
    return FactorChanges(np.reshape(changes, (-1, FACTORS)), np.concatenate(residuals))


def _quarterly_curves(history: pd.DataFrame, day: date) -> Iterator[tuple[int, "pd.Series[float]"]]:
    """Continuous rates by maturity, for each number of quarters back that has a fresh curve."""
    if history.empty:
        return
    dates, today = history["date"], pd.Timestamp(day)
    for back in range(1, 4 * (day.year - dates.min().year + 1)):
        due = today - pd.DateOffset(months=3 * back)
        if today.is_month_end:
            due += pd.offsets.MonthEnd(0)
        if (fresh := dates.between(due - _OLDEST_CURVE, due)).any():
            rows = history[dates == dates[fresh].max()]
            rates, maturities = (rows[name].to_numpy(float) for name in ("spot_rate", "maturity"))
            yield back, pd.Series(np.log1p(rates), maturities)
