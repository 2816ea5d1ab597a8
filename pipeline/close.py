"""One run on one quarter: resolves nodes on demand, reusing what the store already holds.

A node always resolves its parents from the workspace as it is now. So a run of one downstream
asset can never take rejected or stale data, which Dagster's blocking checks alone would allow.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from hashlib import sha256
from pathlib import Path
from typing import Any
from uuid import uuid4

import pandas as pd

from pipeline import work
from pipeline.curve_history import snapshot_earlier_curves
from pipeline.graph import SETTINGS_NODE, Node, nodes, nodes_until, writer_of
from pipeline.releases import corrections
from pipeline.version import code_version, commit, package_versions
from prudens.batches import Batches
from prudens.errors import Problem, PrudensError
from prudens.inputs.files import InputFile, input_files, settings_files, unread_files
from prudens.inputs.settings import read_settings
from prudens.quarter import Quarter
from prudens.reports.files import Reports
from prudens.settings import Settings
from prudens.stage import Stage
from prudens.tables.audit import SETTINGS
from prudens.tables.catalogue import tables
from prudens.tables.curves import CURVE_HISTORY
from prudens.tables.table import Input
from prudens.warehouse.journal import Journal, versions_of
from prudens.warehouse.publish import Publication, Signed, already_published, publish
from prudens.warehouse.records import SAMPLE_SIZE, CheckResult, RunRecord, SourceFile, StepRecord
from prudens.warehouse.store import Store
from prudens.workspace import Workspace


class Blocked(PrudensError):
    """A gate further up has failed."""


@dataclass
class Close:
    workspace: Workspace
    quarter: Quarter
    until: Stage = Stage.CAPITAL
    run_id: str = field(default_factory=lambda: str(uuid4()))
    on_record: Callable[[Node, StepRecord, bool], None] = lambda node, record, reused: None
    reports_later_quarters: bool = True
    """A backfill leaves those reports to its end, rather than write each of them many times."""

    def __post_init__(self) -> None:
        self.store = Store(self.workspace.store)
        self.started_at = datetime.now(UTC)
        self.records: dict[str, StepRecord] = {}
        self.rejected: list[Problem] = []
        """Every error so far. A record holds only the first few of each check."""
        self.settings: Settings | None = None
        self.publication: Publication | None = None
        self.reports = Reports(self.workspace, code_version())
        self._sound: dict[str, bool] = {}
        self._frames: dict[str, pd.DataFrame | Batches] = {}

    @property
    def has_failed(self) -> bool:
        return not all(record.passed for record in self.records.values())

    @property
    def figures(self) -> dict[str, str]:
        """The key figures so far, in the order of the stages."""
        records = [self.records[node.name] for node in nodes() if node.name in self.records]
        return {label: value for record in records for label, value in record.figures.items()}

    def reads_earlier_quarters(self) -> bool:
        """Whether it takes their curves for its history, and so has to run after them."""
        self.resolve(SETTINGS_NODE)
        if self.settings is None or not self.settings.needs_curve_history:
            return False
        if writer_of(CURVE_HISTORY.name) not in nodes_until(self.until):
            return False
        source = self.settings.inputs.get(CURVE_HISTORY.name)
        try:
            return not input_files(self.workspace, self.quarter, CURVE_HISTORY, source)
        except PrudensError:  # which the input's own check reports
            return False

    def resolve(self, node: Node) -> StepRecord:
        """Runs a node once. An input is checked even where another one has failed."""
        if node.name not in self.records:
            self.records[node.name], reused = self._run(node)
            self.on_record(node, self.records[node.name], reused)
        return self.records[node.name]

    def is_up_to_date(self) -> bool:
        """Return whether a version stands for what this run would give. No step is computed."""
        journal = Journal(self.store)
        if not versions_of(str(self.quarter), journal.entries()):
            return False
        trial = _Recollection(self.workspace, self.quarter, self.until)
        try:
            sound = all(trial._is_sound(node) for node in nodes_until(self.until))
            return sound and already_published(journal, trial._run_record()) is not None
        except (_NotStored, Signed):
            return False

    def publish(self) -> Publication:
        for node in nodes_until(self.until):
            self._require(node)
        self._frames.clear()
        self.publication = publish(self.workspace, self._run_record())
        is_current = self.publication.version == self.publication.current_version
        self.reports.write(
            self.quarter,
            and_later=self.reports_later_quarters,
            reproduced=self.until if is_current else None,
        )
        return self.publication

    def record_failure(self) -> None:
        """Leaves a failed run's quality results in the warehouse and the report, and no figure."""
        if self.has_failed:
            publish(self.workspace, self._run_record())
            self.reports.write(self.quarter)

    def can_run(self, node: Node) -> bool:
        """Whether every gate before it passes."""
        return all(self._is_sound(writer_of(name)) for name in node.parents)

    def known(self, names: Sequence[str]) -> work.Known:
        """Of these tables of resolved nodes, those that could be read."""
        return {name: value for name in names if (value := self._value(name)) is not None}

    def _is_sound(self, node: Node) -> bool:
        if node.name not in self._sound:
            self._sound[node.name] = self.can_run(node) and self.resolve(node).passed
        return self._sound[node.name]

    def _require(self, node: Node) -> None:
        if not self._is_sound(node):
            raise Blocked(f"The gate of {node.name}, or one before it, has failed.")

    def _run(self, node: Node) -> tuple[StepRecord, bool]:
        if node is SETTINGS_NODE:
            return self._read_settings(), False
        parents = {name: writer_of(name) for name in node.parents}
        for parent in parents.values() if node.step else [SETTINGS_NODE]:
            self._require(parent)
        stored = {name: self.resolve(parent).tables.get(name) for name, parent in parents.items()}
        blank = StepRecord(step=node.name, parents={n: s for n, s in stored.items() if s})

        table = node.tables[0]
        files: list[InputFile] = []
        assert self.settings is not None
        source = self.settings.inputs.get(table.name)
        if isinstance(table, Input):
            try:
                files, sources = self._snapshot_input(table)
            except PrudensError as error:
                return self._keep(blank, work.refused(table, work.READABLE, error)), False
            blank = blank.model_copy(update={"files": sources})

        recipe = f"{code_version()}{package_versions()}{blank.model_dump_json()}"
        if source:  # the settings table leaves it out
            recipe += source.model_dump_json(exclude_unset=True)
        key = sha256(recipe.encode()).hexdigest()
        if record := self.store.recall(key):
            return record, True
        record = self._keep(blank, self._work(node, files))
        if record.passed and all(stored.values()):
            self.store.remember(key, record)
        return record, False

    def _work(self, node: Node, files: Sequence[InputFile]) -> work.Work:
        known = self.known(node.parents)
        if node.step:
            return work.compute(node.step, known, self.store)
        assert isinstance(node.tables[0], Input)
        return work.read(node.tables[0], files, known)

    def _read_settings(self) -> StepRecord:
        files, sources = self._snapshot(settings_files(self.workspace, self.quarter))
        try:
            self.settings = read_settings(files, self.quarter)
        except PrudensError as error:
            done = work.refused(SETTINGS, work.READABLE, error)
        else:
            unread = list(unread_files(self.workspace, self.quarter, self.settings.inputs))
            done = work.tabulate_settings(self.settings, unread)
        return self._keep(StepRecord(step=SETTINGS_NODE.name, files=sources), done)

    def _snapshot_input(self, table: Input) -> tuple[list[InputFile], tuple[SourceFile, ...]]:
        assert self.settings is not None
        source = self.settings.inputs.get(table.name)
        paths = input_files(self.workspace, self.quarter, table, source)
        if paths or table is not CURVE_HISTORY or not self.settings.needs_curve_history:
            return self._snapshot(paths)
        if source:
            raise PrudensError(
                f"[inputs.{table.name}] describes a file, and there is none. Put it in inputs/, "
                "or remove those settings to use the earlier quarters' curves."
            )
        sources = snapshot_earlier_curves(self.store, self.quarter)
        return self._mapped(sources), sources

    def _snapshot(self, paths: Sequence[Path]) -> tuple[list[InputFile], tuple[SourceFile, ...]]:
        """Each file is read once: the bytes that are stored are the bytes that are parsed."""
        sources = tuple(
            SourceFile(path=self.workspace.name_of(path), sha256=self.store.put_file(path))
            for path in paths
        )
        return self._mapped(sources), sources

    def _mapped(self, sources: Sequence[SourceFile]) -> list[InputFile]:
        return [InputFile.mapped(s.path, self.store.path_of(s.sha256)) for s in sources]

    def _value(self, name: str) -> Any:
        if name == SETTINGS.name:
            return self.settings
        stored = self.records[writer_of(name).name].tables.get(name)
        if name not in self._frames and stored:
            self._frames[name] = self.store.frame(tables()[name], stored)
        rows = self._frames.get(name)
        return rows.copy(deep=False) if isinstance(rows, pd.DataFrame) else rows

    def _keep(self, blank: StepRecord, done: work.Work) -> StepRecord:
        self._frames |= {table.name: frame for table, frame in done.frames.items()}
        notes = dict(zip(blank.files, done.read_as, strict=False))
        files = tuple(f.model_copy(update={"read_as": notes.get(f, "")}) for f in blank.files)
        self.rejected += [each for check in done.checks if check.blocks for each in check.problems]
        checks = tuple(map(_with_a_sample, done.checks))
        record = blank.model_copy(
            update={"files": files, "checks": checks, "not_applicable": done.not_applicable}
        )
        if not record.passed:
            return record
        stored = {
            t.name: done.stored.get(t) or self.store.put_table(t, rows)
            for t, rows in done.frames.items()
        }
        return record.model_copy(update={"tables": stored, "figures": dict(done.figures)})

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


def _with_a_sample(check: CheckResult) -> CheckResult:
    return check.model_copy(update={"problems": check.problems[:SAMPLE_SIZE]})


class _NotStored(Exception):
    pass


class _Recollection(Close):
    """A run that gives up at the first result that the store does not hold."""

    def _work(self, node: Node, files: Sequence[InputFile]) -> work.Work:
        raise _NotStored
