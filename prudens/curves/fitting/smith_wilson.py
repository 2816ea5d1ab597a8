"""Interpolates and extrapolates by Smith-Wilson, as in EIOPA's technical documentation."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from prudens.curves.fitting.instruments import Instruments, from_rates
from prudens.errors import PrudensError
from prudens.rules import curves as rules
from prudens.values import Floats

HIGHEST_ALPHA = 5.0
_SCAN_FACTOR = 1.1


class NoConvergence(PrudensError):
    """No alpha brings the forward rate to the UFR in time."""


@dataclass(frozen=True, eq=False)
class Curve:
    """Holds a fitted Smith-Wilson curve. Each method takes years, as a number or an array."""

    ufr: float
    alpha: float
    convergence_point: float
    _times: Floats
    _weights: Floats
    """EIOPA's vector Qb."""

    def discount(self, t: ArrayLike) -> Floats:
        """Return the value today of 1 paid at t."""
        years = _years(t)
        return np.exp(-math.log1p(self.ufr) * years) * (1 + self._excess(years))

    def spot(self, t: ArrayLike) -> Floats:
        """Return the zero-coupon rate to t, annually compounded."""
        years = np.maximum(_years(t), 1e-9)  # The limit at 0.
        return np.expm1(math.log1p(self.ufr) - np.log1p(self._positive_excess(years)) / years)

    def forward(self, t: ArrayLike) -> Floats:
        """Return the instantaneous forward rate at t, annually compounded as the UFR is."""
        years = _years(t)
        slope = _wilson_slope(self.alpha, years[..., None], self._times) @ self._weights
        return np.expm1(math.log1p(self.ufr) - slope / (1 + self._positive_excess(years)))

    def _excess(self, years: Floats) -> Floats:
        """Return the share by which the discount factor exceeds that of a flat curve at the UFR."""
        return _wilson(self.alpha, years[..., None], self._times) @ self._weights

    def _positive_excess(self, years: Floats) -> Floats:
        excess = self._excess(years)
        if np.any(excess <= -1):
            raise PrudensError(
                f"The discount factor at {years[excess <= -1].min():g} years is not positive, "
                "so there is no rate. Check the input rates, raise alpha or leave it to the search."
            )
        return excess


def smith_wilson(
    tenors: ArrayLike,
    rates: ArrayLike,
    *,
    ufr: float,
    coupon_frequency: int = 0,
    cra_bp: float = 0,
    convergence_point: float | None = None,
    alpha: float | None = None,
) -> Curve:
    """Return the curve through zero-coupon (`coupon_frequency=0`) or par rates, less the CRA.

    Rates and the UFR are decimals; zero-coupon rates and the UFR are annually compounded. Unless
    given, the convergence point is 40 years after the last tenor and at least 60, and alpha is the
    smallest that brings the forward rate there within 1 bp of the UFR.
    """
    return fit(from_rates(tenors, rates, coupon_frequency, cra_bp), ufr, convergence_point, alpha)


def usual_convergence_point(last_liquid_point: float) -> float:
    """Return the year of convergence: 40 years after the last liquid point, and at least 60."""
    return max(last_liquid_point + rules.CONVERGENCE_YEARS.value, rules.EARLIEST_CONVERGENCE.value)


def fit(
    instruments: Instruments, ufr: float, convergence_point: float | None, alpha: float | None
) -> Curve:
    """Return the Smith-Wilson curve that reprices the instruments.

    A convergence point or an alpha that is None is chosen by EIOPA's rules.
    """
    times = instruments.times
    point = usual_convergence_point(times[-1]) if convergence_point is None else convergence_point
    if not -0.1 < ufr < 0.5:
        raise PrudensError(f"The UFR is {ufr}. Give it as a decimal: 0.033 for 3.3%.")
    if not times[-1] < point < math.inf:
        raise PrudensError(f"The convergence point {point} must lie beyond the last tenor.")
    if alpha is not None and not 0.001 <= alpha <= HIGHEST_ALPHA:
        raise PrudensError(f"Alpha is {alpha}. It must lie between 0.001 and {HIGHEST_ALPHA:g}.")

    flows = instruments.cash_flows * (1 + ufr) ** -times[:, None]
    shortfall = instruments.prices - flows.sum(axis=0)
    try:
        found = (
            _smallest_alpha(_slope_and_level_by_alpha(times, flows, shortfall, point))
            if alpha is None
            else alpha
        )
        system = flows.T @ _wilson(found, times[:, None], times) @ flows
        weights = flows @ np.linalg.solve(system, shortfall)
    except np.linalg.LinAlgError:
        raise PrudensError("Two instruments have the same cash flows. Keep one.") from None
    return Curve(float(ufr), float(found), float(point), times, weights)


