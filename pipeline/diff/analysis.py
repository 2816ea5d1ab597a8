"""Walks from one version to another, and revalues after each step."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pipeline.audit.recompute import revalued
from pipeline.audit.verify.intact import stored_faults
from pipeline.diff.ends import Ends
from pipeline.diff.moves import MOVES
from pipeline.releases import release_of
from pipeline.stored import StoredVersion
from pipeline.version import code_version, package_versions
from prudens.errors import PrudensError
from prudens.stage import Stage
from prudens.valuation.arithmetic import use_one_blas_thread
from prudens.valuation.revaluation import Known, changed, headline, revalue
from prudens.valuation.step import behind, writers
from prudens.values import Floats

FIGURES = ("best_estimate", "risk_margin", "scr", "own_funds", "solvency_ratio")
_RESULTS = {Stage.PROVISIONS: ("provisions",), Stage.CAPITAL: ("provisions", "capital")}
_NONE = np.full(len(FIGURES), np.nan)


@dataclass(frozen=True, eq=False)
class Line:
    name: str
    label: str
    amounts: Floats
    """By FIGURES: a level on the first and last line, and a movement between. NaN if unknown."""
    note: str = ""


class _CannotValue(PrudensError):
    """This code refuses the settings or inputs of a version that other code closed."""


def analyse(opening: StoredVersion, closing: StoredVersion) -> list[Line]:
    """The lines before the last add up to it."""
    _require_comparable(opening, closing)
    use_one_blas_thread()
    wanted = _RESULTS.get(common_stage(opening, closing), ())
    first, last = (_figures(version.whole_values(wanted)) for version in (opening, closing))
    lines = [Line("opening", str(opening), first)]
    ends, note = None, ""
    try:
        if wanted:
            ends = Ends(_on_this_code(opening, wanted), _on_this_code(closing, wanted))
    except _CannotValue as refusal:
        note = f"The change is not split into steps. {refusal}"
    if ends:
        if _has_other_code(opening):
            moved = _figures(ends.opening) - first
            lines.append(Line("opening_code", "Code at opening", moved, _code_note(opening)))
        lines += walk(ends, wanted)
        if _has_other_code(closing):
            moved = last - _figures(ends.closing)
            lines.append(Line("closing_code", "Code at closing", moved, _code_note(closing)))
    else:
        lines += [Line(move.name, move.label, _NONE) for move in MOVES]
    remainder = last - np.nansum([line.amounts for line in lines], axis=0)
    return [
        *lines,
        Line("remainder", "Remainder", remainder, note),
        Line("closing", str(closing), last),
    ]


def common_stage(*versions: StoredVersion) -> Stage:
    return min((version.run.stage for version in versions), key=lambda stage: stage.rank)


def walk(ends: Ends, wanted: tuple[str, ...]) -> Iterator[Line]:
    """A line for each step. Both ends hold the wanted tables, and all that is behind them."""
    ends = ends.with_first_scenarios()
    state, level = ends.opening, _figures(ends.opening)
    # The curves and lapse models are the versions' own. Only the valuation is repeated.
    given = [n for n, step in writers().items() if step.stage.rank < Stage.PROVISIONS.rank]
    for move in MOVES:
        try:
            changes = move.changes(ends, state)
            changes = {n: v for n, v in changes.items() if not _is_same(v, state[n])}
            state = changed(state, {n: _renumbered(v) for n, v in changes.items()}, given)
            state = revalue(state, wanted)
        except PrudensError as error:
            if state["settings"].valuation_date != ends.end:
                raise PrudensError(f"The opening book cannot be rolled forward. {error}") from None
            note = f"Its effect is in a later line, as it cannot be valued alone. {error}"
            yield Line(move.name, move.label, _NONE, note)
        else:
            yield Line(move.name, move.label, _figures(state) - level)
            level = _figures(state)


def _on_this_code(version: StoredVersion, wanted: tuple[str, ...]) -> Known:
    if not _has_other_code(version):
        return version.whole_values(behind(wanted))
    if faults := list(stored_faults(version)):
        raise PrudensError(f"{faults[0]} Restore store/ from a backup.")
    try:
        return revalued(version, wanted)
    except PrudensError as error:
        raise _CannotValue(
            f"This Prudens cannot value {version}, which {release_of(version.run)} closed. {error}"
        ) from None


def _has_other_code(version: StoredVersion) -> bool:
    run = version.run
    return (run.code_version, run.package_versions) != (code_version(), package_versions())


def _code_note(version: StoredVersion) -> str:
    run, now = version.run, package_versions()
    packages = [f"{name} {v}" for name, v in run.package_versions.items() if now.get(name) != v]
    code = ", ".join([release_of(run), *packages])
    return f"{version} was closed by {code}. The steps are valued by {code_version()}."


def _require_comparable(opening: StoredVersion, closing: StoredVersion) -> None:
    start, end = (version.setting("valuation.date") for version in (opening, closing))
    if end < start:
        raise PrudensError(
            f"{opening} is valued at {start}, after {closing}. Give the earlier one first."
        )
    before, after = (version.setting("undertaking.currency") for version in (opening, closing))
    if before != after:
        raise PrudensError(
            f"{opening} is in {before} and {closing} in {after}. "
            "Close both in one reporting currency to compare them."
        )


def _figures(known: Known) -> Floats:
    figures = headline(known)
    return np.array([getattr(figures, name) for name in FIGURES], dtype=float)


def _is_same(new: Any, old: Any) -> bool:
    return bool(_renumbered(new).equals(old) if isinstance(new, pd.DataFrame) else new == old)


def _renumbered(value: Any) -> Any:
    return value.reset_index(drop=True) if isinstance(value, pd.DataFrame) else value
