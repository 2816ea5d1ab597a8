"""The report's only way into the warehouse: a quarter's rows, which know where they are from."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from prudens.reports.numbers import MONEY, Figure, Format

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

    from prudens.warehouse.replica import Replica


@dataclass(frozen=True)
class Row:
    """A row of a table, or the sums over several. `row["item"]` is the plain value."""

    table: str
    where: Mapping[str, Any]
    values: Mapping[str, Any]

    def __getitem__(self, column: str) -> Any:
        return self.values[column]

    def figure(self, column: str, format: Format = MONEY) -> Figure:
        return Figure(self.values[column], format, (self.table, column, self.where))


@dataclass(frozen=True)
class Results:
    """The current version of one quarter. A table that is not there has no rows.

    Keywords filter by equality. `by` names columns that tell the rows apart, and sorts by them.
    """

    connection: "DuckDBPyConnection | Replica"
    quarter: str

    @cached_property
    def settings(self) -> dict[str, Any]:
        """By key, as in `undertaking.name`."""
        return {row["key"]: json.loads(row["value"]) for row in self.rows("settings", by=["key"])}

    @property
    def currency(self) -> str:
        return str(self.settings.get("undertaking.currency", ""))

    @cached_property
    def capital(self) -> dict[str, Row]:
        """By item. Empty before the stage `capital`."""
        return {row["item"]: row for row in self.rows("capital", by=["item"])}

    def rows(self, table: str, /, by: Sequence[str] = (), **where: Any) -> list[Row]:
        """Whole rows. Never for a table with a row per policy or trade: use `sums`."""
        return self._select(table, "*", by, where, "")

    def row(self, table: str, /, **where: Any) -> Row | None:
        """The one row that matches, if any."""
        found = self.rows(table, **where)
        if len(found) > 1:
            raise ValueError(f"{len(found)} rows of {table} match {where}.")
        return found[0] if found else None

    def sums(
        self, table: str, columns: Sequence[str], /, by: Sequence[str] = (), **where: Any
    ) -> list[Row]:
        """The sums of `columns` for each value of `by`. The column `*` counts the rows."""
        totals = [
            f"{'count(*)' if c == '*' else f'sum({_name(c)})'} AS {_name(c)}" for c in columns
        ]
        selected = ", ".join([*map(_name, by), *totals])
        return self._select(table, selected, by, where, "GROUP BY ALL HAVING count(*) > 0")

    def so_far(self, table: str, columns: Sequence[str], /, by: Sequence[str] = ()) -> list[Row]:
        """As `sums`, for this quarter and each earlier one."""
        by = ["quarter", *by]
        selected = ", ".join([*map(_name, by), *(f"sum({c}) AS {c}" for c in map(_name, columns))])
        found = self.query(
            f"SELECT {selected} FROM main.{_name(table)} WHERE quarter <= ? "
            "GROUP BY ALL ORDER BY ALL",
            self.quarter,
        )
        return [Row(table, {column: row[column] for column in by}, row) for row in found]

    def query(self, sql: str, *parameters: Any, within: str | None = None) -> list[dict[str, Any]]:
        """Return the answer to any other question. The SQL must name its quarter itself.

        `within` promises that it reads only that quarter, which spares a replica the others.
        """
        from prudens.warehouse.replica import Replica

        if within and isinstance(self.connection, Replica):
            cursor = self.connection.execute_within(within, sql, parameters)
        else:
            cursor = self.connection.execute(sql, parameters)
        names = [column[0] for column in cursor.description]
        return [dict(zip(names, row, strict=True)) for row in cursor.fetchall()]

    def _select(
        self, table: str, selected: str, by: Sequence[str], where: dict[str, Any], grouping: str
    ) -> list[Row]:
        from duckdb import CatalogException

        where = {"quarter": self.quarter, **where}
        matching = " AND ".join(f"{_name(column)} IS NOT DISTINCT FROM ?" for column in where)
        order = f"ORDER BY {', '.join(map(_name, by))}" if by else ""
        sql = f"SELECT {selected} FROM main.{_name(table)} WHERE {matching} {grouping} {order}"
        try:
            found = self.query(sql, *where.values(), within=where["quarter"])
        except CatalogException:
            return []
        return [Row(table, where | {column: row[column] for column in by}, row) for row in found]


def _name(identifier: str) -> str:
    return '"' + identifier.replace('"', '""') + '"'
