"""store/journal/: every run, signature and reopening, in order. The warehouse is a replay of it."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from pydantic import TypeAdapter

from prudens.errors import PrudensError
from prudens.tables.catalogue import inputs
from prudens.warehouse.drafts import write_atomically
from prudens.warehouse.migration import migrated, stamped
from prudens.warehouse.records import Event, Reopening, RunRecord, Signature
from prudens.warehouse.store import Store

_EVENT: TypeAdapter[Event] = TypeAdapter(Event)


@dataclass(frozen=True)
class Journal:
    store: Store

    def events(self) -> list[Event]:
        count = len(list((self.store.root / "journal").glob("[0-9]" * 6 + ".json")))
        return [self._event(number) for number in range(1, count + 1)]

    def entries(self) -> list[RunRecord]:
        """The runs alone, published or failed."""
        return [event for event in self.events() if isinstance(event, RunRecord)]

    def sign_offs(self, quarter: str) -> list[Signature | Reopening]:
        return [e for e in self.events() if e.quarter == quarter and not isinstance(e, RunRecord)]

    def signature(self, quarter: str) -> Signature | None:
        """The one that locks the quarter now."""
        log = self.sign_offs(quarter)
        return log[-1] if log and isinstance(log[-1], Signature) else None

    def write(self, number: int, event: Event) -> None:
        """Only the holder of the workspace's lock may call this."""
        if self._path(number).exists():
            raise PrudensError(f"{self._path(number)} exists, and an entry is never replaced.")
        fields = stamped(event.model_dump(mode="json"))
        write_atomically(self._path(number), json.dumps(fields, ensure_ascii=False).encode())

    def _path(self, number: int) -> Path:
        return self.store.root / "journal" / f"{number:06}.json"

    def _event(self, number: int) -> Event:
        try:
            return _parsed(self._path(number).read_bytes())
        except PrudensError:
            raise
        except (FileNotFoundError, ValueError, TypeError, KeyError, AttributeError):
            raise PrudensError(
                f"{self._path(number)} is missing or damaged. Restore it from a backup."
            ) from None


@lru_cache(maxsize=4096)
def _parsed(content: bytes) -> Event:
    """Cached by content, so that a backfill parses each entry once and an edit still shows."""
    return _EVENT.validate_python(migrated(json.loads(content)))


def versions_of(quarter: str, entries: Sequence[RunRecord]) -> list[RunRecord]:
    return [run for run in entries if run.quarter == quarter and run.version is not None]


def current(versions: Sequence[RunRecord]) -> RunRecord | None:
    """The latest of those that reached the furthest stage."""
    return max(versions, key=lambda run: (run.stage.rank, run.version), default=None)


def same_as(run: RunRecord, versions: Sequence[RunRecord]) -> RunRecord | None:
    """The version that makes this run superfluous: the current one, or the last of its stage."""
    for version in current(versions), current([v for v in versions if v.stage == run.stage]):
        if version and version.code_version == run.code_version and not changed(run, version):
            return version
    return None


def changed(run: RunRecord, version: RunRecord) -> list[str]:
    """The run's tables that the version lacks, or holds with other rows."""
    lookups = {table.name for table in inputs() if table.lookup}
    before = {name: stored.sha256 for name, stored in version.tables.items()}
    return [
        name
        for name, stored in run.tables.items()
        if name not in lookups and stored.sha256 != before.get(name)
    ]
