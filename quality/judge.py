"""Has Great Expectations validate a table's rows against a suite."""

import logging
import os
import sys
import warnings
from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import Future
from functools import cache
from threading import Lock
from typing import Any

import numpy as np
import pandas as pd

from prudens.checks.expectations import (
    BETWEEN,
    NOT_NULL,
    SUM_BETWEEN,
    Expectation,
    Outcome,
    answered,
)
from prudens.checks.passes import RememberingJudge

_LONGEST_OBSERVATION = 200
_MOST_ROWS_JOINED = 5_000
_CELL_BY_CELL = {NOT_NULL: {"column"}, BETWEEN: {"column", "min_value", "max_value"}}
"""The kinds that pass if and only if each cell does, as long as they have just these arguments."""
_FINITE = {"min_value": -sys.float_info.max, "max_value": sys.float_info.max}

_judging = Lock()
"""The library keeps one current batch, so a worker's threads have to take turns."""


def judge_here(
    suite: str, expectations: Sequence[Expectation], rows: pd.DataFrame
) -> Future[list[Outcome]]:
    """Return the outcome of each expectation, judged at once in this process."""
    with _judging:
        return answered(validate(suite, expectations, rows))


great_expectations_judge = RememberingJudge(judge_here)
"""Judges in this process, and skips what has already passed in it."""


def validate(suite: str, expectations: Sequence[Expectation], rows: pd.DataFrame) -> list[Outcome]:
    """Return the outcome of each expectation.

    The library's time goes by the expectation, and hardly by the row. So short columns that are
    held to the same thing are first judged as one. The rest is judged in brief, and what fails
    again in full, since that takes twice as long.
    """
    rows = _in_numpy_types(rows.reset_index(drop=True))
    passed = _passed_together(suite, expectations, rows)
    outcomes = dict.fromkeys(passed, Outcome(True))
    due = {number: each for number, each in enumerate(expectations) if number not in passed}
    if len(due) > 1:
        outcomes |= _outcomes(suite, due, rows, "BOOLEAN_ONLY")
    for number, expectation in due.items():
        # One at a time, because an expectation that cannot be judged takes others with it.
        if number not in outcomes or not outcomes[number].success:
            outcomes |= _outcomes(suite, {number: expectation}, rows, "COMPLETE")
    return [outcomes[number] for number in range(len(expectations))]


def _passed_together(
    suite: str, expectations: Sequence[Expectation], rows: pd.DataFrame
) -> set[int]:
    """Return the positions of like expectations that pass on all their columns, laid end to end."""
    if len(rows) > _MOST_ROWS_JOINED:
        return set()
    alike: dict[str, list[int]] = defaultdict(list)
    for number, each in enumerate(expectations):
        if _can_be_joined(each, rows):
            # Joining columns of two types could round a value, but it cannot fill an empty cell.
            dtype = "any" if each.type == NOT_NULL else rows[each.columns[0]].dtype
            alike[repr((each.type, {**each.kwargs, "column": dtype}))].append(number)
    passed = set()
    for numbers in (numbers for numbers in alike.values() if len(numbers) > 1):
        first = expectations[numbers[0]]
        cells = pd.concat([rows[expectations[n].columns[0]] for n in numbers], ignore_index=True)
        # If the sizes of all cells have a finite sum, then so has each column.
        joined = (cells.abs() if first.type == SUM_BETWEEN else cells).to_frame(first.columns[0])
        if _outcomes(suite, {0: first}, joined, "BOOLEAN_ONLY")[0].success:
            passed.update(numbers)
    return passed


def _can_be_joined(expectation: Expectation, rows: pd.DataFrame) -> bool:
    """Return whether a pass on several columns together is a pass on each of them."""
    arguments = expectation.kwargs
    if expectation.type == SUM_BETWEEN:
        column = expectation.columns[0]
        return arguments == {"column": column, **_FINITE} and rows[column].dtype == "float64"
    return set(arguments) == _CELL_BY_CELL.get(expectation.type)


