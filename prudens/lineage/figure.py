"""A figure and its place in the tree."""

from collections.abc import Iterator, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

import pandas as pd

from prudens.tables.reporting import FIGURE_LINEAGE

_ROLES = {"part": "parts", "detail": "details", "basis": "bases"}
_OWN_COLUMNS = ("item", "amount", "unit", "combination", "rule", "article", "note", "asset")


@dataclass(frozen=True)
class Figure:
    """The fields are those of the table `figure_lineage`."""

    item: str
    article: str | None = None
    rule: str | None = None
    parts: tuple[str, ...] = ()
    """In a declaration, a name that ends in * stands for all that begin so."""
    _: KW_ONLY
    details: tuple[str, ...] = ()
    bases: tuple[str, ...] = ()
    combination: str = "formula"
    asset: str = "capital"
    unit: str = "money"
    amount: float | None = None
    note: str | None = None


Tree = Mapping[str, Figure]
"""By item."""


def reached_from(tree: Tree, item: str) -> list[Figure]:
    """The figure and all that it rests on, each once, in reading order."""
    found: dict[str, Figure] = {}

    def visit(figure: Figure) -> None:
        if figure.item not in found:
            found[figure.item] = figure
            for name in (*figure.parts, *figure.details, *figure.bases):
                visit(tree[name])

    visit(tree[item])
    return list(found.values())


def as_rows(tree: Tree) -> pd.DataFrame:
    rows = [row for figure in tree.values() for row in _rows(figure)]
    return FIGURE_LINEAGE.conform(pd.DataFrame(rows))


def from_rows(figure_lineage: pd.DataFrame) -> Tree:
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
    own = {name: getattr(figure, name) for name in _OWN_COLUMNS}
    links = [(role, part) for role, field in _ROLES.items() for part in getattr(figure, field)]
    if not links:
        yield own
    for position, (role, part) in enumerate(links, 1):
        yield own | {"part": part, "role": role, "position": position}
