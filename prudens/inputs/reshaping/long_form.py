"""Turns a grid with a column for each tenor, year or duration into one with a row for each cell."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from prudens.errors import InputError, Problem
from prudens.inputs.formats.grid import TextGrid
from prudens.inputs.rows import Reading
from prudens.tables.table import SOURCE_ROW

# A long row is numbered by its cell, as row * _SPAN + column. No file has so many columns.
_SPAN = 10_000


@dataclass(frozen=True)
class LongForm:
    """A wide grid with a row for each of its cells, which can still tell where each came from."""

    wide: TextGrid
    labels: Mapping[int, str]
    """What each of the columns that become rows stands for, by position."""
    label_header: str
    value_header: str

    def read(self, readings_of: Callable[[TextGrid], list[Reading]]) -> list[Reading]:
        """Return the readings of the long grid, with rows and problems at the file's own cells."""
        try:
            return [self._traced(reading) for reading in readings_of(self._grid())]
        except InputError as error:
            raise InputError(self._at_own_cells(error.problems)) from None

    def _grid(self) -> TextGrid:
        """Return the long grid: the other columns, then the label and the value."""
        wide, cells = self.wide, self.wide.cells
        others = [at for at in range(len(wide.header)) if at not in self.labels]
        parts, marks = [], []
        for at, label in self.labels.items():
            index = cells.index * _SPAN + at
            part = cells[others].assign(label=label, value=cells[at]).astype("str")
            parts.append(part.set_axis(range(len(others) + 2), axis=1).set_axis(index))
            typed = [*map(wide.is_typed, others), pd.Series(False, cells.index), wide.is_typed(at)]
            marks.append(pd.DataFrame(dict(enumerate(typed))).set_axis(index))
        is_typed = pd.concat(marks).sort_index()
        first, *_, last = (wide.header[at] for at in [*self.labels, max(self.labels)])
        return replace(
            wide,
            header=[*(wide.header[at] for at in others), self.label_header, self.value_header],
            cells=pd.concat(parts).sort_index(),
            read_as=f"{wide.read_as}, {self.label_header} from the headers {first} to {last}",
            typed=frozenset(),
            typed_cells={at: is_typed[at] for at in range(len(others) + 2) if is_typed[at].any()},
        )

    def _traced(self, reading: Reading) -> Reading:
        return replace(
            reading,
            rows=reading.rows.assign(**{SOURCE_ROW: reading.rows[SOURCE_ROW] // _SPAN}),
            errors=self._at_own_cells(reading.errors),
            warnings=self._at_own_cells(reading.warnings),
        )

    def _at_own_cells(self, problems: Sequence[Problem]) -> tuple[Problem, ...]:
        return tuple(dict.fromkeys(map(self._at_own_cell, problems)))

    def _at_own_cell(self, problem: Problem) -> Problem:
        if problem.row is None or problem.row < _SPAN or problem in self.wide.problems:
            return problem
        row, at = divmod(problem.row, _SPAN)
        if problem.column == self.label_header:
            return replace(problem, row=self.wide.header_row, column=self.wide.header[at])
        if problem.column == self.value_header:
            return replace(problem, row=row, column=self.wide.header[at])
        return replace(problem, row=row)
