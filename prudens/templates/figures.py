"""Gathers the figures of a close that fill the templates, and adds entries up into cells."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import pandas as pd

from prudens.capital.absorption import NET
from prudens.templates.layout import Cell

Entries: TypeAlias = Iterable[tuple[str, str, float | None]]
"""The row code, column code and value of each entry in one template. Entries for the same cell are
added up, and a value of None adds nothing."""

# Items that a close shows as 0 unless the input `balance` has one of their sources.
_TAX_SOURCES = ("tax_value_of_net_assets", "deferred_tax_assets", "deferred_tax_liabilities")
_SOURCES = {
    "intangible_assets": ("intangible_assets",),
    "deferred_tax_assets": _TAX_SOURCES,
    "deferred_tax_liabilities": _TAX_SOURCES,
    "net_deferred_tax_assets": _TAX_SOURCES,
    "subordinated_liabilities": ("subordinated_tier1", "subordinated_tier2", "subordinated_tier3"),
    "ancillary": ("ancillary_tier2", "ancillary_tier3"),
    "capital_add_on": ("capital_add_on",),
}


@dataclass(frozen=True)
class CloseFigures:
    """The figures of a close by item, without the zeros that only stand for something absent."""

    capital: Mapping[str, float]
    balance_sheet: Mapping[str, float]
    own_funds: Mapping[str, Mapping[str, float]]
    """The amounts by item, and then by tier."""
    accounts: Mapping[str, float]
    """The items of the input `balance`."""

    @property
    def has_discretionary_benefits(self) -> bool:
        """Return whether the adjustment for losses absorbed by future bonuses applies."""
        return "adjustment.technical_provisions" in self.capital

    @property
    def net(self) -> Mapping[str, float]:
        """Return the charges after cutting discretionary benefits, or the gross ones if none."""
        if f"{NET}bscr" not in self.capital:
            return self.capital
        return {
            item.removeprefix(NET): amount
            for item, amount in self.capital.items()
            if item.startswith(NET) or item == "intangibles"
        }


def figures_from(
    capital: pd.DataFrame,
    not_applicable: Iterable[str],
    balance_sheet: pd.DataFrame,
    own_funds: pd.DataFrame,
    balance: pd.DataFrame,
) -> CloseFigures:
    """Return the figures in a close's tables, without the items that do not apply.

    `not_applicable` names modules of the standard formula. Their parts are left out with them.
    """

    def amounts(table: pd.DataFrame) -> dict[str, float]:
        rows = zip(table["item"], table["amount"], strict=True)
        return {item: each for item, each in rows if not item.removeprefix(NET).startswith(absent)}

    given = set(balance["item"])
    unsourced = [item for item, sources in _SOURCES.items() if given.isdisjoint(sources)]
    absent = (*not_applicable, *unsourced)
    tiers = {
        row.pop("item"): {str(tier): amount for tier, amount in row.items()}
        for row in own_funds.to_dict("records")
    }
    return CloseFigures(
        amounts(capital),
        amounts(balance_sheet),
        {item: row for item, row in tiers.items() if item not in absent},
        dict(zip(balance["item"], balance["amount"], strict=True)),
    )


def as_cells(by_template: Mapping[str, Entries]) -> dict[Cell, float]:
    """Return the value of each cell, which is the sum of its entries."""
    cells: dict[Cell, float] = {}
    for template, entries in by_template.items():
        for row, column, value in entries:
            if value is not None:
                cells[template, row, column] = cells.get((template, row, column), 0.0) + value
    return cells
