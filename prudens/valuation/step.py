"""A step: a pure function from tables to tables, which the pipeline gates and stores."""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from pkgutil import resolve_name
from typing import Any

import pandas as pd

from prudens.discovery import declared
from prudens.products.settings import ProductSettings
from prudens.settings import Settings
from prudens.settings.visible import OF_THE_VERSION
from prudens.stage import Stage
from prudens.tables.table import Table
from prudens.valuation.portfolios import PORTFOLIO_ARGUMENTS

Known = Mapping[str, Any]
"""Tables by name, and under `settings` the Settings."""

STEP_PACKAGES = (
    "prudens.valuation.steps",
    "prudens.valuation.steps.with_profit",
    "prudens.analysis",
    "prudens.analysis.risk_margin",
    "prudens.analysis.sensitivities",
)


class NotApplicable(Exception):
    """The step has no inputs and nothing needs it. Its tables stay empty, with this reason."""


@dataclass(frozen=True)
class Outputs:
    """What a step's function returns."""

    tables: Mapping[Table, pd.DataFrame]
    """A declared table that is left out here is stored empty."""
    figures: Mapping[str, str] = field(default_factory=dict)
    """The few key figures, by label, for the run's closing table and for Dagster."""


def _as_summed(sums: Mapping[Table, pd.DataFrame], known: Known) -> Outputs:
    return Outputs(sums)


@dataclass(frozen=True, eq=False)
class PerBatch:
    """Declares that a step's function is called once for each batch of the policies.

    It gets the batch's rows of each batched table as a frame. If its first parameter is
    `portfolio`, that is the batch's Portfolio. The rows of the one batched table that it may write
    are appended. Its other tables are added up by `per_batch.summed`, also those that it does not
    declare and only `finish` reads.
    """

    finish: Callable[[Mapping[Table, pd.DataFrame], Known], Outputs] = _as_summed
    """Makes the unbatched tables and the key figures, from the sums and the step's arguments."""
    columns: Mapping[Table, Sequence[str]] = field(default_factory=dict)
    """For a batched table named here, the only columns to load."""
    only: Callable[[ProductSettings], object] | None = None
    """Chooses the products whose policies are in the portfolio."""


@dataclass(frozen=True)
class Switch:
    """Declares that a step runs only under some settings. Under others it reads no table."""

    is_on: Callable[[Settings], bool]
    reason: str
    """Why the step's tables are empty while it is off."""


@dataclass(frozen=True, eq=False)
class Step:
    """A function from tables to tables, with what `step` declares about it."""

    compute: Callable[..., Outputs]
    stage: Stage
    tables: tuple[Table, ...]
    revalues: tuple[Table, ...] = ()
    per_batch: PerBatch | None = None
    reads: tuple[str, ...] = ()
    settings: tuple[str, ...] = OF_THE_VERSION
    switch: Switch | None = None
    only_reports: bool = False

    def __post_init__(self) -> None:
        if sum(table.batched for table in self.tables) > (1 if self.per_batch else 0):
            raise TypeError(f"{self.name}: only a step per batch writes a batched table, and one.")

    def __reduce__(self) -> tuple[Any, ...]:
        """Let a worker find the step by its name, as it would find a function."""
        return resolve_name, (f"{self.compute.__module__}:{self.name}",)

    @property
    def name(self) -> str:
        """Return the name of its function."""
        return self.compute.__name__

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        """Return the names of its function's parameters."""
        parameters = inspect.signature(self.compute).parameters.values()
        return tuple(each.name for each in parameters if each.kind is not each.VAR_KEYWORD)

    @property
    def takes_keywords(self) -> bool:
        """Return whether its function takes every argument, by a ** parameter."""
        return len(inspect.signature(self.compute).parameters) > len(self.parameters)

    @cached_property
    def arguments(self) -> tuple[str, ...]:
        """Return the names of the tables that it reads, and `settings` if it reads those."""
        revalued = behind(table.name for table in self.revalues)
        stands_for = {"portfolio": PORTFOLIO_ARGUMENTS, "valuation": ("settings",)}
        named = [name for each in self.parameters for name in stands_for.get(each, (each,))]
        return tuple(dict.fromkeys([*named, *self.reads, *revalued]))

    def is_off(self, settings: Settings) -> bool:
        """Return whether it has a switch, which these settings turn off."""
        return self.switch is not None and not self.switch.is_on(settings)

    @property
    def settings_seen(self) -> tuple[str, ...]:
        """Return the keys of the settings that it can read."""
        return self.settings if "settings" in self.arguments else ()


def step(
    stage: Stage,
    *tables: Table,
    revalues: tuple[Table, ...] = (),
    per_batch: PerBatch | None = None,
    reads: tuple[str, ...] = (),
    settings: tuple[str, ...] = OF_THE_VERSION,
    switch: Switch | None = None,
    only_reports: bool = False,
) -> Callable[[Callable[..., Outputs]], Step]:
    """Return a decorator that declares a step which writes `tables`.

    The function's parameters name the tables that it reads. A batched table comes as `Batches`,
    unless the step is `per_batch`. A parameter `valuation` gets a Valuation of those tables, of the
    ones named in `reads`, and of those in `revalues` with all that they depend on.

    A step may list the `settings` that it reads, as dotted keys. It then sees no others, and
    is not run again when they change. A step with a `switch` may read inputs that its stage
    otherwise does without.

    A step `only_reports` if neither the provisions nor the capital rest on its tables, and it
    refuses nothing of the user's but facts. A what-if in a notebook leaves it until it is needed.
    """
    declared = revalues, per_batch, reads, settings, switch, only_reports
    return lambda compute: Step(compute, stage, tables, *declared)


def steps() -> tuple[Step, ...]:
    """Return every declared step."""
    found = (each for package in STEP_PACKAGES for each in declared(package, Step))
    return tuple(dict.fromkeys(found))


@cache
def writers() -> dict[str, Step]:
    """Return the step that writes each computed table, by the table's name."""
    return {table.name: each for each in steps() for table in each.tables}


def behind(names: Iterable[str], settings: Settings | None = None) -> tuple[str, ...]:
    """Return these tables and all that they depend on, down to the inputs and `settings`.

    Given some settings, it leaves out what only the steps that they switch off would read.
    """
    found: set[str] = set()
    waiting = list(names)
    while waiting:
        if (name := waiting.pop()) not in found:
            found.add(name)
            if writer := writers().get(name):
                waiting += (
                    ["settings"] if settings and writer.is_off(settings) else writer.arguments
                )
    return tuple(sorted(found))
