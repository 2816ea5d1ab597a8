"""Runs a step: at once, or batch by batch where it is declared so."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from prudens.batches import Batches
from prudens.inputs.spool import Spool
from prudens.projection.cache import ProjectionCache
from prudens.tables.table import Table
from prudens.valuation.per_batch import Frames, each_batch, summed
from prudens.valuation.portfolios import each_portfolio
from prudens.valuation.step import Known, Outputs, PerBatch, Step

Keep = Callable[[Table, Iterable[pd.DataFrame]], Batches]
"""Takes a batched table's rows as they come, and returns all of them as `Batches`."""


@dataclass(frozen=True)
class Results:
    """Every table of a step, with its declared columns, and the step's key figures."""

    tables: Mapping[Table, pd.DataFrame | Batches]
    figures: Mapping[str, str]


def in_spool(table: Table, frames: Iterable[pd.DataFrame]) -> Batches:
    """Return the frames as one table, of which all but the first batch is in a temporary file."""
    spool = Spool(table.empty())
    for frame in frames:
        spool.add(frame)
    return spool.batches()


def run(step: Step, known: Known, keep: Keep, projections: ProjectionCache) -> Results:
    """Return a step's results. `known` holds its arguments, with batched tables as `Batches`."""
    arguments = {name: known[name] for name in step.parameters if name != "portfolio"}
    if step.takes_keywords:
        arguments = dict(known)
    if step.per_batch is None:
        return _results(step, step.compute(**arguments), {})
    for table, columns in step.per_batch.columns.items():
        arguments[table.name] = known[table.name].only(columns)
    compute = partial(_tables_of, step)
    if "portfolio" in step.parameters:
        parts = each_portfolio(compute, known, projections, step.per_batch.only, arguments)
    else:
        parts = each_batch(compute, **arguments)
    return _joined(step, step.per_batch, parts, known, keep)


def nothing_of(step: Step) -> Results:
    """Return the step's tables with no rows."""
    return _results(step, Outputs({}), {})


def _results(step: Step, outputs: Outputs, kept: Mapping[Table, Batches]) -> Results:
    written: dict[Table, pd.DataFrame | Batches] = {}
    for table in step.tables:
        frame = table.conform(outputs.tables.get(table, pd.DataFrame()))
        written[table] = kept.get(table, Batches.of(frame)) if table.batched else frame
    return Results(written, outputs.figures)


def _joined(
    step: Step, declared: PerBatch, parts: Iterable[Frames], known: Known, keep: Keep
) -> Results:
    """Return the batches' results: the batched table appended, and the others added up."""
    small: list[Frames] = []

    def rows_of(batched: Table) -> Iterator[pd.DataFrame]:
        for part in parts:
            # A table that comes back from a worker is an equal one, and not the same object.
            small.append({table: rows for table, rows in part.items() if table != batched})
            yield batched.conform(part[batched])

    kept = {table: keep(table, rows_of(table)) for table in step.tables if table.batched}
    return _results(step, declared.finish(summed(small if kept else parts), known), kept)


def _tables_of(step: Step, /, *portfolio: Any, **arguments: Any) -> Frames:
    return step.compute(*portfolio, **arguments).tables
