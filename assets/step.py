"""A step: a pure function from tables to tables, which the pipeline gates and stores."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache

import pandas as pd

from prudens.discovery import declared
from prudens.stage import Stage
from prudens.tables.table import Table


class NotApplicable(Exception):
    """The step has no inputs and nothing needs it. Its tables stay empty, with this reason."""


@dataclass(frozen=True)
class Outputs:
    tables: Mapping[Table, pd.DataFrame]
    """A declared table that is left out here is stored empty."""
    figures: Mapping[str, str] = field(default_factory=dict)
    """The few key figures, by label, for the run's closing table and for Dagster."""


@dataclass(frozen=True)
class Step:
    compute: Callable[..., Outputs]
    stage: Stage
    tables: tuple[Table, ...]
    revalues: tuple[Table, ...] = ()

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
    stage: Stage, *tables: Table, revalues: tuple[Table, ...] = ()
) -> Callable[[Callable[..., Outputs]], Step]:
    """Declares a step that writes `tables`. Its parameters name the tables that it reads.

    A step that works other tables out again names them in `revalues`. Its `**known` then receives
    them and everything that they depend on, ready for assets/revaluation.py.
    """
    return lambda compute: Step(compute, stage, tables, revalues)


@cache
def writers() -> dict[str, Step]:
    """The step that writes each computed table."""
    return {table.name: each for each in declared("assets", Step) for table in each.tables}


def behind(names: Iterable[str]) -> tuple[str, ...]:
    """These tables and all that they depend on, down to the inputs and `settings`."""
    found: set[str] = set()
    waiting = list(names)
    while waiting:
        if (name := waiting.pop()) not in found:
            found.add(name)
            waiting += writers()[name].arguments if name in writers() else ()
    return tuple(sorted(found))
