"""The standard formula's interest rate shocks, on the rounded basic spot rates."""

import numpy as np

from prudens.curves.tabulated import MATURITIES, TabulatedCurve
from prudens.rules import curves as rules


def shocked_up(basic: TabulatedCurve) -> TabulatedCurve:
    """Art. 166: a relative rise, of at least one percentage point."""
    share = np.interp(MATURITIES, rules.SHOCK_MATURITIES, rules.SHOCK_UP_PERCENT.value) / 100
    rise = np.maximum(share * np.abs(basic.spot_rates), rules.SHOCK_UP_MINIMUM.value)
    return TabulatedCurve(basic.spot_rates + rise)


def shocked_down(basic: TabulatedCurve) -> TabulatedCurve:
    """Art. 167: a relative fall, which leaves negative rates as they are."""
    share = np.interp(MATURITIES, rules.SHOCK_MATURITIES, rules.SHOCK_DOWN_PERCENT.value) / 100
    return TabulatedCurve(basic.spot_rates - share * np.maximum(basic.spot_rates, 0))
