"""Finds the table among a file's sheets, titles, repeated headers, totals and footnotes."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, pairwise

import numpy as np
import pandas as pd

from prudens.errors import Problem
from prudens.inputs.across import find_across, years_in
from prudens.inputs.formats.delimited import TextPart
from prudens.inputs.formats.grid import (
    GridPart,
    NeedsWholeFileError,
    Sheet,
    TableSearch,
    TextGrid,
    header_key,
    without_rows,
)
from prudens.inputs.formats.limits import refuse
from prudens.inputs.hidden import sheet_account
from prudens.tables.table import Column

_MOST_TITLE_ROWS, _MOST_FOOT_ROWS = 100, 20
_TOTAL = re.compile(
    r"(?i)(grand |sub-?)?(totals?|sum|suma|summe|gesamt|ukupno|svega|zbir|zbroj|skupaj|vsota|razem"
    r"|ogółem|łącznie|celkem|összesen|укупно|свега|збир|вкупно|общо|итого|всего)(?P<more>[ :].*)?"
)
_FOOTNOTE = re.compile(
    r"(?i)(sources?|notes?|izvor|napomena|vir|opomba|źródło|uwaga|извор|напомена) ?:"
    r"|(generated|exported|printed|created) (on|by|at) |end of (report|file)|\(\d+ rows?\b|[*#]+ "
    r"|©|_{3,}$|stand:|last updated:|data from database:"
)
_NUMBER = re.compile(r"[-+−(]?[\d.,' \xa0\u202f]*\d[.,]?([eE][-+]?\d+)?\)? ?%?")
_DATE = re.compile(r"\d{1,4}([-./]) ?\w{1,3}\1 ?\d{1,4}\.?([T ].*)?")


def find_table(file: str, sheets: Sequence[Sheet], search: TableSearch) -> TextGrid:
    """Return the headers and the rows of the table, from the one sheet that holds it."""
    tables = [_Table.on(sheet, search) for sheet in sheets if len(sheet.cells)]
    if not tables:
        refuse(file, "is empty", "Give it a row of headers, or remove it.")
    fitting = [table for table in tables if table.is_complete]
    fitting = [table for table in fitting if not table.sheet.is_hidden] or fitting
    if len(fitting) > 1:
        names = ", ".join(table.sheet.name for table in fitting)
        cause = f"has {len(fitting)} sheets that could hold {search.table.name}: {names}"
        refuse(file, cause, f"Name one in {search.key}.sheet.")
    chosen = max(fitting or tables, key=lambda table: search.known_headers(table.header))
    if not chosen.header:
        cause = f"is empty, but {search.key}.header_row names it"
        refuse(file, cause, "Give the row of the headers.", chosen.header_row)
    others = [table.sheet.name for table in tables if table is not chosen]
    return chosen.grid(file, [f"not {' or '.join(others)}"] if others else [])


def has_headers(sheets: Sequence[Sheet], search: TableSearch) -> bool:
    """Return whether a sheet has the header of every required column."""
    return any(_Table.on(sheet, search).is_complete for sheet in sheets if len(sheet.cells))


def find_table_in_parts(parts: Iterator[TextPart], search: TableSearch) -> Iterator[GridPart]:
    """Yield the table of a large text file, part by part. The first shows where the headers are."""
    first = next(parts)
    if not len((sheet := first.sheet()).cells):
        raise NeedsWholeFileError
    table = replace(_Table.on(sheet, search), sheet=Sheet("", pd.DataFrame(), ""), is_part=True)
    del sheet
    for part, following in pairwise(chain([first], parts, [None])):
        assert part is not None
        yield partial(_grid_of_part, replace(table, has_next_part=following is not None), part)


def _grid_of_part(table: "_Table", part: TextPart, earlier_repeats: Sequence[int]) -> TextGrid:
    """Return one part's rows of data.

    Apart from titles and the foot, all must have the same width, or it raises NeedsWholeFileError.
    """
    if len((sheet := part.sheet()).cells) <= _MOST_TITLE_ROWS:
        raise NeedsWholeFileError
    grid = replace(table, sheet=sheet, earlier_repeats=earlier_repeats).grid(part.dialect.file, [])
    is_even = not grid.problems and grid.cells.index.intersection(list(sheet.uneven)).empty
    if not (table.is_complete and is_even and len(grid.cells) > _MOST_FOOT_ROWS):
        raise NeedsWholeFileError
    return grid


@dataclass(frozen=True)
class _Table:
    """One sheet, with the row that is taken to hold its headers."""

    sheet: Sheet
    search: TableSearch
    header_row: int
    header: list[str]
    columns: dict[int, Column]
    """The declared columns that the sheet has, by position."""
    is_part: bool = False
    has_next_part: bool = False
    earlier_repeats: Sequence[int] = ()
    """For a sheet that is one part of a file: the first rows before it that repeat the headers."""

    @classmethod
    def on(cls, sheet: Sheet, search: TableSearch) -> "_Table":
        """Return the table under the header row of the settings, or else the likeliest row."""

        def likeness(row: int) -> tuple[bool, int, int, bool]:
            cells = sheet.row(row)
            years = years_in(cells, search)
            return years > 1, search.known_headers(cells), years, sum(map(bool, cells)) > 1

        row = search.source.header_row or max(sheet.cells.index[:_MOST_TITLE_ROWS], key=likeness)
        header = sheet.row(row) if row in sheet.cells.index else []
        named = {
            header_key(search.source.columns.get(c.name, c.name)): c for c in search.table.columns
        }
        columns = {
            at: named[name] for at, name in enumerate(map(header_key, header)) if name in named
        }
        return cls(sheet, search, int(row), header, columns)

    @property
    def is_complete(self) -> bool:
        """Return whether the headers include every required column."""
        return self._has_every_header(self.header)

    def _has_every_header(self, row: list[str]) -> bool:
        source, given = self.search.source, set(map(header_key, row))
        across = find_across(row, self.search)
        elsewhere = {*source.constants, *source.joined_columns}
        elsewhere |= {across.column, across.cells} if across else set()
        return all(
            column.may_be_empty
            or column.name in elsewhere
            or header_key(source.columns.get(column.name, column.name)) in given
            for column in self.search.table.columns
        )

    def grid(self, file: str, notes: list[str]) -> TextGrid:
        """Return the rows of data, without titles, repeated headers, totals and footnotes."""
        sheet, index = self.sheet, self.sheet.cells.index
        titles = index[: index.searchsorted(self.header_row, "right")].tolist()
        repeats = self.repeated_headers()
        cells = without_rows(sheet.cells, [*titles, *repeats[len(self.earlier_repeats) :]])
        if self.header_row > 1:
            notes.append(f"headers in row {self.header_row}")
        if repeats:
            notes.append(f"headers repeated in row {repeats[0]}" + " and on" * (len(repeats) > 1))
        if self.is_complete and len(cells) and not self.search.source.header_row:
            self._refuse_data_above(file, titles[:-1], int(cells.index[0]))
        foot = dict(self._foot(cells)) if self.is_complete and not self.has_next_part else {}
        notes += [f"row {row} left out as {what}" for row, what in sorted(foot.items())]
        cells = without_rows(cells, list(foot))
        account, skipped = sheet_account(file, sheet, cells.index, self.search)
        notes += [f"hidden rows left out: {len(skipped):,}"] if skipped else []
        cells = without_rows(cells, skipped)
        problems = (*self._misaligned(file, cells), *self._merged(file, cells))
        cells = without_rows(cells, [problem.row or 0 for problem in problems])
        if cells.shape[1] != len(self.header):
            cells = cells.reindex(columns=range(len(self.header)), fill_value="")

        marks = {at: typed.loc[cells.index] for at, typed in sheet.typed_cells.items()}
        typed = {at for at in marks if at in cells and (marks[at] | (cells[at] == "")).all()}
        mixed = {at: mark for at, mark in marks.items() if at not in typed and mark.any()}
        read_as = ", ".join([sheet.read_as, *notes])
        return TextGrid(
            *(self.header, cells, read_as, frozenset(typed), mixed, self.header_row),
            *(sheet.separator, sheet.encoding, problems, account, tuple(repeats[:2])),
        )

    def repeated_headers(self) -> list[int]:
        """Return the numbers of the rows that repeat the headers."""
        cells = self.sheet.cells
        at = next(iter(self.columns), None)
        if at is None or at not in cells:
            return []
        alike = cells.index[(cells[at] == self.header[at]).to_numpy()]
        header = _without_empty_end(self.header)
        below = alike[alike > self.header_row].tolist()
        own = [row for row in below if _without_empty_end(self.sheet.row(row)) == header]
        return [*self.earlier_repeats, *own]

    def _refuse_data_above(self, file: str, titles: list[int], first: int) -> None:
        """Refuse a title row that looks like data: sorting a sheet can move its headers down."""
        required = [at for at, column in self.columns.items() if not column.may_be_empty]
        compared = required if len(required) > 1 else range(min(2, len(self.header)))
        if find_across(self.header, self.search):
            compared = range(len(self.header))
        free = {at for at, column in self.columns.items() if _is_free_text(column)}

        def shape(row: int) -> list[str]:
            cells = self._padded(row)
            return ["text" if cells[at] and at in free else _shape(cells[at]) for at in compared]

        for row in titles:
            is_another_table = len(required) > 1 and self._has_every_header(self.sheet.row(row))
            if is_another_table or shape(row) == shape(first):
                cause = f"looks like data, but lies above the headers in row {self.header_row}"
                remedy = f"Move it down. If it is a title, set {self.search.key}.header_row."
                refuse(file, cause, remedy, row)

    def _foot(self, cells: pd.DataFrame) -> Iterator[tuple[int, str]]:
        """Yield each total and footnote under the data, from the bottom up, with what it is."""
        rows = [self.header_row, *cells.index[-_MOST_FOOT_ROWS:].tolist()]
        apart = [row for above, row in pairwise(rows) if row > above + 1]
        first_cells = cells[0].iloc[-_MOST_FOOT_ROWS:].iloc[1:]
        apart += first_cells.index[first_cells.str.fullmatch("_{3,}")].tolist()
        for row in reversed(rows[2:]):
            is_apart = any(start <= row and not self._could_be_data(start) for start in apart[-1:])
            if self._is_labelled_total(row):
                yield row, "a total"
            elif self._could_be_data(row):
                return
            elif self._is_footnote(row, is_apart):
                yield row, "a footnote"
            elif self._adds_up(row, cells):
                yield row, "a total"
            else:
                return

    def _could_be_data(self, row: int) -> bool:
        cells = self._padded(row)
        needed = [at for at, column in self.columns.items() if not column.may_be_empty]
        is_alone = sum(map(bool, cells)) == 1 and _shape(max(cells)) == "text"
        return all(cells[at] for at in needed) and not is_alone

    def _is_labelled_total(self, row: int) -> bool:
        cells = self._padded(row)
        words = [at for at, cell in enumerate(cells) if _shape(cell) in ("text", "date")]
        if len(words) != 1 or not (label := _TOTAL.fullmatch(cells[words[0]])):
            return False
        if any(not cells[at] for at, column in self.columns.items() if not column.may_be_empty):
            return True
        column = self.columns.get(words[0])
        if column is None or _is_free_text(column) or column.name in self.search.source.codes:
            return False
        return not (column.codes and (label["more"] or "").strip(": "))

    def _is_footnote(self, row: int, is_apart: bool) -> bool:
        first, *others = filter(None, self.sheet.row(row))
        is_prose = is_apart and not others and bool(re.search(r"[^\W\d]{2}:? [^\W\d]{2}", first))
        return is_prose or (bool(_FOOTNOTE.match(first)) and len(others) < 3)

    def _adds_up(self, row: int, cells: pd.DataFrame) -> bool:
        """Return whether a row holds nothing but the sums of the two or more rows above it."""
        if self.is_part:
            raise NeedsWholeFileError
        above = cells.iloc[: cells.index.searchsorted(row)]
        filled = {at: cell for at, cell in enumerate(self.sheet.row(row)) if cell}
        is_numbers = all(at in cells and _shape(cell) == "number" for at, cell in filled.items())
        if len(above) < 2 or not is_numbers:
            return False
        return all(_is_sum(cell, above[at]) for at, cell in filled.items())

    def _misaligned(self, file: str, cells: pd.DataFrame) -> Iterator[Problem]:
        """Yield a problem for each row of a text file whose cells do not fit the headers.

        Where commas separate the cells, a surplus cell may come from a decimal comma, which shifts
        all the cells after it.
        """
        sheet, named = self.sheet, len(_without_empty_end(self.header))
        if sheet.width is None or not self.is_complete:
            return
        uneven = {row: sheet.uneven[row] for row in cells.index.intersection(list(sheet.uneven))}
        has_usual, has_commas = len(uneven) < len(cells), sheet.separator == ","
        widths = {len(row) for row in uneven.values()} | ({sheet.width} if has_usual else set())

        def fits(width: int) -> bool:
            is_safe = not has_commas or len(widths) == 1 or width in (named, len(self.header))
            return width >= named and is_safe

        is_bad = np.full(len(cells), not fits(sheet.width))
        for at in range(named if has_commas else len(self.header), sheet.width):
            is_bad |= (cells[at] != "").to_numpy()
        for row, written in uneven.items():
            surplus = written[named if has_commas else len(self.header) :]
            is_bad[cells.index.searchsorted(row)] = not fits(len(written)) or any(surplus)
        if is_bad.sum() > 1_000:
            remedy = f"Give each row {named} cells. {is_bad.sum():,} rows do not have them."
            refuse(file, "does not fit the headers", remedy, int(cells.index[is_bad][0]))
        for row in cells.index[is_bad].tolist():
            width = len(uneven[row]) if row in uneven else sheet.width
            remedy = f"Put quotes round a cell that holds {sheet.separator!r}, or mend the row."
            if width < named:
                is_last = row == sheet.cells.index[-1]
                remedy = "Complete it. The file may be cut short." if is_last else "Complete it."
            yield Problem(
                f"has {width} cell{'s' * (width > 1)} under {named} headers", remedy, file, row
            )

    def _merged(self, file: str, cells: pd.DataFrame) -> Iterator[Problem]:
        """Yield a problem for each row that a value is merged down into.

        Such a value may be meant for each of the rows, or for them together.
        """
        for rows, places in self.sheet.merged:
            if rows[0] in cells.index and places[0] in self.columns:
                value, name = self._padded(rows[0])[places[0]], self.header[places[0]]
                remedy = "Unmerge it, and give each row its value."
                for row in cells.index.intersection(list(rows[1:])) if value else ():
                    yield Problem("is merged with the cell above", remedy, file, int(row), name)

    def _padded(self, row: int) -> list[str]:
        cells = self.sheet.row(row)
        return cells + [""] * (len(self.header) - len(cells))


def _is_free_text(column: Column) -> bool:
    return column.kind == "text" and not column.codes


def _shape(cell: str) -> str:
    """Return what a cell looks like: "date", "number", "text", or "" if it is blank."""
    if cell in ("", "-"):
        return ""
    return "date" if _DATE.fullmatch(cell) else "number" if _NUMBER.fullmatch(cell) else "text"


def _is_sum(total: str, parts: "pd.Series[str]") -> bool:
    text = pd.concat([parts[parts != ""], pd.Series([total], dtype="str")])
    for decimal in ".,":
        digits = text.str.replace(rf"[^-\d{decimal}]", "", regex=True).str.replace(",", ".")
        numbers = pd.to_numeric(digits, errors="coerce").to_numpy(float)
        if numbers[-1] and np.isclose(numbers[:-1].sum(), numbers[-1], rtol=1e-9, atol=0):
            return len(numbers) > 2
    return False


def _without_empty_end(cells: list[str]) -> list[str]:
    return cells[: max((at + 1 for at, cell in enumerate(cells) if cell), default=0)]
