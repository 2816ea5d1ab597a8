"""Turns a frame that a user made into a table, by the same reader as a file."""

import io
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from prudens.errors import Problem, PrudensError
from prudens.inputs.files import InputFile
from prudens.inputs.reader import read_input
from prudens.inputs.unaccounted import unaccounted
from prudens.policies import riders
from prudens.settings import Settings
from prudens.tables.curves import CURVES
from prudens.tables.table import SOURCE_FILE, SOURCE_ROW, Input, Table
from prudens.valuation import work
from prudens.warehouse.records import CONTENTS_READ, CheckResult

_NAME_ENDS = " frame"
_FIRST_ROW = 2
"""The reader's number for a frame's first row: a spreadsheet's, under a header."""
_DISCOUNT_TOLERANCE = 1e-6


def as_file(table: Table, frame: pd.DataFrame) -> InputFile | None:
    """Return a copy of the frame as a Parquet file in memory, or None if it has no rows."""
    if not isinstance(frame, pd.DataFrame):
        raise PrudensError(f"Give {table.name} as a pandas DataFrame, not {type(frame).__name__}.")
    declared = {column.name for column in table.columns}
    if in_index := [name for name in frame.index.names if name in declared - set(frame.columns)]:
        frame = frame.reset_index(in_index)
    if not len(frame):
        return None
    # Reading adds these columns again.
    added = [SOURCE_FILE, SOURCE_ROW, *(n for n in frame if str(n).startswith(riders.PREFIX))]
    kept = [(n, cells) for n, cells in frame.items() if n not in added]
    columns = pa.table([_as_arrow(cells) for _, cells in kept], names=[str(n) for n, _ in kept])
    content = io.BytesIO()
    pq.write_table(columns, content, compression="none", use_dictionary=False)
    return InputFile(f"the {table.name}{_NAME_ENDS}", content.getvalue())


def _as_arrow(cells: "pd.Series[Any]") -> pa.Array:
    try:
        return pa.array(cells, from_pandas=True)
    except (pa.ArrowException, OverflowError):  # Cells of several types are each read as text.
        texts = (str(c.date()) if isinstance(c, pd.Timestamp) else str(c) for c in cells)
        return pa.array(list(texts), pa.large_string(), mask=cells.isna().to_numpy())


def read_frame(
    table: Table, file: InputFile | None, settings: Settings, table_columns: Sequence[str] = ()
) -> work.Work:
    """Return the table that `as_file` holds. [inputs] and `strict` are only for files."""
    if isinstance(table, Input):
        plain = settings.with_values({"inputs": {}, "quality.strict": False})
        return work.read(table, [file] if file else [], plain, table_columns, generic=True)
    if file is None:
        return work.Work({table: table.empty()})
    as_input = Input(table.name, table.comment, table.columns, key=table.key)
    reading = read_input(as_input, [file], settings.valuation_date)
    unread = unaccounted(as_input, [file], reading.account, settings)
    checks = (
        CheckResult.of(table.name, work.READABLE, reading.errors),
        CheckResult.of(table.name, "Nothing in it looks mistyped", reading.warnings, "warning"),
        CheckResult.of(table.name, CONTENTS_READ, unread, "warning"),
    )
    return work.Work({} if reading.errors else {table: reading.rows}, checks)


def with_positions(check: CheckResult) -> CheckResult:
    """Return the check with a frame's rows numbered from 0, as `iloc` numbers them."""

    def renumbered(problem: Problem) -> Problem:
        if problem.row is None or not (problem.file or "").endswith(_NAME_ENDS):
            return problem
        return replace(problem, row=problem.row - _FIRST_ROW if problem.row >= _FIRST_ROW else None)

    return check.model_copy(update={"problems": tuple(map(renumbered, check.problems))})


def curve_checks(curves: pd.DataFrame, before: pd.DataFrame) -> tuple[CheckResult, ...]:
    """Return the checks that curves need when a user has replaced those `before`."""
    gaps = [
        Problem(f"The {name} curve of {currency} lacks a maturity", "Give each year from 1 on.")
        for (currency, name), rows in curves.groupby(["currency", "curve"])
        if set(rows["maturity"]) != set(range(1, max(len(rows), before["maturity"].max()) + 1))
    ]
    return (
        CheckResult.of(CURVES.name, "Each curve has every maturity", gaps),
        CheckResult.of(CURVES.name, "The curves agree", list(_ignored(curves, before)), "warning"),
    )


def _ignored(curves: pd.DataFrame, before: pd.DataFrame) -> Iterator[Problem]:
    both = curves.merge(before, on=list(CURVES.key), suffixes=("", "_before"))
    moved = both["spot_rate"] != both["spot_rate_before"]
    for column in "discount_factor", "forward_rate":
        if ((both[column] - both[f"{column}_before"]).abs() > _DISCOUNT_TOLERANCE)[~moved].any():
            yield Problem(f"{column} of the curves has no effect", "Change spot_rate.")
    for currency, by_curve in (
        moved.groupby([both["currency"], both["curve"]]).any().groupby(level=0)
    ):
        if by_curve.any() and not by_curve.all():
            names = ", ".join(by_curve[~by_curve].index.get_level_values("curve"))
            cause = f"Of the {currency} curves, these stay as they were while others move: {names}"
            yield Problem(cause, "The SCR and the bases that use them do not follow the change.")
