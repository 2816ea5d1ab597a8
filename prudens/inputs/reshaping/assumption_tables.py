"""Turns sheets of assumptions into rows of the input `assumptions`.

Each table goes through the common reader as a grid of its own, with the settings that apply to it.
"""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePosixPath

import pandas as pd

from prudens.assumptions.bands import BANDED, Band, band_in, just_past
from prudens.assumptions.lookup import key_columns
from prudens.errors import InputError, Problem, quoted
from prudens.inputs.account import Account, Unread
from prudens.inputs.across import find_across
from prudens.inputs.files import InputFile
from prudens.inputs.formats.grid import Sheet, TableSearch, TextGrid, header_key
from prudens.inputs.formats.limits import refuse
from prudens.inputs.layout import find_table
from prudens.inputs.mapping import fold
from prudens.inputs.opening import is_parquet, open_grid, open_sheets
from prudens.inputs.parsing import words
from prudens.inputs.reshaping.shaper import ReadGrid, Shaper
from prudens.inputs.rows import Reading
from prudens.settings.sources import FileSettings, SourceSettings, is_listed, overlaid
from prudens.tables.mortality import ASSUMPTIONS, SEXES
from prudens.tables.policies import POLICIES
from prudens.tables.table import SOURCE_FILE, SOURCE_ROW, Column, Input

_SECTION = f"inputs.{ASSUMPTIONS.name}"
_DECLARED = {column.name: column for column in ASSUMPTIONS.columns}
_OF_POLICIES = {column.name: column for column in POLICIES.columns}
_VALUE_HEADERS = ("rate", "factor", "share", "amount")
_UNITS_IN_HEADERS = {"per_mille": r"‰|per[ _]?mil|promil|per[ _]?1,?000", "percent": r"%|per ?cent"}

ReaderOf = Callable[[str], ReadGrid]
"""Returns the common reader, which gives its rows and problems this name for their file."""


def read_tables(file: InputFile, search: TableSearch, reader_of: ReaderOf) -> list[Reading]:
    """Return a reading for each table in a file."""
    sheets = [sheet for sheet in _sheets(file, search) if len(sheet.cells)]
    if not sheets:
        refuse(file.name, "is empty", "Give it a row of headers, or remove it.")
    readings, ignore = [], search.source.ignore
    for sheet in sheets:
        if len(sheets) > 1 and is_listed(sheet.name, ignore):
            continue
        found = _Sheet(sheet, file.name, search, is_alone=len(sheets) == 1)
        for name, source in found.tables():
            try:
                readings.append(found.reading(name, source, reader_of(found.place)))
            except InputError as refusal:
                readings.append(Reading(ASSUMPTIONS.empty(), refusal.problems))
    if not readings:
        remedy = f"Head them with value and any of {', '.join(list(_DECLARED)[:-1])}, or give "
        refuse(file.name, "has no sheet with a table", f"{remedy}{_SECTION}.tables.")
    return readings


def _sheets(file: InputFile, search: TableSearch) -> list[Sheet]:
    if not is_parquet(file):
        return open_sheets(file, search)[0]
    grid, _ = open_grid(file, search)
    cells = pd.concat([pd.DataFrame([grid.header], [grid.header_row], dtype="str"), grid.cells])
    return [Sheet("", cells, grid.read_as, {at: pd.Series(True, cells.index) for at in grid.typed})]


