"""Holds expectations as plain data in Great Expectations' terms, and says what judges them."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from prudens.checks.rules import Rule, Severity, holds
from prudens.values import Ints

NOT_NULL = "expect_column_values_to_not_be_null"
BETWEEN = "expect_column_values_to_be_between"
IN_SET = "expect_column_values_to_be_in_set"
UNIQUE = "expect_column_values_to_be_unique"
UNIQUE_TOGETHER = "expect_compound_columns_to_be_unique"
SUM_BETWEEN = "expect_column_sum_to_be_between"


@dataclass(frozen=True)
class Expectation:
    """One expectation, with the words in which Prudens reports a failure."""

    type: str
    kwargs: Mapping[str, Any]
    """Both as Great Expectations names them."""
    name: str
    """Says what should hold."""
    remedy: str
    columns: tuple[str, ...]
    """Those that it reads. A message shows the first."""
    severity: Severity = "error"


@dataclass(frozen=True)
class Outcome:
    """What a judge found for one expectation."""

    success: bool
    positions: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    """Of the rows that fail. An expectation on a whole column or table fails with none."""
    observed: str = ""
    """What such an expectation measured, such as a mean or a number of rows."""
    rows_judged: int | None = None
    """The rows that met its row condition, where that was counted."""
    error: str = ""
    """Why it could not be judged at all."""


Judge = Callable[[str, Sequence[Expectation], pd.DataFrame], Future[list[Outcome]]]
"""Takes a suite's name, its expectations and rows, and promises an outcome for each expectation.

It may answer later, so that the caller can do other work meanwhile.
"""


def answered(outcomes: list[Outcome]) -> Future[list[Outcome]]:
    """Return outcomes that are already known in the form in which a judge promises them."""
    future: Future[list[Outcome]] = Future()
    future.set_result(outcomes)
    return future


def as_rule(expectation: Expectation, outcome: Outcome, rows: pd.DataFrame) -> Rule:
    """Return a rule that fails just where the judge says, so that messages are worded alike."""
    name, remedy, column = expectation.name, expectation.remedy, expectation.columns[:1]
    if outcome.success:
        rule = Rule(name, remedy, _NO_VALUES, (True, True))
    elif len(outcome.positions):
        failing = rows.iloc[outcome.positions]
        rule = holds(name, pd.Series(False, failing.index), remedy)
        rule = rule.showing(failing[column[0]]).about(failing)
    else:
        rule = holds(name, False, remedy)
        if outcome.observed:
            observed = pd.Series(outcome.observed, rule.values.index, name=next(iter(column), None))
            rule = rule.showing(observed)
    return rule.warning() if expectation.severity == "warning" else rule


_NO_VALUES = pd.Series([], dtype=bool)


def plain_judge(
    suite: str, expectations: Sequence[Expectation], rows: pd.DataFrame
) -> Future[list[Outcome]]:
    """Return the outcomes that Great Expectations would give, found with pandas alone.

    It knows only the kinds that tables' declarations give. Notebooks use it for those.
    """
    columns = dict(rows.items())
    return answered([_plain_outcome(each, columns[each.columns[0]], rows) for each in expectations])


def _plain_outcome(expectation: Expectation, cells: pd.Series, rows: pd.DataFrame) -> Outcome:
    # Most tables are short, so that making a Series would take longer than judging it.
    kwargs = expectation.kwargs
    if expectation.type in (BETWEEN, SUM_BETWEEN):
        numbers = cells.to_numpy(float, na_value=np.nan)
        low, high = kwargs["min_value"], kwargs["max_value"]
    if expectation.type == SUM_BETWEEN:
        with np.errstate(invalid="ignore", over="ignore"):
            return Outcome(bool(low <= np.nansum(numbers) <= high))
    failing: dict[str, Callable[[], ArrayLike]] = {
        NOT_NULL: cells.array.isna,
        BETWEEN: lambda: (numbers < low) | (numbers > high),
        IN_SET: lambda: ~(cells.array.isna() | cells.isin(kwargs["value_set"]).to_numpy()),
        UNIQUE: lambda: ~cells.array.isna() & cells.duplicated(keep=False).to_numpy(),
        UNIQUE_TOGETHER: lambda: rows.duplicated(list(expectation.columns), keep=False).to_numpy(),
    }
    positions = np.flatnonzero(failing[expectation.type]())
    return Outcome(not len(positions), positions)
