"""Declares [inputs.NAME], which says how to read a source's files, and [quality]."""

import codecs
import datetime as dt
import re
import unicodedata
from collections.abc import Iterable
from fnmatch import fnmatchcase
from functools import reduce
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from prudens.values import Currency, Section

Unit = Literal["percent", "per_mille", "basis_points", "ones", "thousands", "millions"]
SelectAge = Literal["attained", "entry"]
Combine = Literal["sum", "mean"]
POWER_OF_TEN: dict[Unit, int] = {
    "percent": -2,
    "per_mille": -3,
    "basis_points": -4,
    "ones": 0,
    "thousands": 3,
    "millions": 6,
}
ARITHMETIC = {"add": "plus", "subtract": "less", "multiply_by": "times", "divide_by": "over"}
"""The settings that calculate a column, in the order in which they apply, with a word for each."""


def _known_encoding(name: str) -> str:
    try:
        b"text".decode(codecs.lookup(name).name, errors="ignore")
    except (LookupError, ValueError):
        raise ValueError("Use utf-8, utf-16, windows-1250, windows-1251 or windows-1252") from None
    return name


def _as_cell(value: object) -> object:
    """Return a TOML value as the text that a clean file would hold."""
    if isinstance(value, bool):
        return str(value).lower()
    return str(value) if isinstance(value, int | float | dt.date) else value


