"""What a template's layout holds, and the outline in which its rows are written."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

Cell: TypeAlias = tuple[str, str, str]
"""The codes of a template, a row and a column."""


class Row(NamedTuple):
    code: str
    label: str
    depth: int
    is_total: bool
    is_ratio: bool
    columns: tuple[str, ...]
    """Those that take a figure. The form closes the others."""


@dataclass(frozen=True)
class Part:
    """Rows under one set of columns."""

    heading: str
    columns: Mapping[str, str]
    """Labels by code."""
    rows: tuple[Row, ...]


@dataclass(frozen=True)
class Template:
    code: str
    title: str
    parts: tuple[Part, ...]
    notes: tuple[str, ...] = ()
    """What a reader must know before filing it."""

    def cells(self) -> Iterator[tuple[Cell, str, str]]:
        """Each open cell in the form's order, with the labels of its row and its column."""
        for part in self.parts:
            for row in part.rows:
                for column in row.columns:
                    yield (self.code, row.code, column), row.label, part.columns[column]


def part(heading: str, columns: Mapping[str, str], outline: str) -> Part:
    """A line of the outline is `CODE label | open columns`; without the bar, all are open.

    Two spaces before the label indent it. After the code, * marks a total and % a ratio.
    """
    rows = []
    for line in outline.strip().splitlines():
        text, _, open_columns = line.strip().partition("|")
        code, mark, label = text[:5], text[5], text[7:].rstrip()
        depth = (len(label) - len(label.lstrip())) // 2
        opened = tuple(open_columns.split() or columns)
        rows.append(Row(code, label.lstrip(), depth, mark in "*%", mark == "%", opened))
    return Part(heading, columns, tuple(rows))
