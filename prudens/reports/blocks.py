"""What a section of the report is made of. Every string is plain text, escaped on the page."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from markupsafe import Markup

from prudens.reports.numbers import Figure
from prudens.reports.results import Results

Cell = str | Figure | None


class Text:
    """A paragraph: `Text("The UFR is ", row.figure("ufr", RATE), ".")`."""

    def __init__(self, *parts: Cell) -> None:
        self.parts = parts


class Note(Text):
    """Small print."""


class Alert(Text):
    """A paragraph that the reader must not miss. The first screen repeats it."""


class Code(Text):
    """A hash, in fixed-width type."""


@dataclass(frozen=True)
class Heading:
    """Divides a section, for instance by currency."""

    text: str


@dataclass(frozen=True)
class Line:
    """A table's row with a style: total, part (indented), muted or alert."""

    cells: Sequence[Cell | Text]
    style: str = ""


@dataclass(frozen=True)
class Grid:
    """A table. Columns of figures align right. A folded one opens on a click, and in print."""

    title: str
    header: Sequence[str]
    rows: Sequence[Line | Sequence[Cell | Text]]
    note: str = ""
    folded: bool = False


@dataclass(frozen=True)
class Chart:
    """A drawing from `prudens.reports.charts`, which holds its title and escapes its text.

    Charts that are not wide stand two abreast where there is room.
    """

    drawing: Markup
    note: str = ""
    wide: bool = False


Block = Text | Heading | Grid | Chart


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Writer:
    """Writes one section, or none if the quarter has nothing for it."""

    order: int
    write: Callable[[Results], Section | None]

    def __call__(self, results: Results) -> Section | None:
        return self.write(results)


def section(order: int) -> Callable[[Callable[[Results], Section | None]], Writer]:
    """Declares a section, in any module of `prudens.reports.sections`. Lower orders come first."""
    return lambda write: Writer(order, write)
