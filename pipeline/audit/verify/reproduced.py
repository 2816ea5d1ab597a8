"""Checks that a version is reproduced: this code gives the same figures from its input files."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field

from pipeline.audit.recompute import Recomputation, recompute
from pipeline.audit.verify.rows import RowDifferences, compare_in_batches
from pipeline.releases import is_by_this_code, published_by
from pipeline.stored import StoredVersion
from pipeline.version import package_versions
from prudens.batches import Batches
from prudens.errors import PrudensError
from prudens.tables.audit import SETTINGS
from prudens.tables.capital import CAPITAL, PROVISIONS
from prudens.tables.catalogue import tables
from prudens.tables.table import Column, Input, Table
from prudens.valuation import work
from prudens.valuation.graph import SETTINGS_NODE
from prudens.valuation.headline import Headline, headline
from prudens.warehouse.comparison import POSITION, input_differs, is_figure, label_columns
from prudens.warehouse.drafts import scratch_folder
from prudens.warehouse.records import CheckResult, RunRecord, StepRecord
from prudens.warehouse.store import Store


@dataclass
class Reproduction:
    """The findings of recomputing a version, with its headline figures then and now."""

    then: Headline
    now: Headline
    refusals: Mapping[str, str]
    """Why this code refuses a table, by its name."""
    differences: dict[str, list[str]] = field(default_factory=dict)
    """By table, a phrase for each of the first rows that differ."""
    moved: list[str] = field(default_factory=list)
    """Every figure that differs, as TABLE.COLUMN, or as TABLE.ITEM in a table of items."""
    read_otherwise: list[str] = field(default_factory=list)
    """The inputs whose files now give other rows. It is worked out only if a figure has moved."""
    record_faults: list[str] = field(default_factory=list)
    """Where the run's record disagrees with a repeat of the run by the same software."""
    tables_compared: int = 0

    @property
    def holds(self) -> bool:
        """Return whether the version is reproduced: nothing is refused, and nothing differs."""
        return not (self.refusals or self.differences or self.record_faults)


def reproduce(version: StoredVersion) -> Reproduction:
    """Return how a whole recomputation compares with the version, table by table."""
    run = version.run
    with scratch_folder() as scratch:
        again = recompute(version, Store(scratch))
        result = Reproduction(_headline_of(version), headline(again.known), again.refusals)
        rows = {t.name: each for done in again.done.values() for t, each in done.frames.items()}
        for name in _tables_to_compare(run):
            if name in rows:
                with suppress(PrudensError):  # a damaged file, which the first claim names
                    _note(result, name, _compare(version, tables()[name], Batches.of(rows[name])))
            elif not again.refusals and run.tables[name].rows:
                _note(result, name, RowDifferences(["this Prudens does not compute it"], ["*"]))
        if result.moved:
            result.read_otherwise += _inputs_read_otherwise(version, again, Store(scratch))
    if is_by_this_code(run) and not again.refusals:
        result.record_faults += _record_faults(run, again)
    return result


def _inputs_read_otherwise(
    version: StoredVersion, again: Recomputation, scratch: Store
) -> Iterator[str]:
    """Yield the inputs that this code reads differently from the version's own files."""
    for table, rows in (each for done in again.done.values() for each in done.frames.items()):
        if isinstance(table, Input) and (stored := version.run.tables.get(table.name)):
            with suppress(PrudensError):  # a damaged file, which the first claim names
                then = version.store.intact_path(stored.sha256, table.name)
                now = scratch.path_of(scratch.put_table(table, rows).sha256)
                if input_differs(table, then, now):
                    yield table.name


def _tables_to_compare(run: RunRecord) -> list[str]:
    """Return every table, or of another release's version the published figures.

    Releases may differ in the tables between their steps, in the settings that they know, and in
    how they explain a figure.
    """
    if is_by_this_code(run):
        return list(run.tables)
    explanatory = {name for name, table in tables().items() if table.explanatory}
    return [name for name in published_by(run) if name not in {SETTINGS.name, *explanatory}]


