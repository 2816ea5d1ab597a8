"""Reads a quarter's status: its current version, its signature, and any runs since."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from prudens.reports.results import QuarterResults

Record = dict[str, Any]


@dataclass(frozen=True)
class QuarterStatus:
    """The run that a quarter's report shows, its signature, and the runs that came after it."""

    run: Record
    """The current version's row of `runs`, or the last failed run's if there is no version."""
    signature: Record | None
    later_runs: list[Record]
    """The runs since then that failed, or that stopped at an earlier stage on other inputs."""

    @property
    def is_closed(self) -> bool:
        """Return whether the quarter has a published version."""
        return self.run["version"] is not None


def quarter_status(results: QuarterResults, settled: Collection[str] = ()) -> QuarterStatus:
    """Return the quarter's status.

    `settled` holds the ids of later runs to leave out, because the inputs have since given the
    current version again.
    """
    [run] = results.query("FROM runs WHERE quarter = ?", results.quarter)
    last = results.query(
        "FROM history.sign_offs WHERE quarter = ? ORDER BY entry DESC LIMIT 1", results.quarter
    )
    later = results.query(
        "FROM history.runs WHERE quarter = ? AND finished_at > ? ORDER BY finished_at",
        results.quarter,
        run["finished_at"],
    )
    signature = last[0] if last and last[0]["action"] == "signed" else None
    return QuarterStatus(run, signature, [each for each in later if each["run_id"] not in settled])
