"""Describes the instruments that a curve is fitted to, as cash flows and prices."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from prudens.errors import PrudensError
from prudens.values import Floats

_LONGEST_TENOR = 150
_MOST_COUPONS = 13


@dataclass(frozen=True, eq=False)
class Instruments:
    """Holds the cash flows and the price of each instrument."""

    times: Floats
    """The payment dates in years, ascending."""
    cash_flows: Floats
    """One row per payment date, one column per instrument."""
    prices: Floats


def from_rates(
    tenors: ArrayLike, rates: ArrayLike, coupon_frequency: int, cra_bp: float
) -> Instruments:
    """Return zero-coupon bonds (frequency 0) or par swaps worth 1, at the rates less the CRA."""
    years, quoted = _checked(tenors, rates)
    if coupon_frequency not in range(_MOST_COUPONS + 1):
        raise PrudensError(
            f"The coupon frequency is {coupon_frequency}. "
            f"Give 1 to {_MOST_COUPONS} payments a year, or 0 for zero-coupon rates."
        )
    adjusted = quoted - cra_bp / 10_000
    if not np.all((adjusted > -0.5) & (adjusted < 1)):
        raise PrudensError(
            "Each rate less the CRA must lie between -50% and 100%. Write 3% as 0.03."
        )
    if coupon_frequency == 0:
        times = np.sort(years)
        payments = (times[:, None] == years) * (1 + adjusted) ** years
        return Instruments(times, payments, np.ones(years.size))
    return _par_swaps(years, adjusted, coupon_frequency)


def _par_swaps(tenors: Floats, rates: Floats, frequency: int) -> Instruments:
    periods = np.rint(tenors * frequency)
    if (broken := (np.abs(periods - tenors * frequency) > 1e-6) | (periods == 0)).any():
        raise PrudensError(
            f"A tenor of {tenors[broken][0]:g} years is not a whole number of coupon periods "
            f"at {frequency} a year. Leave it out, or correct the coupon frequency."
        )
    period = np.arange(1.0, periods.max() + 1)[:, None]
    payments = (period <= periods) * rates / frequency + (period == periods)
    return Instruments(period[:, 0] / frequency, payments, np.ones(tenors.size))


def _checked(tenors: ArrayLike, rates: ArrayLike) -> tuple[Floats, Floats]:
    years, quoted = np.asarray(tenors, dtype=float), np.asarray(rates, dtype=float)
    if years.ndim != 1 or years.size == 0 or years.shape != quoted.shape:
        raise PrudensError("Give a list of one or more tenors, and one rate for each.")
    if not np.all((years > 0) & (years <= _LONGEST_TENOR)):
        raise PrudensError(f"Each tenor must be above 0 and at most {_LONGEST_TENOR} years.")
    if np.unique(years).size < years.size:
        raise PrudensError("A tenor is given twice. Keep one rate for each.")
    if not np.isfinite(quoted).all():
        raise PrudensError("A rate is missing. Give it, or leave its tenor out.")
    return years, quoted
