"""The two ways from liquid rates to 150 years: Smith-Wilson, and the smoothing of 2027.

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
"""From the spot rates of 1, 2, 3... years to the shocked ones."""


class Adjustable(Protocol):
    """What the curves with a VA and the shocked curves are built from."""

    @property
    def spot_rates(self) -> Floats: ...

    def before_va(self) -> Self: ...

    def with_va(self, va: float) -> Self: ...

    def shocked(self, shock: Shock, ufr_shift: float) -> Self: ...


@dataclass(frozen=True, eq=False)
class SmithWilson:
    """Until 29 January 2027 (Art. 46)."""

    curve: Curve
    last_liquid_point: int
    given_alpha: float | None

    @property
    def alpha(self) -> float:
        return self.curve.alpha

    @property
    def liquid_rates(self) -> Floats:
        return self.curve.spot(MATURITIES[: self.last_liquid_point])

    @property
    def spot_rates(self) -> Floats:
        return self.curve.spot(MATURITIES)

    @property
    def lowest_discount_factor(self) -> float:
        return float(self.curve.discount(np.append(MATURITIES, self.curve.convergence_point)).min())

    @property
    def convergence_gap_bp(self) -> float | None:
        """None where a discount factor is not positive, so that there is no forward rate."""
        if self.lowest_discount_factor <= 0:
            return None
        forward = float(self.curve.forward(self.curve.convergence_point))
        return 10_000 * abs(math.log1p(forward) - math.log1p(self.curve.ufr))

    def with_va(self, va: float) -> Self:
        """The VA goes on the unrounded rate of every liquid year, and alpha is found anew."""
        return self._through(self.liquid_rates + va, self.curve.ufr)

    def shocked(self, shock: Shock, ufr_shift: float) -> Self:
        return self._through(shock(self.liquid_rates), self.curve.ufr + ufr_shift)

    def before_va(self) -> Self:
        return self

    def _through(self, rates: Floats, ufr: float) -> Self:
        zeros = from_rates(MATURITIES[: rates.size], rates, 0, 0)
        return replace(self, curve=fit(zeros, ufr, self.curve.convergence_point, self.given_alpha))


@dataclass(frozen=True)
class Smoothing:
    """Where the extrapolation of 2027 starts, and which forward rates make up its LLFR."""

    first_point: int
    previous_point: int
    """The last liquid maturity before it; 0 if there is none."""
    weights: Mapping[int, float]

    def llfr(self, liquid_rates: Floats) -> float:
        """The last liquid forward rate, continuously compounded."""
        accrued = np.append(0.0, MATURITIES[: liquid_rates.size] * np.log1p(liquid_rates))

        def forward(maturity: int) -> float:
            # EIOPA's workbook starts the first term at the previous liquid point, not a year back.
            start = self.previous_point if maturity == self.first_point else self.first_point
            return float(accrued[maturity] - accrued[start]) / (maturity - start)

        return sum(weight * forward(maturity) for maturity, weight in self.weights.items())


@dataclass(frozen=True, eq=False)
class Smoothed:
    """From 30 January 2027 (Directive Art. 77a; Art. 46)."""

    liquid_rates: Floats
    """Annually compounded, for each year to the last liquid maturity."""
    smoothing: Smoothing
    llfr: float
    ufr: float
    alpha: float

    @classmethod
    def through(cls, rates: Floats, smoothing: Smoothing, ufr: float, alpha: float) -> Self:
        return cls(rates, smoothing, smoothing.llfr(rates), ufr, alpha)

    @property
    def last_liquid_point(self) -> int:
        return self.smoothing.first_point

    @property
    def convergence_gap_bp(self) -> None:
        """These rules have no convergence point."""
        return None

    @property
    def spot_rates(self) -> Floats:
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
        return float(((1 + self.spot_rates) ** -MATURITIES).min())

    def with_va(self, va: float) -> Self:
        """The VA goes on each forward rate up to the first smoothing point, and on no later one."""
        first, years = self.smoothing.first_point, MATURITIES[: self.liquid_rates.size]
        rates = (1 + self.liquid_rates) * (1 + va) ** np.minimum(first / years, 1) - 1
        llfr = self.llfr + self.smoothing.weights.get(first, 0) * math.log1p(va)
        return replace(self, liquid_rates=rates, llfr=llfr)

    def shocked(self, shock: Shock, ufr_shift: float) -> Self:
        rates = shock(self.liquid_rates)
        return self.through(rates, self.smoothing, self.ufr + ufr_shift, self.alpha)

    def before_va(self) -> Self:
        """EIOPA's workbook puts the VA on the rounded basic rates, with the unrounded LLFR."""
        return replace(self, liquid_rates=rounded(self.liquid_rates))


Extrapolation = SmithWilson | Smoothed


def llfr_years(years: Floats, alpha: float) -> Floats:
    """For how many of these years past the first smoothing point the LLFR counts in full."""
    return np.asarray(-np.expm1(-alpha * years) / alpha)
