"""Estimates the Hull-White parameters from the history of a curve.

In the model, a spot rate's volatility is the short rate's times B(maturity) / maturity, where
B is `rate_sensitivity`. So the fall in volatility from short to long maturities gives the mean
reversion, and its level gives the rest. That is the reversion which prices bonds, and it needs far
less history than a rate's own drift.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from prudens.errors import PrudensError
from prudens.guarantees.scenarios.hull_white import HullWhite, rate_sensitivity
from prudens.guarantees.scenarios.settings import HIGHEST
from prudens.values import Floats

FEWEST_CURVES = 13
"""Three years of quarterly changes, which leave a standard error of a fifth on the volatility."""
LONGEST_MATURITY = 10
_SPEEDS = np.round(np.arange(0, HIGHEST["mean_reversion"] + 1e-9, 0.001), 3)


@dataclass(frozen=True)
class Estimate:
    """An estimated model, with a sentence on the data behind it."""

    model: HullWhite
    method: str


def estimate(
    history: pd.DataFrame, last_liquid_point: int, mean_reversion: float | None = None
) -> Estimate:
    """Return the model that one currency's past curves imply. A given mean reversion is kept.

    Extrapolated rates are left out: their pull to the UFR would pass for mean reversion.
    """
    longest = min(last_liquid_point, LONGEST_MATURITY)
    rates = _quarterly(history[history["maturity"].between(1, longest)])
    _require_enough(rates, longest, mean_reversion is None)
    dates, maturities = pd.DatetimeIndex(rates.index), rates.columns.to_numpy(float)
    gaps = np.diff(dates.to_numpy()) / np.timedelta64(1, "D") / 365.25
    squares = np.diff(np.log1p(rates.to_numpy(float)), axis=0) ** 2
    if not squares.any(axis=0).all():
        raise PrudensError("some of its spot rates never change.")

    def log_volatilities(speed: float) -> Floats:
        """Return the logarithm of the short rate's volatility, as each maturity implies it."""
        variances = (squares / rate_sensitivity(speed, gaps)[:, None]).mean(axis=0)
        return np.asarray(
            np.log(np.sqrt(variances) * maturities / rate_sensitivity(speed, maturities))
        )

    speed = mean_reversion
    if speed is None:
        speed = float(min(_SPEEDS, key=lambda each: float(log_volatilities(each).var())))
    method = (
        f"{len(dates)} curves from {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}, maturities "
        f"{maturities[0]:g} to {maturities[-1]:g} years. An estimated volatility has a standard "
        f"error of about {(2 * len(gaps)) ** -0.5:.0%} of itself."
    )
    if mean_reversion is None and speed in (_SPEEDS[0], _SPEEDS[-1]):
        method += f" The mean reversion is held at its bound of {speed:g}."
    volatility = round(float(np.exp(log_volatilities(speed).mean())), 6)
    if volatility > HIGHEST["volatility"]:
        raise PrudensError(f"it gives a volatility of {volatility:.1%}, which is not credible.")
    return Estimate(HullWhite(volatility, speed), method)


def _quarterly(history: pd.DataFrame) -> pd.DataFrame:
    """Return each quarter's last curve, at the maturities that all of them have.

    Over shorter steps, the noise in a thin market's prices would pass for volatility.
    """
    dates = history["date"]
    last = dates == dates.groupby(dates.dt.to_period("Q")).transform("max")
    rates = history[last].pivot_table(index="date", columns="maturity", values="spot_rate")
    return rates.sort_index().dropna(axis="columns")


def _require_enough(rates: pd.DataFrame, longest: int, needs_slope: bool) -> None:
    if len(rates) < FEWEST_CURVES:
        raise PrudensError(
            f"it is too short, with curves for {len(rates)} of the {FEWEST_CURVES} quarters needed."
        )
    if rates.shape[1] < (fewest := 2 if needs_slope else 1):
        raise PrudensError(
            f"its curves share {rates.shape[1]} of the {fewest} maturities needed from 1 to "
            f"{longest} years."
        )
