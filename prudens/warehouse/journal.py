"""Keeps every run, signature and reopening in store/journal/. The warehouse is built from it.

The entries form a hash chain. The fingerprint of the journal up to entry n is
SHA-256(the fingerprint up to entry n - 1, in hexadecimal, followed by the bytes of entry n), and
that of no entries is empty. Each entry names the fingerprint before it under "previous", and
store/journal-end names the last one. Entries from before the chain name none, and are covered by
the first entry that does.
"""

import json
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from hashlib import sha256
from itertools import accumulate
from pathlib import Path

from pydantic import TypeAdapter

from prudens.errors import PrudensError
from prudens.warehouse.drafts import write_atomically
from prudens.warehouse.migration import migrated, stamped
from prudens.warehouse.records import Event, Reopening, RunRecord, Signature
from prudens.warehouse.store import Store

_EVENT: TypeAdapter[Event] = TypeAdapter(Event)
_RESTORE = "Restore store/ from a backup."


@dataclass(frozen=True)
class Journal:
    """The numbered entries of one store, read from disk on each call."""

    store: Store

    def events(self) -> list[Event]:
        """Return every run, signature and reopening, in order. Entry n is at index n - 1."""
        return [self._event(number) for number in self._numbers()]

    def runs(self) -> list[RunRecord]:
        """Return the runs, published or failed, in order."""
        return [event for event in self.events() if isinstance(event, RunRecord)]

    def sign_offs(self, quarter: str) -> list[Signature | Reopening]:
        """Return the quarter's signatures and reopenings, in order."""
        return [e for e in self.events() if e.quarter == quarter and not isinstance(e, RunRecord)]

    def signature(self, quarter: str) -> Signature | None:
        """Return the signature that locks the quarter now, or None if the quarter is open."""
        log = self.sign_offs(quarter)
        return log[-1] if log and isinstance(log[-1], Signature) else None

    def contents(self) -> list[bytes]:
        """Return the bytes of each entry, in order."""
        return [self._content(number) for number in self._numbers()]

    def fingerprints(self) -> list[str]:
        """Return the fingerprint that the journal had after each entry. Later entries keep them."""
        return fingerprints_of(self.contents())

    def fingerprint(self) -> str:
        """Return the one hash that covers every entry so far. It is empty if there are none."""
        return ["", *self.fingerprints()][-1]

    def chain_faults(self) -> list[str]:
        """Return a sentence for the first place where entries were edited, removed or moved."""
        # The end is read first, because another process may add an entry meanwhile.
        end = self._end_path.read_bytes() if self._end_path.exists() else None
        try:
            contents = self.contents()
        except PrudensError as error:
            return [str(error)]
        return link_faults(contents) or ([] if end is None else _end_faults(end, contents))

    def write(self, number: int, event: Event) -> None:
        """Add an entry. Only the holder of the workspace's lock may call this."""
        if self._path(number).exists():
            raise PrudensError(f"{self._path(number)} exists, and an entry is never replaced.")
        # A new entry would vouch for whatever was done to the ones before it.
        if faults := self.chain_faults():
            raise PrudensError(f"Nothing is added to the journal. {faults[0]}")
        previous = self.fingerprint()
        fields = stamped({"previous": previous, **event.model_dump(mode="json")})
        content = json.dumps(fields, ensure_ascii=False).encode()
        self.store.sync()
        write_atomically(self._path(number), content)
        # The entry is safe by now. journal-end may lag behind it: the next entry updates it.
        with suppress(OSError):
            write_atomically(self._end_path, f"{number} {_extended(previous, content)}".encode())

    @property
    def _end_path(self) -> Path:
        return self.store.root / "journal-end"

    def _numbers(self) -> range:
        return range(1, len(list((self.store.root / "journal").glob("[0-9]" * 6 + ".json"))) + 1)

    def _path(self, number: int) -> Path:
        return self.store.root / "journal" / f"{number:06}.json"

    def _content(self, number: int) -> bytes:
        try:
            return self._path(number).read_bytes()
        except FileNotFoundError:
            raise self._damaged(number) from None

    def _event(self, number: int) -> Event:
        try:
            return _parsed(self._content(number))
        except PrudensError:
            raise
        except (ValueError, TypeError, KeyError, AttributeError):
            raise self._damaged(number) from None

    def _damaged(self, number: int) -> PrudensError:
        return PrudensError(
            f"{self._path(number)} is missing or damaged. Restore it from a backup."
        )


def fingerprints_of(contents: Iterable[bytes]) -> list[str]:
    """Return the fingerprint after each of these entries, which start with a journal's first."""
    return list(accumulate(contents, _extended, initial=""))[1:]


def link_faults(contents: Sequence[bytes]) -> list[str]:
    """Return a sentence for the first entry that does not follow from the ones before it."""
    before, first_in_doubt = ["", *fingerprints_of(contents)], 1
    for number, content in enumerate(contents, 1):
        try:
            previous = _previous(content)
        except (ValueError, AttributeError, RecursionError):
            return [f"Entry {number} of store/journal/ is damaged. {_RESTORE}"]
        if previous is not None:
            if previous != before[number - 1]:
                return [_broken(first_in_doubt, number)]
            first_in_doubt = number
    return []


def _end_faults(end: bytes, contents: Sequence[bytes]) -> list[str]:
    """Return what is wrong with the last entries, which no later entry vouches for."""
    if not (match := re.fullmatch(rb"([1-9][0-9]{0,5}) ([0-9a-f]{64})\s*", end)):
        return [f"store/journal-end is damaged. {_RESTORE}"]
    count, fingerprint = int(match[1]), match[2].decode()
    if count > len(contents):
        return [
            f"store/journal/ had {count} entries and now has {len(contents)}: "
            f"an entry is removed. {_RESTORE}"
        ]
    return [] if fingerprints_of(contents)[count - 1] == fingerprint else [_broken(count, count)]


def _broken(first: int, last: int) -> str:
    place = f"at entry {last}" if first == last else f"between entries {first} and {last}"
    return (
        f"The chain of store/journal/ is broken {place}: "
        f"an entry is altered, removed, added or moved. {_RESTORE}"
    )


def _extended(fingerprint: str, content: bytes) -> str:
    return sha256(fingerprint.encode() + content).hexdigest()


@lru_cache(maxsize=4096)
def _previous(content: bytes) -> object:
    return json.loads(content).get("previous")


@lru_cache(maxsize=4096)
def _parsed(content: bytes) -> Event:
    """Return the event in an entry's bytes.

    It is cached by content, so that a backfill parses each entry once and an edit still shows.
    """
    return _EVENT.validate_python(migrated(json.loads(content)))


def versions_of(quarter: str, runs: Sequence[RunRecord]) -> list[RunRecord]:
    """Return the quarter's published runs, oldest first."""
    return [run for run in runs if run.quarter == quarter and run.version is not None]


def current(versions: Sequence[RunRecord]) -> RunRecord | None:
    """Return the version that users see: the latest of those that reached the furthest stage."""
    return max(versions, key=lambda run: (run.stage.rank, run.version), default=None)