def _as_list(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


def _as_pairs(on: object) -> object:
    """Return a header, or a list of them, as the keys that two files call alike."""
    if isinstance(on, str):
        return {on: on}
    return {str(header): header for header in on} if isinstance(on, list) else on


def _number_or_repeat(value: object) -> object:
    if value != "repeat" and (isinstance(value, bool) or not isinstance(value, int | float)):
        raise ValueError('give "repeat" for the last value, or a number such as 0')
    return value


def _lower(word: object) -> object:
    return word.lower() if isinstance(word, str) else word


Cell = Annotated[str, BeforeValidator(_as_cell)]
Cells = Annotated[tuple[Cell, ...], BeforeValidator(_as_list), Field(min_length=1)]
Names = Annotated[tuple[Cell, ...], BeforeValidator(_as_list)]
_ByWord = Annotated[dict[str, dict[str, float]], Field(min_length=1, max_length=1)]
Factor = float | str | _ByWord
"""A number, the header of a column of numbers, or for one header the number of each word."""


class ColumnSettings(Section):
    """How the columns of a file are written. Whatever is not given is detected from the file."""

    sheet: Cell | None = None
    """The name of the workbook's sheet."""
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    """A text file's encoding, such as windows-1250. By default it is detected."""
    separator: str | None = Field(None, min_length=1, max_length=1)
    """The character between a text file's cells. By default it is detected."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. By default it is the one that the file's numbers prove."""
    date_order: Annotated[Literal["dmy", "mdy", "ymd"], BeforeValidator(_lower)] | None = None
    """The order of day, month and year. By default it is the one that the file's dates prove."""
    header_row: int | None = Field(None, ge=1)
    """The row that holds the headers, as a spreadsheet numbers it."""
    columns: dict[str, Cell] = Field(default_factory=dict)
    """For each column of the table, the header that the source gives it."""
    units: dict[str, Unit] = Field(default_factory=dict)
    """For each column, the unit of the source's numbers, such as thousands."""
    codes: dict[str, dict[str, Cell]] = Field(default_factory=dict)
    """For each column, the value that each of the source's words stands for."""
    add: dict[str, str] = Field(default_factory=dict)
    """For each column, the header of another amount in the same unit, which is added to it."""
    subtract: dict[str, str] = Field(default_factory=dict)
    """For each column, the header of an amount that is taken from it, such as the debits."""
    multiply_by: dict[str, Factor] = Field(default_factory=dict)
    """For each column, a factor. It is a number, or the header of a column of factors, or a number
    for each word under one header, as in `{ Tariff = { R1 = 12 } }`."""
    divide_by: dict[str, Factor] = Field(default_factory=dict)
    """For each column, a divisor, such as the header of the units that a rate is quoted for."""
    where: dict[str, Cells] = Field(default_factory=dict)
    """For each header of the source, the values whose rows are read. Other rows are left out."""
    hidden_rows: Literal["read", "skip"] | None = None
    """What to do with the rows that a sheet hides or filters. By default: read them, and say so."""
    ignore: Names = ()
    """The headers and sheets that are known not to be read. A * stands for any text."""
    where_not: dict[str, Cells] = Field(default_factory=dict)
    """For each header of the source, the values whose rows are left out."""

    @property
    def operand_headers(self) -> dict[str, str]:
        """Return each header that the arithmetic uses, and the setting that names it."""
        return {
            operand if isinstance(operand, str) else min(operand): setting
            for setting in ARITHMETIC
            for operand in getattr(self, setting).values()
            if not isinstance(operand, float)
        }


class JoinSettings(ColumnSettings):
    """Another file, which holds some of a table's columns under a key."""

    on: Annotated[dict[str, Cell], BeforeValidator(_as_pairs), Field(min_length=1)]
    """For each header of the key in the table's own file, its header in this one."""
    columns: dict[str, Cell] = Field(min_length=1)
    """For each column that is taken from this file, its header."""
    partial: bool = False
    """Whether a row may have no match here, which leaves these columns empty."""

    @property
    def key_columns(self) -> dict[str, str]:
        """Return a name for each column of the key, and its header in this file."""
        return {f"key {number}": header for number, header in enumerate(self.on.values(), 1)}

    def as_source(self) -> "SourceSettings":
        """Return the settings for reading the file by itself."""
        own = {key: getattr(self, key) for key in ColumnSettings.model_fields}
        return SourceSettings(**own | {"columns": self.key_columns | self.columns})


AfterLast = dict[str, Annotated[float | Literal["repeat"], BeforeValidator(_number_or_repeat)]]


class FileSettings(ColumnSettings):
    """How one file is written and shaped."""

    preset: str | None = None
    """The name of a publisher's layout, whose settings apply where none is given here."""
    constants: dict[str, Cell] = Field(default_factory=dict)
    """For each column that the source lacks, the value of every row."""
    across: str | None = None
    """For a file with a column for each tenor or the like: what those headers stand for."""
    combine: Combine | None = None
    """How the rows of a file that share a key become one, as a ledger's accounts do."""
    base_currency: Currency | None = None
    """For exchange rates that say what one euro buys, write EUR, and likewise for others."""
    select_age: SelectAge | None = None
    """Whether the rows of a select life table go by the age at entry or the attained age."""
    compounding: Literal["annual", "semiannual", "continuous"] | None = None
    """How the file's zero rates are compounded. They are converted to annual compounding."""
    after_last: AfterLast = Field(default_factory=dict)
    """For a column of an assumption table, what holds after its last row: "repeat" or a number."""


class RiderSettings(Section):
    """A rider that the policy file holds in columns of its main cover's row."""

    product: str
    """The rider's own product."""
    columns: dict[str, Cell] = Field(min_length=1)
    """For each column in which the rider differs from its main cover, the header."""


class SourceSettings(FileSettings):
    """The section [inputs.NAME] says where one table's files are, and how they are written."""

    file: str | None = Field(None, min_length=1)
    """The file or folder in inputs/ that holds the table, if it is not named after it."""
    files: dict[str, FileSettings] = Field(default_factory=dict)
    """For each pattern, such as "otc*", the settings that differ for the files that match it."""
    join: dict[str, JoinSettings] = Field(default_factory=dict)
    """For each other file in inputs/, the columns that it adds to the rows."""
    tables: dict[str, FileSettings] = Field(default_factory=dict)
    """For each assumption table, where its values are and how they are written."""
    riders: dict[str, RiderSettings] = Field(default_factory=dict)
    """For each cover, the columns of the policy file that become rows of their own."""

    @property
    def joined_columns(self) -> list[str]:
        """Return the columns that come from other files."""
        return [name for join in self.join.values() for name in join.columns]

    @property
    def other_headers(self) -> dict[str, str]:
        """Return each header that is used without being a column, and the setting that names it."""
        return {
            **dict.fromkeys(self.where, "where"),
            **dict.fromkeys(self.where_not, "where_not"),
            **self.operand_headers,
            **{key: f'join."{name}".on' for name, join in self.join.items() for key in join.on},
        }

    @property
    def headers(self) -> list[str]:
        """Return every header of the file that these settings name."""
        return [*self.columns.values(), *self.other_headers]

    def of(self, path: str) -> "SourceSettings":
        """Return one file's settings: the general ones, overridden by each matching pattern's."""
        matching = (own for pattern, own in self.files.items() if fits(path, pattern))
        return reduce(overlaid, matching, self).model_copy(update={"files": {}})


def overlaid(below: SourceSettings, above: FileSettings) -> SourceSettings:
    """Return the settings below, overridden key by key by those that are given above."""
    values: dict[str, Any] = dict(below)
    for key, value in above:
        if key in above.model_fields_set and value is not None:
            values[key] = values[key] | value if isinstance(value, dict) else value
    return SourceSettings(**values)


class QualitySettings(Section):
    """The section [quality] says what becomes of a column, sheet or file that is not read."""

    strict: bool = False
    """Whether anything that is not read stops the run. Otherwise it draws a warning."""
    ignore: Names = ()
    """The files, and any input's headers and sheets, that are known not to be read."""

    @property
    def severity(self) -> str:
        """Return how a check treats what is not read: as an error or as a warning."""
        return "error" if self.strict else "warning"


def is_listed(name: str, ignore: Iterable[str]) -> bool:
    """Return whether a header or a sheet is among those to ignore, in any case and spacing."""

    def plain(text: str) -> str:
        return re.sub(r"[\s_-]+", " ", unicodedata.normalize("NFKC", text).strip().casefold())

    # Headers often hold ? and [ ], so only * has a meaning.
    patterns = (".*".join(map(re.escape, plain(entry).split("*"))) for entry in ignore)
    return any(re.fullmatch(pattern, plain(name)) for pattern in patterns)


def fits(path: str, pattern: str) -> bool:
    """Return whether a pattern matches a path's name, or its end from one of its folders on."""
    parts = path.casefold().split("/")
    ends = ("/".join(parts[start:]) for start in range(len(parts)))
    return any(fnmatchcase(end, pattern.casefold()) for end in ends)
