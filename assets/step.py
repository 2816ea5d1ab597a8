"""A step: a pure function from tables to tables, which the pipeline gates and stores."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import pandas as pd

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

    @property
    def name(self) -> str:
        return self.compute.__name__

    @property
    def arguments(self) -> tuple[str, ...]:
        """`settings` and the tables that it reads."""
        return tuple(inspect.signature(self.compute).parameters)


def step(stage: Stage, *tables: Table) -> Callable[[Callable[..., Outputs]], Step]:
    """Declares a step that writes `tables`. Its parameters name the tables that it reads."""
    return lambda compute: Step(compute, stage, tables)
