"""The one reader of input tables, driven by their declarations."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from itertools import islice
from typing import Any

import pandas as pd
import pyarrow as pa
from pandas.api.types import pandas_dtype

from prudens.errors import InputError, Problem
from prudens.inputs import life_tables
from prudens.inputs.archives import contents
from prudens.inputs.cells import Parsed, holds_remarks, is_blank, parse_cells, unreadable
from prudens.inputs.files import InputFile
from prudens.inputs.formats import (
    has_parts,
    is_parquet,
    is_xml,
    open_grid,
    open_in_parts,
    raw_sheets,
)
from prudens.inputs.grid import Grid, OnlyWholeError, Search
from prudens.inputs.layout import find_table
from prudens.inputs.limits import MOST_PROBLEMS_IN_A_COLUMN
from prudens.inputs.mapping import Mapped, Tally, in_own_units, map_grid
from prudens.inputs.spool import Spool
from prudens.inputs.witnesses import Typed, Witnesses
from prudens.sources import SourceSettings
from prudens.tables.mortality import MORTALITY
from prudens.tables.table import DTYPES, SOURCE_FILE, SOURCE_ROW, Input

_AS_IT_COMES = SourceSettings()


@dataclass(frozen=True)
class Reading:
    rows: pd.DataFrame
    """Those that could be read, up to the valuation date."""
    errors: tuple[Problem, ...] = ()
    warnings: tuple[Problem, ...] = ()
    read_as: tuple[str, ...] = ("",)
    """How each file was understood."""


def read_input(
    table: Input,
    files: Sequence[InputFile],
    valuation_date: date,
    factors: Sequence[str] = (),
    *,
    source: SourceSettings = _AS_IT_COMES,
    country: str | None = None,
    into: Spool | None = None,
) -> Reading:
    """`factors` names the undeclared columns to keep, where the table keeps only lapse factors.

    The undertaking's `country` helps to tell one Latin code page from another. With a spool
    to read `into`, the rows go there instead, and large files are read part by part.
    """
    parts: list[Reading] = []
    notes = []
    for file in files:
        own = []
        for part in _read_file(file, Search(table, source, country), valuation_date, factors, into):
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
    )


def _read_file(
    packed: InputFile,
    search: Search,
    valuation_date: date,
    factors: Sequence[str],
    spool: Spool | None,
) -> Iterator[Reading]:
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
    file: InputFile
    valuation_date: date
    factors: Sequence[str]

    def readings(self, search: Search, spool: Spool | None) -> list[Reading]:
        file, source = self.file, search.source
        if spool and has_parts(file):
            before = spool.rows
            # A file that has faults, or is irregular, is left to the reading that names them all.
            with suppress(OnlyWholeError, InputError):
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
        parsed = self._parsed(search.table, open_grid(file, search), source)
        pa.default_memory_pool().release_unused()
        return [replace(parsed, rows=_rows(search.table, parsed.rows, file.name))]

    def read(self, table: Input, grid: Grid, source: SourceSettings) -> Reading:
        parsed = self._parsed(table, grid, source)
        return replace(parsed, rows=_rows(table, parsed.rows, self.file.name))

    def _in_parts(self, search: Search, spool: Spool) -> Reading:
        """A second pass is needed only if a later part shows how an earlier one is written."""
        table, source, name = search.table, search.source, self.file.name
        witnesses, before = Witnesses(), spool.rows
        for _ in range(2):
            tally: Tally = Counter()
            for grid in open_in_parts(self.file, search):
                mapped = _mapped(table, grid, name, source, self.factors, tally)
                parse = partial(self._cells, table, grid, source, mapped, with_witnesses=True)
                parsed = witnesses.parse(mapped.text, mapped.typed, parse)
                if witnesses.have_held:
                    reading = self._checked(table, grid, source, mapped, parsed)
                    if reading.errors:
                        raise OnlyWholeError
                    spool.add(_rows(table, reading.rows, name))
            if parsed.problems or (witnesses.have_held and spool.rows == before):
                break
            if witnesses.have_held:
                return replace(reading, rows=table.empty())
            witnesses.have_held = True
            spool.cut(before)
        raise OnlyWholeError

    def _parsed(self, table: Input, grid: Grid, source: SourceSettings) -> Reading:
        name = self.file.name
        mapped = _without_remarks(table, _mapped(table, grid, name, source, self.factors), name)
        parsed = self._cells(table, grid, source, mapped, mapped.text, mapped.typed)
        return self._checked(table, grid, source, mapped, parsed)

    def _cells(
        self,
        table: Input,
        grid: Grid,
        source: SourceSettings,
        mapped: Mapped,
        text: pd.DataFrame,
        typed: Typed,
        with_witnesses: bool = False,
    ) -> Parsed:
        return parse_cells(
            text,
            mapped.columns,
            self.file.name,
            typed=typed,
            separator=grid.separator,
            decimal=source.decimal,
            date_order=source.date_order,
            section=f"inputs.{table.name}",
            valuation_date=self.valuation_date,
            with_witnesses=with_witnesses,
        )

    def _checked(
        self, table: Input, grid: Grid, source: SourceSettings, mapped: Mapped, parsed: Parsed
    ) -> Reading:
        """Its rows are the file's own columns, by row number."""
        name = self.file.name
        if parsed.problems:
            raise InputError(_under_own_headers([*grid.problems, *parsed.problems], mapped))
        values = in_own_units(parsed.values, mapped, source)
        text, values = _as_known(table, mapped, values, self.valuation_date)
        errors = [
            *grid.problems,
            *(
                problem
                for column in mapped.columns
                if column.name in values
                for problem in _at_most(
                    unreadable(column, text[column.name], values[column.name], name)
                )
            ),
        ]
        if errors:
            values = values[~values.index.isin([error.row for error in errors])]
        notes = [grid.read_as, *parsed.notes, *mapped.notes]
        if later := len(mapped.text) - len(text):
            notes.append(f"{later:,} rows after the valuation date left out")
        return Reading(
            values,
            _under_own_headers(errors, mapped),
            mapped.warnings,
            (", ".join(notes),),
        )


