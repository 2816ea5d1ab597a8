"""Writes an audit pack: one version of a quarter, with all that is needed to repeat it."""

import json
import os
import stat
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from hashlib import sha256
from pathlib import Path
from uuid import uuid4

import pandas as pd

from pipeline.audit.pack import contents as layout
from pipeline.audit.verify.intact import fingerprint, last_entry, stored_faults
from pipeline.audit.verify.published import Published, published_tables, sign_off_rows
from pipeline.releases import release_of
from pipeline.stored import StoredVersion
from prudens.errors import PrudensError
from prudens.quarter import Quarter
from prudens.tables.catalogue import tables
from prudens.warehouse.drafts import remove_file, replace_file
from prudens.warehouse.filings import MODULES, Filings
from prudens.warehouse.journal import Journal, current, fingerprints_of, versions_of
from prudens.warehouse.records import Event, RunRecord
from prudens.workspace import Workspace

_CHUNK_BYTES = 2**22
_README = """\
Audit pack: {undertaking}, {version}

Valuation date  {valuation_date}
Run until       {run.stage}
Closed at       {run.finished_at:%Y-%m-%d %H:%M} UTC
With            {release}
Fingerprint     {fingerprint}
Of the history  {history}
{made_up}
What is here

  prudens.toml, inputs/  The settings and input files, byte for byte as they were read.
  expectations/          The undertaking's own suites of expectations, if it has any.
  results/               Each result table that has rows, as CSV in UTF-8. Start with capital.csv
                         and provisions.csv; quality_results.csv has the checks, and lineage.csv
                         says what each table comes from. Text that starts with = + - @ or '
                         has an apostrophe put before it, so that no spreadsheet runs it.
  columns.csv            What each table and column of results/ means.
  sign_offs.csv          Who had signed or reopened this version when the pack was written.
  reports/               The quarter's reports, if it has any and this is its current version.
                         In filing/ are the XBRL returns that were written from this version,
                         if any, with the results of EIOPA's rules.
  store/objects/         Every table as Parquet, named by its SHA-256.
  store/journal/         The workspace's runs and signatures, up to this version's last one.
  run.json               The record of the run: each step's files, parents, tables and checks.
  manifest.json          The SHA-256 of every other file.

To check it

  With Prudens, in any folder: prudens verify FILE.zip
  That checks every hash and results/ (intact), and recomputes from the inputs (reproduced).

  Without: take a file's SHA-256 (sha256sum FILE, or Get-FileHash FILE in PowerShell) and compare
  it with manifest.json.

  The pack is not cryptographically signed. To know that it is the one that was sent, get the
  SHA-256 of the zip from the sender by another route.
"""


def export(workspace: Workspace, version: StoredVersion, target: Path) -> None:
    """Write the version's audit pack to `target`. After a failure, the target is as it was."""
    _require_free(target)
    if faults := [*stored_faults(version), *Journal(version.store).chain_faults()]:
        raise PrudensError(
            "\n".join([*faults, "Restore store/ from a backup. No pack is written."])
        )
    draft = target.with_name(f".{uuid4().hex}.draft")
    try:
        with draft.open("wb") as file:
            with zipfile.ZipFile(file, "w") as pack:
                _fill(pack, workspace, version)
            file.flush()
            os.fsync(file.fileno())
        replace_file(draft, target)
    except OSError as error:
        if error.filename in (None, str(draft)):
            error.filename = str(target)
        raise
    finally:
        remove_file(draft)


def _require_free(target: Path) -> None:
    """Raise an error unless the target is a new zip file or an earlier pack, in a real folder."""
    if target.suffix.lower() != ".zip":
        raise PrudensError(f"A pack is a zip file. Name it {target.name}.zip.")
    if not target.parent.is_dir():
        raise PrudensError(f"There is no folder {target.parent}. Make it, or name another.")
    if target.exists():
        if zipfile.is_zipfile(target):
            with zipfile.ZipFile(target) as earlier:
                if {layout.MANIFEST, layout.RUN} <= set(earlier.namelist()):
                    return
        raise PrudensError(f"{target} exists, and is not an earlier pack. Name another file.")


