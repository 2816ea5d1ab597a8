"""Declares [inputs.NAME], which says how to read a source's files, and [quality]."""

import codecs
import datetime as dt
import re
import unicodedata
from collections.abc import Iterable
from fnmatch import fnmatchcase
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from prudens.values import Section

Unit = Literal["percent", "per_mille", "basis_points", "ones", "thousands", "millions"]
SelectAge = Literal["attained", "entry"]
POWER_OF_TEN: dict[Unit, int] = {
    "percent": -2,
    "per_mille": -3,
    "basis_points": -4,
    "ones": 0,
    "thousands": 3,
    "millions": 6,
}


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


def _lower(word: object) -> object:
    return word.lower() if isinstance(word, str) else word


Cell = Annotated[str, BeforeValidator(_as_cell)]
Cells = Annotated[tuple[Cell, ...], BeforeValidator(_as_list), Field(min_length=1)]
Names = Annotated[tuple[Cell, ...], BeforeValidator(_as_list)]


class FileSettings(Section):
    """How one file is written. Whatever is not given is detected from the file."""

    sheet: Cell | None = None
    """The name of the workbook's sheet."""
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    separator: str | None = Field(None, min_length=1, max_length=1)
    decimal: Literal[".", ","] | None = None
    date_order: Annotated[Literal["dmy", "mdy", "ymd"], BeforeValidator(_lower)] | None = None
    header_row: int | None = Field(None, ge=1)
    """The row that holds the headers, as a spreadsheet numbers it."""
    columns: dict[str, Cell] = Field(default_factory=dict)
    """For each column of the table, the header that the source gives it."""
    units: dict[str, Unit] = Field(default_factory=dict)
    """For each column, the unit of the source's numbers, such as thousands."""
    codes: dict[str, dict[str, Cell]] = Field(default_factory=dict)
    """For each column, the value that each of the source's words stands for."""
    constants: dict[str, Cell] = Field(default_factory=dict)
    """For each column that the source lacks, the value of every row."""
    where: dict[str, Cells] = Field(default_factory=dict)
    """For each header of the source, the values whose rows are read. Other rows are left out."""
    hidden_rows: Literal["read", "skip"] | None = None
    """What to do with the rows that a sheet hides or filters. By default: read them, and say so."""
    ignore: Names = ()
    """The headers and sheets that are known not to be read. A * stands for any text."""
    select_age: SelectAge | None = None
    """The age by which the rows of a select life table go."""


class SourceSettings(FileSettings):
    """The section [inputs.NAME] says where one table's files are, and how they are written."""

    file: str | None = Field(None, min_length=1)
    """The file or folder in inputs/ that holds the table, if it is not named after it."""
    files: dict[str, FileSettings] = Field(default_factory=dict)
    """For each pattern, such as "otc*", the settings that differ for the files that match it."""

    def of(self, path: str) -> "SourceSettings":
        """Return one file's settings: the general ones, overridden by each matching pattern's."""
        values: dict[str, Any] = dict(self) | {"files": {}}
        for pattern, own in self.files.items():
            if fits(path, pattern):
                for key in own.model_fields_set:
                    value = getattr(own, key)
                    values[key] = values[key] | value if isinstance(value, dict) else value
        return SourceSettings(**values)


class QualitySettings(Section):
    """The section [quality] says what becomes of a column, sheet or file that is not read."""

    strict: bool = False
    """Makes it an error, where it is otherwise a warning."""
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
