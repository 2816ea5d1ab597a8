"""Everything that the curves of one valuation date follow from."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import pandas as pd

from prudens.curves.settings import CurveSettings
from prudens.rules.parameter import Regime


@dataclass(frozen=True)
class Regimes:
    """The rules for each part. They differ only where the review's effect is taken apart."""

    extrapolation: Regime
    """Also decides how a VA is carried past the liquid maturities."""
    va: Regime
    """Decides the VA's size."""
    shocks: Regime


@dataclass(frozen=True, eq=False)
class CurveContext:
    curves: Mapping[str, CurveSettings]
    day: date
    regimes: Regimes
    country: str
    """Where the undertaking is supervised."""


@dataclass(frozen=True, eq=False)
class CurveTables:
    """The tables of these names."""

    prices: pd.DataFrame
    rates: pd.DataFrame
    liquidity: pd.DataFrame
    real_rates: pd.DataFrame
    reference_portfolio: pd.DataFrame
    matching_portfolio: pd.DataFrame
    eiopa: pd.DataFrame

    def liquid(self, currency: str) -> list[int]:
        rows = self.liquidity[self.liquidity["currency"] == currency]
        return sorted(map(int, rows.loc[rows["is_liquid"], "maturity"]))
