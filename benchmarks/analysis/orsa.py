"""Times the Zagreb example's projection, five years on five paths, against one of its closes."""

import io
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks.harness import Command, Measurement, agree, prudens

QUARTER, YEARS, PATHS = "2022Q1", 5, 5


def compare() -> Iterator[Measurement]:
    """Yield the time of `prudens project` against that of `prudens run` on the same quarter."""
    with TemporaryDirectory() as scratch:
        # The first of these compiles the projections that the book needs.
        closes = [_close(Path(scratch, name)) for name in ("first", "second", "third")]
        folder = Path(scratch, "third")
        run = prudens(folder, "project", QUARTER, "--years", str(YEARS))
        published = prudens(folder, "sql", "SELECT item, amount FROM capital ORDER BY item")
    rows = pd.read_csv(io.StringIO(run.output))
    opening = rows.query("scenario == 'base' and year == 0").sort_values("item")
    closed = pd.read_csv(io.StringIO(published.output))
    agree("year 0 and the close", opening["amount"], closed["amount"], rtol=1e-12)
    agree("the number of years valued", (rows["item"] == "scr").sum(), PATHS * (YEARS + 1))
    yield Measurement(
        f"`prudens project`, Zagreb's {YEARS} years on {PATHS} paths",
        "its close",
        run.seconds,
        min(close.seconds for close in closes),
        peak_gib=run.peak_gib,
    )


def _close(folder: Path) -> Command:
    prudens(folder.parent, "init", folder.name, "--example", "zagreb")
    return prudens(folder, "run", QUARTER)
