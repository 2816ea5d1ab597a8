"""Reads any input table from its files, as its declaration says."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import partial

import pandas as pd
import pyarrow as pa

from prudens.batches import prefetch
from prudens.errors import InputError
from prudens.inputs.account import Account
from prudens.inputs.files import InputFile
from prudens.inputs.formats.archives import contents
from prudens.inputs.formats.grid import NeedsWholeFileError, TableSearch, TextGrid
from prudens.inputs.layout import find_table
from prudens.inputs.mapping import Tally
from prudens.inputs.mortality import life_tables
from prudens.inputs.opening import (
    has_parts,
    is_parquet,
    is_xml,
    open_grid,
    open_in_parts,
    raw_sheets,
)
from prudens.inputs.parsing.format_evidence import FormatEvidence
from prudens.inputs.rows import Reading, RowReader
from prudens.inputs.spool import Spool
from prudens.inputs.statuses import Statuses
from prudens.settings.sources import SourceSettings
from prudens.tables.mortality import MORTALITY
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
    into: Spool | None = None,
) -> Reading:
    """Return a table's rows from all its files, with the errors and warnings found.

    `factors` names the undeclared columns to keep, where the table keeps only lapse factors. The
    undertaking's `country` helps to tell one Latin code page from another. If a spool is given as
    `into`, the rows go there instead, and large files are read part by part.
    """
    parts: list[Reading] = []
    notes = []
    for file in files:
        own = []
        for part in _read_file(
            file, TableSearch(table, source, country), valuation_date, factors, into
        ):
            if into:
                into.add(part.rows)
            own.append(replace(part, rows=table.empty()) if into else part)
        notes.append("; ".join(dict.fromkeys(n for part in own for n in part.read_as if n)))
        parts += own
    frames = [part.rows for part in parts]
    return Reading(
        frames[0] if len(frames) == 1 else table.conform(pd.concat([table.empty(), *frames])),
        tuple(dict.fromkeys(error for part in parts for error in part.errors)),
        tuple(dict.fromkeys(warning for part in parts for warning in part.warnings)),
        tuple(notes),
        Account.total(part.account for part in parts),
    )


def _read_file(
    packed: InputFile,
    search: TableSearch,
    valuation_date: date,
    factors: Sequence[str],
    spool: Spool | None,
) -> Iterator[Reading]:
    """Yield the readings of a file, or of each file packed in it. A refusal becomes errors."""
    try:
        for file in contents(packed):
            own = replace(search, source=search.source.of(file.name))
            member = file.name.removeprefix(packed.name).lstrip("/")
            packing = "" if file is packed else f"{member} from a zip: " if member else "gzip: "
            try:
                for reading in _FileReader(file, valuation_date, factors).readings(own, spool):
                    yield replace(reading, read_as=(packing + reading.read_as[0],))
            except InputError as refusal:
                yield Reading(search.table.empty(), refusal.problems)
    except InputError as refusal:
        yield Reading(search.table.empty(), refusal.problems)


@dataclass(frozen=True)
class _FileReader:
    """Reads one unpacked file, whole or in parts."""

    file: InputFile
    valuation_date: date
    factors: Sequence[str]

    def readings(self, search: TableSearch, spool: Spool | None) -> list[Reading]:
        """Return the file's reading, or one for each column of rates of a life table."""
        file, source = self.file, search.source
        if spool and has_parts(file):
            before = spool.rows
            # A file that has faults, or is irregular, is left to the reading that names them all.
            with suppress(NeedsWholeFileError, InputError):
                return [self._in_parts(search, spool)]
            spool.cut(before)
        if search.table is MORTALITY and is_xml(file):
            return [life_tables.read_xml(file, source, self.read)]
        if search.table is MORTALITY and is_parquet(file):
            return life_tables.read_parquet(open_grid(file, search), file.name, source, self.read)
        if search.table is MORTALITY:
            sheets = raw_sheets(file, search)
            return life_tables.read_sheets(sheets, file.name, source, self.read) or [
                self.read(MORTALITY, find_table(file.name, sheets, search), source)
            ]
        # No name holds the grid, so its text is freed before the rows are made.
        reader = self._reader(search.table, source)
        values = reader.values(open_grid(file, search))
        pa.default_memory_pool().release_unused()
        return [reader.rows(values)]

    def read(self, table: Input, grid: TextGrid, source: SourceSettings) -> Reading:
        reader = self._reader(table, source)
        return reader.rows(reader.values(grid))

    def _reader(self, table: Input, source: SourceSettings) -> RowReader:
        return RowReader(table, self.file.name, source, self.valuation_date, self.factors)

    def _in_parts(self, search: TableSearch, spool: Spool) -> Reading:
        """Add the rows to the spool part by part, and return a reading with only the notes.

        A second pass is needed only if a later part shows how an earlier one is written.
        """
        reader = self._reader(search.table, search.source)
        evidence, before = FormatEvidence(), spool.rows
        for _ in range(2):
            tally: Tally = Counter()
            statuses = Statuses(search.table, self.file.name, search.source)
            accounts = []
            for grid in prefetch(open_in_parts(self.file, search)):
                mapped = statuses.without_ended(reader.mapped(grid, tally))
                accounts.append(mapped.account)
                parse = partial(reader.parse, grid, mapped, in_parts=True)
                parsed = evidence.parse(mapped.text, mapped.typed, parse)
                if evidence.is_consistent:
                    if (values := reader.checked(grid, mapped, parsed)).errors:
                        raise NeedsWholeFileError
                    spool.add(reader.rows(values).rows)
            if parsed.problems or (evidence.is_consistent and spool.rows == before):
                break
            if evidence.is_consistent:
                account = Account.total([*accounts, statuses.account()])
                return replace(values, rows=search.table.empty(), account=account)
            evidence.is_consistent = True
            spool.cut(before)
        raise NeedsWholeFileError
