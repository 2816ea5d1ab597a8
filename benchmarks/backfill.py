"""Times a backfill of Warsaw's curves over 39 quarters against one. It needs shared/."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.harness import Measurement, prudens
from tests.conftest import copy_workspace
from tests.shared import SHARED

BACKFILL = "backfill", "2016Q1", "2025Q3", "--until", "curves"
# The middle quarter is typical, as a quarter's cost grows with its history.
ONE_QUARTER = "run", "2020Q4", "--until", "curves"


def compare() -> Iterator[Measurement]:
    """Yield the time of the backfill against one quarter's, and of a repeat against the first."""
    if not (SHARED / "workspaces/warsaw").exists():
        raise SystemExit(f"The backfill needs the Warsaw workspace in {SHARED}.")
    with TemporaryDirectory() as scratch:
        alone, together = (copy_workspace("warsaw", Path(scratch, name)) for name in "ab")
        one = prudens(alone, *ONE_QUARTER).seconds
        every, again = (prudens(together, *BACKFILL).seconds for _ in range(2))
    yield Measurement(
        "`prudens backfill`, 39 quarters of Warsaw's curves", "one quarter", every, one
    )
    yield Measurement("The same backfill with nothing changed", "the first", again, every)
