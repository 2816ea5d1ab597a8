"""A step: a pure function from tables to tables, which the pipeline gates and stores."""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pkgutil import resolve_name
from typing import Any

import pandas as pd

from prudens.discovery import declared
from prudens.stage import Stage
from prudens.tables.table import Table

Known = Mapping[str, Any]
"""Tables by name, and under `settings` the Settings."""


class NotApplicable(Exception):
    """The step has no inputs and nothing needs it. Its tables stay empty, with this reason."""


@dataclass(frozen=True)
class Outputs:
    tables: Mapping[Table, pd.DataFrame]
    """A declared table that is left out here is stored empty."""
    figures: Mapping[str, str] = field(default_factory=dict)
    """The few key figures, by label, for the run's closing table and for Dagster."""


def _as_summed(sums: Mapping[Table, pd.DataFrame], known: Known) -> Outputs:
    return Outputs(sums)


@dataclass(frozen=True, eq=False)
class PerBatch:
    """The step's function gets the same rows of each batched table, as frames, time after time.

    The rows of the one batched table that it may write are appended. Its other tables are added up
    by `per_batch.summed`, also those that it does not declare and only `finish` reads.
    """

    finish: Callable[[Mapping[Table, pd.DataFrame], Known], Outputs] = _as_summed
    """From the sums and the step's arguments to its unbatched tables and its key figures."""
    columns: Mapping[Table, Sequence[str]] = field(default_factory=dict)
    """Of a batched table named here, no other column is loaded."""


@dataclass(frozen=True)
class Step:
    compute: Callable[..., Outputs]
    stage: Stage
    tables: tuple[Table, ...]
    revalues: tuple[Table, ...] = ()
    per_batch: PerBatch | None = None

    def __post_init__(self) -> None:
        if sum(table.batched for table in self.tables) > (1 if self.per_batch else 0):
            raise TypeError(f"{self.name}: only a step per batch writes a batched table, and one.")

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker finds it by name, as it would have found the function that it replaces."""
        return resolve_name, (f"{self.compute.__module__}:{self.name}",)

    @property
    def name(self) -> str:
        return self.compute.__name__

    @property
    def arguments(self) -> tuple[str, ...]:
        """`settings` and the tables that it reads."""
        parameters = inspect.signature(self.compute).parameters.values()
        named = [each.name for each in parameters if each.kind is not each.VAR_KEYWORD]
        return tuple(dict.fromkeys([*named, *behind(table.name for table in self.revalues)]))


def step(
    stage: Stage,
    *tables: Table,
    revalues: tuple[Table, ...] = (),
    per_batch: PerBatch | None = None,
) -> Callable[[Callable[..., Outputs]], Step]:
    """Declares a step that writes `tables`. Its parameters name the tables that it reads.

    A step that works other tables out again names them in `revalues`. Its `**known` then receives
    them and everything that they depend on, ready for prudens/valuation/revaluation.py.
    A batched table comes as `Batches`, unless the step is `per_batch`.
    """
    return lambda compute: Step(compute, stage, tables, revalues, per_batch)


def steps() -> tuple[Step, ...]:
    """Return every declared step."""
    packages = "prudens.valuation.steps", "prudens.analysis.steps"
    return tuple(dict.fromkeys(each for package in packages for each in declared(package, Step)))


@cache
def writers() -> dict[str, Step]:
    """The step that writes each computed table."""
    return {table.name: each for each in steps() for table in each.tables}


def behind(names: Iterable[str]) -> tuple[str, ...]:
    """These tables and all that they depend on, down to the inputs and `settings`."""
    found: set[str] = set()
    waiting = list(names)
    while waiting:
        if (name := waiting.pop()) not in found:
            found.add(name)
            waiting += writers()[name].arguments if name in writers() else ()
    return tuple(sorted(found))
