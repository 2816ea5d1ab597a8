"""Finds the suites in a workspace's expectations/ folder, and applies each to its table."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import pandas as pd

from prudens.batches import Batches
from prudens.checks.expectations import Expectation, Judge, Outcome, as_rule
from prudens.checks.gate import result_of
from prudens.checks.suite_file import read_suite, require_columns
from prudens.errors import InputError, Problem, PrudensError, did_you_mean
from prudens.inputs.files import InputFile, is_system_file
from prudens.tables import audit
from prudens.tables.catalogue import tables
from prudens.tables.table import SOURCE_FILE, SOURCE_ROW, Table
from prudens.warehouse.records import CheckResult
from prudens.workspace import Workspace

READABLE = "Each suite in expectations/ can be read"
_CHECK_CONDITION = "Check the values in its row_condition, and the columns that it reads."
_RECORDS = audit.SETTINGS, audit.RUNS, audit.SIGN_OFFS, audit.QUALITY_RESULTS, audit.LINEAGE


class UserSuite(NamedTuple):
    """The expectations of one file."""

    file: str
    expectations: tuple[Expectation, ...]


def suite_files(workspace: Workspace) -> list[Path]:
    """Return every file in expectations/, so that a misnamed suite is noticed too."""
    return [
        path
        for path in sorted(workspace.expectations.rglob("*"), key=Path.as_posix)
        if path.is_file() and not any(map(is_system_file, workspace.name_of(path).split("/")))
    ]


@dataclass(frozen=True)
class UserSuites:
    """A workspace's own suites, and the judge that applies them."""

    by_table: Mapping[str, UserSuite]
    faults: tuple[Problem, ...]
    """Why a suite cannot be used."""
    passed_over: tuple[Problem, ...]
    """The files that do not look like suites at all."""
    judge: Judge

    @classmethod
    def read(cls, files: Sequence[InputFile], judge: Judge) -> "UserSuites":
        """Return the suites in these files, with the faults of those that cannot be used."""
        gated = {name: table for name, table in tables().items() if table not in _RECORDS}
        by_table: dict[str, UserSuite] = {}
        faults: list[Problem] = []
        passed_over: list[Problem] = []
        for file in files:
            path = PurePosixPath(file.name)
            name = path.name.lower().split(".")[0]
            if name in gated and file.name == f"expectations/{name}.json":
                try:
                    by_table[name] = UserSuite(file.name, read_suite(gated[name], file))
                except InputError as error:
                    faults += error.problems
            elif name in gated:
                remedy = f"Name it expectations/{name}.json, or take it out of the folder."
                faults.append(Problem("it would gate nothing", remedy, file.name))
            elif path.suffix.lower() == ".json":
                cause = f"{path.stem} is not a table that a suite can gate"
                faults.append(Problem(cause, did_you_mean(name, gated), file.name))
            elif name != "readme":
                remedy = "Name a suite expectations/TABLE.json, and keep other files elsewhere."
                passed_over.append(Problem("not read", remedy, file.name))
        return cls(by_table, tuple(faults), tuple(passed_over), judge)

    @property
    def readability(self) -> tuple[CheckResult, ...]:
        """Return the check on the suites themselves, if there are any, for the settings' gate."""
        check = CheckResult.of(audit.SETTINGS.name, READABLE, self.faults)
        return (check,) if self.by_table or self.faults else ()

    def require_readable(self) -> None:
        """Raise InputError if a suite cannot be used."""
        if self.faults:
            raise InputError(self.faults)

    def apply(self, frames: Mapping[Table, pd.DataFrame | Batches]) -> tuple[CheckResult, ...]:
        """Return the result of each expectation on these tables, even on one with no rows."""
        return tuple(
            self._result(table, Batches.of(frames[table]), number)
            for table in frames
            if table.name in self.by_table
            for number in range(len(self.by_table[table.name].expectations))
        )

    def wrong_arguments(self, table: Table) -> Iterator[Problem]:
        """Yield what Great Expectations finds wrong with a table's suite before it has any rows."""
        suite = self.by_table.get(table.name)
        for number, expectation in enumerate(suite.expectations if suite else ()):
            if error := self._outcome(table, Batches.of(table.empty()), expectation).error:
                yield self._broken(table, number, error)

    def _result(self, table: Table, rows: Batches, number: int) -> CheckResult:
        expectation = self.by_table[table.name].expectations[number]
        outcome = self._outcome(table, rows, expectation)
        if outcome.error:  # also where its failure would only warn
            broken = self._broken(table, number, outcome.error)
            return CheckResult.of(table.name, expectation.name, [broken])
        if rows.rows and outcome.success and outcome.rows_judged == 0:
            file = self.by_table[table.name].file
            idle = Problem(f"expectation {number + 1} applies to no row", _CHECK_CONDITION, file)
            return CheckResult.of(table.name, expectation.name, [idle], "warning")
        shown = table.empty()
        if not outcome.success:
            places = [SOURCE_FILE, SOURCE_ROW] if table.traced else []
            naming = table.key or [table.columns[0].name]
            shown = rows.whole(list(dict.fromkeys([*naming, *expectation.columns[:1], *places])))
        result = result_of(table, shown, as_rule(expectation, outcome, shown))
        judged = outcome.rows_judged or 0
        return result.model_copy(update={"observed": outcome.observed, "rows_judged": judged})

    def _outcome(self, table: Table, rows: Batches, expectation: Expectation) -> Outcome:
        """Return the outcome on all rows at once, for no batch can tell a mean or a repeat.

        Only the columns that the expectation reads are loaded.
        """
        no_rows = rows.load(0, 0, None).drop(columns=[SOURCE_FILE, SOURCE_ROW], errors="ignore")
        try:
            require_columns(expectation.columns, no_rows.columns.tolist(), table)
        except PrudensError as error:
            return Outcome(False, error=str(error))
        if expectation.type.startswith(("expect_table_column", "expect_column_to_exist")):
            frame = no_rows
        else:
            frame = rows.whole(expectation.columns or [table.columns[0].name])
        return self.judge(self.by_table[table.name].file, [expectation], frame).result()[0]

    def _broken(self, table: Table, number: int, error: str) -> Problem:
        suite = self.by_table[table.name]
        cause = f"expectation {number + 1} cannot be applied: {' '.join(error.split())}"
        remedy = f"Check the arguments of {suite.expectations[number].type}."
        return Problem(cause, remedy, suite.file)
