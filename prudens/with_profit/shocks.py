"""What each market shock does to the value of a fund's holdings, counted in the fund's currency."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from prudens.capital.market.asset_moves import currency_change, interest_change
from prudens.capital.market.concentration import concentration_charge
from prudens.capital.market.equity import equity_types
from prudens.capital.market.module import EQUITY_ITEMS, currency_shocks
from prudens.capital.market.scenarios import Scenario
from prudens.tables.holdings import DERIVATIVE_KINDS, EQUITY_KINDS


class AssetShock(NamedTuple):
    """One market shock, as the fund of one currency feels it."""

    item: str
    """Named as in the table `market_scenarios`."""
    change: "pd.Series[float]"
    """What each row of `holding_results` gains, at today's rate for the fund's currency."""
    exchange_factor: float = 1.0
    """That currency's value after the shock, over its value today."""


def asset_shocks(
    holdings: pd.DataFrame, currency: str, reporting_currency: str
) -> Iterator[AssetShock]:
    """Yield the shocks to `holding_results`, but for those to the fund's own interest rates.

    Those move its liabilities too, and so belong to the provisions. The concentration charge is a
    loss on the names that cause it, in proportion to their own charges.
    """
    types = equity_types(holdings).mask(holdings["kind"].isin(DERIVATIVE_KINDS), EQUITY_KINDS[0])
    for kind, item in EQUITY_ITEMS.items():
        yield AssetShock(item, -holdings["loss_equity"].where(types == kind, 0.0))
    yield AssetShock("market.property", -holdings["loss_property"])
    yield AssetShock("market.spread", -holdings["loss_spread"])
    if charge := concentration_charge(holdings):
        losses = holdings["loss_concentration"]
        yield AssetShock("market.concentration", -losses * (charge / losses.sum()))

    currencies = sorted({currency, *holdings["currency"]})
    for other in (each for each in currencies if each != currency):
        for shock in "interest_up", "interest_down":
            yield AssetShock(f"market.{shock}.{other}", interest_change(holdings, other, shock))
    value = holdings["market_value"]
    for moving, size in currency_shocks(currencies, reporting_currency).items():
        for way, rise in ("up", size), ("down", -size):
            item, change = (
                f"market.currency_{way}.{moving}",
                currency_change(holdings, moving, rise),
            )
            if moving == currency:
                yield AssetShock(item, (change - rise * value) / (1 + rise), 1 + rise)
            else:
                yield AssetShock(item, change)


def reactions(
    shocks: pd.DataFrame, basis: str, gross: pd.DataFrame, retained: pd.DataFrame
) -> dict[str, Scenario]:
    """Return what each shock of `with_profit_market_shocks` adds to one basis's best estimates.

    `gross` and `retained` are the table `liability_scenarios`, before and after reinsurance.
    Reinsurers bear the same share of a reaction as of the future bonuses.
    """
    if shocks.empty:
        return {}

    def bonuses(rows: pd.DataFrame) -> "pd.Series[float]":
        own = rows[(rows["basis"] == basis) & (rows["scenario"] == "base")]
        return own.groupby("currency")["discretionary_benefits"].sum()

    rows = shocks[shocks["basis"] == basis]
    kept = rows["currency"].map(bonuses(retained) / bonuses(gross)).fillna(1.0)
    changes = rows[["time_value_change", "discretionary_change"]].mul(kept, axis=0)
    return {
        str(item): Scenario(liabilities_after=lapses, net_liabilities_after=lapses + bonus)
        for item, lapses, bonus in changes.groupby(rows["shock"]).sum().itertuples()
    }
