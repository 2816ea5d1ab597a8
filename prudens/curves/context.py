"""Holds everything that the curves of one valuation date are built from."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import pandas as pd

from prudens.curves.settings import CurveSettings
from prudens.rules.parameter import Regime


@dataclass(frozen=True)
class Regimes:
    """Says which rules, those of 2016 or of 2027, govern each part of a curve.

    The three differ only where the effect of the 2027 review is split into its parts.
    """

    extrapolation: Regime
    """Also decides how a VA is carried past the liquid maturities."""
    va: Regime
    """Decides the VA's size."""
    shocks: Regime
    """Decides the interest rate shocks."""


@dataclass(frozen=True, eq=False)
class CurveContext:
    """Holds the settings, valuation date and rules under which curves are built."""

    curves: Mapping[str, CurveSettings]
    """Each currency's settings."""
    day: date
    regimes: Regimes
    country: str
    """The country in which the undertaking is supervised."""


@dataclass(frozen=True, eq=False)
class CurveTables:
    """Holds the tables that curves are built from, each under its name in the warehouse."""

    prices: pd.DataFrame
    rates: pd.DataFrame
    liquidity: pd.DataFrame
    real_rates: pd.DataFrame
    reference_portfolio: pd.DataFrame
    matching_portfolio: pd.DataFrame
    eiopa: pd.DataFrame

    def liquid(self, currency: str) -> list[int]:
        """Return the currency's liquid maturities in years, shortest first."""
        rows = self.liquidity[self.liquidity["currency"] == currency]
        return sorted(map(int, rows.loc[rows["is_liquid"], "maturity"]))
