"""Keeps reports/ level with the warehouse, and writes only what is missing or outdated.

store/reports/ notes what each file was written from. Losing it costs a rewrite and nothing else.
"""

import traceback
from collections.abc import Callable
from contextlib import suppress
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
from prudens.warehouse.drafts import write_atomically
from prudens.warehouse.writer import writing
from prudens.workspace import Workspace

PAGE, WORKBOOK = "report.html", "templates.xlsx"

_LOG = """
SELECT (SELECT count(*) FROM history.runs WHERE quarter = ?) AS runs,
    (SELECT max(entry) FROM history.sign_offs WHERE quarter = ?) AS last_sign_off
"""


class _Stamp(BaseModel):
    files: dict[str, str] = {}
    """For each, a hash of its content and of what it was written from."""
    settled: list[str] = []
    """Later runs after which the inputs gave the current version again."""


@dataclass
class Reports:
    """Writes files, and gathers in `problems` why any could not be. Those undo no version."""

    workspace: Workspace
    code_version: str
    problems: list[str] = field(default_factory=list)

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
            with writing(self.workspace) as writer:
                for (name,) in writer.warehouse.sql("SELECT quarter FROM runs").fetchall():
                    if name == str(quarter):
                        self._write_quarter(Results(writer.warehouse, name), reproduced)
                    elif and_later and name > str(quarter):
                        self._write_quarter(Results(writer.warehouse, name), None)
        except (PrudensError, OSError) as error:
            self.problems.append(f"The reports may be out of date. {describe(error)}")

    def _write_quarter(self, results: Results, reproduced: Stage | None) -> None:
        path = self.workspace.store / "reports" / f"{results.quarter}.json"
        try:
            before = _Stamp.model_validate_json(path.read_bytes())
        except (FileNotFoundError, ValidationError):
            before = _Stamp()
        stamp = before.model_copy(deep=True)
        if reproduced:
            later = standing(results, stamp.settled).later_runs
            stamp.settled += [r["run_id"] for r in later if r["stage_rank"] <= reproduced.rank]

        folder, quarter = self.workspace.reports / results.quarter, results.quarter
        runs = results.query("SELECT run_id FROM runs WHERE quarter <= ? ORDER BY quarter", quarter)
        stands = standing(results, stamp.settled)
        own = stands.run["run_id"], stands.signature
        is_old = not self._keep(
            folder / WORKBOOK, own, stamp, lambda: workbook_bytes(results.connection, quarter)
        )
        log = results.query(_LOG, quarter, quarter)
        sources = (runs, log, stamp.settled, is_old)
        self._keep(
            folder / PAGE, sources, stamp, lambda: page(results, stamp.settled, is_old).encode()
        )
        if stamp != before:
            write_atomically(path, stamp.model_dump_json().encode())

    def _keep(
        self, path: Path, sources: object, stamp: _Stamp, make: Callable[[], bytes | None]
    ) -> bool:
        """Whether the file now holds what `make` gives. Where that is nothing, there is no file."""

        def hashed(content: bytes | None) -> str:
            return sha256(f"{self.code_version}{sources}".encode() + (content or b"")).hexdigest()

        try:
            if stamp.files.get(path.name) == hashed(path.read_bytes() if path.exists() else None):
                return True
            if (content := make()) is None:
                path.unlink(missing_ok=True)
            else:
                write_atomically(path, content)
        except OSError as error:
            self.problems.append(
                f"{path} could not be written, and may be out of date: {error.strerror}. "
                "If it is open in Excel or elsewhere, close it. Then run the quarter again: "
                "nothing that is computed is lost."
            )
            return False
        except Exception:  # a fault in a report must not pass for a failed close
            with suppress(OSError):
                path.unlink(missing_ok=True)
            self.problems.append(f"{path} failed. Please report this.\n{traceback.format_exc()}")
            return False
        stamp.files[path.name] = hashed(content)
        return True
