"""The balance sheet joins the figures from the accounts to those of the valuation."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import pandas as pd

from prudens.capital.market.derivatives import whole_values
from prudens.errors import InputError, Problem
from prudens.rules.assets import ASSET_KINDS, OWED
from prudens.rules.lines_of_business import HEALTH_SLT, NSLT_LINES, UNIT_LINKED
from prudens.tables.balance import (
    LIABILITY_ITEMS,
    PREMIUM_ITEMS,
    RECEIVABLE_ITEMS,
    UNIT_LINKED_ITEMS,
)

Accounts = Mapping[str, float]
"""The amounts of the input `balance`, by item. An item that was not given has no key."""

_SHOWN_APART = {UNIT_LINKED: "unit_linked", HEALTH_SLT: "health_slt"}
_SHOWN_APART |= dict.fromkeys(NSLT_LINES, "health_nslt")


def accounts_from(balance: pd.DataFrame, lines_of_business: Collection[int]) -> Accounts:
    """Return the amounts of the input `balance`, by item.

    Raise `InputError` if it is empty, or lacks the unit-linked items that the policies call for.
    Operational risk rests on them, and a default would understate it.
    """
    if balance.empty:
        cause = "There is no balance, and the risk margin and the SCR need the earned premiums"
        remedy = (
            "Put balance.csv in the quarter's own folder under inputs/, with the columns item and "
            f"amount and the items {' and '.join(PREMIUM_ITEMS)}."
        )
        raise InputError([Problem(cause, remedy)])
    accounts = dict(zip(balance["item"], balance["amount"], strict=True))
    absent = [item for item in UNIT_LINKED_ITEMS if item not in accounts]
    if UNIT_LINKED in lines_of_business and absent:
        cause = f"There are unit-linked policies, but the balance lacks {', '.join(absent)}"
        remedy = "Operational risk rests on these. Add a row for each, with 0 if there was none."
        raise InputError([Problem(cause, remedy, balance["source_file"].iloc[0])])
    return accounts


def receivables_in(accounts: Accounts) -> dict[str, float]:
    """Return the receivables that the accounts state, by the kind of holding that they are."""
    return {kind: accounts[item] for item, kind in RECEIVABLE_ITEMS.items() if accounts.get(item)}


@dataclass(frozen=True)
class BalanceSheet:
    """The Solvency II balance sheet holds the assets and the liabilities, by item."""

    assets: Mapping[str, float]
    liabilities: Mapping[str, float]

    @property
    def excess_of_assets(self) -> float:
        """Return the total assets less the total liabilities."""
        return sum(self.assets.values()) - sum(self.liabilities.values())

    def with_recoverables(self, by_line: Mapping[int, float]) -> "BalanceSheet":
        """Return the sheet with the amounts recoverable from reinsurers, which may be negative."""
        assets = dict(self.assets)
        for line, amount in by_line.items():
            item = f"recoverables.{_SHOWN_APART.get(line, 'life')}"
            assets[item] = assets.get(item, 0.0) + amount
        return BalanceSheet(assets, self.liabilities)

    def with_deferred_taxes(self, net_liability: float) -> "BalanceSheet":
        """Return the sheet with deferred taxes added, netted as if owed to one tax authority."""
        return BalanceSheet(
            {**self.assets, "deferred_tax_assets": max(0.0, -net_liability)},
            {**self.liabilities, "deferred_tax_liabilities": max(0.0, net_liability)},
        )


def holdings_by_item(holdings: pd.DataFrame) -> dict[str, float]:
    """Return the market values by kind of holding, with all unit-linked funds as one item.

    An own holding of a negative value goes to an item of `OWED` instead, and stays negative. The
    legs of a derivative count together. What is held through an investment fund is that fund.
    """
    by_risk = {"derivative": "derivative_liabilities", "type1": "overdrafts"}
    owed_as = {
        name: name if name in OWED else by_risk.get(kind.risk, "short_positions")
        for name, kind in ASSET_KINDS.items()
    }
    item = holdings["kind"]
    if (is_owed := whole_values(holdings) < 0).any():
        item = item.mask(is_owed, item.map(owed_as))
    item = item.where(holdings["held_through"].isna(), "fund")
    item = item.where(holdings["fund"].isna(), "unit_linked_assets")
    return {
        str(name): value for name, value in holdings["market_value"].groupby(item).sum().items()
    }


def before_deferred_taxes(
    holdings: Mapping[str, float],
    best_estimates: Mapping[int, float],
    risk_margins: Mapping[int, float],
    accounts: Accounts,
) -> BalanceSheet:
    """Return the balance sheet without deferred taxes.

    `best_estimates` and `risk_margins` go by line of business. The sheet shows unit-linked
    business and the two kinds of health apart, and the other lines together.
    """
    assets = {item: value for item, value in holdings.items() if item not in OWED}
    for kind, amount in receivables_in(accounts).items():
        assets[kind] = assets.get(kind, 0.0) + amount
    assets["intangible_assets"] = accounts.get("intangible_assets", 0.0)
    liabilities = {item: -value for item, value in holdings.items() if item in OWED}
    for line in best_estimates:
        business = _SHOWN_APART.get(line, "life")
        for part, amounts in {"best_estimate": best_estimates, "risk_margin": risk_margins}.items():
            item = f"{part}.{business}"
            liabilities[item] = liabilities.get(item, 0.0) + amounts[line]
    liabilities |= {item: accounts[item] for item in LIABILITY_ITEMS if item in accounts}
    return BalanceSheet(assets, liabilities)
