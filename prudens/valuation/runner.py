"""Runs a step: at once, or batch by batch where it is declared so."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from prudens.batches import Batches
from prudens.tables.catalogue import tables
from prudens.tables.table import Table
from prudens.valuation.per_batch import Frames, each_batch, summed
from prudens.valuation.step import Known, Outputs, PerBatch, Step

Keep = Callable[[Table, Iterable[pd.DataFrame]], Batches]
"""Takes a batched table's rows as they come, and gives them back as a whole."""


@dataclass(frozen=True)
class Results:
    tables: Mapping[Table, pd.DataFrame | Batches]
    """Every table of the step, as declared."""
    figures: Mapping[str, str]


def in_memory(table: Table, frames: Iterable[pd.DataFrame]) -> Batches:
    return Batches.of(pd.concat(frames, ignore_index=True))


def run(step: Step, known: Known, keep: Keep = in_memory) -> Results:
    """A batched table may be given as a frame too."""
    arguments = {name: _as_declared(name, known[name]) for name in step.arguments}
    kept: Mapping[Table, Batches] = {}
    if step.per_batch:
        kept, outputs = _in_batches(step, step.per_batch, arguments, keep)
    else:
        outputs = step.compute(**arguments)
    written = {
        table: kept[table] if table in kept else _conformed(table, outputs.tables)
        for table in step.tables
    }
    return Results(written, outputs.figures)


def nothing_of(step: Step) -> Results:
    return Results({table: _conformed(table, {}) for table in step.tables}, {})


def _conformed(table: Table, written: Frames) -> pd.DataFrame | Batches:
    frame = table.conform(written.get(table, pd.DataFrame()))
    return Batches.of(frame) if table.batched else frame


def _as_declared(name: str, value: Any) -> Any:
    return Batches.of(value) if name in tables() and tables()[name].batched else value


def _in_batches(
    step: Step, declared: PerBatch, arguments: Known, keep: Keep
) -> tuple[Mapping[Table, Batches], Outputs]:
    narrowed = {t.name: arguments[t.name].only(names) for t, names in declared.columns.items()}
    parts = each_batch(partial(_tables_of, step), **{**arguments, **narrowed})
    small: list[Frames] = []

    def rows_of(batched: Table) -> Iterator[pd.DataFrame]:
        for part in parts:
            small.append({table: rows for table, rows in part.items() if table is not batched})
            yield batched.conform(part[batched])

    kept = {table: keep(table, rows_of(table)) for table in step.tables if table.batched}
    return kept, declared.finish(summed(small if kept else parts), arguments)


def _tables_of(step: Step, /, **arguments: Any) -> Frames:
    return step.compute(**arguments).tables
