"""Accounts for what a workbook does not show at first sight: other sheets and hidden rows."""

from dataclasses import replace

import numpy as np
import pandas as pd

from prudens.errors import Problem, RowsLeftOut
from prudens.inputs.account import Account, Unread
from prudens.inputs.formats.grid import Sheet, TableSearch

_RANGES_SHOWN = 30


def sheet_account(
    file: str, sheet: Sheet, rows: "pd.Index[int]", search: TableSearch
) -> tuple[Account, list[int]]:
    """Return the account of reading these rows of a sheet, and those of them that are skipped."""
    if not sheet.name:
        return Account(), []
    others = (Unread(file, "sheet", name) for name in sheet.filled_sheets if name != sheet.name)
    account = Account(unread=tuple(others), sheets_read=((file, sheet.name),))
    hidden = rows[rows.isin(sheet.hidden_rows)].tolist()
    if not hidden or search.source.hidden_rows == "read":
        return account, []
    if search.source.hidden_rows == "skip":
        return replace(account, left_out=(RowsLeftOut(file, "hidden", len(hidden)),)), hidden
    count = (
        "1 hidden or filtered row"
        if len(hidden) == 1
        else f"{len(hidden):,} hidden or filtered rows"
    )
    cause = f"sheet {sheet.name} has {count}, read like any other: {_in_ranges(hidden)}"
    remedy = f'Set {search.key}.hidden_rows to "skip" or "read".'
    return replace(account, undecided=(Problem(cause, remedy, file),)), []


def _in_ranges(rows: list[int]) -> str:
    """Return sorted row numbers in words, such as "rows 3 to 5, 9"."""
    runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)
    shown = [
        f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs[:_RANGES_SHOWN]
    ]
    rest = f" and others up to {rows[-1]}" if len(runs) > _RANGES_SHOWN else ""
    return f"row{'s' * (len(rows) > 1)} {', '.join(shown)}{rest}"
