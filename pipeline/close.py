"""Runs one quarter: resolves its tables through the store and the gates, and publishes them.

A node always resolves its parents from the workspace as it is now. So a run of one downstream
asset can never take rejected or stale data, which Dagster's blocking checks alone would allow.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import cached_property
from hashlib import sha256
from pathlib import Path
from uuid import uuid4

import pandas as pd

from pipeline.rejected import write_rejected
from pipeline.releases import corrections
from pipeline.version import code_version, commit, package_versions
from prudens.batches import Batches
from prudens.checks.expectations import Judge
from prudens.checks.user_suites import UserSuites, suite_files
from prudens.errors import Problem, PrudensError, describe
from prudens.inputs.files import InputFile, input_files, settings_files, unread_files
from prudens.inputs.settings import read_settings
from prudens.inputs.unaccounted import tables_sharing
from prudens.quarter import Quarter
from prudens.reports.files import Reports
from prudens.settings import Settings
from prudens.settings.visible import fingerprint
from prudens.stage import Stage
from prudens.tables.audit import SETTINGS
from prudens.tables.catalogue import tables
from prudens.tables.curves import CURVE_HISTORY
from prudens.tables.table import Input, Table
from prudens.valuation import work
from prudens.valuation.curve_history import (
    earlier_curves,
    reads_earlier_curves,
    takes_earlier_curves,
)
from prudens.valuation.forgotten_settings import forgotten_settings
from prudens.valuation.gated import Blocked, GatedValuation
from prudens.valuation.graph import SETTINGS_NODE, Node, nodes, nodes_until, writer_of
from prudens.valuation.step import Known
from prudens.warehouse.journal import Journal, versions_of
from prudens.warehouse.publish import Publication, Signed, already_published, publish
from prudens.warehouse.records import (
    RunRecord,
    SourceFile,
    StepRecord,
    StoredTable,
)
from prudens.warehouse.store import Store
from prudens.workspace import Workspace
from quality.judge import great_expectations_judge

_FILES_AT_ONCE = 8


@dataclass
class Close:
    """One run on one quarter. It reuses whatever the store already holds."""

    workspace: Workspace
    quarter: Quarter
    until: Stage = Stage.CAPITAL
    run_id: str = field(default_factory=lambda: str(uuid4()))
    on_start: Callable[[Node], None] = lambda node: None
    on_record: Callable[[Node, StepRecord, bool], None] = lambda node, record, reused: None
    reports_later_quarters: bool = True
    """A backfill leaves those reports to its end, rather than write each of them many times."""
    judge: Judge = great_expectations_judge

    def __post_init__(self) -> None:
        self.store = Store(self.workspace.store)
        self.started_at = datetime.now(UTC)
        self.records: dict[str, StepRecord] = {}
        self.rejected: list[Problem] = []
        """Every error so far. A record holds only a few of each kind."""
        self.settings: Settings | None = None
        self.publication: Publication | None = None
        self.reports = Reports(self.workspace, code_version())
        self._settings_work = work.Work()
        self._suite_sources: dict[str, SourceFile] = {}
        self._files: dict[str, list[InputFile]] = {}

    @cached_property
    def valuation(self) -> GatedValuation:
        """Return the resolver of this run. Raise Blocked if the settings cannot be read."""
        self.resolve(SETTINGS_NODE)
        if self.settings is None:
            raise Blocked(f"The gate of {SETTINGS_NODE.name}, or one before it, has failed.")
        return GatedValuation(
            self.settings,
            self._read,
            self.judge,
            self.store,
            self._recalled_or_done,
            self.user_suites,
        )

    @cached_property
    def user_suites(self) -> UserSuites:
        """Return the suites in expectations/, read from their snapshots."""
        files, sources = self._snapshot(suite_files(self.workspace))
        self._suite_sources = {source.path: source for source in sources}
        return UserSuites.read(files, self.judge)

    @property
    def has_failed(self) -> bool:
        """Return whether any gate has failed so far."""
        return not all(record.passed for record in self.records.values())

    @property
    def figures(self) -> dict[str, str]:
        """Return the key figures so far, in the order of the stages."""
        records = [self.records[node.name] for node in nodes() if node.name in self.records]
        return {label: value for record in records for label, value in record.figures.items()}

    def reads_earlier_quarters(self) -> bool:
        """Return whether it takes their curves for its history, and so has to run after them."""
        self.resolve(SETTINGS_NODE)
        is_read = writer_of(CURVE_HISTORY.name) in nodes_until(self.until)
        return is_read and reads_earlier_curves(self.workspace, self.quarter)

    def resolve(self, node: Node) -> StepRecord:
        """Return a node's record, running the node and those before it if need be."""
        if node.name not in self.records:
            if node is SETTINGS_NODE:
                self._read_settings()
            else:
                self.valuation.resolve(node)
        return self.records[node.name]

    def is_up_to_date(self) -> bool:
        """Return whether a version stands for what this run would give. No step is computed."""
        journal = Journal(self.store)
        if not versions_of(str(self.quarter), journal.runs()):
            return False
        trial = _Recollection(self.workspace, self.quarter, self.until)
        try:
            sound = all(trial.valuation.is_sound(node) for node in nodes_until(self.until))
            return sound and already_published(journal, trial._run_record()) is not None
        except (_NotStored, Blocked, Signed):
            return False

    def publish(self) -> Publication:
        """Return the version that this run gives, after publishing it and writing its reports."""
        for node in nodes_until(self.until):
            self.valuation.require(node)
        del self.valuation  # Publishing needs the memory that its tables hold.
        self.publication = publish(self.workspace, self._run_record())
        with suppress(OSError):  # Excel may hold the list open, which must not fail a close.
            self.workspace.rejected_of(self.quarter).unlink()
        is_current = self.publication.version == self.publication.current_version
        self.reports.write(
            self.quarter,
            and_later=self.reports_later_quarters,
            reproduced=self.until if is_current else None,
        )
        return self.publication

    def record_failure(self) -> None:
        """Leave a failed run's errors in rejected.csv, the warehouse and the report."""
        if self.has_failed:
            try:
                write_rejected(self.workspace.rejected_of(self.quarter), self.rejected)
            except OSError as error:  # Excel may hold the list open.
                self.reports.problems.append(f"rejected.csv is not written. {describe(error)}")
            publish(self.workspace, self._run_record())
            self.reports.write(self.quarter)

    def can_run(self, node: Node) -> bool:
        """Return whether every gate before the node passes."""
        if node is SETTINGS_NODE:
            return True
        return self.resolve(SETTINGS_NODE).passed and self.valuation.can_run(node)

    def known(self, names: Sequence[str]) -> Known:
        """Return those of these tables that could be read, and under `settings` the Settings."""
        return self.valuation.readable(names)

    def _recalled_or_done(self, node: Node, perform: Callable[[], work.Work]) -> work.Work:
        """Return a node's work from the store, or else perform and store it. Either is recorded."""
        if node is SETTINGS_NODE:
            return self._settings_work
        if node.name in self.records:
            return self._stored_work(node, self.records[node.name])
        stored = {
            name: self.records[writer_of(name).name].tables.get(name)
            for name in node.parents_under(self.settings)
        }
        suites = {
            table.name: self._suite_sources[suite.file]
            for table in node.tables
            if (suite := self.user_suites.by_table.get(table.name))
        }
        parents = {name: table for name, table in stored.items() if table}
        blank = StepRecord(step=node.name, parents=parents, suites=suites)
        table = node.tables[0]
        if isinstance(table, Input):
            try:
                self._files[table.name], sources = self._snapshot_input(table)
            except PrudensError as error:
                return self._keep(node, blank, work.refused(table, work.READABLE, error))
            blank = blank.model_copy(update={"files": sources})

        key = self._key(node, blank) if all(stored.values()) else None
        if key and (record := self.store.recall(key)):
            # It may come from a run on other settings, which the node could not tell from these.
            record = record.model_copy(update={"parents": parents})
            self._record(node, record, reused=True)
            return self._stored_work(node, record)
        self.on_start(node)
        return self._keep(node, blank, self._perform(perform), key)

    def _key(self, node: Node, blank: StepRecord) -> str:
        """Return the hash of all that a node's work rests on, of which the store keeps a record."""
        settings = self.valuation.settings
        if isinstance(table := node.tables[0], Input):
            # Of [inputs], only those of the tables that are read from its files bear on it.
            sharing = (tables_sharing(table, file.path, settings) for file in blank.files)
            names = {table.name, *(other.name for each in sharing for other in each)}
            sources = {name: each for name, each in settings.inputs.items() if name in names}
            settings = settings.with_values({"inputs": sources})
        recipe = (
            code_version(),
            package_versions(),
            blank.model_dump_json(exclude={"parents": {SETTINGS.name}}),
            fingerprint(settings, node.settings_seen(settings)),
        )
        return sha256(repr(recipe).encode()).hexdigest()

    def _perform(self, perform: Callable[[], work.Work]) -> work.Work:
        return perform()

    def _stored_work(self, node: Node, record: StepRecord) -> work.Work:
        stored = {t: record.tables[t.name] for t in node.tables if t.name in record.tables}
        return work.Work(_StoredFrames(self.store, stored), record.checks, left_out=record.left_out)

    def _read(self, table: Input, table_columns: Sequence[str]) -> work.Work:
        return work.read(table, self._files.pop(table.name), self.valuation.settings, table_columns)

    def _read_settings(self) -> None:
        files, sources = self._snapshot(settings_files(self.workspace, self.quarter))
        try:
            self.settings = read_settings(files, self.quarter)
        except PrudensError as error:
            done = work.refused(SETTINGS, work.READABLE, error)
        else:
            ignore = self.settings.quality.ignore
            unread = list(unread_files(self.workspace, self.quarter, self.settings.inputs, ignore))
            done = work.tabulate_settings(self.settings, [*unread, *self.user_suites.passed_over])
            forgotten = forgotten_settings(self.workspace, self.quarter, self.settings)
            done = replace(done, checks=done.checks + forgotten)
        done = replace(done, checks=done.checks + self.user_suites.readability)
        blank = StepRecord(step=SETTINGS_NODE.name, files=sources)
        self._settings_work = self._keep(SETTINGS_NODE, blank, done)

    def _snapshot_input(self, table: Input) -> tuple[list[InputFile], tuple[SourceFile, ...]]:
        settings = self.valuation.settings
        paths = input_files(self.workspace, self.quarter, table, settings.inputs.get(table.name))
        if not takes_earlier_curves(table, paths, settings):
            return self._snapshot(paths)
        files = earlier_curves(self.store, self.quarter)
        return files, tuple(
            SourceFile(path=f.name, sha256=self.store.put(f.content[:])) for f in files
        )

    def _snapshot(self, paths: Sequence[Path]) -> tuple[list[InputFile], tuple[SourceFile, ...]]:
        """Return the files as stored, so that the bytes that are parsed are those that are kept."""
        with ThreadPoolExecutor(_FILES_AT_ONCE) as pool:  # each copy waits for the disk
            digests = list(pool.map(self.store.put_file, paths))
        sources = tuple(
            SourceFile(path=self.workspace.name_of(path), sha256=digest)
            for path, digest in zip(paths, digests, strict=True)
        )
        return [InputFile.mapped(s.path, self.store.path_of(s.sha256)) for s in sources], sources

    def _keep(
        self, node: Node, blank: StepRecord, done: work.Work, key: str | None = None
    ) -> work.Work:
        """Return the work after recording it. If it passed, it is stored, and kept under `key`."""
        notes = dict(zip(blank.files, done.read_as, strict=False))
        files = tuple(f.model_copy(update={"read_as": notes.get(f, "")}) for f in blank.files)
        self.rejected += [each for check in done.checks if check.blocks for each in check.problems]
        checks = tuple(check.sampled() for check in done.checks)
        record = blank.model_copy(
            update={
                "files": files,
                "left_out": done.left_out,
                "checks": checks,
                "not_applicable": done.not_applicable,
            }
        )
        if record.passed:
            stored = {
                t.name: done.stored.get(t) or self.store.put_table(t, rows)
                for t, rows in done.frames.items()
            }
            record = record.model_copy(update={"tables": stored, "figures": dict(done.figures)})
            if key:
                self.store.remember(key, record)
        self._record(node, record, reused=False)
        return done

    def _record(self, node: Node, record: StepRecord, *, reused: bool) -> None:
        self.records[node.name] = record
        self.on_record(node, record, reused)

    def _run_record(self) -> RunRecord:
        return RunRecord(
            run_id=self.run_id,
            quarter=str(self.quarter),
            stage=self.until,
            started_at=self.started_at,
            finished_at=datetime.now(UTC),
            code_version=code_version(),
            package_versions=package_versions(),
            made_up=bool(self.settings and self.settings.undertaking.made_up),
            steps=tuple(self.records.values()),
            published=tuple(
                name for r in self.records.values() for name in r.tables if tables()[name].published
            ),
            corrections=tuple(correction.name for correction in corrections()),
            commit=commit(),
        )


class _StoredFrames(Mapping[Table, pd.DataFrame | Batches]):
    """A node's stored tables, each loaded when it is first used."""

    def __init__(self, store: Store, stored: Mapping[Table, StoredTable]) -> None:
        self._store, self._stored = store, stored
        self._loaded: dict[Table, pd.DataFrame | Batches] = {}

    def __getitem__(self, table: Table) -> pd.DataFrame | Batches:
        if table not in self._loaded:
            self._loaded[table] = self._store.frame(table, self._stored[table])
        return self._loaded[table]

    def __iter__(self) -> Iterator[Table]:
        return iter(self._stored)

    def __len__(self) -> int:
        return len(self._stored)


class _NotStored(Exception):
    pass


class _Recollection(Close):
    """A run that gives up at the first result that the store does not hold."""

    def _perform(self, perform: Callable[[], work.Work]) -> work.Work:
        raise _NotStored
