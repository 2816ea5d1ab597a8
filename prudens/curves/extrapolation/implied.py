"""Recovers the extrapolation of 2027 from a published table of rates, as far as it can."""

import math

import numpy as np

from prudens.curves.extrapolation.methods import Smoothed, Smoothing, llfr_years
from prudens.curves.tabulated import DECIMALS, MATURITIES, TabulatedCurve
from prudens.errors import PrudensError

_TOLERANCE = 2 * 10**-DECIMALS


def implied_smoothed(
    table: TabulatedCurve, smoothing: Smoothing, ufr: float, alpha: float
) -> Smoothed:
    """Return an extrapolation that reproduces the table, so that it can be shocked.

    The last liquid forward rate (LLFR) follows from the extrapolated rates, by least squares. The
    market rates beyond the first smoothing point do not, and are estimated: they are the table's
    own, with their forward rates from that point moved by the one amount that gives this LLFR.
    """
    first, rates = smoothing.first_point, table.spot_rates
    later, ultimate = MATURITIES[first:], math.log1p(ufr)
    at_ufr = (first * math.log1p(rates[first - 1]) + (later - first) * ultimate) / later
    llfr_loading = llfr_years(later - first, alpha) / later
    llfr = ultimate + float(
        llfr_loading @ (np.log1p(rates[first:]) - at_ufr) / (llfr_loading @ llfr_loading)
    )

    liquid = rates[: max(first, *smoothing.weights)]
    if later_weight := sum(share for years, share in smoothing.weights.items() if years > first):
        shift = (llfr - smoothing.llfr(liquid)) / later_weight
        share_beyond = np.maximum(1 - first / MATURITIES[: liquid.size], 0)
        liquid = np.expm1(np.log1p(liquid) + shift * share_beyond)
    implied = Smoothed(liquid, smoothing, llfr, ufr, alpha)
    if np.abs(implied.spot_rates - rates).max() > _TOLERANCE:
        raise PrudensError(
            f"The published rates do not follow the extrapolation of 2027 from {first} years with "
            f"a UFR of {ufr:.2%} and an alpha of {alpha}, so they cannot be shocked. "
            'Build the curve with source = "swaps", "zeros" or "bonds".'
        )
    return implied
