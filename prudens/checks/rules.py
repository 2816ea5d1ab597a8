"""The words in which suites are written. Each rule comes down to values and their bounds.

A rule's name says what should hold, and its remedy what to do when it does not. `values` is
indexed like the table, or like `rows` where the rule is about another table's rows.
"""

import inspect
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from prudens.settings.visible import OF_THE_VERSION, only
from prudens.tables.table import Table
from prudens.values import Ints

Severity = Literal["error", "warning"]
Values: TypeAlias = "pd.Series[Any]"

_NO_ROW = pd.Index([-1])


@dataclass(frozen=True)
class Rule:
    """Values that must lie within bounds, and what to tell the user about those that do not."""

    name: str
    remedy: "str | Values"
    """One for all rows, or each row's own."""
    values: Values
    """What is judged: numbers or truths, of which none is missing."""
    bounds: tuple[float, float]
    """Inclusive."""
    shown: "Values | None" = None
    """What a message shows as the value; its name is the column."""
    severity: Severity = "error"
    rows: pd.DataFrame | None = field(default=None, repr=False)
    is_notice: bool = False
    """The remedy is the whole message."""

    def failing_positions(self) -> Ints:
        """Return the positions of the values that are out of bounds."""
        values = self.values.to_numpy(dtype=float)
        return np.flatnonzero(~((self.bounds[0] <= values) & (values <= self.bounds[1])))

    def warning(self) -> "Rule":
        """Return the rule as one that tells the user, and lets the run go on."""
        return replace(self, severity="warning")

    def showing(self, cells: Values) -> "Rule":
        """Return the rule with messages that show these cells, and not what it derives of them."""
        return replace(self, shown=cells)

    def about(self, rows: pd.DataFrame) -> "Rule":
        """Return the rule with messages that point at these rows, and not at the table's own."""
        return replace(self, rows=rows)


def between(
    name: str, values: Values, low: float | None, high: float | None, remedy: "str | Values"
) -> Rule:
    """Return the rule that the values lie within inclusive bounds. A missing value fails."""
    largest = np.finfo(float).max
    bounds = (-largest if low is None else low, largest if high is None else high)
    tested = values.astype(float).fillna(np.inf)
    return Rule(name, remedy, tested, bounds, values)


def one_of(name: str, values: Values, allowed: Collection[Any], remedy: "str | Values") -> Rule:
    """Return the rule that each value is an allowed one. A missing value fails."""
    return holds(name, values.isin(list(allowed)), remedy).showing(values)


def unique(name: str, values: "Values | pd.DataFrame", remedy: str) -> Rule:
    """Return the rule that no two rows have the same value, or the same values in a frame."""
    frame = values.to_frame() if isinstance(values, pd.Series) else values
    groups = frame.groupby(list(frame.columns), sort=False, dropna=False).ngroup().to_numpy()
    occurrences = pd.Series(np.bincount(groups)[groups], frame.index)
    return Rule(name, remedy, occurrences, (1, 1), frame.iloc[:, 0])


def holds(name: str, condition: "Values | bool", remedy: "str | Values") -> Rule:
    """Return the rule that a condition is true, in each row or once. Missing counts as false."""
    truth = condition if isinstance(condition, pd.Series) else _whole_table(bool(condition))
    if truth.dtype != bool:
        truth = truth.astype("boolean").fillna(False).astype(bool)
    return Rule(name, remedy, truth, (True, True))


def notices(name: str, messages: Values) -> Rule:
    """Return a rule that warns with each message as it stands, and holds if there are none."""
    rule = holds(name, pd.Series(False, index=messages.index), messages)
    return replace(rule, severity="warning", is_notice=True)


def warn(name: str, messages: Iterable[str]) -> Rule:
    """Return the rule that warns with each message about the whole table."""
    texts = list(messages)
    # No row has a negative label, so the messages point at none.
    return notices(name, pd.Series(texts, index=range(-len(texts), 0), dtype="str"))


def reconciles(
    name: str,
    actual: float,
    expected: float,
    remedy: str,
    *,
    relative: float = 1e-9,
    absolute: float = 0.01,
) -> Rule:
    """Return the rule that two totals agree within the larger of the two tolerances."""
    slack = max(absolute, relative * abs(expected))
    gap = between(name, _whole_table(actual - expected), -slack, slack, remedy)
    return gap.showing(_whole_table(f"{actual:,.6f} against {expected:,.6f}"))


def _whole_table(value: object) -> Values:
    return pd.Series([value], index=_NO_ROW)


@dataclass(frozen=True)
class Suite:
    """The function that yields a table's rules, as `suite` declares it."""

    table: Table
    rules: Callable[..., Iterable[Rule]]
    columns: Mapping[str, Sequence[str]]
    settings: tuple[str, ...] = OF_THE_VERSION

    @cached_property
    def needs(self) -> tuple[str, ...]:
        """Return the names of the tables that it reads, and `settings` if it reads those.

        An input's suite may name other inputs. A computed table's suite may name what its step
        reads or writes.
        """
        return tuple(inspect.signature(self.rules).parameters)

    @cached_property
    def required(self) -> tuple[str, ...]:
        """Return those of its `needs` that have no default."""
        parameters = inspect.signature(self.rules).parameters
        return tuple(name for name, each in parameters.items() if each.default is each.empty)

    @property
    def settings_seen(self) -> tuple[str, ...]:
        """Return the keys of the settings that it can read."""
        return self.settings if "settings" in self.needs else ()

    def arguments(self, known: Mapping[str, Any]) -> dict[str, Any]:
        """Return what it reads of the known tables, and of the settings only what it declares."""
        found = {name: known[name] for name in self.needs if name in known}
        if "settings" in found:
            found["settings"] = only(found["settings"], self.settings)
        return found


def suite(
    table: Table, settings: tuple[str, ...] = OF_THE_VERSION, **columns: Sequence[str]
) -> Callable[[Callable[..., Iterable[Rule]]], Suite]:
    """Return a decorator that declares the rules on a table's sense.

    They are the named checks. The table's declaration gives the expectations on its form.

    A suite does not run on an absent input, nor on a step that is not applicable. It may list
    the `settings` that it reads, as a step may.

    A batched table's suite is called on each batch, with the same rows of the other batched
    tables, all as frames. `columns` says which of theirs it needs, besides key and source. Any
    other suite gets a batched table whole, as `Batches`.
    """
    return lambda rules: Suite(table, rules, columns, settings)
