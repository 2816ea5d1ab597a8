"""Puts the user's facts into the cells that Prudens has left empty."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from prudens.errors import InputError, Problem
from prudens.filing.taxonomy import DECIMALS, Taxonomy, taxonomies
from prudens.frames import positions_by
from prudens.tables.audit import MODULES
from prudens.tables.table import SOURCE_FILE, SOURCE_ROW
from prudens.templates.facts.cells import (
    EVERY_ENTRY,
    Cell,
    FactError,
    cells_named,
    entry_cells,
    folded,
)
from prudens.values import Ints

# A standing fact waits for a quarter in which Prudens fills these. It never starts one of them.
_FILLED_BY_PRUDENS = (
    *("S.02.02", "S.06.02", "S.06.03", "S.08.01", "S.12.01", "S.14.01", "S.17.01", "S.22.06"),
    *("S.26.02", "S.26.03", "S.26.04", "S.31.01"),
)


class Address(NamedTuple):
    """The place of a cell in the table `template_entries`."""

    template: str
    part: str
    entry: int
    row_code: str
    column_code: str


@dataclass(frozen=True)
class Fact:
    """One row of the user's facts, as it applies to one module."""

    cell: Cell
    entry: str
    entry_cells: dict[Cell, str]
    content: float | str
    file: str
    row: int
    is_standing: bool
    is_for_one_module: bool

    @property
    def source(self) -> str:
        """Return the file and the row that give it."""
        return f"{self.file}, row {self.row}"

    @property
    def precedence(self) -> tuple[bool, bool, bool]:
        """Return what ranks two facts for one cell: the narrower one is taken."""
        return not self.is_standing, self.is_for_one_module, self.entry != EVERY_ENTRY

    def problem(self, cause: str, remedy: str, column: str = "value") -> Problem:
        """Return a problem that points at its row."""
        return Problem(cause, remedy, self.file, self.row, column)


class Filled(NamedTuple):
    """What a cell holds, where that comes from, and the fact if the user gave it."""

    content: float | str
    source: str
    fact: Fact | None = None


Cells = dict[Address, Filled]


def facts_by_module(
    row: Mapping[Hashable, Any], taxonomy: Taxonomy, *, is_standing: bool
) -> dict[str, Fact]:
    """Return the fact that a row of the input gives for each module, or raise a FactError.

    A fact for a cell that only another taxonomy has is for no module.
    """
    code, row_code, column_code, entry, only_in = (
        "" if pd.isna(row[name]) else row[name]
        for name in ("template", "row_code", "column_code", "entry", "only_in")
    )
    try:
        cells = cells_named(taxonomy, code, row_code, column_code)
    except FactError:
        if any(_has(t, code, row_code, column_code) for t in taxonomies().values()):
            return {}
        raise
    if only_in and MODULES[only_in] not in cells:
        raise FactError("only_in", f"{code} is not in the {only_in} return. Correct one of them.")
    modules = [MODULES[only_in]] if only_in else list(cells)
    return {
        module: Fact(
            cell=cells[module],
            entry=entry,
            entry_cells=entry_cells(cells[module], entry),
            content=cells[module].content(row["value"]),
            file=row[SOURCE_FILE],
            row=row[SOURCE_ROW],
            is_standing=is_standing,
            is_for_one_module=len(modules) == 1,
        )
        for module in modules
    }


def _has(taxonomy: Taxonomy, code: str, row_code: str, column_code: str) -> bool:
    try:
        return bool(cells_named(taxonomy, code, row_code, column_code))
    except FactError:
        return False


class Calculated:
    """The cells that Prudens has filled, indexed as facts ask for them."""

    def __init__(self, templates: pd.DataFrame, entries: pd.DataFrame) -> None:
        self._numbers, self._entries = templates, entries
        self.templates = {*templates["template"].unique(), *entries["template"].unique()}
        self._tables: dict[str, pd.DataFrame] = {}
        self._positions: dict[str, dict[tuple[str, str], Ints]] = {}
        self._contents: dict[Cell, dict[int, Filled]] = {}
        self._by_word: dict[Cell, dict[str, set[int]]] = {}

    def _table(self, cell: Cell) -> pd.DataFrame:
        if cell.table not in self._tables:
            rows = self._entries[self._entries["template"] == cell.template]
            rows = rows[rows["part"] == cell.part]
            if not cell.keys:
                numbers = self._numbers[self._numbers["template"] == cell.template]
                rows = pd.concat([rows, numbers.assign(entry=0)])
            self._tables[cell.table] = rows
        return self._tables[cell.table]

    def contents(self, cell: Cell) -> dict[int, Filled]:
        """Return what the cell holds in each entry that has it."""
        if cell not in self._contents:
            table = self._table(cell)
            if cell.table not in self._positions:
                self._positions[cell.table] = positions_by(table, ["row_code", "column_code"])
            if (rows := self._positions[cell.table].get((cell.row_code, cell.column_code))) is None:
                return {}
            entries, contents, sources = (
                table[name].array.take(rows).tolist()
                for name in ("entry", "value" if cell.is_number else "text", "source")
            )
            self._contents[cell] = dict(zip(entries, map(Filled, contents, sources), strict=True))
        return self._contents[cell]

    def has_entries(self, cell: Cell) -> bool:
        """Return whether Prudens lists any entry in the cell's table."""
        return not self._table(cell).empty

    def entries(self, fact: Fact) -> set[int]:
        """Return the entries that a fact names. A code may lack its type, such as ISIN/."""
        for cell in fact.entry_cells.keys() - self._by_word.keys():
            self._by_word[cell] = defaultdict(set)
            for entry, filled in self.contents(cell).items():
                word = folded(str(filled.content))
                self._by_word[cell][word].add(entry)
                if cell.is_key:
                    self._by_word[cell][word.removeprefix("cau/").split("/", 1)[-1]].add(entry)
        found = [self._by_word[cell][folded(word)] for cell, word in fact.entry_cells.items()]
        return set.intersection(*found) if found else set(self._table(fact.cell)["entry"].unique())


