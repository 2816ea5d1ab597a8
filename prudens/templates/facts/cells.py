"""Finds the cell, the entries and the choice that a user's words name in a taxonomy."""

import re
from collections import defaultdict
from dataclasses import dataclass
from functools import cache

import pandas as pd

from prudens.errors import PrudensError, did_you_mean
from prudens.filing.choices import members_meant
from prudens.filing.taxonomy import ARTICLE_112, CELL, DECIMALS, Taxonomy
from prudens.frames import records
from prudens.tables.audit import MODULES

QUARTERLY, ANNUAL = MODULES.values()
EVERY_ENTRY = "*"

_NUMBERED = re.compile(r"(\d+) ?[-–] ?(.*)")
_NAMED_CELL = re.compile(r"(?:^|;)\s*([A-Za-z]{1,2}\d{4})\s*=")
_AS_IN_TAXONOMY = (*CELL, "row_label", "column_label", "data_type", "choices", "optional")
_MOST_CHOICES_SHOWN = 12
_USUAL_CODES = ("AT", "EUR", "en")
_ALLOWED = {
    "money": "An amount in the reporting currency, not in thousands",
    "percent": "A percentage such as 2.5%, or a decimal such as 0.025",
    "decimal": "A number",
    "integer": "A whole number",
    "date": "A date",
    "flag": "Yes or no",
    "text": "Text",
}


class FactError(PrudensError):
    """A fault in one fact, with the input's column that holds it."""

    def __init__(self, column: str, message: str) -> None:
        super().__init__(message)
        self.column = column


@dataclass(frozen=True, eq=False)
class Cell:
    """One cell of a taxonomy's table, or one of the keys of its entries."""

    taxonomy: Taxonomy
    table: str
    template: str
    part: str
    row_code: str
    column_code: str
    row_label: str
    column_label: str
    data_type: str
    choices: str
    is_key: bool
    optional: bool

    def __str__(self) -> str:
        return " ".join(filter(None, (self.template, self.row_code, self.column_code)))

    @property
    def label(self) -> str:
        """Return what it holds, in EIOPA's words."""
        return ", ".join(filter(None, (self.row_label, self.column_label)))

    @property
    def is_number(self) -> bool:
        """Return whether it holds an amount, a percentage or another number."""
        return self.data_type in DECIMALS

    @property
    def is_line_number(self) -> bool:
        """Return whether it is a key that only numbers the rows of a list."""
        return self.is_key and self.label.startswith("Line identifi")

    @property
    def keys(self) -> tuple["Cell", ...]:
        """Return the keys of its table: required ones, any line number, then optional ones."""
        return _keys(self.taxonomy, self.template, self.table)

    @property
    def allowed(self) -> str:
        """Return in words what the cell may hold."""
        if not self.choices:
            return _ALLOWED[self.data_type]
        members = self.taxonomy.members[self.choices]
        if len(members) > _MOST_CHOICES_SHOWN and not _NUMBERED.match(min(members.values())):
            codes = (member.partition(":")[2] for member in sorted(members))
            usual = [code for code in codes if code in _USUAL_CODES]
            return f"Its ISO code, such as {usual[0]}" if usual else "; ".join(members.values())
        return "; ".join(sorted(members.values(), key=_number_then_words))

    def member(self, written: str) -> str | None:
        """Return the choice that is written as its member, its code, its number or its label."""
        return _member(self.taxonomy, self.choices, written)

    def content(self, written: str, column: str = "value") -> float | str:
        """Return a value as it is stored: a number, a choice's member, or else the text."""
        if self.is_number:
            return float(written)
        if not self.choices:
            return written
        if member := self.member(written):
            return member
        raise FactError(column, f"{written!r} is no choice of {self}. It takes: {self.allowed}.")


def folded(text: str) -> str:
    """Return text as it is compared: without case and extra spaces."""
    return " ".join(text.casefold().split())


def _number_then_words(label: str) -> tuple[float, str]:
    numbered = _NUMBERED.match(label)
    return float(numbered[1] if numbered else "inf"), label


@cache
def _member(taxonomy: Taxonomy, choices: str, written: str) -> str | None:
    (member,) = members_meant(pd.Series([written], dtype="str"), taxonomy.members[choices])
    return None if pd.isna(member) else str(member)


@cache
def cells_of(taxonomy: Taxonomy, template: str) -> dict[tuple[str, str], tuple[Cell, ...]]:
    """Return a template's cells by row and column, with one for each table that has those codes.

    The annual tables come first. The key on Article 112 is left out, as it is never a user's.
    """
    tables = taxonomy.tables[taxonomy.tables["template"] == template]
    parts = dict(zip(tables["table"], tables["part"], strict=True))
    cells = taxonomy.cells[taxonomy.cells["table"].isin(parts)]
    found = defaultdict(list)
    for cell in records(cells[cells["dimensions"] != ARTICLE_112].sort_values("table")):
        described = {name: cell[name] for name in _AS_IN_TAXONOMY}
        part, is_key = parts[cell["table"]], bool(cell["axis"])
        found[cell["row_code"], cell["column_code"]].append(
            Cell(taxonomy, template=template, part=part, is_key=is_key, **described)
        )
    return {codes: tuple(cells) for codes, cells in found.items()}