@dataclass(frozen=True)
class _Sheet:
    """A workbook's sheet, or a whole file of another format."""

    sheet: Sheet
    file: str
    search: TableSearch
    is_alone: bool
    """The file has no other sheet."""

    @property
    def place(self) -> str:
        """Return what messages call it."""
        return f"{self.file}, sheet {self.sheet.name}" if self.sheet.name else self.file

    @property
    def is_in_folder(self) -> bool:
        """Return whether its file is in a folder or a zip of tables."""
        return "/" in re.sub(r"^inputs/(\d{4}Q[1-4]/)?", "", self.file).removesuffix("/")

    @property
    def name(self) -> str:
        """Return its name as a table: its file's if it has none, or is alone in a folder's file."""
        stem = PurePosixPath(self.file.removesuffix(".gz")).stem
        return (
            stem
            if not self.sheet.name or (self.is_alone and self.is_in_folder)
            else self.sheet.name
        )

    def tables(self) -> Iterator[tuple[str, SourceSettings]]:
        """Yield the name and settings of each table on it. A sheet of notes has none."""
        general = self.search.source
        named = [name for name, own in general.tables.items() if self._holds(name, own)]
        yield from ((name, overlaid(general, general.tables[name])) for name in named)
        if not named and (self.is_alone or self.search.known_headers(self._header(general))):
            yield self.name, general

    def _holds(self, name: str, own: FileSettings) -> bool:
        if own.sheet:
            return fold(own.sheet) in (fold(self.name), fold(self.sheet.name))
        is_only_sheet = self.is_alone and not self.is_in_folder
        return _says_how_to_read(own) and (is_only_sheet or fold(name) == fold(self.name))

    def _header(self, source: SourceSettings) -> list[str]:
        return find_table(self.place, [self.sheet], replace(self.search, source=source)).header

    def reading(self, name: str, source: SourceSettings, read: ReadGrid) -> Reading:
        """Return the rows of one table on the sheet, or of all if a column names them."""
        header = self._header(source)
        source = self._completed(name, source, header)
        table = _declaration(source, header)
        search = replace(self.search, table=table, source=source)
        grid = find_table(self.place, [self.sheet], search)
        self._refuse_doubtful_unit(grid, search)
        [reading] = Shaper(table, self.place, read, None, self.is_alone).readings(grid, source)
        rows = ASSUMPTIONS.conform(reading.rows)
        for column in BANDED.intersection(rows.columns):
            bands = {text: band_in(text, column) for text in rows[column].dropna().unique()}
            plain = {text: str(band or text) for text, band in bands.items()}
            rows[column] = rows[column].map(plain).astype("str")
        return replace(reading, rows=rows, account=self._account(reading.account))

    def _completed(self, name: str, source: SourceSettings, header: list[str]) -> SourceSettings:
        """Return the settings with what plain headers show: the values, and the table's name."""
        keys = list(map(header_key, header))
        given = {*keys, *source.columns, *source.constants, source.across}
        found = SourceSettings(constants={} if "table" in given else {"table": name})
        if "duration" in keys and "duration" not in map(header_key, source.headers):
            remedy = "Head it policy_year, and count from 1 for the year from issue."
            self._refuse("could count from 0 or from 1", remedy, header[keys.index("duration")])
        if "value" in given or source.across:
            return overlaid(source, found)
        others = [
            each for each in _unclaimed(source, header) if header_key(each) not in _OF_POLICIES
        ]
        values = [
            each for each in others if header_key(each) in (*_VALUE_HEADERS, header_key(name))
        ]
        if len(values) == 1 or (len(others) == 1 and "product" in given):
            columns = {key: key for key in map(header_key, _unclaimed(source, header))}
            value = (values or others)[0]
            del columns[header_key(value)]
            shape = FileSettings(columns=columns | {"value": value})
        elif others and all(words.key(each) in words.meanings(SEXES) for each in others):
            shape = FileSettings(across="sex")
        elif others and "product" not in given and len(others) < len(list(filter(None, header))):
            shape = FileSettings(across="product")
        else:
            self._refuse(
                f"does not show which column holds the values: it has {quoted(header)}",
                f"Head it value. Or, under {_SECTION}.tables, give each table its sheet, its "
                "columns and what runs across.",
            )
        return overlaid(overlaid(source, found), shape)

    def _refuse_doubtful_unit(self, grid: TextGrid, search: TableSearch) -> None:
        """Refuse plain numbers under a header with a unit: 0.6 under % may be 60% or 0.6%."""
        source, across = search.source, find_across(grid.header, search)
        value = header_key(source.columns.get("value", "value"))
        for at, header in enumerate(grid.header):
            holds_values = at in across.labels if across else header_key(header) == value
            if not holds_values or "value" in source.units:
                continue
            is_bare = grid.cells[at].str.fullmatch(r"[^%‰]*[1-9][^%‰]*").any()
            for unit, sign in _UNITS_IN_HEADERS.items():
                if is_bare and re.search(sign, header.lower()):
                    remedy = (
                        f'Give its table units.value = "{unit}", or "ones" if they are decimals.'
                    )
                    self._refuse(
                        "names a unit that its numbers may or may not be in", remedy, header
                    )

    def _account(self, account: Account) -> Account:
        """Return the account under the file's own name, less the columns that other tables read."""
        tables = self.search.source.tables
        beside = [own for name, own in tables.items() if self._holds(name, own)]
        if any(own.across for own in beside):
            account = account.knowing(["*"])
        account = account.knowing(header for own in beside for header in own.columns.values())

        def in_file(each: Unread) -> Unread:
            return replace(each, file=self.file) if each.kind == "sheet" else each

        return replace(
            account,
            unread=tuple(map(in_file, account.unread)),
            sheets_read=tuple((self.file, sheet) for _, sheet in account.sheets_read),
        )

    def _refuse(self, cause: str, remedy: str, column: str | None = None) -> None:
        raise InputError([Problem(cause, remedy, self.place, column=column)])


