"""Verifies a stored version: its files by hash, and each step by doing it again."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from pipeline import work
from pipeline.graph import SETTINGS_NODE, Node, nodes, nodes_until
from pipeline.stored import StoredVersion
from pipeline.verify_rows import differences_in_batches
from pipeline.version import code_version, package_versions
from prudens.batches import Batches
from prudens.errors import PrudensError
from prudens.tables.audit import SIGN_OFFS
from prudens.tables.table import Input
from prudens.warehouse.audit_rows import audit_tables, sign_off_tables
from prudens.warehouse.records import CheckResult, Event, RunRecord, SignOff, StepRecord
from prudens.warehouse.store import Store


@dataclass
class Verification:
    run: RunRecord
    faults: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """What the reader should know, though it is no fault."""
    checked: list[str] = field(default_factory=list)
    """What was looked at."""


def fingerprint(run: RunRecord) -> str:
    """The record holds the hash of every file and table, so this one hash fixes them all."""
    return sha256(run.model_dump_json(exclude_defaults=True).encode()).hexdigest()


def verify(version: StoredVersion) -> Verification:
    run = version.run
    result = Verification(run, list(stored_faults(version)), list(_other_software(run)))
    result.checked.append(f"{len(stored_files(run))} stored files, by SHA-256")

    # Other code may gate, label and divide the work otherwise, and still give the same tables.
    details = result.faults if run.code_version == code_version() else result.notes
    recorded = {record.step for record in run.steps}
    if absent := [node.name for node in nodes_until(run.stage) if node.name not in recorded]:
        details.append(f"The run's record lacks steps that this Prudens has: {', '.join(absent)}.")

    by_name = {node.name: node for node in nodes()}
    repeated = identical = 0
    for record in run.steps:
        try:
            if record.step not in by_name:
                raise PrudensError(f"This Prudens has no such step. Install {run.code_version}.")
            # Tables with a row per policy go to a store of their own, and leave this one as it is.
            with TemporaryDirectory(prefix="prudens-") as scratch:
                done = _repeat(by_name[record.step], record, version, Store(Path(scratch)))
                is_identical = _is_identical(record, done, version)
                faults = [] if is_identical else list(_table_faults(record, done, version))
        except PrudensError as error:
            result.faults.append(f"The step {record.step} cannot be repeated: {error}")
            continue
        result.faults += faults
        if not faults:
            details += _record_faults(record, done)
            identical += is_identical
        repeated += 1
    result.checked.append(
        f"{repeated} of {len(run.steps)} steps, repeated from their stored files and parents: "
        f"{identical} gave identical tables"
    )
    return result


def stored_files(run: RunRecord) -> dict[str, str]:
    """What each of a version's files holds, by its hash."""
    held = {
        digest: f"the table {name} from the step {step.step}"
        for step in run.steps
        for name, stored in step.tables.items()
        for digest in stored.digests
    }
    return held | {f.sha256: f"the snapshot of {f.path}" for step in run.steps for f in step.files}


def stored_faults(version: StoredVersion) -> Iterator[str]:
    """Files that do not have their hash, and steps that did not read what their parents wrote."""
    for digest, content in stored_files(version.run).items():
        if not version.store.is_intact(digest):
            state = "altered" if version.store.path_of(digest).exists() else "missing"
            yield f"store/objects/{digest}, {content}, is {state}."
    written = version.run.tables
    for step in version.run.steps:
        for name, parent in step.parents.items():
            if written.get(name) != parent:
                yield f"The run's record is altered: {step.step} read another {name} than it lists."


def published_tables(version: StoredVersion) -> dict[str, Batches]:
    """What each warehouse table should hold of a version, less those that cannot be read."""
    found = {name: Batches.of(rows) for name, rows in audit_tables(version.run).items()}
    for table in (table for node in nodes() for table in node.tables if table.published):
        with suppress(PrudensError):
            is_stored = table.name in version.run.tables
            rows = version.batches(table.name) if is_stored else Batches.of(table.empty())
            rows.load(0, min(rows.rows, 1), None)  # fails if it is not laid out as declared
            found[table.name] = rows
    return found


