"""Defines the layout of a template, and parses the outline in which its rows are written."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

Cell: TypeAlias = tuple[str, str, str]
"""The codes of a template, a row and a column."""


class TemplateRow(NamedTuple):
    """One row of a template's layout."""

    code: str
    label: str
    depth: int
    """The number of levels by which its label is indented."""
    is_total: bool
    is_ratio: bool
    columns: tuple[str, ...]
    """The codes of the columns that take a figure in this row. The others are greyed out."""


@dataclass(frozen=True)
class TemplatePart:
    """A block of a template's rows that share one set of columns."""

    heading: str
    columns: Mapping[str, str]
    """The label of each column, by its code."""
    rows: tuple[TemplateRow, ...]


@dataclass(frozen=True)
class Template:
    """The layout of one of the supervisor's templates, such as S.02.01."""

    code: str
    title: str
    parts: tuple[TemplatePart, ...]
    notes: tuple[str, ...] = ()
    """What a reader must know before filing it."""

    def cells(self) -> Iterator[tuple[Cell, str, str]]:
        """Yield each cell that takes a figure, in order, with its row's and its column's label."""
        for part in self.parts:
            for row in part.rows:
                for column in row.columns:
                    yield (self.code, row.code, column), row.label, part.columns[column]


def parse_part(heading: str, columns: Mapping[str, str], outline: str) -> TemplatePart:
    """Return a part of a template, with a row for each line of the outline.

    A line is `CODE label | columns that take a figure`. Without the bar, all columns do.

    Two spaces before the label indent it. After the code, * marks a total and % a ratio.
    """
    rows = []
    for line in outline.strip().splitlines():
        text, _, open_columns = line.strip().partition("|")
        code, mark, label = text[:5], text[5], text[7:].rstrip()
        depth = (len(label) - len(label.lstrip())) // 2
        opened = tuple(open_columns.split() or columns)
        rows.append(TemplateRow(code, label.lstrip(), depth, mark in "*%", mark == "%", opened))
    return TemplatePart(heading, columns, tuple(rows))