def _says_how_to_read(own: FileSettings) -> bool:
    return bool(own.model_fields_set - {"after_last"})


def _unclaimed(source: SourceSettings, header: Sequence[str]) -> list[str]:
    """Return the headers that are neither declared, nor named or ignored by the settings."""
    claimed = {"", *_DECLARED, *map(header_key, source.headers)}
    return [h for h in header if header_key(h) not in claimed and not is_listed(h, source.ignore)]


def _declaration(source: SourceSettings, header: Sequence[str]) -> Input:
    """Return the input with the columns of one table, those of the policies among them.

    Beside a column headed value, any other header is taken for one of the policies' columns.
    Elsewhere it may be another table's values, so it must be a declared one or be mapped.
    """
    is_plain = "value" not in source.columns and not source.across
    unclaimed = map(header_key, _unclaimed(source, header))
    names = [*source.columns, *source.constants, *filter(None, [source.across])]
    names += [name for name in unclaimed if is_plain or name in _OF_POLICIES]
    columns = dict(_DECLARED)
    for name in names:
        if name not in (*columns, SOURCE_FILE, SOURCE_ROW):
            codes = _OF_POLICIES[name].codes if name in _OF_POLICIES else ()
            columns[name] = Column(name, "text", "", optional=True, codes=codes)
    # An empty cell stands for all values, which a lookup that failed must not.
    present = {*names, *map(header_key, header)} - set(map(header_key, source.columns.values()))
    present |= {*source.columns, "value"}
    return replace(
        ASSUMPTIONS,
        columns=tuple(replace(c, header_required=c.name in present) for c in columns.values()),
        extra=None,
        observation=("value",) if source.across else (),
        key=tuple(name for name in columns if name != "value"),
    )


def with_open_ends(reading: Reading, source: SourceSettings) -> Reading:
    """Return all files' rows with what `after_last` says, and an error for each idle setting."""
    rows, errors = reading.rows, list(reading.errors)
    if errors:
        return reading
    tables = {str(name): own for name, own in rows.groupby("table", sort=False)}
    for name, own in source.tables.items():
        if name not in tables and own.across != "table":
            remedy = f"Check its sheet. The tables found are {quoted(tables) or 'none'}."
            errors.append(Problem(f"{_SECTION}.tables.{name} finds no rows", remedy))
    for name, own_rows in tables.items():
        ends, columns = source.tables.get(name, FileSettings()).after_last, key_columns(own_rows)
        for column in ends.keys() - set(columns):
            cause = f"{_SECTION}.tables.{name}.after_last names {column}, which that table lacks"
            errors.append(Problem(cause, f"It goes by {', '.join(columns) or 'nothing'}."))
        after_last = {c: v for c, v in (source.after_last | ends).items() if c in columns}
        tables[name] = _continued(own_rows, after_last)
    rows = ASSUMPTIONS.conform(pd.concat([rows.iloc[:0], *tables.values()]))
    return replace(reading, rows=rows, errors=tuple(errors))


def _continued(rows: pd.DataFrame, after_last: Mapping[str, float | str]) -> pd.DataFrame:
    """Return one table with an open band after the last of the rows that are otherwise alike."""
    for column, value in after_last.items():
        rows = rows.reset_index(drop=True)
        bands = {text: band_in(text, column) for text in rows[column].dropna().unique()}
        ends = rows[column].map({t: just_past(b, column) for t, b in bands.items() if b})
        ends = ends.astype(float).fillna(math.inf)
        alike = [rows[name] for name in ("table", *key_columns(rows)) if name != column]
        is_last = (ends == ends.groupby(alike, dropna=False).transform("max")) & (ends < math.inf)
        later = rows[is_last].assign(
            **{column: [str(Band(end, math.inf)) for end in ends[is_last]]}
        )
        rows = pd.concat([rows, later if value == "repeat" else later.assign(value=value)])
    return rows
