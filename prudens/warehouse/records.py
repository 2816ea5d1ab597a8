"""What is written down about steps, runs and sign-offs."""

from collections.abc import Sequence
from datetime import datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict

from prudens.errors import Problem
from prudens.stage import Stage

SAMPLE_SIZE = 20


class Record(BaseModel):
    model_config = ConfigDict(frozen=True)


class CheckResult(Record):
    table: str
    expectation: str
    severity: str
    unexpected_count: int
    problems: tuple[Problem, ...] = ()
    """The first few."""

    @classmethod
    def of(
        cls, table: str, expectation: str, problems: Sequence[Problem], severity: str = "error"
    ) -> "CheckResult":
        return cls(
            table=table,
            expectation=expectation,
            severity=severity,
            unexpected_count=len(problems),
            problems=tuple(problems[:SAMPLE_SIZE]),
        )

    @property
    def success(self) -> bool:
        return self.unexpected_count == 0

    @property
    def blocks(self) -> bool:
        return not self.success and self.severity == "error"

    def messages(self, most: int | None = None) -> list[str]:
        shown = [str(problem) for problem in self.problems[:most]]
        if (more := self.unexpected_count - len(shown)) > 0:
            shown.append(f"… and {more:,} more in {self.table}.")
        return shown


class StoredTable(Record):
    sha256: str
    """Of the Parquet file that holds the rows."""
    sources_sha256: str | None = None
    """Of the one that holds each row's file and row number, which are lineage only."""
    rows: int

    @property
    def digests(self) -> list[str]:
        return [self.sha256, *([self.sources_sha256] if self.sources_sha256 else [])]


class SourceFile(Record):
    path: str
    """Relative to the workspace."""
    sha256: str
    read_as: str = ""
    """How the file was understood."""


class StepRecord(Record):
    step: str
    parents: dict[str, StoredTable] = {}
    files: tuple[SourceFile, ...] = ()
    tables: dict[str, StoredTable] = {}
    """Empty when a gate failed: rejected data is never stored."""
    checks: tuple[CheckResult, ...] = ()
    figures: dict[str, str] = {}
    not_applicable: str | None = None
    """The reason, where the step had nothing to do."""

    @property
    def passed(self) -> bool:
        return not any(check.blocks for check in self.checks)


class RunRecord(Record):
    run_id: str
    quarter: str
    stage: Stage
    started_at: datetime
    finished_at: datetime
    code_version: str
    package_versions: dict[str, str]
    made_up: bool
    steps: tuple[StepRecord, ...]
    version: int | None = None
    """Given on publishing. A failed run has none."""
    commit: str | None = None
    """The git commit of the code, ending in "-dirty" if it had uncommitted changes."""
    published: tuple[str, ...] = ()
    """Those of its tables that its release puts in the warehouse."""
    corrections: tuple[str, ...] = ()
    """The names of the corrections that its code had."""

    @property
    def passed(self) -> bool:
        return all(step.passed for step in self.steps)

    @property
    def tables(self) -> dict[str, StoredTable]:
        return {name: stored for step in self.steps for name, stored in step.tables.items()}

    @property
    def figures(self) -> dict[str, str]:
        """Return the key figures as they were printed, by their labels."""
        return {label: value for step in self.steps for label, value in step.figures.items()}


class SignOff(Record):
    quarter: str
    version: int
    time: datetime
    account: str
    """The operating system's user who gave the command."""


class Signature(SignOff):
    action: Literal["signed"] = "signed"
    by: str


class Reopening(SignOff):
    action: Literal["reopened"] = "reopened"
    reason: str


Event = RunRecord | Signature | Reopening
"""What one file of the journal holds."""
