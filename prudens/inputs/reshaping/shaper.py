"""Reads a grid that may be wide, hold series by name, or quote exchange rates in its own way."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from prudens.errors import InputError, Problem
from prudens.inputs.account import Account
from prudens.inputs.across import find_across, unpacked
from prudens.inputs.formats.grid import TableSearch, TextGrid
from prudens.inputs.mapping import Tally, filtered
from prudens.inputs.presets import presets
from prudens.inputs.reshaping import exchange_rates, series
from prudens.inputs.reshaping.compounding import annually_compounded
from prudens.inputs.reshaping.long_form import LongForm
from prudens.inputs.reshaping.repeats import combined, several_tables
from prudens.inputs.rows import Reading
from prudens.settings.sources import SourceSettings
from prudens.tables.curves import RATES
from prudens.tables.market import EXCHANGE_RATES
from prudens.tables.table import Input

ReadGrid = Callable[[Input, TextGrid, SourceSettings], Reading]


def is_plain(table: Input, source: SourceSettings) -> bool:
    """Return whether a table's rows can only be the file's own rows, so that it needs no Shaper."""
    return not (table.across or source.across or source.combine)


@dataclass(frozen=True)
class Shaper:
    """Turns one file's grid into rows of its table, and hands the parsing of cells to `read`."""

    table: Input
    file: str
    read: ReadGrid
    currency: str | None
    """The reporting currency."""
    is_alone: bool
    """No other file holds the table."""

    def readings(self, grid: TextGrid, source: SourceSettings) -> list[Reading]:
        """Return the grid's reading, or one for each series if it holds them one under another."""
        if (preset := presets().get(source.preset or "")) and preset.packed:
            grid = unpacked(grid)
        across = find_across(grid.header, TableSearch(self.table, source))
        if source.across and not across:
            cause = f"has no headers that are a {source.across}, over the one number that it lacks"
            remedy = f"Check inputs.{self.table.name}.across and its columns."
            raise InputError([Problem(cause, remedy, self.file, grid.header_row)])
        value_at = series.value_position(grid, source) if self.table.has_series else None
        if not across and value_at is None:
            return [self._as_it_is(grid, source)]

        # Filter first, so that what is counted are the file's own rows.
        grid, notes = filtered(self.table, grid, self.file, source, Tally(), {})
        of_file, grid = grid.account, replace(grid, account=Account())
        # The other columns of a file of series are their labels, which are all looked at.
        known = ["*"] if self.table.has_series else source.headers
        source = source.model_copy(update={"where": {}, "where_not": {}})
        if not across:
            readings = self._series(grid, int(value_at or 0), source)
        else:
            if self.table is EXCHANGE_RATES:
                exchange_rates.check_direction(across, grid, self.file, source)
            long = LongForm(grid, across.labels, across.column, across.cells)
            readings = long.read(lambda grid: self._long(grid, source))
        first, *others = (replace(each, account=each.account.knowing(known)) for each in readings)
        first = replace(first, account=Account.total([of_file, first.account]))
        return [first.noting(*notes), *others]

    def _long(self, grid: TextGrid, source: SourceSettings) -> list[Reading]:
        if self.table.has_series:
            return self._series(grid, len(grid.header) - 1, source)
        return [self._as_it_is(grid, source)]

    def _as_it_is(self, grid: TextGrid, source: SourceSettings) -> Reading:
        """Return the reading of a grid that has the table's own shape."""
        if self.table is EXCHANGE_RATES:
            return self._exchange_rates(grid, source)
        if self.table.has_series:
            source = series.for_own_headers(self.table, grid, source)
        reading = self.read(self.table, grid, source)
        if self.table is RATES:
            reading = annually_compounded(reading, source, self.file)
        return self._combined(self.table, reading, source)

    def _combined(self, table: Input, reading: Reading, source: SourceSettings) -> Reading:
        if source.combine and not reading.errors:
            return combined(table, reading, source.combine, self.file)
        if table.has_series:
            return replace(reading, errors=(*reading.errors, *series.given_twice(reading.rows)))
        return reading

    def _exchange_rates(self, grid: TextGrid, source: SourceSettings) -> Reading:
        direction = tuple(exchange_rates.direction_in_doubt(grid, self.file, source))
        grid, source, doubts = exchange_rates.per_unit(grid, self.file, source)
        reading = self._combined(self.table, self.read(self.table, grid, source), source)
        reading = replace(reading, warnings=(*direction, *doubts, *reading.warnings))
        if not (base := source.base_currency):
            return reading
        return exchange_rates.in_reporting_currency(reading, base, self.currency or base, self.file)

    def _series(self, grid: TextGrid, value_at: int, source: SourceSettings) -> list[Reading]:
        """Return a reading for each series of a long grid."""
        names = series.names_of_rows(
            self.table, grid, value_at, self.file, source, is_alone=self.is_alone
        )
        readings = []
        for name in names.dropna().unique():
            table, own = series.one_series(self.table, grid, value_at, name, source)
            part = replace(grid, cells=grid.cells[names == name])
            reading = self.read(table, part, own)
            for problem in several_tables(
                table, reading.rows, part, own.columns.get("year", "year"), grid.header[value_at]
            ):
                raise InputError([problem])
            readings.append(self._combined(table, reading, own))
        first, *others = readings or [Reading(self.table.empty(), read_as=(grid.read_as,))]
        reason = "the settings do not name the series"
        return [first.leaving_out(self.file, int(names.isna().sum()), reason), *others]
