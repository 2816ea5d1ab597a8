"""Rolls curves forward to a later day, along today's forward rates."""

import re

import pandas as pd

from prudens.curves.tabulated import MATURITIES, TabulatedCurve, curve_from
from prudens.values import Floats


def rolled_curves(curves: pd.DataFrame, years: float) -> pd.DataFrame:
    """Return the table `curves` as today's forward rates imply it `years` from now.

    Each shock keeps its size at each maturity.
    """
    parts = []
    for currency, name in curves[["currency", "curve"]].drop_duplicates().to_numpy():
        base = curve_from(curves, currency, _unshocked(name))
        shock = curve_from(curves, currency, name).spot_rates - base.spot_rates
        rolled = TabulatedCurve(_forward_spot_rates(base, years) + shock)
        columns = {
            "currency": currency,
            "curve": name,
            "maturity": MATURITIES.astype(int),
            "spot_rate": rolled.spot_rates,
            "forward_rate": rolled.forward_rates,
            "discount_factor": rolled.discount(MATURITIES),
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def _forward_spot_rates(curve: TabulatedCurve, years: float) -> Floats:
    """Return the spot rates `years` from now: (P(years) / P(years + t))^(1/t) - 1."""
    return (curve.discount(years) / curve.discount(years + MATURITIES)) ** (1 / MATURITIES) - 1


def _unshocked(name: str) -> str:
    """Return the name of the curve that a shocked one comes from, such as va for va_up."""
    return re.sub("_(up|down)", "", re.sub("^(up|down)", "basic", name))
