"""Where a quarter stands: its current version, its signature, and the runs since."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from prudens.reports.results import Results

Record = dict[str, Any]


@dataclass(frozen=True)
class Standing:
    run: Record
    """The current version's row of `runs`. With no version, the last failed run's."""
    signature: Record | None
    later_runs: list[Record]
    """Those that failed since, or that stopped at an earlier stage on other inputs."""

    @property
    def is_closed(self) -> bool:
        return self.run["version"] is not None


def standing(results: Results, settled: Collection[str] = ()) -> Standing:
    """`settled` are later runs after which the inputs gave the current version again."""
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
    return Standing(run, signature, [each for each in later if each["run_id"] not in settled])
