"""store/journal/: every published or failed run, in order. The warehouse is a replay of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from pydantic import ValidationError

from prudens.errors import PrudensError
from prudens.tables.catalogue import inputs
from prudens.warehouse.records import RunRecord
from prudens.warehouse.store import Store, write_atomically


@dataclass(frozen=True)
class Journal:
    store: Store

    def entries(self) -> list[RunRecord]:
        count = len(list((self.store.root / "journal").glob("[0-9]*.json")))
        return [self._entry(number) for number in range(1, count + 1)]

    def write(self, number: int, run: RunRecord) -> None:
        write_atomically(self._path(number), run.model_dump_json().encode())

    def _path(self, number: int) -> Path:
        return self.store.root / "journal" / f"{number:06}.json"

    def _entry(self, number: int) -> RunRecord:
        try:
            return RunRecord.model_validate_json(self._path(number).read_bytes())
        except (FileNotFoundError, ValidationError):
            raise PrudensError(
                f"{self._path(number)} is missing or damaged. Restore it from a backup."
            ) from None


def versions_of(quarter: str, entries: Sequence[RunRecord]) -> list[RunRecord]:
    return [run for run in entries if run.quarter == quarter and run.version is not None]


def current(versions: Sequence[RunRecord]) -> RunRecord | None:
    """The latest of those that reached the furthest stage."""
    return max(versions, key=lambda run: (run.stage.rank, run.version), default=None)


def same_as(run: RunRecord, versions: Sequence[RunRecord]) -> RunRecord | None:
    """The version that makes this run superfluous: the current one, or the last of its stage."""
    lookups = {table.name for table in inputs() if table.lookup}

    def used(by: RunRecord) -> set[tuple[str, str]]:
        return {(name, stored.sha256) for name, stored in by.tables.items() if name not in lookups}

    for version in current(versions), current([v for v in versions if v.stage == run.stage]):
        if version and version.code_version == run.code_version and used(run) <= used(version):
            return version
    return None