def sign_off_rows(run: RunRecord, events: Sequence[Event]) -> pd.DataFrame:
    """The signatures and reopenings of a version."""
    rows = [
        sign_off_tables(entry, event)[SIGN_OFFS.name]
        for entry, event in enumerate(events, 1)
        if isinstance(event, SignOff)
        and (event.quarter, event.version) == (run.quarter, run.version)
    ]
    return pd.concat([SIGN_OFFS.empty(), *rows], ignore_index=True)


def _other_software(run: RunRecord) -> Iterator[str]:
    then = {"Prudens": run.code_version, **run.package_versions}
    now = {"Prudens": code_version(), **package_versions()}
    for name in then | now:
        if then.get(name) != now.get(name):
            old, new = (versions.get(name, "(not recorded)") for versions in (then, now))
            yield f"It was closed with {name} {old}, and is verified with {name} {new}."


def _repeat(node: Node, record: StepRecord, version: StoredVersion, scratch: Store) -> work.Work:
    if node is SETTINGS_NODE:
        return work.tabulate_settings(version.settings, ())
    # A table that came with a later release is one that the version had no rows of.
    known = version.values([name for name in node.parents if name in version.run.tables])
    known |= {
        table.name: table.empty()
        for other in nodes()
        for table in other.tables
        if table.name in node.parents and table.name not in known
    }
    if node.step:
        done = work.compute(node.step, known, scratch)
    else:
        assert isinstance(node.tables[0], Input)
        done = work.read(node.tables[0], version.snapshots(record.files), known)
    if failed := [check for check in done.checks if check.blocks]:
        raise PrudensError(f"Its gate fails. {' '.join(failed[0].messages(1))}")
    return done


def _is_identical(record: StepRecord, done: work.Work, version: StoredVersion) -> bool:
    again = {table.name: Batches.of(rows) for table, rows in done.frames.items()}
    return again.keys() == record.tables.keys() and all(
        rows.rows == version.batches(name).rows == record.tables[name].rows
        and all(map(pd.DataFrame.equals, rows, version.batches(name)))
        for name, rows in again.items()
    )


def _table_faults(record: StepRecord, done: work.Work, version: StoredVersion) -> Iterator[str]:
    again = {table.name: (table, frame) for table, frame in done.frames.items()}
    for name, stored in record.tables.items():
        if name not in again:
            yield f"Repeating the step {record.step} gives no table {name}."
            continue
        table, frame = again[name]
        if (rows := version.batches(name)).rows != stored.rows:
            yield f"The run's record gives {name} {stored.rows:,} rows, and it has {rows.rows:,}."
        for phrase in differences_in_batches(table, rows, Batches.of(frame), exact=False):
            yield f"Repeating the step {record.step} gives another {name}: {phrase}."


def _record_faults(record: StepRecord, done: work.Work) -> Iterator[str]:
    """What the record says of a step besides its tables."""

    def outcomes(checks: Iterable[CheckResult]) -> dict[str, int]:
        return {f"{c.table}: {c.expectation} ({c.severity})": c.unexpected_count for c in checks}

    def compare(what: str, recorded: dict[str, object], again: dict[str, object]) -> Iterator[str]:
        for label in recorded | again:
            if recorded.get(label) != again.get(label):
                yield (
                    f"The run's record of {record.step} has {recorded.get(label, 'nothing')} for "
                    f"{what} '{label}', and repeating it gives {again.get(label, 'nothing')}."
                )

    if unlisted := [table.name for table in done.frames if table.name not in record.tables]:
        yield f"The run's record of {record.step} lacks the tables {', '.join(unlisted)}."
    yield from compare("the figure", {**record.figures}, {**done.figures})
    if record.not_applicable != done.not_applicable:
        yield f"The run's record and this Prudens differ on whether or why {record.step} applies."
    # The checks on the settings also look at files that were not read, and so are not stored.
    if record.step != SETTINGS_NODE.name:
        yield from compare("failures of", {**outcomes(record.checks)}, {**outcomes(done.checks)})
