"""Defines how a table and its columns are declared."""

import re
from collections.abc import Callable, Collection
from dataclasses import KW_ONLY, dataclass
from functools import cache, cached_property
from typing import Any, Literal, NamedTuple

import pandas as pd

from prudens.frames import columns_of

Kind = Literal["text", "integer", "number", "money", "rate", "date", "moment", "flag"]
"""What a column holds.

`money` is an amount in some currency, and the only kind that is converted at an exchange rate.
`rate` is a decimal that an input may write as a percentage. `number` is any other real number:
a count, a weight, a price per 100, an exchange rate, or a column that mixes amounts and ratios.
"""

Label = Literal["tenor", "age", "year"]
"""What an input may write in place of a number: 6M, 110+ or 2008-01-01."""

DTYPES: dict[Kind, str] = {
    "text": "str",
    "integer": "Int64",
    "number": "float64",
    "money": "float64",
    "rate": "float64",
    "date": "datetime64[s]",
    "moment": "datetime64[us]",
    "flag": "boolean",
}

# The years before and after the valuation that give a two-digit year its century.
YEARS_AROUND_BIRTH = (110, 1)
YEARS_AROUND_MATURITY = (24, 75)

# Rows that come from a file carry these, so that any later message can point at the cell.
SOURCE_FILE = "source_file"
SOURCE_ROW = "source_row"


class Tolerance(NamedTuple):
    """How far a recomputed number may be from a stored one, and still be the same."""

    relative: float
    absolute: float
    """A residual that should be 0 has no digits to compare."""


FIGURE_TOLERANCE = Tolerance(1e-9, 1e-12)
# Libraries approximate distributions in their own ways.
DIAGNOSTIC_TOLERANCE = Tolerance(1e-6, 1e-9)


@dataclass(frozen=True)
class Column:
    """One column of a table. Its comment is shown in the warehouse and in the manual."""

    name: str
    kind: Kind
    comment: str
    _: KW_ONLY
    optional: bool = False
    """Cells may be empty, and an input file may leave the column out."""
    default: float | str | bool | None = None
    """What an empty cell of an input means."""
    header_required: bool = False
    """An input file must have this optional column, because an empty cell has a meaning."""
    alternatives: tuple[str, ...] = ()
    """Other columns, whose header an input file may have in place of this one's."""
    codes: tuple[str, ...] = ()
    """The only values allowed. Inputs may write them in any case."""
    ended: tuple[str, ...] = ()
    """Those of the codes whose rows are counted by product, and left out."""
    upper: bool = False
    """Read in any case and kept in capitals, as currency codes are."""
    per_100: bool = False
    """A price as a percentage of par, so that an input's 101.5% is 101.5."""
    per_unit: bool = False
    """A number that does not grow with the amount held, as a duration does not."""
    label: Label | None = None
    years_around: tuple[int, int] = (79, 20)
    """How many years before and after the valuation a date with a two-digit year may lie."""
    low: float | None = None
    high: float | None = None
    """Inclusive bounds, which the gate enforces."""
    remedy: str = ""
    """What to do about a value out of bounds."""
    empty_remedy: str = "Fill it in."
    """What to do about an input's empty cell, where one is not allowed."""
    diagnostic: bool = False
    """A statistic on which no figure rests, such as a p-value. `verify` compares fewer digits."""

    @property
    def may_be_empty(self) -> bool:
        """Return whether a cell may be left empty, because it is optional or has a default."""
        return self.optional or self.default is not None

    @property
    def is_measure(self) -> bool:
        """Return whether it holds real numbers, which may be scaled or averaged."""
        return self.kind in ("number", "money", "rate")

    @property
    def adds_up(self) -> bool:
        """Return whether rows are totalled by adding this column: true for money and numbers."""
        return self.kind in ("number", "money") and not self.per_unit


SOURCE = (
    Column(SOURCE_FILE, "text", "The input file that the row comes from.", optional=True),
    Column(SOURCE_ROW, "integer", "Its row there, as a spreadsheet numbers it.", optional=True),
)


