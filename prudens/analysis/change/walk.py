"""Walks from the opening valuation to the closing one, and values again after each step."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from prudens.analysis.change.endpoints import Endpoints
from prudens.analysis.change.steps import STEPS, ChangeStep
from prudens.batches import Batches
from prudens.capital.absorption import ranked_scenarios
from prudens.errors import PrudensError
from prudens.stage import Stage
from prudens.tables.table import SOURCE_FILE, SOURCE_ROW
from prudens.valuation.headline import headline
from prudens.valuation.roll_forward import FITTED_TABLES
from prudens.valuation.step import writers
from prudens.valuation.valuation import Valuation
from prudens.values import Floats

FIGURES = ("best_estimate", "risk_margin", "scr", "own_funds", "solvency_ratio")
UNKNOWN = np.full(len(FIGURES), np.nan)


@dataclass(frozen=True, eq=False)
class ChangeLine:
    """One line of the analysis of change."""

    name: str
    label: str
    amounts: Floats
    """By FIGURES: a level on the first and last line, and a movement between. NaN if unknown."""
    note: str = ""


def walk(ends: Endpoints) -> Iterator[ChangeLine]:
    """Yield each step's movement. A step that cannot be valued alone has a note in its place."""
    ends = ends.with_first_scenarios()
    state, results = ends.opening, ends.opening.known(ends.results)
    for step in (each for each in STEPS if each.is_shown(ends)):
        try:
            state = _after(step, ends, state)
            if step.name == "time" and ends.moves_assets:
                # The next step needs each policy's result. Asking for the totals first would
                # discard those results, and the book would be projected twice.
                state.rows("policy_results")
            after = state.known(ends.results)
        except PrudensError as error:
            if state.settings.valuation_date != ends.end:
                raise PrudensError(f"The opening book cannot be rolled forward. {error}") from None
            note = f"Its effect is in a later line, as it cannot be valued alone. {error}"
            yield ChangeLine(step.name, step.label, UNKNOWN, note)
        else:
            movement = figures_in(after) - figures_in(results)
            yield ChangeLine(step.name, step.label, movement, switches(results, after))
            results = after


def figures_in(results: Mapping[str, pd.DataFrame]) -> Floats:
    """Return FIGURES from the tables `provisions` and `capital`, with NaN for a missing table."""
    figures = headline(results)
    return np.array([getattr(figures, name) for name in FIGURES], dtype=float)


def switches(before: Mapping[str, pd.DataFrame], after: Mapping[str, pd.DataFrame]) -> str:
    """Return a sentence for each risk whose charge comes from another scenario after a step."""
    if "capital" not in before:
        return ""
    earlier, later = (
        {risk: ranked[0] for risk, ranked in ranked_scenarios(results["capital"]).items()}
        for results in (before, after)
    )
    return " ".join(
        f"The biting {risk} scenario changes from {earlier[risk].name} to {now.name}, and the "
        f"gross charge from {earlier[risk].gross:,.0f} to {now.gross:,.0f}."
        for risk, now in later.items()
        if risk in earlier and earlier[risk].name != now.name
    )


def _after(step: ChangeStep, ends: Endpoints, state: Valuation) -> Valuation:
    """Return the valuation with a step's changes. Its curves and lapse models are not refitted."""
    changes = {
        name: new.reset_index(drop=True) if isinstance(new, pd.DataFrame) else new
        for name, new in step.changes(ends, state).items()
    }
    changes = {name: new for name, new in changes.items() if not _is_same(new, state.rows(name))}
    keep: Iterable[str] = FITTED_TABLES
    if not step.moves_provisions:
        computed = (name for name in ends.tables if name in writers())
        keep = [name for name in computed if writers()[name].stage == Stage.PROVISIONS]
        keep += FITTED_TABLES
    return state.with_changes(changes, keep) if changes else state


def _is_same(new: Any, old: Any) -> bool:
    """Return whether two tables or settings give the same results, whichever files they are in."""
    if isinstance(new, Batches):
        if new is old:
            return True
        return new.rows == old.rows and all(map(_is_same, new, old))
    if isinstance(new, pd.DataFrame):
        ours, theirs = (
            t.drop(columns=[SOURCE_FILE, SOURCE_ROW], errors="ignore") for t in (new, old)
        )
        return ours.equals(theirs)
    return bool(new == old)
