"""Verifies an audit pack, with no workspace."""

import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeVar

from pipeline import pack_format as layout
from pipeline.pack_opening import unpack
from pipeline.stored import StoredVersion
from pipeline.verify import Verification, fingerprint, published_tables, verify
from pipeline.verify_rows import differences_in_batches
from prudens.errors import PrudensError
from prudens.tables.catalogue import tables
from prudens.warehouse.migration import migrated
from prudens.warehouse.records import Record, RunRecord
from prudens.warehouse.store import Store

R = TypeVar("R", bound=Record)
Hashes = Mapping[str, str]
"""The SHA-256 of files, by their names in the pack."""


class _AnyManifest(Record):
    pack_format: int


def verify_pack(path: Path) -> Verification:
    if not path.is_file():
        raise PrudensError(f"There is no file {path}.")
    with TemporaryDirectory(prefix="prudens-") as folder:
        store = Store(Path(folder))
        found = unpack(path, store)
        if _read(_AnyManifest, layout.MANIFEST, found, store).pack_format > layout.FORMAT:
            raise PrudensError(f"{path} is written by a later Prudens. Upgrade to verify it.")
        manifest = _read(layout.Manifest, layout.MANIFEST, found, store)
        version = StoredVersion(store, _read_run(found, store))
        result = verify(version)
        result.faults[:0] = dict.fromkeys(_file_faults(manifest, version.run, found))
        result.faults += _result_faults(version, found)
    result.checked.insert(0, f"{len(manifest.files)} files of the pack, against its manifest")
    result.checked.append("the tables in results/, against the stored ones")
    return result


def _read(kind: type[R], name: str, found: Hashes, store: Store) -> R:
    if name not in found:
        raise PrudensError(f"It is not a whole Prudens pack: it has no {name}.")
    try:
        fields = json.loads(store.path_of(found[name]).read_bytes())
        return kind.model_validate(migrated(fields) if kind is RunRecord else fields)
    except PrudensError:
        raise
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise PrudensError(f"{name} in the pack is damaged. Ask for the pack again.") from None


def _read_run(found: Hashes, store: Store) -> RunRecord:
    run = _read(RunRecord, layout.RUN, found, store)
    # The store turns a hash into a path.
    if not all(re.fullmatch("[0-9a-f]{64}", d) for d in _every_hash(run)):
        raise PrudensError(f"{layout.RUN} in the pack is altered: it has a hash that is none.")
    return run


def _every_hash(run: RunRecord) -> Iterator[str]:
    for step in run.steps:
        yield from (file.sha256 for file in step.files)
        yield from (digest for stored in step.tables.values() for digest in stored.digests)


def _file_faults(manifest: layout.Manifest, run: RunRecord, found: Hashes) -> Iterator[str]:
    # Against the record too, in case the manifest was rewritten to fit an altered file.
    for name, digest in [*manifest.files.items(), *layout.record_members(run).items()]:
        if found.get(name) != digest:
            yield f"{name} in the pack is {'altered' if name in found else 'missing'}."
    for name in sorted(found.keys() - manifest.files.keys() - {layout.MANIFEST}):
        yield f"{name} is added to the pack: the manifest does not list it."
    claimed = manifest.quarter, manifest.version, manifest.fingerprint
    if claimed != (run.quarter, run.version, fingerprint(run)):
        yield f"{layout.MANIFEST} and {layout.RUN} are not of the same run: one is altered."


def _result_faults(version: StoredVersion, found: Hashes) -> Iterator[str]:
    """The readable tables are what an auditor looks at, so they are held to the verified ones."""
    for table, rows in published_tables(version).items():
        name = layout.result_name(table)
        if name not in found:
            if rows.rows:
                yield f"The pack has no {name}, though {table} has {rows.rows:,} rows."
            continue
        try:
            with version.store.path_of(found[name]).open("rb") as file:
                readable = layout.from_csv(tables()[table], file)
                phrases = differences_in_batches(tables()[table], rows, readable)
        except (KeyError, TypeError, ValueError) as error:
            yield f"{name} cannot be read as the table {table}: {error}"
        else:
            for phrase in phrases:
                yield f"{name} differs from the stored table: {phrase}."
