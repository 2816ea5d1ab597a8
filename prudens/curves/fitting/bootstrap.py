"""Zero rates from market instruments, with one constant forward rate between their maturities."""

import numpy as np

from prudens.curves.fitting.instruments import Instruments
from prudens.errors import PrudensError
from prudens.values import Floats

_FORWARD_RANGE = (-1.0, 3.0)


def bootstrap(instruments: Instruments, years: Floats) -> Floats:
    """The annually compounded zero rates at `years`. The last forward rate holds to the end."""
    times, flows = instruments.times, instruments.cash_flows
    ends = np.where(flows != 0, times[:, None], 0).max(axis=0)
    if np.unique(ends).size < ends.size:
        raise PrudensError("Two instruments mature on the same day. Keep one.")
    nodes, logs, forward = [0.0], [0.0], 0.0
    for column in np.argsort(ends):
        known = flows[:, column] * np.exp(-np.interp(times, nodes, logs))
        beyond = np.clip(times, nodes[-1], ends[column]) - nodes[-1]
        forward = _forward(known, beyond, instruments.prices[column], ends[column])
        logs.append(logs[-1] + forward * (ends[column] - nodes[-1]))
        nodes.append(ends[column])
    accrued = np.interp(years, nodes, logs) + forward * np.maximum(years - nodes[-1], 0)
    return np.asarray(np.expm1(accrued / years))


def _forward(known: Floats, beyond: Floats, price: float, maturity: float) -> float:
    """The intensity that reprices flows discounted as far as known, each `beyond` years short."""
    from scipy.optimize import brentq

    def miss(forward: float) -> float:
        return float(known @ np.exp(-forward * beyond) - price)

    low, high = _FORWARD_RANGE
    if not miss(low) > 0 > miss(high):
        raise PrudensError(
            f"No positive discount factor at {maturity:g} years reprices that maturity, given "
            "the shorter ones. Check its rate, or leave it out of the liquid maturities."
        )
    return float(brentq(miss, low, high, xtol=1e-15))