def _note(result: Reproduction, name: str, comparison: RowDifferences) -> None:
    result.tables_compared += 1
    if comparison.phrases:
        result.differences[name] = comparison.phrases
        result.moved += [f"{name}.{figure}" for figure in comparison.moved]


def _headline_of(version: StoredVersion) -> Headline:
    try:
        names = [table.name for table in (PROVISIONS, CAPITAL) if table.name in version.run.tables]
        return headline({name: version.as_stored(name).whole() for name in names})
    except (PrudensError, KeyError):
        return Headline()


def _compare(version: StoredVersion, table: Table, again: Batches) -> RowDifferences:
    """Return how a recomputed table differs. For another release's version, only figures count."""
    stored = version.as_stored(table.name)
    if is_by_this_code(version.run):
        return compare_in_batches(table, stored, again, exact=False)
    had = [column.name for column in version.layout(table.name).columns]
    declared = {column.name: column for column in table.all_columns}
    if stored.rows and (lost := [name for name in had if name not in declared]):
        return RowDifferences([f"this Prudens does not compute {', '.join(lost)}"], lost)
    shared = [declared[name] for name in had if name in declared]
    key = [name for name in table.key if name in had]
    comparison = _compare_figures(table, shared, key, stored, again)
    if comparison.phrases and POSITION in key:
        comparison = _compare_figures(table, shared, label_columns(shared), stored, again)
    return comparison


def _compare_figures(
    table: Table, columns: Iterable[Column], key: list[str], stored: Batches, again: Batches
) -> RowDifferences:
    """Return how the stored figures compare. Free text may be reworded, and rows may be added."""
    kept = tuple(column for column in columns if column.name in key or is_figure(column))
    names = [column.name for column in kept]
    figures = Table(table.name, "", kept, key=tuple(key), diagnostic=table.diagnostic)
    ours, theirs = stored.only(names), again.only(names)
    if table is not PROVISIONS:
        return compare_in_batches(figures, ours, theirs, exact=False, may_grow=True)
    # Its rows add up to the headline figures, so a new one counts unless it is zero.
    rows, line = theirs.whole(), PROVISIONS.key[0]
    counts = rows[line].isin(ours.whole()[line]) | rows["technical_provisions"].ne(0)
    return compare_in_batches(figures, ours, [rows[counts]], exact=False)


def _record_faults(run: RunRecord, again: Recomputation) -> Iterator[str]:
    """Yield what the record says of its steps, besides their tables, that is not so."""
    records = {record.step: record for record in run.steps}
    for node, done in again.done.items():
        if node.name not in records:
            yield f"The run's record lacks the step {node.name}."
        elif unlisted := [t.name for t in done.frames if t.name not in records[node.name].tables]:
            yield f"The run's record of {node.name} lacks the tables {', '.join(unlisted)}."
        # Other libraries may round a key figure the other way, or count failures otherwise.
        elif run.package_versions == package_versions():
            yield from _step_faults(records[node.name], done)
    if set(published_by(run)) != {n for n in run.tables if n in tables() and tables()[n].published}:
        yield "The run's record lists other published tables than this Prudens publishes."


def _step_faults(record: StepRecord, done: work.Work) -> Iterator[str]:
    def outcomes(checks: Iterable[CheckResult]) -> dict[str, int]:
        return {f"{c.table}: {c.expectation} ({c.severity})": c.unexpected_count for c in checks}

    def compare(what: str, recorded: dict[str, object], again: dict[str, object]) -> Iterator[str]:
        for label in recorded | again:
            if recorded.get(label) != again.get(label):
                yield (
                    f"The run's record of {record.step} has {recorded.get(label, 'nothing')} for "
                    f"{what} '{label}', and repeating it gives {again.get(label, 'nothing')}."
                )

    yield from compare("the figure", {**record.figures}, {**done.figures})
    if record.not_applicable != done.not_applicable:
        yield f"The run's record and this Prudens differ on whether or why {record.step} applies."
    # The checks on the settings also look at files that were not read, and so are not stored.
    if record.step != SETTINGS_NODE.name:
        yield from compare("failures of", {**outcomes(record.checks)}, {**outcomes(done.checks)})