def _slope_and_level_by_alpha(
    times: Floats, flows: Floats, shortfall: Floats, point: float
) -> Callable[[float], tuple[float, float]]:
    """Return a function from a trial alpha to the curve's slope and level at `point`.

    Both are of the discount factor divided by that of a flat curve at the UFR. The function repeats
    `_wilson` with all that does not depend on alpha worked out once, as the search tries some
    twenty values. The last column is the convergence point's.
    """
    from scipy.linalg.lapack import dgesv  # NumPy's solve spends longer on checks than on these

    ends = np.append(times, point)
    earlier = np.minimum(times[:, None], ends)
    exponents = -np.stack([np.abs(times[:, None] - ends), 2 * earlier])
    linear, halves = flows.T @ earlier, -0.5 * flows.T

    @cache
    def at_convergence(alpha: float) -> tuple[float, float]:
        scaled = alpha * exponents
        damped = halves.dot(np.exp(scaled[0]) * np.expm1(scaled[1]))
        wilson = alpha * linear - damped
        *_, solved, is_singular = dgesv(wilson[:, :-1].dot(flows), shortfall)
        if is_singular:
            raise np.linalg.LinAlgError
        return alpha * float(damped[:, -1].dot(solved)), 1 + float(wilson[:, -1].dot(solved))

    return at_convergence


def _smallest_alpha(at_convergence: Callable[[float], tuple[float, float]]) -> float:
    """Return the first alpha on EIOPA's grid with |slope / level| within the tolerance.

    That ratio is the forward's gap to the UFR. On steep curves it has a pole, where the level (and
    with it the discount factor) passes through zero. |slope| - tolerance * level has none, and is
    never satisfied by a negative discount factor.
    """
    from scipy.optimize import brentq

    tolerance = rules.CONVERGENCE_TOLERANCE_BP.value / 10_000
    grid = 10**rules.ALPHA_DECIMALS.value

    def excess_gap(alpha: float) -> float:
        slope, level = at_convergence(alpha)
        return abs(slope) - tolerance * level

    def slope(alpha: float) -> float:
        return at_convergence(alpha)[0]

    low = rules.ALPHA_FLOOR.value
    if excess_gap(low) <= 0:
        return low
    while low < HIGHEST_ALPHA:
        high = low * _SCAN_FACTOR
        # Where the gap changes sign, it is within the tolerance for a stretch the scan may skip.
        end = brentq(slope, low, high) if slope(low) * slope(high) < 0 else high
        for stop in (end, high):
            if excess_gap(stop) <= 0:
                below = math.floor(brentq(excess_gap, low, stop, xtol=0.01 / grid) * grid)
                for step in range(below, below + 3):
                    if excess_gap(step / grid) <= 0:
                        return float(step / grid)
        low = high
    raise NoConvergence(
        f"No alpha up to {HIGHEST_ALPHA:g} gives a curve that converges to the UFR with a "
        "positive discount factor. Check the longest rates, shorten the last liquid point, "
        "or give a later convergence point."
    )


def _years(t: ArrayLike) -> Floats:
    years = np.asarray(t, dtype=float)
    if not np.all(np.isfinite(years) & (years >= 0)):
        raise PrudensError("A time on the curve must be a number of years, 0 or more.")
    return years


def _damped_sinh(alpha: float, later: Floats, earlier: Floats) -> Floats:
    """Return exp(-alpha * later) * sinh(alpha * earlier), in a form that cannot overflow."""
    return -0.5 * np.exp(alpha * (earlier - later)) * np.expm1(-2 * alpha * earlier)


def _wilson(alpha: float, t: Floats, u: Floats) -> Floats:
    """Return EIOPA's H(t, u), which is the Wilson function without its discounting at the UFR."""
    earlier = np.minimum(t, u)
    return np.asarray(alpha * earlier - _damped_sinh(alpha, np.maximum(t, u), earlier))


def _wilson_slope(alpha: float, t: Floats, u: Floats) -> Floats:
    """Return the derivative of H(t, u) by t."""
    near, far = np.exp(-alpha * np.abs(t - u)), np.exp(-alpha * (t + u))
    return np.asarray(alpha * np.where(t < u, 1 - (near + far) / 2, (near - far) / 2))
