"""Bootstraps zero rates from instruments, with a constant forward rate between maturities."""

import numpy as np

from prudens.curves.fitting.instruments import Instruments
from prudens.errors import PrudensError
from prudens.values import Floats

_FORWARD_RANGE = (-1.0, 3.0)


def bootstrap(instruments: Instruments, years: Floats) -> Floats:
    """Return the annually compounded zero rates at `years`. The last forward rate holds on."""
    times, flows = instruments.times, instruments.cash_flows
    ends = np.where(flows != 0, times[:, None], 0).max(axis=0)
    if np.unique(ends).size < ends.size:
        raise PrudensError("Two instruments mature on the same day. Keep one.")
    nodes, logs, forward = [0.0], [0.0], 0.0
    for column in np.argsort(ends):
        part_discounted = flows[:, column] * np.exp(-np.interp(times, nodes, logs))
        years_left = np.clip(times, nodes[-1], ends[column]) - nodes[-1]
        forward = _forward(part_discounted, years_left, instruments.prices[column], ends[column])
        logs.append(logs[-1] + forward * (ends[column] - nodes[-1]))
        nodes.append(ends[column])
    accrued = np.interp(years, nodes, logs) + forward * np.maximum(years - nodes[-1], 0)
    return np.asarray(np.expm1(accrued / years))


def _forward(part_discounted: Floats, years_left: Floats, price: float, maturity: float) -> float:
    """Return the continuous forward rate that makes an instrument's payments worth its price.

    `part_discounted` holds the payments discounted as far as the curve is known, and `years_left`
    the years by which each must still be discounted.
    """
    from scipy.optimize import brentq

    def price_error(forward: float) -> float:
        return float(part_discounted @ np.exp(-forward * years_left) - price)

    low, high = _FORWARD_RANGE
    if not price_error(low) > 0 > price_error(high):
        raise PrudensError(
            f"No positive discount factor at {maturity:g} years reprices that maturity, given "
            "the shorter ones. Check its rate, or leave it out of the liquid maturities."
        )
    return float(brentq(price_error, low, high, xtol=1e-15))
