"""Explains a figure: its tree of parts, the trees of the figures it rests on, and its sources."""

from collections.abc import Callable, Collection
from contextlib import suppress
from difflib import get_close_matches

from pipeline.audit.explain import curves, sources
from pipeline.audit.explain.layout import (
    GAP,
    StyledLine,
    StyledLines,
    columns,
    heading,
    one_line,
    paragraph,
    title,
)
from pipeline.stored import StoredVersion
from prudens.errors import PrudensError
from prudens.lineage.declared import declared_figures
from prudens.lineage.figure import Figure, Tree, from_rows, reached_from
from prudens.lineage.tree import figure_tree
from prudens.reports.numbers import RATIO
from prudens.tables.audit import FIGURE_LINEAGE
from prudens.tables.catalogue import tables

ARTICLE_WIDTH = 15
_ALIASES = {"curve": "curves", "lapse": "lapse_forecast"}
_FORMATS: dict[str, Callable[[float], str]] = {
    "money": "{:,.0f}".format,
    "ratio": RATIO,
    "rate": "{:.2%}".format,
    "bp": "{:g} bp".format,
    "years": "{:g} years".format,
    "number": "{:.6g}".format,
}
_HEADLINES = (
    *("solvency_ratio", "scr", "mcr", "own_funds", "technical_provisions", "best_estimate"),
    *("risk_margin", "lapse_forecast", "curves"),
)
_LEGEND = "Art. is of Delegated Regulation (EU) 2015/35, Dir. is Directive 2009/138/EC."
_CHARGES = (
    "A charge is the loss under its shock, by policy or by currency, and a gain counts as 0. "
    "Correlated is the square root of the sum, over all pairs, of correlation x charge x charge."
)


def tree_of(version: StoredVersion) -> Tree:
    """Return the version's figures and how they combine, as published in `figure_lineage`.

    A run that stopped before capital has no such table, so its tree is built from its results.
    """
    stored = version.run.tables
    if FIGURE_LINEAGE.name in stored:
        return from_rows(version.frame(FIGURE_LINEAGE.name))
    return figure_tree(
        version.settings,
        lambda name: version.frame(name) if name in stored else tables()[name].empty(),
    )


def explain_figure(version: StoredVersion, asked: str, width: int) -> StyledLines:
    """Yield the lines that explain the figure `asked`, down to its settings and input files."""
    tree = tree_of(version)
    root = tree[_item(version, tree, asked)]
    reached = reached_from(tree, root.item)
    yield from title(version, width)
    yield from paragraph(_LEGEND, width)
    if any(figure.item.startswith(("life", "health", "market", "default")) for figure in reached):
        yield from paragraph(_CHARGES, width)
    drawing = _Drawing(tree, width)
    yield StyledLine()
    yield from drawing.branch(root)
    if root.details:
        yield from heading(f"{root.item} in detail")
        details = [tree[name] for name in root.details]
        yield from columns([], [(_name(d, root), _amount(d)) for d in details], left={0})
    bases = dict.fromkeys(name for figure in reached for name in figure.rests_on)
    for basis in sorted(bases, key=lambda name: (tree[name].asset == "curves", name != "scr")):
        if basis not in drawing.drawn:
            yield StyledLine()
            yield from drawing.branch(tree[basis])
    for figure in reached:
        if figure.asset == "curves" and figure.item != "curves":
            in_full = root.asset == "curves"
            yield from curves.market_data(version, figure.item[-3:], width, in_full=in_full)
    yield from sources.sources(version, {figure.asset for figure in reached}, width)


class _Drawing:
    """Draws each figure's parts once, however often it comes up."""

    def __init__(self, tree: Tree, width: int) -> None:
        self.tree, self.width = tree, width
        self.drawn: set[str] = set()

    def branch(
        self,
        figure: Figure,
        parent: Figure | None = None,
        own_prefix: str = "",
        child_prefix: str = "",
    ) -> StyledLines:
        """Yield the lines of a figure and, indented below it, of its parts.

        `own_prefix` starts the figure's own line, and `child_prefix` the lines under it.
        """
        again = figure.item in self.drawn and bool(figure.parts or figure.rule)
        self.drawn.add(figure.item)
        name = own_prefix + one_line(figure.item)
        if again:
            name += " (see above)"
        elif figure.parts and figure.combination != "formula":
            name += f" ({figure.combination})"
        if len(name) + len(_amount(figure)) >= self.width - ARTICLE_WIDTH - len(GAP):
            yield StyledLine(name)
            name = child_prefix + ("│" if figure.parts and not again else " ")
        yield StyledLine(self._row(name, figure), "" if parent else "bold")
        if again:
            return
        rests = (
            f"It rests on {', '.join(figure.rests_on)}." if figure.rests_on and not parent else None
        )
        words = [figure.rule, figure.note, rests]
        if (figure.rule or "").endswith(":"):  # it leads into the parts
            words = [figure.note, rests, figure.rule]
        if (figure.note or "").startswith("Not applicable"):
            words = [figure.note]
        indent = child_prefix + ("│  " if figure.parts else GAP)
        text = " ".join(filter(None, words))
        yield from paragraph(text, self.width - ARTICLE_WIDTH - len(GAP), indent, "dim")
        for name in figure.parts:
            fork, rest = ("└─ ", "   ") if name == figure.parts[-1] else ("├─ ", "│  ")
            yield from self.branch(
                self.tree[name], figure, child_prefix + fork, child_prefix + rest
            )

    def _row(self, name: str, figure: Figure) -> str:
        amount = _amount(figure)
        room = self.width - ARTICLE_WIDTH - len(GAP) - len(name) - len(amount)
        leader = f" {'.' * (room - 2)} " if amount and room > 3 else " " * max(room, 1)
        return f"{name}{leader}{amount}{GAP}{figure.article or ''}".rstrip()


def _name(detail: Figure, parent: Figure) -> str:
    return detail.item.removeprefix(f"{parent.item}.")


def _amount(figure: Figure) -> str:
    return "" if figure.amount is None else _FORMATS[figure.unit](figure.amount + 0.0)


def _item(version: StoredVersion, tree: Tree, asked: str) -> str:
    """Return the name of the figure that the user means, or raise an error that suggests some."""
    if asked in tree:
        return asked
    by_lower_case = {item.lower(): item for item in tree}
    word = _ALIASES.get(asked.lower(), asked.lower())
    for name in (word, f"curve.{word}"):
        if name in by_lower_case:
            return by_lower_case[name]
    declared: Collection[str] = ()
    with suppress(PrudensError):  # this code may refuse another release's settings
        declared = declared_figures(version.settings.regime, internal_lapse_model=False)
    near = [item for lower, item in by_lower_case.items() if lower.endswith(f".{word}")][:3]
    near = near or [by_lower_case[name] for name in get_close_matches(word, by_lower_case)]
    offer = ", ".join(item for item in _HEADLINES if item in tree)
    remedy = f"It has: {offer}." if offer else "It has no figure to explain."
    if near and word not in declared and word not in _HEADLINES:
        remedy = f"Did you mean {' or '.join(near)}?"
    elif "capital" not in version.run.tables:
        remedy = f"It was run until {version.run.stage.value}. {remedy}"
    raise PrudensError(f"{version} has no figure {asked!r}. {remedy}")