def _mapped(
    table: Input,
    grid: Grid,
    file: str,
    source: SourceSettings,
    factors: Sequence[str],
    tally: Tally | None = None,
) -> Mapped:
    """Letters that depend on an unknown code page are refused only where they are read."""
    if not (encoding := grid.encoding) or not encoding.rivals:
        return map_grid(table, grid, file, source, factors, tally)
    cause = f"could be in {' or '.join([encoding.name, *encoding.rivals])}"
    remedy = f'Save it as UTF-8, or set inputs.{table.name}.encoding, such as "{encoding.name}".'
    doubtful = f"[{encoding.doubtful_letters()}]"
    mapped = map_grid(table, grid, file, source, factors, tally)
    read = pd.Series(list(mapped.text), dtype="str")
    for header in read[read.str.contains(doubtful)]:
        raise InputError([Problem(cause, remedy, file, grid.header_row, header)])
    for name, text in mapped.text.items():
        if name not in source.constants:
            is_doubtful = text.str.contains(doubtful)
            if (coded := mapped.coded.get(str(name))) is not None:
                is_doubtful &= ~coded
            for row, cell in zip(text.index[is_doubtful], text[is_doubtful], strict=True):
                raise InputError([Problem(cause, remedy, file, int(row), str(name), cell)])
    return mapped


def _without_remarks(table: Input, mapped: Mapped, file: str) -> Mapped:
    """Where undeclared columns are series of numbers, one of words alone is no series."""
    if table.extra in (None, "text"):
        return mapped
    others = [c for c in mapped.columns if c not in table.columns and c.name not in mapped.headers]
    remarks = [c.name for c in others if holds_remarks(mapped.text[c.name], c)]
    ignored = (Problem("has no numbers and is ignored", "", file, column=n) for n in remarks)
    return replace(
        mapped,
        columns=tuple(column for column in mapped.columns if column.name not in remarks),
        text=mapped.text.drop(columns=remarks),
        warnings=(*mapped.warnings, *ignored),
    )


def _at_most(problems: Iterator[Problem]) -> list[Problem]:
    """Millions of problems would fill the memory, and say no more than the first do."""
    listed = list(islice(problems, MOST_PROBLEMS_IN_A_COLUMN + 1))
    if len(listed) > MOST_PROBLEMS_IN_A_COLUMN:
        cause = (
            f"{listed[0].cause}, and over {MOST_PROBLEMS_IN_A_COLUMN:,} cells in its column fail"
        )
        raise InputError([replace(listed[0], cause=cause)])
    return listed


def _under_own_headers(problems: Sequence[Problem], mapped: Mapped) -> tuple[Problem, ...]:
    """The user looks for a column by the header that the file gives it."""
    return tuple(
        replace(problem, column=mapped.headers[problem.column])
        if problem.column and problem.column in mapped.headers
        else problem
        for problem in problems
    )


def _as_known(
    table: Input, mapped: Mapped, values: pd.DataFrame, valuation_date: date
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The text and the values, without what happened after the valuation date."""
    text = mapped.text.copy(deep=False)
    if table.observed and (is_later := _is_later(values[table.observed], valuation_date)).any():
        # An undeclared series with no value by the valuation date did not exist then.
        blanks = {
            c.name: is_blank(text[c.name], c) for c in mapped.columns if c not in table.columns
        }
        unborn = [name for name, blank in blanks.items() if blank[~is_later].all() > blank.all()]
        text, values = text[~is_later], values[~is_later]
        values = values if table.only_lapse_factors else values.drop(columns=unborn)
    if table.later_event and table.later_event[0] in values:
        is_to_come = _is_later(values[table.later_event[0]], valuation_date)
        for name in values.columns.intersection(list(table.later_event)):
            text[name] = text[name].mask(is_to_come, "")
            values[name] = values[name].mask(is_to_come)
    return text, values


def _is_later(observed: "pd.Series[Any]", valuation_date: date) -> "pd.Series[bool]":
    if observed.dtype.kind == "M":
        return observed > pd.Timestamp(valuation_date)
    year_has_ended = (valuation_date.month, valuation_date.day) == (12, 31)
    return observed > valuation_date.year - (not year_has_ended)


def _rows(table: Input, values: pd.DataFrame, file: str) -> pd.DataFrame:
    values[SOURCE_FILE], values[SOURCE_ROW] = _repeated(file, len(values)), values.index
    for column in table.columns:
        if column.default is not None and column.name not in values:
            values[column.name] = column.default
        if column.name in values:  # one by one, as each new type takes a copy
            values[column.name] = values[column.name].astype(pandas_dtype(DTYPES[column.kind]))
    rows = table.conform(values)
    for column in table.columns:
        if column.default is not None and rows[column.name].hasnans:
            rows[column.name] = rows[column.name].fillna(column.default)
    return rows


def _repeated(word: str, times: int) -> Any:
    """One block stands for them all, so ten million rows cost no more than it does."""
    block = pa.repeat(pa.scalar(word, pa.large_string()), min(times, 2**16))
    chunks = [block[: times - start] for start in range(0, times, 2**16)]
    return pd.array(pa.chunked_array(chunks, block.type), dtype="str")
