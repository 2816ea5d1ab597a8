"""Defines the records that are kept of steps, runs, signatures and reopenings."""

from collections.abc import Sequence
from datetime import datetime
from itertools import islice
from typing import Literal

from pydantic import BaseModel, ConfigDict

from prudens.errors import Problem, RowsLeftOut
from prudens.problem_groups import by_column_and_cause, examples_of, summary_of
from prudens.stage import Stage

SAMPLE_SIZE = 20
"""The problems of one kind that a record keeps."""
FEW = 5
"""The errors of one kind that are printed."""

FILES_READ = "No input file is passed over"
CONTENTS_READ = "Every column, sheet and row is accounted for"
FILTERS_MATCH = "Each value under where matches a row"
ACCOUNTING_CHECKS = (FILES_READ, CONTENTS_READ, FILTERS_MATCH)
"""The checks on what was not read. Their findings are shown in full, and not by a sample."""


class Record(BaseModel):
    """An immutable value that is stored as JSON."""

    model_config = ConfigDict(frozen=True)


class ProblemGroup(Record):
    """The errors of one check that share their column and their cause."""

    count: int
    kept: int
    """How many of them are in the check's sample."""
    summary: str


class CheckResult(Record):
    """The outcome of one check on one table."""

    table: str
    expectation: str
    severity: str
    unexpected_count: int
    problems: tuple[Problem, ...] = ()
    """All that it found or, once `sampled`, some of each group. `unexpected_count` counts all."""
    groups: tuple[ProblemGroup, ...] = ()
    """The groups of a sample, in the order of its problems."""
    rows_judged: int = 0
    """The rows that it was applied to, where the check is an expectation on each."""
    observed: str = ""
    """What a user's expectation measured, such as a mean, or the rows that `mostly` let pass."""

    @classmethod
    def of(
        cls, table: str, expectation: str, problems: Sequence[Problem], severity: str = "error"
    ) -> "CheckResult":
        """Return the result of a check that found these problems."""
        return cls(
            table=table,
            expectation=expectation,
            severity=severity,
            unexpected_count=len(problems),
            problems=tuple(problems),
        )

    @property
    def success(self) -> bool:
        """Return whether the check found no problem."""
        return self.unexpected_count == 0

    @property
    def blocks(self) -> bool:
        """Return whether the check stops the run: it failed, and is an error, not a warning."""
        return not self.success and self.severity == "error"

    def sampled(self) -> "CheckResult":
        """Return the result with some errors of each column and cause, or its first warnings."""
        if self.groups:
            return self
        if not self.blocks or len(self.problems) < self.unexpected_count:
            return self.model_copy(update={"problems": self.problems[:SAMPLE_SIZE]})
        sample, groups = [], []
        for group in by_column_and_cause(self.problems):
            sample += (examples := examples_of(group, SAMPLE_SIZE))
            summary = summary_of(group, self.table)
            groups.append(ProblemGroup(count=len(group), kept=len(examples), summary=summary))
        return self.model_copy(update={"problems": tuple(sample), "groups": tuple(groups)})

    def messages(self, most: int | None = None) -> list[str]:
        """Return a message for up to `most` problems of each group, and one that counts the rest.

        A result with no groups, such as a warning, counts as one group.
        """
        whole = ProblemGroup(
            count=self.unexpected_count, kept=len(self.problems), summary=f"{self.table}."
        )
        lines: list[str] = []
        problems = iter(self.problems)
        for group in self.groups or (whole,):
            shown = list(islice(problems, group.kept))[:most]
            lines += map(str, shown)
            if (more := group.count - len(shown)) > 0:
                lines.append(f"… and {more:,} more in {group.summary}")
        return lines


class StoredTable(Record):
    """The hashes under which a table lies in the store, and its number of rows."""

    sha256: str
    """The hash of the Parquet file that holds the rows."""
    sources_sha256: str | None = None
    """The hash of the file that holds each row's input file and row number, for lineage only."""
    rows: int

    @property
    def digests(self) -> list[str]:
        """Return the hashes of the table's one or two files, the values first."""
        return [self.sha256, *([self.sources_sha256] if self.sources_sha256 else [])]


class SourceFile(Record):
    """An input file that a step read. The store keeps a copy under its hash."""

    path: str
    """The path is relative to the workspace."""
    sha256: str
    read_as: str = ""
    """How the file was understood."""


class StepRecord(Record):
    """What one step read, wrote and checked."""

    step: str
    parents: dict[str, StoredTable] = {}
    files: tuple[SourceFile, ...] = ()
    left_out: tuple[RowsLeftOut, ...] = ()
    """The rows of those files that are in no table, because of their status or a setting."""
    suites: dict[str, SourceFile] = {}
    """The user's own suites that gated its tables, by the table's name."""
    tables: dict[str, StoredTable] = {}
    """Empty when a gate failed: rejected data is never stored."""
    checks: tuple[CheckResult, ...] = ()
    figures: dict[str, str] = {}
    not_applicable: str | None = None
    """The reason, where the step had nothing to do."""

    @property
    def snapshots(self) -> tuple[SourceFile, ...]:
        """Return every file of the workspace that the step used: its inputs, then its suites."""
        return (*self.files, *self.suites.values())

    @property
    def passed(self) -> bool:
        """Return whether no check of the step stops the run."""
        return not any(check.blocks for check in self.checks)


class RunRecord(Record):
    """The journal's entry for one run of a quarter, published or failed."""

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
    """The number that the run gets when it is published. A failed run has none."""
    commit: str | None = None
    """The git commit of the code, ending in "-dirty" if it had uncommitted changes."""
    published: tuple[str, ...] = ()
    """Those of its tables that its release puts in the warehouse."""
    corrections: tuple[str, ...] = ()
    """The names of the corrections that its code had."""

    @property
    def passed(self) -> bool:
        """Return whether every step passed its checks."""
        return all(step.passed for step in self.steps)

    @property
    def tables(self) -> dict[str, StoredTable]:
        """Return the stored tables of all steps, by name."""
        return {name: stored for step in self.steps for name, stored in step.tables.items()}

    @property
    def warnings(self) -> tuple[CheckResult, ...]:
        """Return the checks that failed without stopping the run."""
        checks = (check for step in self.steps for check in step.checks)
        return tuple(check for check in checks if not (check.success or check.blocks))

    @property
    def suites(self) -> dict[str, SourceFile]:
        """Return the user's own suites that gated any step, by the table's name."""
        return {name: file for step in self.steps for name, file in step.suites.items()}

    @property
    def figures(self) -> dict[str, str]:
        """Return the key figures as they were printed, by their labels."""
        return {label: value for step in self.steps for label, value in step.figures.items()}


class SignOff(Record):
    """What a signature and a reopening share: which version, when, and from which account."""

    quarter: str
    version: int
    time: datetime
    account: str
    """The operating system's user who gave the command."""


class Signature(SignOff):
    """The journal's entry that locks a quarter's version under a person's name."""

    action: Literal["signed"] = "signed"
    by: str
    warnings: tuple[str, ...] | None = None
    """The version's warnings, as the signer was shown them. Release f1aea25 recorded none."""


class Reopening(SignOff):
    """The journal's entry that unlocks a signed quarter, with the reason."""

    action: Literal["reopened"] = "reopened"
    reason: str


Event = RunRecord | Signature | Reopening
"""What one file of the journal holds."""
