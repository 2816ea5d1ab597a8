"""The rules that follow from a table's declaration."""

from collections.abc import Iterator

import pandas as pd

from prudens.checks.rules import Rule, between, holds, one_of, unique
from prudens.tables.table import Column, Input, Table

INTERNAL_FAULT = "Prudens should never compute this. Please report it, with the inputs."


def form_rules(table: Table, frame: pd.DataFrame, keyed: pd.DataFrame) -> Iterator[Rule]:
    """Yield the rules on a table's cells, bounds and key.

    `keyed` has the rows among which to look for a repeated key, from whichever batch.
    """
    if isinstance(table, Input):
        repeat_remedy = table.repeat_remedy
    else:  # the reader has already refused an input's empty cells and unknown codes
        repeat_remedy = INTERNAL_FAULT
        yield from _cell_rules(table, frame)
    if table.key:
        name = f"Each {' and '.join(table.key)} appears once"
        yield unique(name, keyed[list(table.key)], repeat_remedy).about(keyed)
    for column in table.columns:
        if column.low is not None or column.high is not None:
            cells = frame[column.name].dropna()
            if not cells.empty:
                remedy = column.remedy or _bounds_remedy(table, column)
                yield between(_bounds_name(column), cells, column.low, column.high, remedy)


def _cell_rules(table: Table, frame: pd.DataFrame) -> Iterator[Rule]:
    def sound(column: Column) -> bool:
        cells = frame[column.name]
        infinite = cells.dtype == float and (cells.abs() == float("inf")).any()
        return not infinite and (column.may_be_empty or bool(cells.notna().all()))

    unsound = [column.name for column in table.columns if not sound(column)]
    remedy = f"Look at {', '.join(unsound)}. {INTERNAL_FAULT}"
    yield holds("No figure is missing or infinite", not unsound, remedy)
    for column in table.columns:
        if column.codes:
            cells = frame[column.name].dropna()
            yield one_of(f"{column.name} is a known code", cells, column.codes, INTERNAL_FAULT)


def _bounds_name(column: Column) -> str:
    if column.high is None:
        return f"{column.name} is at least {column.low:g}"
    if column.low is None:
        return f"{column.name} is at most {column.high:g}"
    return f"{column.name} lies between {column.low:g} and {column.high:g}"


def _bounds_remedy(table: Table, column: Column) -> str:
    if not isinstance(table, Input):
        return "Check the inputs and settings that lead to it."
    if column.kind == "rate":
        return "Write a rate as a decimal (0.05) or with a percent sign (5%)."
    return "Correct the value."
