"""The tree of a quarter joins the declared figures to that quarter's amounts."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from fnmatch import translate
from functools import cache

from prudens.lineage.amounts import Frames, found_figures, movements
from prudens.lineage.declared import declared_figures
from prudens.lineage.figure import Figure, Tree
from prudens.settings import Settings
from prudens.tables.lapse import INTERNAL_MODEL


def figure_tree(settings: Settings, frames: Frames) -> Tree:
    """Return every figure of the quarter with its amount, rule, article and sources.

    A declared part that the quarter does not have, such as an item of `balance`, is left out.
    """
    is_internal = settings.approach == INTERNAL_MODEL
    found = {figure.item: figure for figure in found_figures(settings, frames)}
    declared = declared_figures(
        settings.regime,
        internal_lapse_model=is_internal,
        discretionary_benefits="discretionary_benefits" in found,
        health="health" in found,
        reinsurance="recoverables" in found,
    )
    moves = movements(frames("market_scenarios"))

    def matching(patterns: Iterable[str]) -> tuple[str, ...]:
        # A user's name, such as a treaty's, may hold the characters of a pattern.
        return tuple(
            item
            for pattern in patterns
            for item in ([pattern] if pattern in found else filter(_matcher(pattern), found))
        )

    def joined(figure: Figure) -> Figure:
        declaration = declared.get(figure.item, figure)
        parts = matching(declaration.parts)
        shows_movement = not parts and not (figure.note or "").startswith("Not applicable")
        notes = (moves.get(figure.item) if shows_movement else None, figure.note)
        return replace(
            declaration,
            parts=parts,
            details=matching(declaration.details),
            rests_on=matching(dict.fromkeys((*declaration.rests_on, *figure.rests_on))),
            asset=figure.asset if declaration.asset == "capital" else declaration.asset,
            amount=figure.amount,
            note=" ".join(filter(None, notes)) or None,
        )

    return {item: joined(figure) for item, figure in found.items()}


@cache
def _matcher(pattern: str) -> Callable[[str], object]:
    return re.compile(translate(pattern)).match
