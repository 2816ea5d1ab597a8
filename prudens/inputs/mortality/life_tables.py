"""Turns life tables as they are published into rows of `mortality`.

Each column of rates or survivors goes through the common reader as a grid of its own, so cells
are parsed, and rows numbered, as in any other input.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePosixPath

import pandas as pd

from prudens.errors import InputError, Problem
from prudens.inputs.account import Account
from prudens.inputs.files import InputFile
from prudens.inputs.formats.grid import Sheet, TableSearch, TextGrid, header_key, without_rows
from prudens.inputs.layout import find_table
from prudens.inputs.mortality.from_survivors import LX, SURVIVORS, death_rates, looks_like_survivors
from prudens.inputs.mortality.life_layout import (
    SETTING,
    Layout,
    RateColumn,
    find_layout,
    unrecognised,
)
from prudens.inputs.mortality.select_grid import SelectGrid
from prudens.inputs.mortality.sexes import sex_in, without_sex
from prudens.inputs.mortality.xtbml import SoaTable, is_soa_export, read_soa_export, read_xtbml
from prudens.inputs.parsing.cells import is_blank
from prudens.inputs.parsing.labels import is_open_age, number_in
from prudens.inputs.reshaping.long_form import LongForm
from prudens.inputs.reshaping.repeats import several_tables
from prudens.inputs.reshaping.shaper import ReadGrid
from prudens.inputs.rows import Reading
from prudens.settings.sources import SourceSettings
from prudens.tables.mortality import MORTALITY, RATE_COLUMNS
from prudens.tables.table import SOURCE_ROW

# So few live beyond it that an open last age from here on moves no figure that matters.
_HARMLESS_OPEN_AGE = 100


def read_xml(file: InputFile, source: SourceSettings, read: ReadGrid) -> Reading:
    """Return the rates of an XTbML file.

    XTbML fixes its own layout and scale, so only `constants` and `select_age` count.
    """
    return _read_soa(read_xtbml(file, source.select_age), file.name, source, read)


def _read_soa(table: SoaTable, file: str, source: SourceSettings, read: ReadGrid) -> Reading:
    constants = {"table": _stem(file)} | ({"sex": table.sex} if table.sex else {})
    reading = read(MORTALITY, table.grid, SourceSettings(constants=constants | source.constants))
    lines = [table.lines[number] for number in reading.rows[SOURCE_ROW]]
    return replace(reading, rows=MORTALITY.conform(reading.rows.assign(**{SOURCE_ROW: lines})))


def read_sheets(
    sheets: Sequence[Sheet], file: str, source: SourceSettings, read: ReadGrid
) -> list[Reading]:
    """Return a reading for each column of rates, or none if the file is an ordinary input."""
    for sheet in filter(is_soa_export, sheets):
        return [_read_soa(read_soa_export(sheet, file, source.select_age), file, source, read)]
    found = [(sheet, layout) for sheet in sheets if (layout := find_layout(sheet, file, source))]
    found = [(sheet, layout) for sheet, layout in found if not sheet.is_hidden] or found
    if any(layout.is_standard for _, layout in found):
        return []
    if unclear := [(sheet, layout) for sheet, layout in found if not layout.rates]:
        problems = [unrecognised(layout, file) for _, layout in unclear]
        if len(found) > 1:
            problems = [
                replace(
                    problem,
                    cause=f"in sheet {sheet.name}, {problem.cause}",
                    remedy=f"{problem.remedy} To read one sheet only, set inputs.mortality.sheet.",
                )
                for (sheet, _), problem in zip(unclear, problems, strict=True)
            ]
        raise InputError(problems)
    return [
        reading
        for sheet, layout in found
        for reading in _Sheet(sheet, layout, file, source, len(found) > 1).readings(read)
    ]


def read_parquet(
    grid: TextGrid, file: str, source: SourceSettings, read: ReadGrid
) -> list[Reading]:
    """Return the readings of a Parquet file, which may be laid out as a published table."""
    cells = pd.concat([pd.DataFrame([grid.header], [grid.header_row], dtype="str"), grid.cells])
    typed = {at: pd.Series(True, cells.index) for at in grid.typed}
    sheet = Sheet("", cells, grid.read_as, typed)
    return read_sheets([sheet], file, source, read) or [read(MORTALITY, grid, source)]


def _stem(file: str) -> str:
    return PurePosixPath(file.removesuffix(".gz")).stem


@dataclass(frozen=True)
class _Sheet:
    sheet: Sheet
    layout: Layout
    file: str
    source: SourceSettings
    is_one_of_several: bool

    def readings(self, read: ReadGrid) -> Iterator[Reading]:
        for column in self.layout.rates:
            grid, warnings = self._grid(column)
            if select := self.layout.select:
                reading = self._read_select(select, column, grid, read)
            else:
                reading = self._read(column, grid, read)
                headers = grid.header[self.layout.age_of(column)], grid.header[column.at]
                for problem in several_tables(MORTALITY, reading.rows, grid, *headers):
                    raise InputError([problem])
            reading = replace(reading, warnings=(*reading.warnings, *self._open_ages(column, grid)))
            reading = replace(reading, account=self._account(column, reading.account))
            if self.is_one_of_several:
                errors = (
                    replace(e, cause=f"in sheet {self.sheet.name}, {e.cause}")
                    for e in reading.errors
                )
                reading = replace(reading, errors=tuple(errors))
            if not (reading.rows["qx"] == 1).any():
                reading = replace(reading, warnings=reading.warnings + warnings)
            yield reading

    def _account(self, column: RateColumn, account: Account) -> Account:
        """Return one column's account, without the columns and rows that its neighbours count."""
        layout = self.layout
        read = {layout.label(at) for at in (*layout.ages, *(rates.at for rates in layout.rates))}
        return replace(
            account,
            unread=tuple(u for u in account.unread if u.kind != "column" or u.name not in read),
            left_out=account.left_out if column == layout.rates[0] else (),
        )

    def _open_ages(self, column: RateColumn, grid: TextGrid) -> Iterator[Problem]:
        at = self.layout.age_of(column)
        for row, age in grid.cells[at].drop_duplicates().items():
            if is_open_age(age) and (number_in(age, "age") or 0) < _HARMLESS_OPEN_AGE:
                cause = "ends the table, so nobody lives past that age"
                remedy = "For annuities and whole life cover, use a table that runs on."
                yield Problem(cause, remedy, self.file, int(str(row)), grid.header[at], age)

    def _read_select(
        self, select: SelectGrid, column: RateColumn, grid: TextGrid, read: ReadGrid
    ) -> Reading:
        """Return the rates of a table with a column for each duration.

        Where nothing says which age it goes by, a table that counts durations from 0 is taken to
        follow the input's own convention, with a warning. Any other is refused.
        """
        age, header = self.source.select_age or select.age, grid.header[self.layout.ages[0]]
        cause = "could be the attained age or the age at entry"
        remedy = 'Set inputs.mortality.select_age to "attained" or "entry".'
        doubt = Problem(cause, remedy, self.file, grid.header_row, header)
        if not age and select.first_header:
            raise InputError([doubt])
        source = self._settings(column, "qx")
        source = source.model_copy(update={"columns": source.columns | {"qx": "qx"}})
        # The corners of a select table are empty.
        table = replace(MORTALITY, observation=("qx",))
        long = LongForm(grid, select.durations, "duration", "qx")
        (reading,) = long.read(lambda grid: [read(table, grid, source)])
        taken = () if age else (replace(doubt, cause=f"{cause}, and is taken as attained"),)
        return replace(
            reading,
            rows=select.at_attained_ages(reading.rows) if age == "entry" else reading.rows,
            warnings=(*reading.warnings, *taken),
            read_as=(f"{reading.read_as[0]}, by {age or 'attained'} age",),
        )

    def _read(self, column: RateColumn, grid: TextGrid, read: ReadGrid) -> Reading:
        label = self.layout.label(column.at)
        if column.measure != "qx":
            lives = read(SURVIVORS, grid, self._settings(column, "lx"))
            if column.measure or looks_like_survivors(lives.rows):
                if lives.errors:
                    return replace(lives, rows=MORTALITY.empty())
                rows = death_rates(lives.rows, label, at_year_end=column.measure == "lx_end")
                when = "end" if column.measure == "lx_end" else "start"
                note = f"qx from the survivors at the {when} of each year of age"
                return replace(lives, rows=rows, read_as=(f"{lives.read_as[0]}, {note}",))
        rates = read(MORTALITY, grid, self._settings(column, "qx"))
        qx = rates.rows.sort_values("age")["qx"]
        if not column.measure and len(qx) and (qx.max() > 1 or qx.iloc[0] > 0.5):
            suffix = f"_{column.sex}".lower()
            remedy = (
                f"In {SETTING}, name it as lx{suffix} or qx{suffix}. For rates per thousand, set "
                'inputs.mortality.units.qx to "per_mille".'
            )
            cause = "is not clearly qx or lx"
            raise InputError([Problem(cause, remedy, self.file, self.layout.header_row, label)])
        return rates

    def _grid(self, column: RateColumn) -> tuple[TextGrid, tuple[Problem, ...]]:
        """Return one column's grid, and a warning if the column ends before the ages do.

        The caller drops the warning if the rates reach 1.
        """
        sheet, layout = self.sheet, self.layout
        used = {*layout.ages, *(rates.at for rates in layout.rates)}
        header = [layout.label(at) if at in used else own for at, own in enumerate(layout.headers)]
        below = sheet.cells.loc[layout.header_row + 1 : layout.last_header_row].index.tolist()
        sheet = replace(
            sheet,
            cells=without_rows(sheet.cells, below) if below else sheet.cells,
            uneven={**sheet.uneven, layout.header_row: header},
        )
        grid = find_table(self.file, [sheet], TableSearch(MORTALITY, self._settings(column, "qx")))
        cells = grid.cells
        warnings: tuple[Problem, ...] = ()
        filled = cells.index[~is_blank(cells[column.at], LX)]
        others = cells.drop(columns=[column.at, layout.age_of(column)])
        has_neighbour = len(layout.rates) > 1 or (others.tail(1) != "").any(axis=None)
        if has_neighbour and len(filled) and not layout.select:
            if filled[-1] < cells.index[-1]:
                remedy = "Past its last age, every death rate is 1."
                row = int(filled[-1])
                warnings = (Problem("ends here", remedy, self.file, row, header[column.at]),)
            cells = cells.loc[filled[0] : filled[-1]]
        typed = {at: marks.loc[cells.index] for at, marks in grid.typed_cells.items()}
        return replace(grid, cells=cells, typed_cells=typed), warnings

    def _settings(self, column: RateColumn, measure: str) -> SourceSettings:
        """Return the settings for reading one column of rates, with its table's name and sex."""
        layout, source = self.layout, self.source
        columns = {name: own for name, own in source.columns.items() if name not in RATE_COLUMNS}
        columns |= {"age": layout.label(layout.age_of(column)), measure: layout.label(column.at)}
        in_file = {*columns, *map(header_key, layout.headers)}
        has_groups = len({rates.group for rates in layout.rates}) > 1
        constants = dict(source.constants)
        if "table" not in in_file:
            sheet = without_sex(self.sheet.name) if self.is_one_of_several else ""
            parts = constants.get("table", _stem(self.file)), sheet, column.group * has_groups
            constants["table"] = " ".join(filter(None, parts))
        elif has_groups:
            raise InputError([unrecognised(layout, self.file)])
        if column.sex and ("sex" in in_file or constants.get("sex", column.sex) != column.sex):
            cause = f"is for sex {column.sex}, but the sex is also given as a column or constant"
            label = layout.label(column.at)
            raise InputError([Problem(cause, "Keep one.", self.file, layout.header_row, label)])
        if "sex" not in in_file and (sex := column.sex or sex_in(self.sheet.name)):
            constants.setdefault("sex", sex)
        units = {name: unit for name, unit in source.units.items() if name == measure}
        return source.model_copy(
            update={"columns": columns, "constants": constants, "units": units}
        )
