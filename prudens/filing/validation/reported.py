"""Holds a return's cells as arrays, and finds the facts that a rule refers to.

A fact is known by its position among the cells. The rules see it as a supervisor would in the
XBRL instance: rounded as it is written, and in every cell that shows the same data point.
"""

from collections import defaultdict
from datetime import date
from decimal import Decimal
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from prudens.errors import InputError, Problem
from prudens.filing.taxonomy import ARTICLE_112, CELL, DECIMALS, Taxonomy, as_filed
from prudens.filing.units import currencies
from prudens.filing.validation.joining import key_numbers
from prudens.filing.validation.syntax import Reference, UnreadableError
from prudens.filing.validation.values import ZERO

NO_FACTS = np.array([], int)


class Cell(NamedTuple):
    """A cell of the taxonomy, as `Taxonomy.cells` describes it."""

    table: str
    row_code: str
    column_code: str
    data_type: str
    choices: str
    metric: str
    dimensions: str
    axis: str
    radius: Decimal

    @property
    def name(self) -> str:
        """Return its codes, as in S.02.01.01.01 R0500 C0010."""
        return " ".join(code for code in self[:3] if code)


class Layout:
    """The cells of a taxonomy by table, and each table's open dimensions."""

    def __init__(self, taxonomy: Taxonomy) -> None:
        cells = taxonomy.cells
        radii = {
            int(d): Decimal(5).scaleb(-int(d) - 1) for d in cells["decimals"].dropna().unique()
        }
        columns = [cells[name].tolist() for name in Cell._fields[:-1]]
        columns.append([radii.get(decimals, ZERO) for decimals in cells["decimals"].tolist()])
        self.cells = {cell[:3]: cell for cell in map(Cell, *columns)}
        self.by_table: dict[str, list[Cell]] = defaultdict(list)
        self.keys: dict[str, dict[str, Cell]] = defaultdict(dict)
        for cell in self.cells.values():
            self.by_table[cell.table].append(cell)
            if cell.axis:
                self.keys[cell.table][cell.dimensions] = cell

    def cells_of(self, reference: Reference) -> list[Cell]:
        """Return the cells of a table that a reference names. A shaded one is not among them."""
        table, rows, columns = reference.table, reference.rows, reference.columns
        if table not in self.by_table:
            raise UnreadableError(f"the taxonomy has no table {table}")
        if not rows and not columns:
            columns = (reference.sheet,)
        if rows and columns:
            places = ((table, row, column) for row in rows for column in columns)
            return [self.cells[place] for place in places if place in self.cells]
        return [
            cell
            for cell in self.by_table[table]
            if (cell.row_code in rows if rows else cell.column_code in columns)
        ]

    def data_point(self, cell: Cell) -> tuple[str, str, frozenset[str]]:
        """Return what is equal for cells that show the same facts."""
        return cell.metric, cell.dimensions, frozenset(self.keys[cell.table]) - {ARTICLE_112}


layout_of = cache(Layout)


