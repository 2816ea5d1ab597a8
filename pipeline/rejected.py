"""Writes rejected.csv, which lists every error that a check or a run has found."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path

from pipeline.terminal import never_a_formula
from prudens.errors import Problem
from prudens.warehouse.drafts import write_atomically

_HEADER = ("file", "row", "column", "value", "reason", "remedy")


def write_rejected(path: Path, problems: Sequence[Problem]) -> None:
    """Write a line for each problem, in the order of the rows. With none, remove an old list."""
    if not problems:
        path.unlink(missing_ok=True)
        return
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(_HEADER)
    for each in sorted(dict.fromkeys(problems), key=lambda p: (p.file or "", p.row or 0)):
        cells = each.file, each.row, each.column, each.value, each.cause, each.remedy
        writer.writerow(map(never_a_formula, cells))
    # Excel takes a CSV for UTF-8 only if it starts with a BOM.
    write_atomically(path, text.getvalue().encode("utf-8-sig", errors="replace"))
