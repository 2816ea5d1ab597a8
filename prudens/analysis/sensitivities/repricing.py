"""What a move in market rates does to the holdings, and to the policies that own some of them."""

from collections.abc import Mapping
from datetime import date

import pandas as pd

from prudens.capital.market.holdings import under_interest_shocks
from prudens.products.settings import ProductSettings


def repriced_holdings(
    holdings: pd.DataFrame, before: pd.DataFrame, after: pd.DataFrame, day: date
) -> pd.DataFrame:
    """Each bond keeps its spread over the basic curve, just as under an interest rate shock."""
    moved = after[after["curve"] == "basic"]
    shocks = [moved.assign(curve=name) for name in ("up", "down")]
    curves = pd.concat([before[before["curve"] == "basic"], *shocks])
    values = under_interest_shocks(holdings, curves, day)["value_interest_up"]
    return holdings.assign(market_value=values)


def repriced_policies(
    policies: pd.DataFrame,
    products: Mapping[str, ProductSettings],
    before: pd.DataFrame,
    after: pd.DataFrame,
) -> pd.DataFrame:
    """Units move by the same share as their fund's holdings."""
    old, new = (each.groupby("fund")["market_value"].sum() for each in (before, after))
    factors = (new / old)[old > 0].to_dict()
    by_product = {name: factors.get(each.fund or name, 1.0) for name, each in products.items()}
    factor = policies["product"].map(by_product).astype(float)
    return policies.assign(fund_value=policies["fund_value"] * factor)