def given_cells(facts: Iterable[Fact], calculated: Calculated) -> tuple[Cells, list[Fact]]:
    """Return the cells that one module's facts fill, and the standing facts that find no entry.

    In a table whose entries Prudens lists, a fact completes them. In any other it makes its entry.
    """
    cells: Cells = {}
    problems, unused, new_entries = [], [], _NewEntries(cells)
    # Those for every entry come last, when all the entries are there.
    for fact in sorted(facts, key=lambda fact: fact.entry == EVERY_ENTRY):
        try:
            entries = _entries_of(fact, calculated, new_entries)
        except FactError as error:
            problems.append(fact.problem(str(error), "", error.column))
            continue
        if not entries:
            unused.append(fact)
        for entry in sorted(entries):
            problems += _fill(cells, fact, entry, calculated)
    if problems:
        raise InputError(dict.fromkeys(problems))
    return cells, unused


def _entries_of(fact: Fact, calculated: Calculated, new_entries: "_NewEntries") -> set[int]:
    cell = fact.cell
    is_waiting = cell.template in _FILLED_BY_PRUDENS and cell.template not in calculated.templates
    if fact.is_standing and is_waiting:
        return set()
    if not cell.keys:
        return {0}
    is_listed = calculated.has_entries(cell)
    entries = calculated.entries(fact) if is_listed else new_entries.of(fact)
    if not entries and not fact.is_standing:
        remedy = "Correct it, or remove the row. The workbook shows the entries."
        raise FactError("entry", f"{cell.table} has no entry {fact.entry}. {remedy}")
    if len(entries) > 1 and cell.data_type == "money" and fact.entry != EVERY_ENTRY:
        remedy = f"Name one, as in {'; '.join(f'{key.column_code}=...' for key in cell.keys)}."
        raise FactError("entry", f"{len(entries)} entries would each get this amount. {remedy}")
    return entries


def _fill(cells: Cells, fact: Fact, entry: int, calculated: Calculated) -> Iterator[Problem]:
    """Put a fact in one entry, and yield a problem if the cell holds something else already."""
    cell = fact.cell
    if own := calculated.contents(cell).get(entry):
        if fact.entry != EVERY_ENTRY and not _agree(cell, own.content, fact.content):
            cause = f"Prudens fills {cell} with {_shown(cell, own.content)}, from {own.source}"
            yield fact.problem(cause, "Remove the row, or correct what that comes from.")
        return
    address = Address(cell.template, cell.part, entry, cell.row_code, cell.column_code)
    other = cells[address].fact if address in cells else None
    if other is None or other.precedence < fact.precedence:
        cells[address] = Filled(fact.content, fact.source, fact)
    elif other.precedence == fact.precedence and other.content != fact.content:
        yield fact.problem(f"{other.source} gives {cell} another value", "Remove one of them.")


def _agree(cell: Cell, first: float | str, second: float | str) -> bool:
    if isinstance(first, str) or isinstance(second, str):
        return first == second
    return round(first, DECIMALS[cell.data_type]) == round(second, DECIMALS[cell.data_type])


def _shown(cell: Cell, content: float | str) -> str:
    if not isinstance(content, str):
        return f"{content:,.{DECIMALS[cell.data_type]}f}"
    return cell.taxonomy.members[cell.choices].get(content, content) if cell.choices else content


class _NewEntries:
    """Numbers the entries that facts make, in the order of the rows, and fills in their keys."""

    def __init__(self, cells: Cells) -> None:
        self._cells = cells
        self._numbers: dict[str, dict[frozenset[tuple[Cell, str]], int]] = defaultdict(dict)

    def of(self, fact: Fact) -> set[int]:
        cell, named, numbers = fact.cell, fact.entry_cells, self._numbers[fact.cell.table]
        if not named:
            return set(numbers.values())
        needed = [key for key in cell.keys if not (key.optional or key.is_line_number)]
        if not set(needed) <= named.keys() <= set(cell.keys):
            keys = "; ".join(f"{key.column_code}={key.label}" for key in needed or cell.keys)
            raise FactError("entry", f"A new entry of {cell.table} needs its keys. Write: {keys}.")
        identity = frozenset((key, folded(word)) for key, word in named.items())
        if identity not in numbers:
            number = numbers[identity] = len(numbers) + 1
            line = {key: str(number) for key in cell.keys if key.is_line_number}
            for key, content in (line | named).items():
                address = Address(cell.template, cell.part, number, "", key.column_code)
                self._cells[address] = Filled(content, fact.source, fact)
        return {numbers[identity]}
