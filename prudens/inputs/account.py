"""Keeps account of all that a file holds and that does not reach a table."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

from prudens.errors import Problem, RowsLeftOut
from prudens.settings.sources import is_listed


@dataclass(frozen=True)
class Unread:
    """A column or a sheet of one file that was not read."""

    file: str
    kind: Literal["column", "sheet"]
    name: str
    hint: str = ""
    """A sentence on what the column seems to hold."""
    section: str | None = None
    """The settings of its file, if they are not those of its table."""


@dataclass(frozen=True, order=True)
class FilterValue:
    """One value that a column of one file holds, and whether a filter lists it."""

    file: str
    header: str
    setting: str
    """`where` or `where_not`."""
    listed: tuple[str, ...]
    """All the values that the setting lists. It may be a preset's, or a joined file's."""
    value: str
    """A value that is listed is spelt as in the settings."""
    is_listed: bool


@dataclass(frozen=True)
class Account:
    """What was passed over in reading some files, or a part of one."""

    left_out: tuple[RowsLeftOut, ...] = ()
    unread: tuple[Unread, ...] = ()
    sheets_read: tuple[tuple[str, str], ...] = ()
    """Pairs of a file and a sheet."""
    filter_values: tuple[FilterValue, ...] = ()
    undecided: tuple[Problem, ...] = ()
    """Rows that were read, though the user may mean otherwise, and no setting says."""

    def knowing(self, headers: Iterable[str]) -> "Account":
        """Return the account with these columns counted as read. A * stands for any text."""
        known = tuple(headers)
        unread = (u for u in self.unread if u.kind != "column" or not is_listed(u.name, known))
        return replace(self, unread=tuple(unread))

    @classmethod
    def total(cls, parts: Iterable["Account"]) -> "Account":
        """Return the account of all the parts. A sheet is unread only if none of them read it."""
        parts = list(parts)
        rows: Counter[RowsLeftOut] = Counter()
        for count in (count for part in parts for count in part.left_out):
            rows[replace(count, rows=0)] += count.rows
        sheets = dict.fromkeys(sheet for part in parts for sheet in part.sheets_read)
        unread = dict.fromkeys(each for part in parts for each in part.unread)
        return cls(
            tuple(replace(kind, rows=total) for kind, total in rows.items()),
            tuple(u for u in unread if u.kind != "sheet" or (u.file, u.name) not in sheets),
            tuple(sheets),
            tuple(sorted({value for part in parts for value in part.filter_values})),
            tuple(dict.fromkeys(problem for part in parts for problem in part.undecided)),
        )