def _fill(pack: zipfile.ZipFile, workspace: Workspace, version: StoredVersion) -> None:
    run = version.run
    assert run.version is not None
    journal = Journal(version.store)
    events = journal.events()
    entries = journal.contents()[: last_entry(run, events)]
    members = _members(workspace, version, events, entries)

    def add(name: str, chunks: Iterable[bytes]) -> str:
        member = zipfile.ZipInfo(name, run.finished_at.timetuple()[:6])
        member.external_attr = (stat.S_IFREG | 0o644) << 16
        member.compress_type = zipfile.ZIP_DEFLATED
        member._compresslevel = 1  # type: ignore[attr-defined]  # public from Python 3.13
        digest = sha256()
        with pack.open(member, "w", force_zip64=True) as file:
            for chunk in chunks:
                file.write(chunk)
                digest.update(chunk)
        return digest.hexdigest()

    manifest = layout.Manifest(
        pack_format=layout.FORMAT,
        quarter=run.quarter,
        version=run.version,
        fingerprint=fingerprint(run),
        files={name: add(name, chunks) for name, chunks in members},
        history=fingerprints_of(entries)[-1],
    )
    add(layout.MANIFEST, [manifest.model_dump_json(indent=2).encode()])


def _members(
    workspace: Workspace, version: StoredVersion, events: Sequence[Event], entries: Sequence[bytes]
) -> Iterator[tuple[str, Iterable[bytes]]]:
    """Yield the name and content, in chunks, of each file of the pack but the manifest."""
    run = version.run
    yield layout.README, [_readme(version, fingerprints_of(entries)[-1]).encode()]
    # As its own release wrote it, so that the same release can read the pack.
    yield layout.RUN, [json.dumps(json.loads(entries[events.index(run)]), indent=2).encode()]
    for number, content in enumerate(entries, 1):
        yield layout.entry_name(number), [content]
    for name, digest in layout.record_members(run).items():
        yield name, _chunks(version.store.path_of(digest))
    results = {name: each for name, each in published_tables(version).items() if each.rows.rows}
    for name, published in results.items():
        rows = published.rows
        chunks = (layout.as_csv(batch, header=not number) for number, batch in enumerate(rows))
        yield layout.result_name(name), chunks
    yield "columns.csv", [layout.as_csv(_glossary(results))]

    yield layout.SIGN_OFFS, [layout.as_csv(sign_off_rows(run, events))]
    filings = Filings.of(workspace, run)
    yield from _returns(filings)
    # The reports on disk are of the current version, and would misstate an earlier one.
    if current(versions_of(run.quarter, [e for e in events if isinstance(e, RunRecord)])) == run:
        for path in sorted((workspace.root / layout.REPORTS / run.quarter).rglob("*")):
            if path.is_relative_to(workspace.data_docs_of(run.quarter)):
                continue  # They are written on request, and so may be of another run.
            if path == workspace.rejected_of(Quarter.parse(run.quarter)):
                continue  # It quotes the inputs of a later check or run, which made no version.
            if path in filings.own_files() or path.is_relative_to(filings.sheets_folder):
                continue  # The version's own returns are packed from store/.
            if path.is_file() and not path.is_symlink() and not path.name.startswith((".", "~$")):
                yield workspace.name_of(path), _chunks(path)


def _returns(filings: Filings) -> Iterator[tuple[str, Iterable[bytes]]]:
    """Yield each of the version's returns that was fit to file, and one validation.csv for all."""
    results: list[bytes] = []
    for module in MODULES:
        if (instance := filings.copy_of_instance(module)).exists():
            yield layout.filing_name(filings.quarter, instance.name), _chunks(instance)
            content = filings.copy_of_validation(module).read_bytes()
            results.append(content.partition(b"\n")[2] if results else content)  # One header.
    if results:
        yield layout.filing_name(filings.quarter, filings.validation.name), results


def _chunks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while chunk := file.read(_CHUNK_BYTES):
            yield chunk


def _readme(version: StoredVersion, history: str) -> str:
    return _README.format(
        undertaking=version.setting("undertaking.name"),
        version=version,
        valuation_date=version.setting("valuation.date"),
        release=release_of(version.run),
        history=history,
        run=version.run,
        fingerprint=fingerprint(version.run),
        made_up="\nThe insurer is made up, and so are its figures.\n" * version.run.made_up,
    )


def _glossary(results: dict[str, Published]) -> pd.DataFrame:
    """Return what the packed tables and columns mean, in this release's words."""
    rows: list[tuple[str, str | None, str]] = []
    for name in sorted(results):
        stored = results[name].table
        declared = tables().get(name, stored)
        meanings = {column.name: column.comment for column in declared.all_columns}
        rows.append((name, None, declared.comment))
        rows += [(name, column.name, meanings.get(column.name, "")) for column in stored.columns]
    return pd.DataFrame(rows, columns=["table", "column", "meaning"])
