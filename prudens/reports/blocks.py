"""Defines the blocks that a section of the report is built from: text, tables and charts.

Every string is plain text. The page escapes it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from markupsafe import Markup

from prudens.reports.numbers import ReportFigure
from prudens.reports.results import QuarterResults

Cell = str | ReportFigure | None


class Text:
    """A paragraph of strings and figures.

    For example, `Text("The UFR is ", row.figure("ufr", RATE), ".")`.
    """

    def __init__(self, *parts: Cell) -> None:
        self.parts = parts

    def __str__(self) -> str:
        return "".join(str(part) for part in self.parts if part is not None)


class Note(Text):
    """A paragraph in small print."""


class Alert(Text):
    """A paragraph that the reader must not miss. The summary at the top repeats it."""


class Code(Text):
    """Text in fixed-width type, such as a hash."""


@dataclass(frozen=True)
class Heading:
    """A subheading within a section, such as the name of a currency."""

    text: str


@dataclass(frozen=True)
class TableRow:
    """A row of a table, with its style: total, part (indented), muted or alert."""

    cells: Sequence[Cell | Text]
    style: str = ""


@dataclass(frozen=True)
class ReportTable:
    """A table in the report. Columns that hold figures are aligned right."""

    title: str
    header: Sequence[str]
    rows: Sequence[TableRow | Sequence[Cell | Text]]
    note: str = ""
    folded: bool = False
    """Whether the table stays closed until it is clicked or printed."""


@dataclass(frozen=True)
class Chart:
    """A drawing from `prudens.reports.charts`, which has its own title and escapes its own text.

    Charts that are not wide stand side by side in pairs where there is room.

    Charts that are not wide stand two abreast where there is room.
    """

    drawing: Markup
    note: str = ""
    wide: bool = False


Block = Text | Heading | ReportTable | Chart


@dataclass(frozen=True)
class ReportSection:
    """A numbered section of the report, with its blocks in reading order."""

    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class SectionWriter:
    """A function that builds one section, and that section's place in the report."""

    order: int
    write: Callable[[QuarterResults], ReportSection | None]

    def __call__(self, results: QuarterResults) -> ReportSection | None:
        """Return the section, or None if the quarter has nothing to show in it."""
        return self.write(results)


def section(
    order: int,
) -> Callable[[Callable[[QuarterResults], ReportSection | None]], SectionWriter]:
    """Return a decorator that makes a function one of the report's sections.

    It works in any module of `prudens.reports.sections`. Lower orders come first.
    """
    return lambda write: SectionWriter(order, write)
