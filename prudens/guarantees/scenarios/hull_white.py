"""The one-factor Hull-White model: the short rate is x plus whatever fits today's curve.

dx = -mean_reversion x dt + volatility dW, and x starts at 0. A month's change in x and its integral
are jointly normal, so both are drawn exactly.
"""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from prudens.guarantees.scenarios.paths import Discount, Noise, Paths
from prudens.values import Floats

_MONTH = 1 / 12


def faded(speed: float, years: ArrayLike) -> Floats:
    """The integral of exp(-speed t) over so many years: a bond's sensitivity to x."""
    span = np.asarray(years, dtype=float)
    return np.asarray(-np.expm1(-speed * span) / speed) if speed else span


def _integral_variance(speed: float, years: ArrayLike) -> Floats:
    """Of the integral of x, at a volatility of 1."""
    span = np.asarray(years, dtype=float)
    z = speed * span
    series = 1 / 3 - z / 4 + 7 * z**2 / 60 - z**3 / 24 + 31 * z**4 / 2520
    large = np.maximum(z, 0.01)  # below it the closed form loses its digits
    closed = (large + 2 * np.expm1(-large) - np.expm1(-2 * large) / 2) / large**3
    return np.asarray(span**3 * np.where(z < 0.01, series, closed))


@dataclass(frozen=True)
class HullWhite:
    volatility: float
    mean_reversion: float

    def ratios(self, first: Floats, second: Floats) -> tuple[Floats, Floats]:
        """Deflators and one-year bond prices over the certain path's, from two sets of normals."""
        state, integral = self._simulate(first, second)
        years = np.asarray(np.arange(len(state))[:, None] * _MONTH, dtype=np.float64)
        return np.exp(-integral - self._convexity(years)), self.bond_ratio(years, 1.0, state)

    def bond_ratio(self, years: Floats, term: float, state: Floats) -> Floats:
        """A zero-coupon bond's price after so many years, over its forward price."""
        drift = self._convexity(term) + self._convexity(years) - self._convexity(years + term)
        return np.exp(drift - faded(self.mean_reversion, term) * state)

    def bond_put(self, discount: Discount, expiry: float, term: float, strike: float) -> float:
        """Today's price of the right to sell, at expiry, a zero-coupon bond of that term."""
        at_expiry, at_maturity = map(float, discount(np.array([expiry, expiry + term])))
        speed = self.mean_reversion
        spread = self.volatility * float(faded(speed, term)) * math.sqrt(faded(2 * speed, expiry))
        if not spread:
            return max(strike * at_expiry - at_maturity, 0.0)
        d = math.log(strike * at_expiry / at_maturity) / spread
        normal = NormalDist().cdf
        return strike * at_expiry * normal(d + spread / 2) - at_maturity * normal(d - spread / 2)

    def _convexity(self, years: ArrayLike) -> Floats:
        return self.volatility**2 * _integral_variance(self.mean_reversion, years) / 2

    def _simulate(self, first: Floats, second: Floats) -> tuple[Floats, Floats]:
        speed = self.mean_reversion
        carry, spread = faded(speed, _MONTH), np.sqrt(faded(2 * speed, _MONTH))
        shared = carry**2 / 2 / spread
        own = np.sqrt(_integral_variance(speed, _MONTH) - shared**2)
        state, integral = np.zeros((2, len(first) + 1, first.shape[1]))
        kept = math.exp(-speed * _MONTH)
        for month, shock in enumerate(spread * first):
            state[month + 1] = kept * state[month] + shock
        np.cumsum(carry * state[:-1] + shared * first + own * second, axis=0, out=integral[1:])
        return self.volatility * state, self.volatility * integral


@dataclass(frozen=True)
class Simulated:
    model: HullWhite
    noise: Noise

    @property
    def count(self) -> int:
        return self.noise.count

    def paths(self, discount: Discount, months: int) -> Paths:
        ratios = self.model.ratios(*self.noise.of_rates(months))
        return Paths.around(discount, *ratios, self.noise.of_funds(months))
