"""Gathers the tables of a close that fill the templates."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any, NamedTuple

import pandas as pd

from prudens.capital.absorption import NET
from prudens.capital.solvency import REPORTED
from prudens.filing.taxonomy import Taxonomy, taxonomy_for
from prudens.frames import columns_of
from prudens.settings import Settings
from prudens.tables.balance import STATED_TAX_ITEMS, SUBORDINATED_ITEMS
from prudens.tables.capital import NOT_APPLICABLE
from prudens.templates.closed.figures import Figure, Items

# Items that a close shows as 0 unless the input `balance` has one of their sources.
_TAX_SOURCES = ("tax_value_of_net_assets", *STATED_TAX_ITEMS)
_SOURCES = {
    "intangible_assets": ("intangible_assets",),
    "deferred_tax_assets": _TAX_SOURCES,
    "deferred_tax_liabilities": _TAX_SOURCES,
    "net_deferred_tax_assets": _TAX_SOURCES,
    "subordinated_liabilities": SUBORDINATED_ITEMS,
    "ancillary": ("ancillary_tier2", "ancillary_tier3"),
    "capital_add_on": ("capital_add_on",),
}


class CellForm(NamedTuple):
    """What a taxonomy says of one cell."""

    part: str
    row_label: str
    column_label: str
    data_type: str


@cache
def layout_of(taxonomy: Taxonomy, template: str) -> dict[tuple[str, str], CellForm]:
    """Return a template's cells in the annual return, which has those of the quarterly one too."""
    cells = taxonomy.cells_of("ars")
    cells = cells[cells["template"] == template]
    rows = columns_of(cells, ["row_code", "column_code", *CellForm._fields]).to_numpy().tolist()
    return {(row, column): CellForm(*form) for row, column, *form in rows if row}


@dataclass(frozen=True, eq=False)
class Close:
    """The settings and tables of a close. Its items leave out a 0 that stands for an absence."""

    settings: Settings
    tables: dict[str, pd.DataFrame]
    _records: dict[str, list[Any]] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def taxonomy(self) -> Taxonomy:
        """Return the taxonomy in force."""
        return taxonomy_for(self.settings.valuation_date, self.settings.regime)

    def layout(self, template: str) -> Mapping[tuple[str, str], CellForm]:
        """Return a template's cells in that taxonomy, by row and column."""
        return layout_of(self.taxonomy, template)

    def has_cell(self, template: str, row: str, column: str) -> bool:
        """Return whether the taxonomy in force has a cell."""
        return (row, column) in self.layout(template)

    def has_template(self, template: str) -> bool:
        """Return whether the taxonomy in force has a template."""
        return bool(self.layout(template))

    def given(self, template: str) -> pd.DataFrame:
        """Return the user's facts for a template: the standing ones, and then the quarter's."""
        facts = pd.concat([self.tables["standing_facts"], self.tables["facts"]])
        return facts[facts["template"].str.startswith(template) & facts["value"].notna()]

    def rows(self, table: str, lines: Collection[int]) -> Iterator[tuple[Any, Items]]:
        """Yield a table's rows in some lines of business, each as a dict and as figures."""
        for row in self._rows_of(table):
            if row["line_of_business"] in lines:
                yield row, Items(table, row)

    def of_lines(self, table: str, lines: Collection[int]) -> pd.DataFrame:
        """Return the part of a table that is in some lines of business."""
        rows = self.tables[table]
        return rows[rows["line_of_business"].isin(lines)]

    def as_reported(self, table: str) -> pd.DataFrame:
        """Return the part of a table that is on the reported basis."""
        rows = self.tables[table]
        return rows[rows["basis"] == REPORTED] if len(rows) else rows

    def reported_rows(self, table: str) -> list[Any]:
        """Return the same, with each row as a dict."""
        return [row for row in self._rows_of(table) if row["basis"] == REPORTED]

    def _rows_of(self, table: str) -> list[Any]:
        if table not in self._records:
            self._records[table] = self.tables[table].to_dict("records")
        return self._records[table]

    def recoverables(self, line: int) -> Iterator[tuple[str | None, Figure, Figure]]:
        """Yield a line's recoverables by product, before and after the default adjustment.

        Those on claims that have occurred have no product.
        """
        flows = self.of_lines("ceded_cash_flows", [line])
        if flows.empty:
            return
        sums = flows.groupby("product", dropna=False)[["present_value", "recoverable"]].sum()
        for product, amounts in sums.iterrows():
            ceded = Items("ceded_cash_flows", amounts.to_dict())
            name = product if isinstance(product, str) else None
            yield name, ceded["present_value"], ceded["recoverable"]

    @cached_property
    def capital(self) -> Items:
        """Return the charges, totals and ratios, without the modules that do not apply."""
        return self._items("capital")

    def net(self, item: str) -> Figure:
        """Return a charge after cuts in discretionary benefits, or the gross one without any."""
        return self.capital[NET + item] or self.capital[item]

    @cached_property
    def balance_sheet(self) -> Items:
        """Return the assets and liabilities."""
        return self._items("balance_sheet")

    @cached_property
    def accounts(self) -> Items:
        """Return the items of the input `balance`."""
        balance = self.tables["balance"]
        return Items("balance", dict(zip(balance["item"], balance["amount"], strict=True)))

    def own_funds(self, item: str) -> Items:
        """Return an item of own funds by tier and in total. One that is absent has no amounts."""
        return Items(f"own_funds, {item}", self._own_funds.get(item, {}))

    @cached_property
    def _own_funds(self) -> dict[str, Any]:
        rows = self.tables["own_funds"].to_dict("records")
        return {row["item"]: row for row in rows if row["item"] not in self._absent}

    @cached_property
    def _absent(self) -> tuple[str, ...]:
        """Return the items and modules that do not apply. A module's parts go with it."""
        modules, given = self.tables["capital_coverage"], set(self.accounts.amounts)
        unsourced = [item for item, sources in _SOURCES.items() if given.isdisjoint(sources)]
        return (*modules.loc[modules["status"] == NOT_APPLICABLE, "module"], *unsourced)

    def _items(self, table: str) -> Items:
        rows = zip(self.tables[table]["item"], self.tables[table]["amount"], strict=True)
        kept = {i: amount for i, amount in rows if not i.removeprefix(NET).startswith(self._absent)}
        return Items(table, kept)