class Reported:
    """A return, with an element in each array for each of its placed cells."""

    def __init__(self, cells: pd.DataFrame, taxonomy: Taxonomy, day: date, currency: str) -> None:
        self.frame = cells = cells.reset_index(drop=True)
        self.taxonomy, self.layout = taxonomy, layout_of(taxonomy)
        self.day, self.currency, self.sources = day, currency, cells["source"]

        by_cell = cells.groupby(CELL, sort=False)
        self.cell_number = by_cell.ngroup().to_numpy()
        self.filled = [
            self.layout.cells[place] for place in map(tuple, by_cell.head(1)[CELL].to_numpy())
        ]
        order = np.argsort(self.cell_number, kind="stable")
        ends = np.cumsum(np.bincount(self.cell_number))
        self.positions = dict(zip(self.filled, np.split(order, ends), strict=False))
        self.entry_number = cells.groupby(["table", "entry"], sort=False).ngroup().to_numpy()
        self.radius = np.array([cell.radius for cell in self.filled], object)[self.cell_number]
        self.content = self._contents()

        self.templates = {template_of(cell.table) for cell in self.filled}
        self._showing: dict[tuple[str, str, frozenset[str]], list[Cell]] = defaultdict(list)
        for cell in self.filled:
            self._showing[self.layout.data_point(cell)].append(cell)
        self._shown: dict[Cell, np.ndarray] = {}
        # Members and keys are numbered as they are met, since joins are quicker on numbers.
        self._codes: dict[str, int] = {"": 0}
        self._texts = np.array([""], object)
        self._members: dict[str, tuple[np.ndarray, np.ndarray]] = {}

    def cell_at(self, position: int) -> Cell:
        """Return the cell of the taxonomy in which a fact stands."""
        return self.filled[int(self.cell_number[position])]

    def facts(self, reference: Reference) -> np.ndarray:
        """Return the positions of the facts that a reference names, before its filter."""
        if reference.table:
            found = [self.shown_in(cell) for cell in self.layout.cells_of(reference)]
        else:
            found = [
                positions
                for cell, positions in self.positions.items()
                if (cell.axis and cell.dimensions == reference.dimension)
                or (not cell.axis and cell.metric == reference.metric)
                or (not cell.axis and cell.data_type == reference.data_type)
            ]
        return found[0] if len(found) == 1 else np.concatenate([NO_FACTS, *found])

    def entries(self, table: str) -> np.ndarray:
        """Return the position of one cell of each of a table's entries."""
        found = [positions for cell, positions in self.positions.items() if cell.table == table]
        positions = np.concatenate([NO_FACTS, *found])
        return positions[np.unique(self.entry_number[positions], return_index=True)[1]]

    def member_codes(self, dimension: str, positions: np.ndarray) -> np.ndarray:
        """Return a number for each fact's member of a dimension. It is 0 if the fact has none."""
        if dimension not in self._members:
            self._members[dimension] = self._find_members(dimension)
            self._texts = np.array(list(self._codes), object)
        of_cell, of_entry = self._members[dimension]
        keys = of_entry[self.entry_number[positions]]
        return np.asarray(np.where(keys > 0, keys, of_cell[self.cell_number[positions]]))

    def members(self, dimension: str, positions: np.ndarray) -> np.ndarray:
        """Return each fact's member of a dimension: its key, its cell's, or else the default."""
        codes = self.member_codes(dimension, positions)
        return np.asarray(self._texts[codes])

    @cached_property
    def units(self) -> np.ndarray:
        """Return the currency that an amount has in each cell."""
        return currencies(self.frame, self.taxonomy, self.currency).to_numpy(object)

    def _code(self, text: str) -> int:
        return self._codes.setdefault(text, len(self._codes))

    def _find_members(self, dimension: str) -> tuple[np.ndarray, np.ndarray]:
        """Return the code of the member that each filled cell fixes, and of each entry's key."""
        default = self.taxonomy.default_member(dimension)
        fixed = (cell.dimensions.partition(f"{dimension}(")[2] for cell in self.filled)
        of_cell = [self._code(text.partition(")")[0] or default) for text in fixed]
        keys = self.facts(Reference(dimension=dimension))
        of_entry = np.zeros(self.entry_number.max(initial=0) + 1, int)
        of_entry[self.entry_number[keys]] = [self._code(str(key)) for key in self.content[keys]]
        return np.array(of_cell, int), of_entry

    def shown_in(self, cell: Cell) -> np.ndarray:
        """Return the cell's own facts, and those that other cells give for its data point."""
        if cell not in self._shown:
            self._shown[cell] = self._find_shown(cell)
        return self._shown[cell]

    def _find_shown(self, cell: Cell) -> np.ndarray:
        own = self.positions.get(cell, NO_FACTS)
        twins = [
            twin for twin in self._showing.get(self.layout.data_point(cell), []) if twin != cell
        ]
        if cell.axis or not twins:
            return own
        others = np.concatenate([self.positions[twin] for twin in twins])
        dimensions = self.layout.keys[cell.table]
        allowed = {ARTICLE_112: [self.taxonomy.default_member(ARTICLE_112)]} | {
            name: list(self.taxonomy.members[key.choices])
            for name, key in dimensions.items()
            if key.choices
        }
        for name, members in allowed.items():
            others = others[np.isin(self.members(name, others), members)]
        found = np.concatenate([own, others])
        keys = key_numbers([self.member_codes(name, found) for name in dimensions], len(found))
        return np.asarray(found[np.unique(keys, return_index=True)[1]])

    def _contents(self) -> np.ndarray:
        """Return each cell's number as a decimal, or else its text."""
        data_types = np.array([cell.data_type for cell in self.filled], object)[self.cell_number]
        values = self.frame["value"]
        rounded = as_filed(values, pd.Series(data_types)).to_numpy()
        content = self.frame["text"].str.strip().to_numpy(object, copy=True, na_value="")
        numbers = values.to_numpy()
        problems = []
        for cell, positions in self.positions.items():
            if cell.data_type in DECIMALS:
                spelled = f"{{:.{DECIMALS[cell.data_type]}f}}".format
                content[positions] = [Decimal(spelled(x)) for x in rounded[positions].tolist()]
                problems += [
                    Problem(f"{cell.name} must be a number ({self.sources[position]})")
                    for position in positions[~np.isfinite(rounded[positions])]
                ]
            else:  # A line's identifier is text, and may be given as a number.
                as_number = positions[~np.isnan(numbers[positions])]
                content[as_number] = [f"{x:.15g}" for x in numbers[as_number].tolist()]
        if problems:
            raise InputError(problems)
        return content


def template_of(table: str) -> str:
    """Return the template of a table, such as S.06.02 for S.06.02.01.02."""
    return table.rsplit(".", 2)[0]
