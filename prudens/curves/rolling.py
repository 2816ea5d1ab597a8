"""The curves that today's forward rates imply for a later day."""

import re

import pandas as pd

from prudens.curves.tabulated import MATURITIES, TabulatedCurve, curve_from
from prudens.values import Floats


def rolled_curves(curves: pd.DataFrame, years: float) -> pd.DataFrame:
    """The table `curves`, so many years on. A shock keeps its size at each maturity."""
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
    return (curve.discount(years) / curve.discount(years + MATURITIES)) ** (1 / MATURITIES) - 1


def _unshocked(name: str) -> str:
    return re.sub("_(up|down)", "", re.sub("^(up|down)", "basic", name))
