"""Joins the declared figures to a quarter's amounts."""

from collections.abc import Iterable
from dataclasses import replace
from fnmatch import fnmatchcase

from prudens.lineage.amounts import Frames, found_figures, movements
from prudens.lineage.declared import declared_figures
from prudens.lineage.figure import Figure, Tree
from prudens.settings import Settings
from prudens.tables.lapse import INTERNAL_MODEL


def figure_tree(settings: Settings, frames: Frames) -> Tree:
    """A declared part that the quarter does not have, such as an item of balance, is left out."""
    is_internal = settings.approach == INTERNAL_MODEL
    found = {figure.item: figure for figure in found_figures(settings, frames)}
    declared = declared_figures(
        settings.regime,
        internal_lapse_model=is_internal,
        discretionary_benefits="discretionary_benefits" in found,
    )
    moves = movements(frames("market_scenarios"))

    def present(patterns: Iterable[str]) -> tuple[str, ...]:
        return tuple(item for pattern in patterns for item in found if fnmatchcase(item, pattern))

    def joined(figure: Figure) -> Figure:
        place = declared.get(figure.item, figure)
        parts = present(place.parts)
        is_moved = not parts and not (figure.note or "").startswith("Not applicable")
        notes = (moves.get(figure.item) if is_moved else None, figure.note)
        return replace(
            place,
            parts=parts,
            details=present(place.details),
            bases=present(dict.fromkeys((*place.bases, *figure.bases))),
            asset=figure.asset if place.asset == "capital" else place.asset,
            amount=figure.amount,
            note=" ".join(filter(None, notes)) or None,
        )

    return {item: joined(figure) for item, figure in found.items()}
