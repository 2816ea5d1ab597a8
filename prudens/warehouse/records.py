"""What is written down about a step: what it read, what it wrote and how its gates went."""

from pydantic import BaseModel, ConfigDict

from prudens.errors import Problem


class Record(BaseModel):
    model_config = ConfigDict(frozen=True)


class CheckResult(Record):
    table: str
    expectation: str
    severity: str
    unexpected_count: int
    problems: tuple[Problem, ...] = ()
    """The first few."""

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