def _in_numpy_types(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows with NumPy's integers, or floats where some are missing.

    Great Expectations compares pandas' own integers one by one, and breaks on a missing one.
    """
    integers = [name for name, dtype in rows.dtypes.items() if dtype == "Int64"]
    types = {name: float if rows[name].hasnans else np.int64 for name in integers}
    return rows.astype(types) if types else rows


def _outcomes(
    suite: str, expectations: dict[int, Expectation], rows: pd.DataFrame, detail: str
) -> dict[int, Outcome]:
    definition = batch_definition()
    import great_expectations as gx

    result_format = {"result_format": detail, "return_unexpected_index_query": False}
    with warnings.catch_warnings(action="ignore"):
        try:
            built = [as_great_expectation(each, number=n) for n, each in expectations.items()]
            batch = definition.get_batch({"dataframe": rows})
            validation = batch.validate(
                gx.ExpectationSuite(suite, built), result_format=result_format
            )
        except Exception as error:  # A user's wrong argument can raise anything.
            return dict.fromkeys(expectations, Outcome(False, error=_malformed(error)))
    return {each.expectation_config.meta["number"]: _outcome(each) for each in validation.results}


def as_great_expectation(expectation: Expectation, **meta: object) -> Any:
    """Return the library's own object for an expectation. It raises if an argument is wrong."""
    from great_expectations.expectations.expectation_configuration import ExpectationConfiguration
    from great_expectations.expectations.metadata_types import FailureSeverity

    configuration = ExpectationConfiguration(
        type=expectation.type,
        kwargs=dict(expectation.kwargs),
        meta=meta,
        description=expectation.name,
        notes=expectation.remedy,
        severity=FailureSeverity("critical" if expectation.severity == "error" else "warning"),
    )
    return configuration.to_domain_obj()


def _outcome(validation: Any) -> Outcome:
    # Where a metric fails, the exception is filed under that metric's name.
    raised = validation.exception_info
    for each in [raised] if "raised_exception" in raised else raised.values():
        if each["raised_exception"]:
            return Outcome(False, error=str(each["exception_message"]) or "no reason is given")
    found, success = validation.result, bool(validation.success)
    if "unexpected_index_list" not in found:  # It is about a whole column or table.
        keys = "observed_value", "partial_unexpected_list", "partial_missing_list"
        texts = (_as_text(found.get(key)) for key in keys)
        text = next((each for each in texts if each not in ("None", "[]")), "")
        return Outcome(success, observed=text[:_LONGEST_OBSERVATION])
    positions = np.array(found["unexpected_index_list"], dtype=np.int64)
    if success and len(positions):
        return Outcome(True, observed=f"{len(positions):,} unexpected, which is allowed")
    return Outcome(success, positions, rows_judged=found.get("element_count"))


def _as_text(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _malformed(error: Exception) -> str:
    """Return what is wrong with an expectation's arguments: the first complaint about each."""
    if not hasattr(error, "errors"):
        return str(error) or type(error).__name__
    complaints = {each["loc"][0]: each["msg"] for each in reversed(error.errors())}
    return "; ".join(
        message if name == "__root__" else f"{name}: {message}"
        for name, message in reversed(complaints.items())
    )


def offline() -> None:
    """Turn off the library's telemetry and log. Call it before the library is first used."""
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    logging.getLogger("great_expectations").setLevel(logging.CRITICAL)


@cache
def batch_definition() -> Any:
    """Return what makes a frame a batch. The library is slow to import, so that waits till now."""
    offline()
    import great_expectations as gx
    from great_expectations.data_context.types.base import ProgressBarsConfig
    from great_expectations.execution_engine import pandas_execution_engine

    # It would hash every batch twice, which takes longer than judging it. The store has a hash.
    pandas_execution_engine.HASH_THRESHOLD = 0
    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    asset = context.data_sources.add_pandas("prudens").add_dataframe_asset("table")
    return asset.add_batch_definition_whole_dataframe("rows")
