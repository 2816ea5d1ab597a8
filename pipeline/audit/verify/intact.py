"""Checks that a version is intact: its files, record and journal agree, under any release."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from hashlib import sha256

from pipeline.releases import FIRST_CODE_VERSION, FIRST_COMMIT
from pipeline.stored import StoredVersion
from prudens.errors import PrudensError
from prudens.warehouse.journal import Journal
from prudens.warehouse.records import Event, RunRecord, Signature


@dataclass
class Integrity:
    """The findings on whether a version is intact. It is if there are no faults."""

    faults: list[str] = field(default_factory=list)
    checked: list[str] = field(default_factory=list)
    """What was looked at."""
    unchecked: list[str] = field(default_factory=list)
    """A sentence for each thing that could not be looked at, with the reason."""
    history: dict[int, str] = field(default_factory=dict)
    """The journal's fingerprints to print, by entry number: see `history_fingerprints`."""


def fingerprint(run: RunRecord) -> str:
    """Return the hash of the run's record, which holds the hash of every file and table."""
    return sha256(run.model_dump_json(exclude_defaults=True).encode()).hexdigest()


def check_files(version: StoredVersion) -> Integrity:
    """Return the findings on the version's stored files and its run's record."""
    checked = f"{len(stored_files(version.run))} stored files, by SHA-256"
    return Integrity(list(stored_faults(version)), [checked])


def check_journal(version: StoredVersion, result: Integrity) -> None:
    """Add the faults of the journal's hash chain, and its fingerprints, to `result`."""
    journal = Journal(version.store)
    result.faults += journal.chain_faults()
    events, fingerprints = journal.events(), journal.fingerprints()
    result.history = history_fingerprints(version.run, events, fingerprints)
    result.checked.append(f"the journal's hash chain, up to entry {len(fingerprints)}")


def history_fingerprints(
    run: RunRecord, events: Sequence[Event], fingerprints: Sequence[str]
) -> dict[int, str]:
    """Return the journal's fingerprints that someone may have noted, by entry number.

    They are those at each signature of the version, at its last entry, and at the journal's end.
    """
    signatures = [
        entry
        for entry, event in enumerate(events, 1)
        if isinstance(event, Signature)
        and (event.quarter, event.version) == (run.quarter, run.version)
    ]
    entries = *signatures, last_entry(run, events), len(fingerprints)
    return {entry: fingerprints[entry - 1] for entry in entries}


def last_entry(run: RunRecord, events: Sequence[Event]) -> int:
    """Return the number of the last journal entry that closes, signs or reopens this version."""
    own = run.quarter, run.version
    return max(n for n, event in enumerate(events, 1) if (event.quarter, event.version) == own)


def stored_files(run: RunRecord) -> dict[str, str]:
    """Return what each of a version's files holds, by its hash."""
    held = {
        digest: f"the table {name} from the step {step.step}"
        for step in run.steps
        for name, stored in step.tables.items()
        for digest in stored.digests
    }
    files = (file for step in run.steps for file in step.snapshots)
    return held | {file.sha256: f"the snapshot of {file.path}" for file in files}


def stored_faults(version: StoredVersion) -> Iterator[str]:
    """Yield a sentence for each file without its hash, and each contradiction in the record."""
    run, store = version.run, version.store
    for digest, content in stored_files(run).items():
        if not store.is_intact(digest):
            state = "altered" if store.path_of(digest).exists() else "missing"
            yield f"store/objects/{digest}, {content}, is {state}."
    written = run.tables
    for step in run.steps:
        for name, parent in step.parents.items():
            if written.get(name) != parent:
                yield f"The run's record is altered: {step.step} read another {name} than it lists."
    for name, stored in written.items():
        if not all(map(store.is_intact, stored.digests)):
            continue
        try:
            if (rows := version.as_stored(name).rows) != stored.rows:
                yield f"The run's record gives {name} {stored.rows:,} rows, and it has {rows:,}."
        except PrudensError as error:
            yield str(error)
    if run.code_version == FIRST_CODE_VERSION and (run.published or run.commit):
        yield (
            f"The run's record is altered: it names release {FIRST_COMMIT}, "
            "and has fields that only later releases write."
        )
