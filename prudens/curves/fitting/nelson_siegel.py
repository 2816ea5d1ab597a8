"""Defines Nelson and Siegel's curve with any number of humps: one is theirs, two Svensson's."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from prudens.values import Floats


@dataclass(frozen=True, eq=False)
class NelsonSiegel:
    """Holds a zero-coupon curve as a level, a slope and humps."""

    decay_years: tuple[float, ...]
    """One for each hump. The slope decays as the first does."""
    coefficients: Floats
    """Level, slope and the humps, as continuously compounded rates."""

    def intensity(self, t: ArrayLike) -> Floats:
        """Return the zero-coupon rate to t years, continuously compounded."""
        return loadings(t, self.decay_years) @ self.coefficients

    def spot(self, t: ArrayLike) -> Floats:
        """Return the zero-coupon rate to t years, annually compounded."""
        return np.expm1(self.intensity(t))

    def discount(self, t: ArrayLike) -> Floats:
        """Return the value today of 1 paid in t years."""
        return np.asarray(np.exp(-np.asarray(t, dtype=float) * self.intensity(t)))


def loadings(t: ArrayLike, decay_years: Sequence[float]) -> Floats:
    """Return what a unit of each coefficient adds to the rate at t, along a new last axis."""
    scaled = np.maximum(np.asarray(t, dtype=float), 1e-9)[..., None] / np.asarray(decay_years)
    slopes = -np.expm1(-scaled) / scaled
    level = np.ones_like(slopes[..., :1])
    return np.concatenate([level, slopes[..., :1], slopes - np.exp(-scaled)], axis=-1)