@cache
def _keys(taxonomy: Taxonomy, template: str, table: str) -> tuple[Cell, ...]:
    cells = (cell for each in cells_of(taxonomy, template).values() for cell in each)
    keys = (cell for cell in cells if cell.is_key and cell.table == table)
    return tuple(sorted(keys, key=lambda key: (key.optional, key.is_line_number, key.column_code)))


@cache
def modules_of(taxonomy: Taxonomy) -> dict[str, set[str]]:
    """Return the modules that have each table."""
    return {str(table): set(rows) for table, rows in taxonomy.tables.groupby("table")["module"]}


@cache
def cells_named(taxonomy: Taxonomy, code: str, row_code: str, column_code: str) -> dict[str, Cell]:
    """Return the cell that a fact's codes name, for each module that the fact is for.

    `code` is a template's, and then the fact is for both modules, or the start of a table's.
    """
    template = ".".join(code.split(".")[:3])
    cells = cells_of(taxonomy, template)
    tables = [t for t in modules_of(taxonomy) if f"{t}.".startswith(f"{code}.")]
    if not cells or not tables:
        remedy = did_you_mean(template, set(taxonomy.tables["template"])) if not cells else ""
        remedy = remedy if remedy.startswith("Did") else "Write its code as in S.05.01."
        raise FactError("template", f"{code} is not in taxonomy {taxonomy.version}. {remedy}")
    found = [cell for cell in cells.get((row_code, column_code), ()) if cell.table in tables]
    if not found:
        raise _no_such_cell(taxonomy, code, row_code, column_code, tables)
    if all(cell.is_key and not cell.optional for cell in found):
        raise FactError("column_code", f"{found[0]} is a key. Give it under entry.")
    if len({cell.part for cell in found}) > 1:
        names = " and ".join(cell.table for cell in found)
        raise FactError("template", f"{names} both have this cell. Write the table's whole code.")
    own = {module: cell for cell in found for module in modules_of(taxonomy)[cell.table]}
    # An annual cell may add up to a quarterly one, as the expenses of S.05.01 do.
    return own if code != template else dict.fromkeys(MODULES.values(), found[0]) | own


def _no_such_cell(
    taxonomy: Taxonomy, code: str, row_code: str, column_code: str, tables: list[str]
) -> FactError:
    cells = taxonomy.cells[taxonomy.cells["table"].isin(tables)]
    rows, of_version = set(cells["row_code"]), f"{code} of taxonomy {taxonomy.version}"
    if rows == {""} and row_code:
        return FactError("row_code", f"{code} is a list, with no row codes. Use entry instead.")
    if row_code not in rows:
        cause = f"has no row {row_code}" if row_code else "needs a row"
        return FactError("row_code", f"{of_version} {cause}. Write its code as in {max(rows)}.")
    is_shaded = column_code in set(cells["column_code"])
    cause = f"takes no fact in {row_code} {column_code}" if is_shaded else f"has no {column_code}"
    columns = sorted(set(cells["column_code"][cells["row_code"] == row_code]))
    return FactError("column_code", f"{of_version} {cause}. Use one of: {', '.join(columns)}.")


def entry_cells(cell: Cell, entry: str) -> dict[Cell, str]:
    """Return the cells by which a fact's `entry` names entries, with their contents.

    It is empty for a table that has no entries, and for all the entries of one that has.
    """
    if not cell.keys:
        if entry:
            raise FactError("entry", f"{cell} is in no list, and on no sheet. Leave entry empty.")
        return {}
    if not entry:
        key = cell.keys[0]
        raise FactError("entry", f"{cell} needs an entry. Give its {key.column_code}: {key.label}.")
    if entry == EVERY_ENTRY:
        return {}
    bare, *pieces = (piece.strip() for piece in _NAMED_CELL.split(entry))
    named = {cell.keys[0]: bare} if bare else {}
    for code, written in zip(pieces[::2], pieces[1::2], strict=True):
        others = cells_of(cell.taxonomy, cell.template).get(("", code.upper()), ())
        other = next((each for each in others if each.table == cell.table), None)
        if other is None or other.is_number or other in named or not written:
            keys = "; ".join(f"{key.column_code}={key.label}" for key in cell.keys)
            raise FactError("entry", f"{code}={written} names no entry. The keys are: {keys}.")
        named[other] = written
    return {other: str(other.content(written, "entry")) for other, written in named.items()}
