"""A precondition: something that a step would refuse, and that shows without projecting."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass

from prudens.discovery import declared
from prudens.errors import Problem, PrudensError, problems_of
from prudens.stage import Stage
from prudens.valuation.portfolios import PORTFOLIO_ARGUMENTS
from prudens.valuation.step import STEP_PACKAGES
from prudens.valuation.valuation import Valuation


@dataclass(frozen=True, eq=False)
class Precondition:
    """A function that raises the error which a step of this stage would raise."""

    require: Callable[..., object]
    stage: Stage
    row_by_row: bool = False
    """It judges each row of an input alone, and so is tried even if the input has other errors."""

    @property
    def arguments(self) -> tuple[str, ...]:
        """Return the names of the tables that it reads, and `settings` if it reads those."""
        names = inspect.signature(self.require).parameters
        stands_for = {"valuation": PORTFOLIO_ARGUMENTS}
        return tuple(name for each in names for name in stands_for.get(each, (each,)))

    def problems(self, valuation: Valuation, rows: Callable[[str], object]) -> tuple[Problem, ...]:
        """Return what it finds wrong with the tables and settings that `rows` gives by name."""
        names = inspect.signature(self.require).parameters
        arguments = {n: valuation if n == "valuation" else rows(n) for n in names}
        try:
            self.require(**arguments)
        except PrudensError as error:
            return problems_of(error)
        return ()


def precondition(
    stage: Stage, *, row_by_row: bool = False
) -> Callable[[Callable[..., object]], Precondition]:
    """Return a decorator that declares a precondition, which `prudens check` tries.

    The function's parameters name the tables that it reads, as a step's do. The fewer they are, the
    fewer other errors can hide it. A parameter `valuation` is for `valuation.portfolios`.
    """
    return lambda require: Precondition(require, stage, row_by_row)


def preconditions() -> tuple[Precondition, ...]:
    """Return every declared precondition."""
    found = (each for package in STEP_PACKAGES for each in declared(package, Precondition))
    return tuple(dict.fromkeys(found))