@dataclass(frozen=True)
class Table:
    """The declaration of a table: its columns, its key, and how it is stored and verified."""

    name: str
    comment: str
    """Says what one row is."""
    columns: tuple[Column, ...]
    _: KW_ONLY
    key: tuple[str, ...] = ()
    """Columns that no two rows share. They also name a computed row in a message."""
    traced: bool = False
    """Each row carries `source_file` and `source_row`."""
    published: bool = True
    """Whether the warehouse holds it. The others only pass between steps."""
    batched: bool = False
    """It has a row per policy, so as a whole it is passed as `Batches` and not as a frame."""
    diagnostic: bool = False
    """Every number in it is a diagnostic, as a `Column` may be."""
    explanatory: bool = False
    """It only explains other tables' figures, so `verify` lets another release rearrange it."""

    @property
    def all_columns(self) -> tuple[Column, ...]:
        """Return the declared columns, and `source_file` and `source_row` if it is traced."""
        return self.columns + SOURCE if self.traced else self.columns

    @property
    def money_columns(self) -> tuple[str, ...]:
        """Return the names of the columns that an exchange rate converts."""
        return tuple(column.name for column in self.columns if column.kind == "money")

    def tolerance(self, column: str) -> Tolerance:
        """Return how far `verify` lets a recomputed value of a column be from the stored one."""
        is_diagnostic = any(each.diagnostic for each in self.columns if each.name == column)
        return DIAGNOSTIC_TOLERANCE if self.diagnostic or is_diagnostic else FIGURE_TOLERANCE

    def conform(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Return a frame in the declared columns and types. Absent optional columns are empty."""
        # A sensitivity conforms hundreds of small frames, so the common cases take short cuts.
        if frame.shape == (0, 0):
            return self._no_rows.copy(deep=False)
        frame = frame.reset_index(drop=True)
        found = list(zip(frame.columns.tolist(), frame.dtypes.tolist(), strict=True))
        if found == list(self._dtypes.items()) and frame.columns.name is None:
            return frame
        cells, has_dtype = {}, dict(found)
        if frame.columns.name is None and self._dtypes.items() <= has_dtype.items():
            return columns_of(frame, self._dtypes)
        empty = cache(lambda dtype: pd.Series(None, index=frame.index, dtype=dtype))
        for column in self.all_columns:
            name, dtype = column.name, self._dtypes[column.name]
            if name not in has_dtype and (column.may_be_empty or frame.empty):
                cells[name] = empty(dtype)
            else:
                cells[name] = frame[name] if has_dtype[name] == dtype else frame[name].astype(dtype)
        return pd.DataFrame(cells, copy=False)

    @cached_property
    def _dtypes(self) -> dict[str, Any]:
        return {column.name: _dtype_of(column.kind) for column in self.all_columns}

    @cached_property
    def _no_rows(self) -> pd.DataFrame:
        return pd.DataFrame({c.name: _no_cells(c.kind) for c in self.all_columns}, copy=False)

    def empty(self) -> pd.DataFrame:
        """Return a frame with the declared columns and no rows."""
        return self.conform(pd.DataFrame())


@cache
def _dtype_of(kind: Kind) -> Any:
    return pd.api.types.pandas_dtype(DTYPES[kind])


@cache
def _no_cells(kind: Kind) -> Any:
    return pd.array([], dtype=_dtype_of(kind))


@dataclass(frozen=True, kw_only=True)
class Input(Table):
    """A table that the user supplies. Where no file holds it, steps get it empty."""

    traced: bool = True
    published: bool = False
    observed: str | None = None
    """The date or year column by which rows after the valuation date are left out."""
    observation: tuple[str, ...] = ()
    """A row that is blank in all of these columns records nothing. It is counted and left out."""
    across: str | None = None
    """The column whose values publishers use as headers, with a column for each."""
    later_event: tuple[str, ...] = ()
    """A date column and its companions, which are emptied if it is after the valuation date."""
    per_quarter: bool = False
    """Read from the quarter's folder only, so that an old extract is never valued."""
    lookup: bool = False
    """Only the rows that a computed table takes from it count towards a version."""
    extra: Kind | None = None
    """Undeclared columns are kept and read as this kind; otherwise they are ignored."""
    only_lapse_factors: bool = False
    """Of the undeclared columns, only the factors of [lapse.experience] are kept."""
    by_term: tuple[Column, ...] = ()
    """Columns that a file may have for any terms in years, as bond_price_5 and bond_price_10."""
    repeat_remedy: str = "Correct one of the rows, or remove it if it only repeats the other."
    """What to do about two rows with one key."""
    completed: Callable[[pd.DataFrame], pd.DataFrame] | None = None
    """Returns rows as read, with the cells filled in that follow from their other cells."""

    @property
    def has_series(self) -> bool:
        """Return whether its undeclared columns are series, which may come in a file each."""
        return self.extra == "rate"

    def terms_among(self, names: Collection[str]) -> dict[str, tuple[Column, int]]:
        """Return, for each name that is a column `by_term`, that column and the term."""
        return {
            name: (column, int(found[1]))
            for column in self.by_term
            for name in sorted(names)
            if (found := re.fullmatch(rf"{column.name}_([1-9]\d?|100)", name))
        }

    def conform(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Return the declared columns, followed by the undeclared ones if the input keeps them."""
        declared = super().conform(frame)
        if termed := list(self.terms_among(frame.columns.tolist())):
            return declared.join(frame[termed].astype(float).reset_index(drop=True))
        if self.extra is None:
            return declared
        others = frame.drop(columns=declared.columns, errors="ignore").reset_index(drop=True)
        # Amounts that the products' covers name were read as money, and stay numbers.
        untyped = [name for name in others if others[name].dtype != float]
        return declared.join(others.astype(dict.fromkeys(untyped, DTYPES[self.extra])))
