"""A figure names those that it comes from, so that a quarter's figures form a tree."""

from collections.abc import Iterator, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

import pandas as pd

from prudens.tables.audit import FIGURE_LINEAGE

_ROLES = {"part": "parts", "detail": "details", "basis": "rests_on"}
"""The field of a figure that each value of the column `role` stands for."""
_OWN_COLUMNS = ("item", "amount", "unit", "combination", "rule", "article", "note", "asset")


@dataclass(frozen=True)
class Figure:
    """A figure is an amount with its rule, article and sources, as in table `figure_lineage`."""

    item: str
    article: str | None = None
    rule: str | None = None
    parts: tuple[str, ...] = ()
    """The items that enter its rule. In a declaration, `life.*` stands for all that begin so."""
    _: KW_ONLY
    details: tuple[str, ...] = ()
    """The items that split it by product, tier or year."""
    rests_on: tuple[str, ...] = ()
    """The items that it is calculated on, such as a curve."""
    combination: str = "formula"
    asset: str = "capital"
    """The table that its amount is read from."""
    unit: str = "money"
    amount: float | None = None
    note: str | None = None


Tree = Mapping[str, Figure]
"""All figures of a quarter, by item."""


def reached_from(tree: Tree, item: str) -> list[Figure]:
    """Return the figure `item` and all that it comes from, each once, in reading order."""
    found: dict[str, Figure] = {}

    def visit(figure: Figure) -> None:
        if figure.item not in found:
            found[figure.item] = figure
            for name in (*figure.parts, *figure.details, *figure.rests_on):
                visit(tree[name])

    visit(tree[item])
    return list(found.values())


def as_rows(tree: Tree) -> pd.DataFrame:
    """Return the tree as the table `figure_lineage`."""
    rows = [row for figure in tree.values() for row in _rows(figure)]
    return FIGURE_LINEAGE.conform(pd.DataFrame(rows))


def from_rows(figure_lineage: pd.DataFrame) -> Tree:
    """Return the tree that the table `figure_lineage` holds."""
    rows: dict[str, list[dict[Any, Any]]] = {}
    for row in figure_lineage.to_dict("records"):
        cells = {name: None if pd.isna(cell) else cell for name, cell in row.items()}
        rows.setdefault(row["item"], []).append(cells)
    tree = {}
    for item, own in rows.items():
        fields = {name: own[0][name] for name in _OWN_COLUMNS}
        for role, field in _ROLES.items():
            fields[field] = tuple(row["part"] for row in own if row["role"] == role)
        tree[item] = Figure(**fields)
    return tree


def _rows(figure: Figure) -> Iterator[dict[str, Any]]:
    """Yield a row for each link from the figure to another, or a single row if it has none."""
    own = {name: getattr(figure, name) for name in _OWN_COLUMNS}
    links = [(role, part) for role, field in _ROLES.items() for part in getattr(figure, field)]
    if not links:
        yield own
    for position, (role, part) in enumerate(links, 1):
        yield own | {"part": part, "role": role, "position": position}
