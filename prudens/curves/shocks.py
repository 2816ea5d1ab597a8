"""Applies the standard formula's interest rate shocks, before and from 30 January 2027."""

import numpy as np

from prudens.curves.tabulated import MATURITIES, TabulatedCurve
from prudens.rules import curves as rules
from prudens.rules import curves_2027 as rules_2027
from prudens.values import Floats

_UP, _DOWN = slice(0, 2), slice(2, 4)


def shocked_up(basic: TabulatedCurve) -> TabulatedCurve:
    """Return the curve after a relative rise, of at least one percentage point (Art. 166)."""
    share = np.interp(MATURITIES, rules.SHOCK_MATURITIES, rules.SHOCK_UP_PERCENT.value) / 100
    rise = np.maximum(share * np.abs(basic.spot_rates), rules.SHOCK_UP_MINIMUM.value)
    return TabulatedCurve(basic.spot_rates + rise)


def shocked_down(basic: TabulatedCurve) -> TabulatedCurve:
    """Return the curve after a relative fall, which leaves negative rates alone (Art. 167)."""
    share = np.interp(MATURITIES, rules.SHOCK_MATURITIES, rules.SHOCK_DOWN_PERCENT.value) / 100
    return TabulatedCurve(basic.spot_rates - share * np.maximum(basic.spot_rates, 0))


def liquid_rates_up(rates: Floats) -> Floats:
    """Return the rates of 1, 2, 3... years after the up shock of 2027 (Art. 166).

    Each becomes rate * (1 + share) + shift, with the share and shift of its maturity.
    """
    share, shift = _shock_2027(rates.size, _UP)
    return rates * (1 + share) + shift


def liquid_rates_down(rates: Floats) -> Floats:
    """Return the rates of 1, 2, 3... years after the down shock of 2027 (Art. 167).

    Each becomes rate * (1 - share) - shift, negative rates too. `floored` applies the floor.
    """
    share, shift = _shock_2027(rates.size, _DOWN)
    return rates * (1 - share) - shift


def floored(rates: Floats) -> TabulatedCurve:
    """Return the curve with no rate below the floor that ends the down shock of 2027."""
    floor = rules_2027.SHOCK_FLOOR.value
    lowest = np.interp(MATURITIES, list(floor), list(floor.values()))
    return TabulatedCurve(np.maximum(rates, lowest))


def _shock_2027(last_year: int, columns: slice) -> tuple[Floats, Floats]:
    """Return the relative shock and the shift, as decimals, for each year to `last_year`."""
    table, years = rules_2027.SHOCKS.value, MATURITIES[:last_year]
    shares, shifts = zip(*(row[columns] for row in table.values()), strict=True)
    long_maturity, long_share = rules_2027.LONG_RELATIVE_SHOCK.value
    share = np.interp(years, [*table, long_maturity], [*shares, long_share])
    shift = np.interp(years, [*table, rules_2027.SHIFT_ENDS.value], [*shifts, 0])
    return share / 100, shift / 100
