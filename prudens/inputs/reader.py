"""Reads any input table from its files, as its declaration says."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import partial

import pandas as pd
import pyarrow as pa

from prudens.errors import InputError, Problem
from prudens.filing.taxonomy import taxonomy_for
from prudens.inputs.account import Account
from prudens.inputs.asset_list.reading import read_asset_list
from prudens.inputs.files import InputFile, is_within
from prudens.inputs.formats.archives import contents
from prudens.inputs.formats.grid import NeedsWholeFileError, TableSearch, TextGrid
from prudens.inputs.layout import find_table
from prudens.inputs.mortality import life_tables
from prudens.inputs.opening import (
    has_parts,
    is_parquet,
    is_xml,
    open_grid,
    open_in_parts,
    open_sheets,
)
from prudens.inputs.parts import read_in_parts
from prudens.inputs.preparing.joins import JoinedFile, joined_table
from prudens.inputs.presets import is_publishers_note, presets
from prudens.inputs.reshaping import assumption_tables, tripartite
from prudens.inputs.reshaping.facts import FactReader
from prudens.inputs.reshaping.riders import with_rider_columns
from prudens.inputs.reshaping.series import side_by_side
from prudens.inputs.reshaping.shaper import ReadGrid, Shaper, is_plain
from prudens.inputs.rows import Reading, RowReader
from prudens.inputs.spool import Spool
from prudens.rules.parameter import Regime
from prudens.settings.sources import SourceSettings
from prudens.tables.audit import FACTS, STANDING_FACTS
from prudens.tables.funds import FUNDS
from prudens.tables.holdings import HOLDINGS
from prudens.tables.mortality import ASSUMPTIONS, MORTALITY
from prudens.tables.table import Input

_NO_SETTINGS = SourceSettings()


def read_input(
    table: Input,
    files: Sequence[InputFile],
    valuation_date: date,
    factors: Sequence[str] = (),
    *,
    source: SourceSettings = _NO_SETTINGS,
    country: str | None = None,
    currency: str | None = None,
    regime: Regime | None = None,
    into: Spool | None = None,
) -> Reading:
    """Return a table's rows from all its files, with the errors and warnings found.

    `factors` names the undeclared columns to keep, where the table keeps only lapse factors. The
    undertaking's `country` helps to tell one Latin code page from another, and exchange rates
    become prices in its `currency`. The `regime` picks the taxonomy that types facts. If a spool is
    given as `into`, the rows go there instead, and large files are read part by part.
    """
    declared = table
    if source.riders:
        table, source = with_rider_columns(table, source)
    search = TableSearch(table, source, country)
    try:
        joins, of_joined = _read_joined(files, search, valuation_date)
    except InputError as refusal:
        return Reading(declared.empty(), refusal.problems, read_as=("",) * len(files))
    own_files = [
        f for f in files if f.name not in of_joined or is_within(f.name, source.file or table.name)
    ]
    reader = partial(
        _FileReader,
        valuation_date=valuation_date,
        factors=factors,
        joins=joins,
        currency=currency,
        regime=regime,
        is_alone=len(own_files) == 1,
    )
    parts: list[Reading] = []
    notes = []
    for file in files:
        own = [of_joined[file.name]] if file.name in of_joined else []
        for part in _read_file(file, search, reader, into) if file in own_files else ():
            if source.riders and part.rows.empty:
                part = replace(part, rows=declared.empty())
            if into:
                into.add(part.rows)
            own.append(replace(part, rows=declared.empty()) if into else part)
        notes.append("; ".join(dict.fromkeys(n for part in own for n in part.read_as if n)))
        parts += own
    frames = [part.rows for part in parts]
    parts += [
        Reading(table.empty(), warnings=join.warnings(), account=join.account()) for join in joins
    ]
    if table.has_series:
        parts.append(side_by_side(table, parts, source))
        frames = [parts[-1].rows]
    reading = Reading(
        frames[0] if len(frames) == 1 else declared.conform(pd.concat([declared.empty(), *frames])),
        tuple(dict.fromkeys(error for part in parts for error in part.errors)),
        tuple(dict.fromkeys(warning for part in parts for warning in part.warnings)),
        tuple(notes),
        Account.total(part.account for part in parts),
        parts[-1].series_rows if parts else {},
    )
    return assumption_tables.with_open_ends(reading, source) if table is ASSUMPTIONS else reading


def _read_joined(
    files: Sequence[InputFile], search: TableSearch, valuation_date: date
) -> tuple[list[JoinedFile], dict[str, Reading]]:
    """Return the files that the settings join to a table, and by name what to say of each."""
    joins, said = [], {}
    for name, join in search.source.join.items():
        packed = next((file for file in files if is_within(file.name, name)), None)
        if packed is None or len(members := list(contents(packed))) > 1:
            cause = f"{search.key}.join needs {name} as one file, or a zip of one"
            raise InputError([Problem(cause, "Put it in inputs/.")])
        table, file = joined_table(search.table, name, join), members[0]
        source = join.as_source()
        grid, _ = open_grid(file, TableSearch(table, source, search.country))
        read = RowReader(table, file.name, source, valuation_date, ()).values(grid)
        joins.append(JoinedFile(table, file.name, join, grid, read.rows, read.errors))
        account = read.account.knowing(join.ignore)
        unread = tuple(replace(each, section=f"inputs.{table.name}") for each in account.unread)
        account = replace(account, unread=unread)
        said[packed.name] = replace(read, rows=search.table.empty(), errors=(), account=account)
    return joins, said


def _read_file(
    packed: InputFile,
    search: TableSearch,
    reader: Callable[[InputFile], "_FileReader"],
    spool: Spool | None,
) -> Iterator[Reading]:
    """Yield the readings of a file, or of each file packed in it. A refusal becomes errors."""
    try:
        for file in contents(packed):
            own = replace(search, source=search.source.of(file.name))
            member = file.name.removeprefix(packed.name).lstrip("/")
            packing = "" if file is packed else f"{member} from a zip: " if member else "gzip: "
            if is_publishers_note(file.name, search.table.name):
                yield Reading(search.table.empty(), read_as=(f"{packing}notes, with no data",))
                continue
            try:
                for reading in reader(file).readings(own, spool):
                    yield replace(reading, read_as=(packing + reading.read_as[0],))
            except InputError as refusal:
                yield Reading(search.table.empty(), refusal.problems)
    except InputError as refusal:
        yield Reading(search.table.empty(), refusal.problems)


def _without_ignored(reading: Reading, source: SourceSettings) -> Reading:
    """Return a reading in which the columns that its own settings or preset ignore are known."""
    preset = presets().get(source.preset or "")
    known = (*source.ignore, *(preset.ignore if preset else ()))
    return replace(reading, account=reading.account.knowing(known))


@dataclass(frozen=True)
class _FileReader:
    """Reads one unpacked file, whole or in parts."""

    file: InputFile
    valuation_date: date
    factors: Sequence[str]
    joins: Sequence[JoinedFile]
    currency: str | None
    regime: Regime | None
    is_alone: bool
    """No other file holds the table."""

    def readings(self, search: TableSearch, spool: Spool | None) -> list[Reading]:
        """Return the file's reading, or one for each series or each column of a life table."""
        file, source = self.file, search.source
        if spool and has_parts(file) and is_plain(search.table, source):
            before = spool.rows
            # A file that has faults, or is irregular, is left to the reading that names them all.
            with suppress(NeedsWholeFileError, InputError):
                parts = partial(open_in_parts, file, search)
                return [read_in_parts(self._reader(search.table, source), parts, spool)]
            spool.cut(before)
        if search.table is ASSUMPTIONS:
            return assumption_tables.read_tables(file, search, self._under_name)
        if search.table is FUNDS:
            return [tripartite.read_file(file, search, self.read)]
        if search.table is MORTALITY and is_xml(file):
            return [life_tables.read_xml(file, source, self.read)]
        if search.table is MORTALITY and is_parquet(file):
            return life_tables.read_parquet(
                open_grid(file, search)[0], file.name, source, self.read
            )
        if search.table is MORTALITY:
            sheets, source = open_sheets(file, search)
            search = replace(search, source=source)
            return life_tables.read_sheets(sheets, file.name, source, self.read) or [
                self.read(MORTALITY, find_table(file.name, sheets, search), source)
            ]
        if search.table.name == HOLDINGS.name and not is_parquet(file):
            sheets, source = open_sheets(file, search)
            if listed := read_asset_list(file.name, sheets, search, self.read):
                return [listed]
            grid = find_table(file.name, sheets, search)
        else:
            grid, source = open_grid(file, search)
        if not is_plain(search.table, source):
            shaper = Shaper(search.table, file.name, self.read, self.currency, self.is_alone)
            return shaper.readings(grid, source)
        reader = self._reader(search.table, source)
        values = reader.values(grid)
        del grid  # so that its text is freed before the rows are made
        pa.default_memory_pool().release_unused()
        return [_without_ignored(reader.rows(values), source)]

    def read(self, table: Input, grid: TextGrid, source: SourceSettings) -> Reading:
        reader = self._reader(table, source)
        return _without_ignored(reader.rows(reader.values(grid)), source)

    def _under_name(self, name: str) -> ReadGrid:
        return replace(self, file=replace(self.file, name=name)).read

    def _reader(self, table: Input, source: SourceSettings) -> RowReader:
        arguments = table, self.file.name, source, self.valuation_date, self.factors, self.joins
        if table in (FACTS, STANDING_FACTS):
            return FactReader(*arguments, taxonomy=taxonomy_for(self.valuation_date, self.regime))
        return RowReader(*arguments)
