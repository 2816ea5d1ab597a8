"""Runs a step: at once, or batch by batch where it is declared so."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import pandas as pd

from prudens.batches import Batches
from prudens.inputs.spool import Piece, Spool
from prudens.projection.cache import ProjectionCache
from prudens.tables.table import Table
from prudens.valuation.per_batch import Frames, each_batch, summed
from prudens.valuation.portfolios import each_portfolio
from prudens.valuation.step import Known, Outputs, PerBatch, Step


@dataclass(frozen=True)
class Keep:
    """Says how the rows of a step's batched table are kept."""

    pack: Callable[[Table, pd.DataFrame], Any]
    """Encodes one batch, where it is computed. It is a function of a module."""
    collect: Callable[[Table, Iterable[Any]], Batches]
    """Takes the encoded batches as they come, and returns all their rows."""


@dataclass(frozen=True)
class Results:
    """Every table of a step, with its declared columns, and the step's key figures."""

    tables: Mapping[Table, pd.DataFrame | Batches]
    figures: Mapping[str, str]


@dataclass(frozen=True)
class _Part:
    """What a step makes of one batch."""

    packed: Any
    """The rows of its batched table, if it has one."""
    others: Frames


def _as_piece(table: Table, frame: pd.DataFrame) -> Piece:
    return Piece.of(frame)


def _spooled(table: Table, pieces: Iterable[Piece]) -> Batches:
    spool = Spool(table.empty())
    for piece in pieces:
        spool.add(piece)
    return spool.batches()


IN_SPOOL = Keep(_as_piece, _spooled)
"""Keeps the first batch in memory, and the others in a temporary file."""


def run(step: Step, known: Known, keep: Keep | None, projections: ProjectionCache) -> Results:
    """Return a step's results. `known` holds its arguments, with batched tables as `Batches`.

    A revaluation seldom reads each policy's result. So with no `keep`, a table of several batches
    is only counted, and is computed again if it is ever read.
    """
    keep = keep or _until_read(step, known, projections)
    arguments = {name: known[name] for name in step.parameters if name != "portfolio"}
    if step.takes_keywords:
        arguments = dict(known)
    if step.per_batch is None:
        return _results(step, step.compute(**arguments), {})
    for table, columns in step.per_batch.columns.items():
        arguments[table.name] = known[table.name].only(columns)
    compute = partial(_part_of, step, keep.pack)
    if "portfolio" in step.parameters:
        parts = each_portfolio(compute, known, projections, step.per_batch.only, arguments)
    else:
        parts = each_batch(compute, **arguments)
    return _joined(step, step.per_batch, parts, known, keep)


def nothing_of(step: Step) -> Results:
    """Return the step's tables with no rows."""
    return _results(step, Outputs({}), {})


def _until_read(step: Step, known: Known, projections: ProjectionCache) -> Keep:
    """Return the `Keep` that only counts the rows, and runs the step again if they are read."""
    if all(len(each) == 1 for each in known.values() if isinstance(each, Batches)):
        return IN_SPOOL
    again = cache(lambda: run(step, known, IN_SPOOL, projections))

    def collect(table: Table, counts: Iterable[int]) -> Batches:
        return Batches(sum(counts), lambda *part: Batches.of(again().tables[table]).load(*part))

    return Keep(_counted, collect)


def _counted(table: Table, frame: pd.DataFrame) -> int:
    return len(frame)


def _results(step: Step, outputs: Outputs, kept: Mapping[Table, Batches]) -> Results:
    written: dict[Table, pd.DataFrame | Batches] = {}
    for table in step.tables:
        frame = table.conform(outputs.tables.get(table, pd.DataFrame()))
        written[table] = kept.get(table, Batches.of(frame)) if table.batched else frame
    return Results(written, outputs.figures)


def _joined(
    step: Step, declared: PerBatch, parts: Iterable[_Part], known: Known, keep: Keep
) -> Results:
    """Return the batches' results: the batched table appended, and the others added up."""
    batched = [table for table in step.tables if table.batched]
    small: list[Frames] = []

    def packed_rows() -> Iterator[Any]:
        for part in parts:
            small.append(part.others)
            yield part.packed

    kept = {table: keep.collect(table, packed_rows()) for table in batched}
    sums = summed(small if kept else (part.others for part in parts))
    return _results(step, declared.finish(sums, known), kept)


def _part_of(
    step: Step, pack: Callable[[Table, pd.DataFrame], Any], /, *portfolio: Any, **arguments: Any
) -> _Part:
    frames = dict(step.compute(*portfolio, **arguments).tables)
    for table in step.tables:
        if table.batched:
            return _Part(pack(table, table.conform(frames.pop(table))), frames)
    return _Part(None, frames)
