"""Counts and leaves out the rows whose status says that they have ended, such as lapsed policies.

This is done before any cell is parsed, because systems often blank an ended policy's amounts.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from prudens.errors import Problem, RowsLeftOut, counted, quoted
from prudens.inputs.account import Account
from prudens.inputs.mapping import MappedColumns
from prudens.inputs.parsing.cells import is_blank, parse_cells
from prudens.settings.sources import SourceSettings
from prudens.tables.table import Column, Input


class Statuses:
    """Goes through the statuses of one file, part by part, and keeps count of what it finds."""

    def __init__(self, table: Input, file: str, source: SourceSettings) -> None:
        self._table, self._file, self._source = table, file, source
        self._column = next((column for column in table.columns if column.ended), None)
        self._ended: Counter[tuple[str, str]] = Counter()
        """Rows by status and product."""
        self._unknown: Counter[str] = Counter()
        """Rows by the word that is no status."""

    def are_in(self, mapped: MappedColumns) -> bool:
        """Return whether the table has a column of statuses, and it is among these."""
        return self._column is not None and self._column.name in mapped.text

    def without_ended(self, mapped: MappedColumns) -> MappedColumns:
        """Return the columns without the ended rows, and with a note of how many there were."""
        column, text = self._column, mapped.text
        if column is None or column.name not in text:
            return mapped
        written = text[column.name]
        status = parse_cells(text[[column.name]], [column], self._file).values[column.name]
        if not self._is_mapped(column):
            # Earlier releases did not read this column, so a word in it must not stop a run.
            is_unknown = status.isna() & ~is_blank(written, column)
            self._unknown.update(written[is_unknown].tolist())
            text = text.assign(**{column.name: written.mask(is_unknown, "")})
        has_ended = status.isin(column.ended)
        products = text.reindex(columns=["product"], fill_value="")["product"][has_ended].tolist()
        self._ended.update(zip(status[has_ended].tolist(), products, strict=True))
        return replace(
            mapped,
            text=text[~has_ended] if products else text,
            notes=(*mapped.notes, *self._notes(column)),
        )

    def add(self, other: "Statuses") -> None:
        """Add the counts of another part of the file."""
        self._ended += other._ended
        self._unknown += other._unknown

    def account(self) -> Account:
        """Return the ended rows so far by product and status, and the words that are no status."""
        ended = (
            RowsLeftOut(self._file, status, rows, product or None)
            for (status, product), rows in sorted(self._ended.items())
        )
        unknown = self._unknown_words(self._column) if self._column else ()
        return Account(tuple(ended), undecided=tuple(unknown))

    def _is_mapped(self, column: Column) -> bool:
        return column.name in self._source.columns or column.name in self._source.codes

    def _notes(self, column: Column) -> Iterator[str]:
        for status in column.ended:
            if rows := sum(n for (own, _), n in self._ended.items() if own == status):
                yield f"{counted(rows, 'row')} left out as {status}"

    def _unknown_words(self, column: Column) -> Iterator[Problem]:
        if self._unknown:
            words = ", ".join(
                f"{quoted([word])} ({counted(rows, 'row')})"
                for word, rows in self._unknown.most_common(8)
            )
            words += " and more" * (len(self._unknown) > 8)
            yield Problem(
                f"holds words that are no status, and count as in force: {words}",
                f"Under inputs.{self._table.name}.codes.{column.name}, give each one of: "
                f"{', '.join(column.codes)}.",
                self._file,
                column=column.name,
            )
