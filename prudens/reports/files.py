"""Keeps reports/ level with the journal, and writes only what is missing or outdated.

store/reports/ notes what each file was written from. Losing it costs a rewrite of the unsigned
quarters, and nothing else.
"""

import traceback
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from hashlib import sha256
from pathlib import Path

from pydantic import BaseModel, ValidationError

from prudens.errors import PrudensError, describe
from prudens.quarter import Quarter
from prudens.reports.page import page
from prudens.reports.results import Results
from prudens.reports.standing import standing
from prudens.reports.workbook import workbook_bytes
from prudens.stage import Stage
from prudens.warehouse.connection import Held
from prudens.warehouse.drafts import remove_file, write_atomically
from prudens.warehouse.records import Signature
from prudens.warehouse.replica import replica
from prudens.warehouse.signed_reports import PAGE, WORKBOOK, SignedReports
from prudens.warehouse.writer import writing
from prudens.workspace import Workspace

_LOG = """
SELECT (SELECT count(*) FROM history.runs WHERE quarter = ?) AS runs,
    (SELECT max(entry) FROM history.sign_offs WHERE quarter = ?) AS last_sign_off
"""


class _Stamp(BaseModel):
    files: dict[str, str] = {}
    """For each, a hash of its content and of what it was written from."""
    settled: list[str] = []
    """Later runs after which the inputs gave the current version again."""

    def holds(self, path: Path, code_version: str, sources: object) -> bool:
        """Return whether the file is as this code wrote it from these sources."""
        content = path.read_bytes() if path.exists() else None
        return self.files.get(path.name) == _hashed(code_version, sources, content)


@dataclass
class Reports:
    """Writes files, and gathers in `problems` why any could not be. Those undo no version."""

    workspace: Workspace
    code_version: str
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    """What the user should know of signed files, and of a warehouse that is behind."""
    is_warehouse_behind: bool = False

    def page_of(self, quarter: Quarter) -> Path:
        return self.workspace.reports / str(quarter) / PAGE

    def write(
        self, quarter: Quarter, *, and_later: bool = False, reproduced: Stage | None = None
    ) -> None:
        """Later quarters show this one in their comparison and their history.

        `reproduced` is the stage up to which today's inputs just gave its current version.
        """
        if not self.workspace.warehouse.exists():
            return
        try:
            # Under the publishers' lock, so that an older state is never written over a newer.
            with writing(self.workspace, wait_seconds=0) as writer, ExitStack() as stack:
                journal = writer.journal
                if lag := writer.lag():
                    self.warnings.append(lag)
                self.is_warehouse_behind = lag is not None
                source = (
                    stack.enter_context(replica(journal.store, journal.events()))
                    if isinstance(writer.warehouse, Held)
                    else writer.warehouse
                )
                for name in sorted({run.quarter for run in journal.entries()}):
                    if name == str(quarter) or (and_later and name > str(quarter)):
                        stage = reproduced if name == str(quarter) else None
                        self._write_quarter(Results(source, name), journal.signature(name), stage)
        except (PrudensError, OSError) as error:
            self.problems.append(f"The reports may be out of date. {describe(error)}")

    def _write_quarter(
        self, results: Results, signature: Signature | None, reproduced: Stage | None
    ) -> None:
        path = self.workspace.store / "reports" / f"{results.quarter}.json"
        try:
            before = _Stamp.model_validate_json(path.read_bytes())
        except (FileNotFoundError, ValidationError):
            before = _Stamp()
        stamp = before.model_copy(deep=True)
        if reproduced:
            later = standing(results, stamp.settled).later_runs
            stamp.settled += [r["run_id"] for r in later if r["stage_rank"] <= reproduced.rank]

        if signature is None:
            self._write_files(results, stamp)
        elif (signed := SignedReports(self.workspace, signature)).are_due:
            self._write_for_signature(results, stamp, signed)
        else:
            self.warnings += signed.restore(has_workbook=bool(results.sums("templates", ["*"])))
        if stamp != before:
            write_atomically(path, stamp.model_dump_json().encode())

    def _write_for_signature(self, results: Results, stamp: _Stamp, signed: SignedReports) -> None:
        closed_by = standing(results).run["code_version"]
        if not self._write_files(results, stamp):
            self.problems.append(
                f"{results.quarter} is signed, but its files are not final yet. "
                "Give the same `prudens sign` command again to finish them."
            )
            return
        signed.seal()
        if closed_by != self.code_version:
            self.warnings.append(
                f"Prudens {closed_by} closed this version. The signed report shows its stored "
                f"figures in the layout of Prudens {self.code_version}. Nothing is recomputed."
            )

    def _write_files(self, results: Results, stamp: _Stamp) -> bool:
        """Return whether both files are now as they should be."""
        folder, quarter = self.workspace.reports / results.quarter, results.quarter
        runs = results.query("SELECT run_id FROM runs WHERE quarter <= ? ORDER BY quarter", quarter)
        stands = standing(results, stamp.settled)
        is_signing = stands.signature is not None
        # The workbook shows no signature, so signing keeps the one that was reviewed, even if an
        # earlier release wrote it. The pair is the one in that release's stamp.
        own = stands.run["run_id"], None
        has_workbook = (
            is_signing and stamp.holds(folder / WORKBOOK, stands.run["code_version"], own)
        ) or self._keep(
            folder / WORKBOOK,
            own,
            stamp,
            lambda: workbook_bytes(results.connection, quarter),
            is_signing,
        )
        log = results.query(_LOG, quarter, quarter)
        is_old = not has_workbook
        sources = (runs, log, stamp.settled, is_old)
        has_page = self._keep(
            folder / PAGE,
            sources,
            stamp,
            lambda: page(results, stamp.settled, is_old).encode(),
            is_signing,
        )
        return has_workbook and has_page

    def _keep(
        self,
        path: Path,
        sources: object,
        stamp: _Stamp,
        make: Callable[[], bytes | None],
        is_signing: bool,
    ) -> bool:
        """Return whether the file now holds what `make` gives. If that is None, there is none."""
        try:
            if stamp.holds(path, self.code_version, sources):
                return True
            if (content := make()) is None:
                remove_file(path)
            else:
                write_atomically(path, content)
        except OSError as error:
            again = (
                ""
                if is_signing
                else " Then run the quarter again: nothing that is computed is lost."
            )
            self.problems.append(
                f"{path} could not be written, and may be out of date: {error.strerror}. "
                f"If it is open in Excel or elsewhere, close it.{again}"
            )
            return False
        except Exception as error:  # a fault in a report must not pass for a failed close
            if not is_signing:  # an earlier version's figures must not pass for this one's
                with suppress(OSError):
                    path.unlink(missing_ok=True)
            if isinstance(error, PrudensError):
                self.problems.append(f"{path} could not be written. {error}")
            else:
                self.problems.append(
                    f"{path} failed. Please report this.\n{traceback.format_exc()}"
                )
            return False
        stamp.files[path.name] = _hashed(self.code_version, sources, content)
        return True


def _hashed(code_version: str, sources: object, content: bytes | None) -> str:
    return sha256(f"{code_version}{sources}".encode() + (content or b"")).hexdigest()
