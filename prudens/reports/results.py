"""Reads a quarter's rows from the warehouse, each with a record of where it came from.

It is the report's only way into the warehouse.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from duckdb import CatalogException, DuckDBPyConnection

from prudens.reports.numbers import MONEY, Format, ReportFigure
from prudens.warehouse.replica import Replica


@dataclass(frozen=True)
class ResultRow:
    """A row of a table, or the sums over several rows. `row["item"]` is a column's plain value."""

    table: str
    where: Mapping[str, Any]
    """The column values that select the row, or the rows summed."""
    values: Mapping[str, Any]

    def __getitem__(self, column: str) -> Any:
        return self.values[column]

    def figure(self, column: str, format: Format = MONEY) -> ReportFigure:
        """Return a column's value as a figure for the page, with its source."""
        return ReportFigure(self.values[column], format, (self.table, column, self.where))


@dataclass(frozen=True)
class QuarterResults:
    """The warehouse's rows for the current version of one quarter.

    A table that does not exist has no rows. In the methods, keyword arguments keep the rows whose
    column has that value, and `by` names the columns that identify and sort the rows.
    """

    connection: DuckDBPyConnection | Replica
    quarter: str

    @cached_property
    def settings(self) -> dict[str, Any]:
        """Return the quarter's settings by dotted key, such as `undertaking.name`."""
        return {row["key"]: json.loads(row["value"]) for row in self.rows("settings", by=["key"])}

    @property
    def currency(self) -> str:
        """Return the code of the reporting currency."""
        return str(self.settings.get("undertaking.currency", ""))

    @cached_property
    def capital(self) -> dict[str, ResultRow]:
        """Return the rows of `capital` by item, or none if the run stopped before that stage."""
        return {row["item"]: row for row in self.rows("capital", by=["item"])}

    def rows(self, table: str, /, by: Sequence[str] = (), **where: Any) -> list[ResultRow]:
        """Return the matching rows whole.

        For a table with a row per policy or trade, use `sums`.
        """
        return self._select(table, "*", by, where, "")

    def row(self, table: str, /, **where: Any) -> ResultRow | None:
        """Return the one row that matches, or None."""
        found = self.rows(table, **where)
        if len(found) > 1:
            raise ValueError(f"{len(found)} rows of {table} match {where}.")
        return found[0] if found else None

    def sums(
        self, table: str, columns: Sequence[str], /, by: Sequence[str] = (), **where: Any
    ) -> list[ResultRow]:
        """Return the sums of `columns` for each value of `by`. The column `*` counts the rows."""
        totals = [
            f"{'count(*)' if c == '*' else f'sum({_quoted(c)})'} AS {_quoted(c)}" for c in columns
        ]
        selected = ", ".join([*map(_quoted, by), *totals])
        return self._select(table, selected, by, where, "GROUP BY ALL HAVING count(*) > 0")

    def sums_by_quarter(
        self, table: str, columns: Sequence[str], /, by: Sequence[str] = ()
    ) -> list[ResultRow]:
        """Return the sums of `columns` by quarter and `by`, for this quarter and earlier ones."""
        by = ["quarter", *by]
        selected = ", ".join(
            [*map(_quoted, by), *(f"sum({c}) AS {c}" for c in map(_quoted, columns))]
        )
        found = self.query(
            f"SELECT {selected} FROM main.{_quoted(table)} WHERE quarter <= ? "
            "GROUP BY ALL ORDER BY ALL",
            self.quarter,
        )
        return [ResultRow(table, {column: row[column] for column in by}, row) for row in found]

    def query(self, sql: str, *parameters: Any, within: str | None = None) -> list[dict[str, Any]]:
        """Return the rows of any SQL query, which must select its quarter itself.

        `within` names the only quarter that the query reads, so that a replica need not load the
        others.
        """
        if within and isinstance(self.connection, Replica):
            cursor = self.connection.execute_within(within, sql, parameters)
        else:
            cursor = self.connection.execute(sql, parameters)
        names = [column[0] for column in cursor.description]
        return [dict(zip(names, row, strict=True)) for row in cursor.fetchall()]

    def _select(
        self, table: str, selected: str, by: Sequence[str], where: dict[str, Any], grouping: str
    ) -> list[ResultRow]:
        where = {"quarter": self.quarter, **where}
        matching = " AND ".join(f"{_quoted(column)} IS NOT DISTINCT FROM ?" for column in where)
        order = f"ORDER BY {', '.join(map(_quoted, by))}" if by else ""
        sql = f"SELECT {selected} FROM main.{_quoted(table)} WHERE {matching} {grouping} {order}"
        try:
            found = self.query(sql, *where.values(), within=where["quarter"])
        except CatalogException:
            return []
        return [
            ResultRow(table, where | {column: row[column] for column in by}, row) for row in found
        ]


def _quoted(identifier: str) -> str:
    return '"' + identifier.replace('"', '""') + '"'
