"""Extends liquid rates to 150 years, by Smith-Wilson or by the smoothing of 2027.

Each can be built again with a volatility adjustment, or from shocked liquid rates.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np

from prudens.curves.fitting.instruments import from_rates
from prudens.curves.fitting.smith_wilson import Curve, fit
from prudens.curves.tabulated import MATURITIES, rounded
from prudens.values import Floats

Shock = Callable[[Floats], Floats]
"""Takes the spot rates of 1, 2, 3... years and returns the shocked ones."""


class Adjustable(Protocol):
    """Describes a curve that can be rebuilt with a volatility adjustment or a shock."""

    @property
    def spot_rates(self) -> Floats:
        """Return the annually compounded rates for 1 to 150 years, unrounded."""

    def before_va(self) -> Self:
        """Return the form of the basic curve that the VA is added to."""

    def with_va(self, va: float) -> Self:
        """Return the curve rebuilt with the VA, given as a decimal."""

    def shocked(self, shock: Shock, ufr_shift: float) -> Self:
        """Return the curve rebuilt from shocked liquid rates, with the UFR shifted."""


@dataclass(frozen=True, eq=False)
class SmithWilson:
    """Holds a curve extrapolated by the rules that apply until 29 January 2027 (Art. 46)."""

    curve: Curve
    last_liquid_point: int
    given_alpha: float | None

    @property
    def alpha(self) -> float:
        """Return the speed of convergence, whether given or found by search."""
        return self.curve.alpha

    @property
    def liquid_rates(self) -> Floats:
        """Return the spot rate of each year up to the last liquid point."""
        return self.curve.spot(MATURITIES[: self.last_liquid_point])

    @property
    def spot_rates(self) -> Floats:
        """Return the annually compounded rates for 1 to 150 years, unrounded."""
        return self.curve.spot(MATURITIES)

    @property
    def lowest_discount_factor(self) -> float:
        """Return the least discount factor at any whole year or at the convergence point."""
        return float(self.curve.discount(np.append(MATURITIES, self.curve.convergence_point)).min())

    @property
    def convergence_gap_bp(self) -> float | None:
        """Return how far the forward intensity is from the UFR's at the convergence point.

        It is None if a discount factor is not positive, as there is then no forward rate.
        """
        if self.lowest_discount_factor <= 0:
            return None
        forward = float(self.curve.forward(self.curve.convergence_point))
        return 10_000 * abs(math.log1p(forward) - math.log1p(self.curve.ufr))

    def with_va(self, va: float) -> Self:
        """Return the curve refitted with the VA on the unrounded rate of every liquid year.

        Unless alpha was given, it is searched for again.
        """
        return self._refitted(self.liquid_rates + va, self.curve.ufr)

    def shocked(self, shock: Shock, ufr_shift: float) -> Self:
        """Return the curve refitted to shocked liquid rates, with the UFR shifted."""
        return self._refitted(shock(self.liquid_rates), self.curve.ufr + ufr_shift)

    def before_va(self) -> Self:
        """Return the curve itself, as the VA is added to its unrounded rates."""
        return self

    def _refitted(self, rates: Floats, ufr: float) -> Self:
        zeros = from_rates(MATURITIES[: rates.size], rates, 0, 0)
        return replace(self, curve=fit(zeros, ufr, self.curve.convergence_point, self.given_alpha))


@dataclass(frozen=True)
class Smoothing:
    """Says where the extrapolation of 2027 starts, and which forward rates make up its LLFR."""

    first_point: int
    previous_point: int
    """The last liquid maturity before it; 0 if there is none."""
    weights: Mapping[int, float]
    """Each maturity's weight in the last liquid forward rate (LLFR)."""

    def llfr(self, liquid_rates: Floats) -> float:
        """Return the last liquid forward rate, continuously compounded."""
        accrued = np.append(0.0, MATURITIES[: liquid_rates.size] * np.log1p(liquid_rates))

        def forward(maturity: int) -> float:
            # EIOPA's workbook starts the first term at the previous liquid point, not a year back.
            start = self.previous_point if maturity == self.first_point else self.first_point
            return float(accrued[maturity] - accrued[start]) / (maturity - start)

        return sum(weight * forward(maturity) for maturity, weight in self.weights.items())


@dataclass(frozen=True, eq=False)
class Smoothed:
    """Holds a curve under the rules from 30 January 2027 (Directive Art. 77a; Art. 46)."""

    liquid_rates: Floats
    """Annually compounded, for each year to the last liquid maturity."""
    smoothing: Smoothing
    llfr: float
    ufr: float
    alpha: float

    @classmethod
    def through(cls, rates: Floats, smoothing: Smoothing, ufr: float, alpha: float) -> Self:
        """Return the curve through these yearly liquid rates, with the LLFR that they give."""
        return cls(rates, smoothing, smoothing.llfr(rates), ufr, alpha)

    @property
    def last_liquid_point(self) -> int:
        """Return the first smoothing point, in years."""
        return self.smoothing.first_point

    @property
    def convergence_gap_bp(self) -> None:
        """Return None, as these rules have no convergence point."""
        return None

    @property
    def spot_rates(self) -> Floats:
        """Return the annually compounded rates for 1 to 150 years, unrounded.

        Over the h years after the first smoothing point, the continuous forward rate is ln(1 + UFR)
        + (LLFR - ln(1 + UFR)) * (1 - exp(-alpha * h)) / (alpha * h).
        """
        first, ultimate = self.smoothing.first_point, math.log1p(self.ufr)
        later = MATURITIES[first:]
        accrued = (
            first * math.log1p(self.liquid_rates[first - 1])
            + (later - first) * ultimate
            + (self.llfr - ultimate) * llfr_years(later - first, self.alpha)
        )
        return np.append(self.liquid_rates[:first], np.expm1(accrued / later))

    @property
    def lowest_discount_factor(self) -> float:
        """Return the least discount factor at any whole year."""
        return float(((1 + self.spot_rates) ** -MATURITIES).min())

    def with_va(self, va: float) -> Self:
        """Return the curve with the VA on the forward rates up to the first smoothing point.

        Later market forward rates get none, so only that point's share of the LLFR moves.
        """
        first, years = self.smoothing.first_point, MATURITIES[: self.liquid_rates.size]
        rates = (1 + self.liquid_rates) * (1 + va) ** np.minimum(first / years, 1) - 1
        llfr = self.llfr + self.smoothing.weights.get(first, 0) * math.log1p(va)
        return replace(self, liquid_rates=rates, llfr=llfr)

    def shocked(self, shock: Shock, ufr_shift: float) -> Self:
        """Return the curve rebuilt from shocked liquid rates, with the UFR shifted."""
        rates = shock(self.liquid_rates)
        return self.through(rates, self.smoothing, self.ufr + ufr_shift, self.alpha)

    def before_va(self) -> Self:
        """Return the curve with its liquid rates rounded and its LLFR unrounded.

        That is what EIOPA's workbook adds the VA to.
        """
        return replace(self, liquid_rates=rounded(self.liquid_rates))


Extrapolation = SmithWilson | Smoothed


def llfr_years(years: Floats, alpha: float) -> Floats:
    """Return (1 - exp(-alpha * years)) / alpha.

    Of so many years past the first smoothing point, this many count at the LLFR and the rest at the
    UFR.
    """
    return np.asarray(-np.expm1(-alpha * years) / alpha)
