"""Offers two extrapolations that rest on the market alone, to compare with those of the rules.

Both keep the liquid rates as they are, and go on from the last one's discount factor.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from prudens.curves.extrapolation.methods import Shock
from prudens.curves.fitting.nelson_siegel import NelsonSiegel, loadings
from prudens.curves.tabulated import MATURITIES
from prudens.errors import PrudensError
from prudens.values import Floats

DIEBOLD_LI_DECAY_YEARS = 1 / (12 * 0.0609)
"""Diebold and Li (2006) fix lambda at 0.0609 a month, which leaves a linear regression."""

Forwards = Callable[[Floats], Floats]
"""Takes the liquid years' spot rates and returns each later year's continuous forward rate."""


@dataclass(frozen=True, eq=False)
class WithoutUfr:
    """Holds a curve whose forward rates beyond the liquid years follow from those years alone."""

    liquid_rates: Floats
    """Annually compounded, for each year to the last liquid point."""
    forwards: Forwards

    @property
    def spot_rates(self) -> Floats:
        """Return the annually compounded rates for 1 to 150 years, unrounded."""
        rates = self.liquid_rates
        accrued = rates.size * np.log1p(rates[-1]) + np.cumsum(self.forwards(rates))
        return np.append(rates, np.expm1(accrued / MATURITIES[rates.size :]))

    def before_va(self) -> Self:
        """Return the curve itself, as the VA is added to its unrounded rates."""
        return self

    def with_va(self, va: float) -> Self:
        """Return the curve with the VA on its liquid rates. With no UFR, the VA never fades."""
        return replace(self, liquid_rates=self.liquid_rates + va)

    def shocked(self, shock: Shock, ufr_shift: float) -> Self:
        """Return the curve rebuilt from shocked liquid rates. There is no UFR to shift."""
        return replace(self, liquid_rates=shock(self.liquid_rates))


def flat_forwards(liquid_rates: Floats) -> Floats:
    """Return the last liquid year's continuous forward rate, for every later year."""
    accrued = np.append(0.0, MATURITIES[: liquid_rates.size] * np.log1p(liquid_rates))
    return np.full(MATURITIES.size - liquid_rates.size, accrued[-1] - accrued[-2])


def nelson_siegel_forwards(liquid_rates: Floats) -> Floats:
    """Return the later years' continuous forward rates on a Nelson-Siegel curve.

    The curve is fitted by least squares to the liquid years' continuously compounded rates.
    """
    last, decay = liquid_rates.size, (DIEBOLD_LI_DECAY_YEARS,)
    factors = loadings(MATURITIES[:last], decay)
    if last < factors.shape[1]:
        raise PrudensError("Nelson-Siegel's three factors need at least three liquid years.")
    coefficients = np.linalg.lstsq(factors, np.log1p(liquid_rates))[0].astype(np.float64)
    years = MATURITIES[last - 1 :]
    return np.diff(years * NelsonSiegel(decay, coefficients).intensity(years))
