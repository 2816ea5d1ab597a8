"""What each kind of node does: read or compute its tables, and gate them."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from prudens.batches import Batches
from prudens.errors import InputError, Problem, PrudensError
from prudens.inputs.duplicates import counted_once, possible_copies
from prudens.inputs.eiopa.releases import read_eiopa
from prudens.inputs.files import InputFile
from prudens.inputs.mapping import in_rows
from prudens.inputs.reader import read_input
from prudens.inputs.rows import Reading
from prudens.inputs.settings import flattened
from prudens.inputs.spool import Spool
from prudens.settings import Settings
from prudens.settings.sources import SourceSettings, fits
from prudens.tables.audit import SETTINGS
from prudens.tables.curves import EIOPA
from prudens.tables.market import TRADES
from prudens.tables.table import SOURCE_FILE, Input, Table
from prudens.valuation.arithmetic import use_one_blas_thread
from prudens.valuation.runner import in_spool, nothing_of
from prudens.valuation.step import NotApplicable, Step
from prudens.valuation.valuation import Valuation
from prudens.warehouse.records import CheckResult, StoredTable
from prudens.warehouse.store import Store
from quality.gate import apply_gate

READABLE = "Every file and cell can be read"

Known = Mapping[str, Any]
"""The parents' frames by name, and under `settings` the Settings."""


@dataclass(frozen=True)
class Work:
    frames: Mapping[Table, pd.DataFrame | Batches] = field(default_factory=dict)
    checks: tuple[CheckResult, ...] = ()
    figures: Mapping[str, str] = field(default_factory=dict)
    not_applicable: str | None = None
    read_as: Sequence[str] = ()
    stored: Mapping[Table, StoredTable] = field(default_factory=dict)
    """Those of its tables that went into the store as their batches came, before their gates."""


def refused(table: Table, expectation: str, error: PrudensError) -> Work:
    problems = error.problems if isinstance(error, InputError) else (Problem(str(error)),)
    return Work(checks=(_in_full(table, expectation, problems),))


def _in_full(table: Table, expectation: str, errors: Sequence[Problem]) -> CheckResult:
    check = CheckResult.of(table.name, expectation, errors)
    return check.model_copy(update={"problems": tuple(errors)})


def tabulate_settings(settings: Settings, unread: Sequence[Problem]) -> Work:
    values = sorted(flattened(settings.model_dump(mode="json", exclude_none=True)))
    rows = [{"key": key, "value": json.dumps(value, ensure_ascii=False)} for key, value in values]
    checks = (
        CheckResult.of(SETTINGS.name, READABLE, ()),
        CheckResult.of(SETTINGS.name, "No input file is passed over", unread, "warning"),
    )
    return Work({SETTINGS: SETTINGS.conform(pd.DataFrame(rows))}, checks)


def read(table: Input, files: Sequence[InputFile], known: Known, *, gated: bool = True) -> Work:
    if not files:
        return Work({table: table.empty()}, not_applicable="No file holds it.")
    as_read = known["settings"].declaration_of(table)
    spool = Spool(as_read.empty()) if table.batched else None
    reading = _reading(as_read, files, known["settings"], spool)
    distinct = counted_once(table, reading.rows)
    rows, errors = distinct.rows, (*reading.errors, *distinct.conflicts)
    checks = [
        _in_full(table, READABLE, errors),
        CheckResult.of(table.name, "Nothing in it looks mistyped", reading.warnings, "warning"),
    ]
    if table is TRADES and len(files) > 1:
        name = "No trade seems to be in two files"
        checks.append(CheckResult.of(table.name, name, possible_copies(rows), "warning"))
    found = spool.batches() if spool else rows
    if gated and Batches.of(found).rows:
        checks += apply_gate(table, {**known, table.name: found})
    notes = [
        f"{note}; {in_rows(copies)} left out as given before"
        if (copies := distinct.copies.get(file.name))
        else note
        for file, note in zip(files, reading.read_as, strict=False)
    ]
    return Work({} if reading.errors else {table: found}, tuple(checks), read_as=notes)


def _reading(
    table: Input, files: Sequence[InputFile], settings: Settings, spool: Spool | None
) -> Reading:
    day, factors = settings.valuation_date, settings.lapse.experience.columns
    if table is EIOPA:
        return read_eiopa(files, day)
    source, country = (
        settings.inputs.get(table.name, SourceSettings()),
        settings.undertaking.country,
    )
    reading = read_input(table, files, day, factors, source=source, country=country, into=spool)
    if not source.files:
        return reading
    read_from = Batches.of(spool.batches() if spool else reading.rows).only([SOURCE_FILE])
    names = {file.name for file in files}.union(*(b[SOURCE_FILE].unique() for b in read_from))
    idle = [
        Problem(f'inputs.{table.name}.files."{pattern}" fits no file', "Check the pattern.")
        for pattern in source.files
        if not any(fits(name, pattern) for name in names)
    ]
    return replace(reading, warnings=(*reading.warnings, *idle))


def compute(step: Step, known: Known, store: Store | None = None) -> Work:
    """Without a store, a batched table is held in memory."""
    stored: dict[Table, StoredTable] = {}

    def keep(table: Table, frames: Iterable[pd.DataFrame]) -> Batches:
        if store is None:
            return in_spool(table, frames)
        stored[table] = store.put_table(table, frames)
        return store.batches(table, stored[table])

    use_one_blas_thread()
    try:
        results = Valuation(known).run(step, keep)
    except NotApplicable as reason:
        return Work(nothing_of(step).tables, not_applicable=str(reason))
    except PrudensError as error:
        return refused(step.tables[0], "The inputs and settings allow it to be computed", error)
    known = {**known, **{table.name: rows for table, rows in results.tables.items()}}
    checks: tuple[CheckResult, ...] = ()
    for table in step.tables:
        # A step's later tables follow from its earlier ones, so the first failure is the cause.
        if not any(check.blocks for check in checks):
            checks += apply_gate(table, known)
    return Work(results.tables, checks, results.figures, stored=stored)
