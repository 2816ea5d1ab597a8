"""Does the work of one node of the graph: reads or computes its tables, and gates them."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from prudens.assumptions.lookup import key_columns
from prudens.batches import Batches
from prudens.checks.catalogue import suite_of
from prudens.checks.expectations import Judge, plain_judge
from prudens.checks.gate import apply_gate
from prudens.errors import InputError, Problem, PrudensError, RowsLeftOut, counted, problems_of
from prudens.inputs.account import Account
from prudens.inputs.duplicates import counted_once, possible_copies
from prudens.inputs.eiopa.releases import read_eiopa
from prudens.inputs.files import InputFile
from prudens.inputs.reader import read_input
from prudens.inputs.reshaping.series import in_own_file
from prudens.inputs.rows import Reading
from prudens.inputs.settings import flattened
from prudens.inputs.source_checks import columns_named_in, source_faults
from prudens.inputs.spool import Spool
from prudens.inputs.unaccounted import unaccounted, unmatched_filters
from prudens.policies.riders import MAIN_TERMS, PREFIX, main_rows, of_main_covers
from prudens.settings import Settings
from prudens.settings.sources import SourceSettings, fits
from prudens.settings.visible import BASICS, only
from prudens.tables.audit import SETTINGS
from prudens.tables.curves import CURVE_HISTORY, EIOPA
from prudens.tables.market import TRADES
from prudens.tables.mortality import ASSUMPTIONS, BAND_COLUMNS
from prudens.tables.policies import POLICIES
from prudens.tables.table import SOURCE_FILE, Input, Table
from prudens.valuation.arithmetic import use_one_blas_thread
from prudens.valuation.portfolios import products_on_experience
from prudens.valuation.runner import IN_SPOOL, Keep, nothing_of
from prudens.valuation.step import Known, NotApplicable, Step
from prudens.valuation.valuation import Valuation
from prudens.valuation.views import no_rows, whole_column, with_columns
from prudens.warehouse.records import (
    CONTENTS_READ,
    FILES_READ,
    FILTERS_MATCH,
    CheckResult,
    StoredTable,
)
from prudens.warehouse.store import EncodedBatch, Store

READABLE = "Every file and cell can be read"
_BATCHES_IN_MEMORY = 4
"""Of the policies, which a close reads about ten times. Four take some 200 MiB."""
_DERIVED = {column.name for column in BAND_COLUMNS} - {column.name for column in POLICIES.columns}


@dataclass(frozen=True)
class Work:
    """What came of one node: its tables, their checks and its key figures."""

    frames: Mapping[Table, pd.DataFrame | Batches] = field(default_factory=dict)
    checks: tuple[CheckResult, ...] = ()
    figures: Mapping[str, str] = field(default_factory=dict)
    not_applicable: str | None = None
    read_as: Sequence[str] = ()
    """How each of an input's files was understood."""
    left_out: tuple[RowsLeftOut, ...] = ()
    partly_read: pd.DataFrame | Batches | None = None
    """The readable rows of an input that has others, so that the gate can list their faults too."""
    stored: Mapping[Table, StoredTable] = field(default_factory=dict)
    """Those of its tables that went into the store as their batches came, before their gates."""
    series_rows: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """As in a `Reading`, so that the gate can name the file and row of a joined series."""

    @property
    def passed(self) -> bool:
        """Return whether no check found an error."""
        return not any(check.blocks for check in self.checks)


def refused(table: Table, expectation: str, error: PrudensError) -> Work:
    """Return work with no tables, and the error as its one failed check."""
    return Work(checks=(CheckResult.of(table.name, expectation, problems_of(error)),))


def tabulate_settings(settings: Settings, unread: Sequence[Problem]) -> Work:
    """Return the table `settings`, with the check that no file is `unread`."""
    values = sorted(flattened(settings.model_dump(mode="json", exclude_none=True)))
    rows = [{"key": key, "value": json.dumps(value, ensure_ascii=False)} for key, value in values]
    checks = (
        CheckResult.of(SETTINGS.name, READABLE, ()),
        CheckResult.of(SETTINGS.name, FILES_READ, unread, settings.quality.severity),
    )
    return Work({SETTINGS: SETTINGS.conform(pd.DataFrame(rows))}, checks)


def read(
    table: Input,
    files: Sequence[InputFile],
    settings: Settings,
    table_columns: Sequence[str] = (),
    *,
    generic: bool = False,
) -> Work:
    """Return an input's rows from its files, with the checks of the reading. See `gated`.

    `table_columns` come from `columns_for_tables`. `generic` files have the table's own columns,
    even where its usual files are EIOPA's.
    """
    if not files:
        return Work({table: table.empty()}, not_applicable="No file holds it.")
    settings = only(settings, settings_for_reading(table))
    if table is POLICIES and (faults := list(source_faults(settings, table_columns))):
        problems = (Problem(f"{'.'.join(keys)} {cause}", remedy) for keys, cause, remedy in faults)
        return refused(table, READABLE, InputError(problems))
    as_read = settings.declaration_of(table)
    spool = Spool(as_read.empty(), _BATCHES_IN_MEMORY) if table.batched else None
    if table is EIOPA and not generic:
        reading = read_eiopa(files, settings.valuation_date)
    else:
        reading = _reading(as_read, files, settings, table_columns, spool)
    distinct = counted_once(table, reading.rows)
    rows, errors = distinct.rows, (*reading.errors, *distinct.conflicts)
    checks = [
        CheckResult.of(table.name, READABLE, errors),
        CheckResult.of(table.name, "Nothing in it looks mistyped", reading.warnings, "warning"),
        *_accounting_checks(table, files, reading.account, settings),
    ]
    if table is TRADES and len(files) > 1:
        name = "No trade seems to be in two files"
        checks.append(CheckResult.of(table.name, name, possible_copies(rows), "warning"))
    found = spool.batches() if spool else rows
    if table is POLICIES and settings.rider_products:
        found = with_main_covers(Batches.of(found), settings, table_columns)
    notes = [
        f"{note}; {counted(copies, 'row')} left out as given before"
        if (copies := distinct.copies.get(file.name))
        else note
        for file, note in zip(files, reading.read_as, strict=False)
    ]
    done = Work(
        {table: found},
        tuple(checks),
        read_as=notes,
        left_out=reading.account.left_out,
        series_rows=reading.series_rows,
    )
    return replace(done, frames={}, partly_read=found) if reading.errors else done


def columns_for_tables(table: Input, known: Known) -> tuple[str, ...]:
    """Return the columns to read from the policies because assumption tables go by them.

    `known` has the settings, and the input `assumptions` if it could be read. For any other input
    than the policies there are none.
    """
    if table is not POLICIES or not (names := known["settings"].tables_in_use):
        return ()
    if ASSUMPTIONS.name not in known:
        # Its own errors come first, so the settings are taken at their word until then.
        return tuple(columns_named_in(known["settings"].inputs.get(table.name, SourceSettings())))
    rows = known[ASSUMPTIONS.name]
    return tuple(
        name for name in key_columns(rows[rows["table"].isin(names)]) if name not in _DERIVED
    )


def with_main_covers(
    policies: Batches, settings: Settings, table_columns: Sequence[str]
) -> Batches:
    """Return the policies, with each rider carrying what its main cover's lapses may go by."""
    factors = settings.lapse.experience.columns if products_on_experience(settings) else ()
    wanted, present = dict.fromkeys([*MAIN_TERMS, *factors, *table_columns]), no_rows(policies)
    rows = main_rows(policies.whole([*POLICIES.key, "product"]), settings.rider_products)
    carried = {
        PREFIX + name: of_main_covers(whole_column(policies, name), rows)
        for name in wanted
        if name in present
    }
    return with_columns(policies, carried)


def _accounting_checks(
    table: Input, files: Sequence[InputFile], account: Account, settings: Settings
) -> Iterator[CheckResult]:
    """Yield the checks that nothing in an input's files is passed over without the user's word."""
    found = unaccounted(table, files, account, settings)
    yield CheckResult.of(table.name, CONTENTS_READ, found, settings.quality.severity)
    if account.filter_values:
        unmatched = unmatched_filters(table, account)
        yield CheckResult.of(table.name, FILTERS_MATCH, list(unmatched), "warning")


def settings_for_reading(table: Input) -> tuple[str, ...]:
    """Return the keys of the settings that `read` can see. While they stay, so do the rows."""
    # Another table may read the same file, and so account for its columns: hence all of [inputs].
    common = (*BASICS, "inputs", "quality", "lapse.experience")
    if table is CURVE_HISTORY:  # These say whether the earlier quarters stand in for its files.
        return (*common, "value_at_risk.interest_rate", "scenarios")
    return (*common, "products") if table is POLICIES else common


def gated(table: Input, reading: Work, known: Known, judge: Judge) -> Work:
    """Return the reading with the results of its gate. `known` has what the gate reads besides."""
    rows = reading.frames.get(table, reading.partly_read)
    if rows is None or not Batches.of(rows).rows:
        return reading
    checks = apply_gate(table, {**known, table.name: rows}, judge)
    if reading.series_rows:
        checks = tuple(_in_own_files(check, table, reading) for check in checks)
    return replace(reading, checks=reading.checks + checks)


def _in_own_files(check: CheckResult, table: Input, reading: Work) -> CheckResult:
    problems = tuple(in_own_file(each, table, reading.series_rows) for each in check.problems)
    return check.model_copy(update={"problems": problems})


def _reading(
    table: Input,
    files: Sequence[InputFile],
    settings: Settings,
    table_columns: Sequence[str],
    spool: Spool | None,
) -> Reading:
    day, factors = settings.valuation_date, (*settings.lapse.experience.columns, *table_columns)
    source, country = (
        settings.inputs.get(table.name, SourceSettings()),
        settings.undertaking.country,
    )
    reading = read_input(
        table,
        files,
        day,
        factors,
        source=source,
        country=country,
        currency=settings.undertaking.currency,
        regime=settings.regime,
        into=spool,
    )
    if not source.files:
        return reading
    read_from = Batches.of(spool.batches() if spool else reading.rows).only([SOURCE_FILE])
    names = {file.name for file in files}.union(
        *(b[SOURCE_FILE].dropna().unique() for b in read_from)
    )
    idle = [
        Problem(f'inputs.{table.name}.files."{pattern}" fits no file', "Check the pattern.")
        for pattern in source.files
        if not any(fits(name, pattern) for name in names)
    ]
    return replace(reading, warnings=(*reading.warnings, *idle))


def compute(
    step: Step, valuation: Valuation, judge: Judge = plain_judge, store: Store | None = None
) -> Work:
    """Return a step's tables with their checks. A batched one goes to the store, if any."""
    stored: dict[Table, StoredTable] = {}

    def into_store(table: Table, parts: Iterable[EncodedBatch]) -> Batches:
        assert store is not None
        stored[table] = store.put_batches(table, parts)
        return store.batches(table, stored[table])

    use_one_blas_thread()
    try:
        results = valuation.run(step, Keep(EncodedBatch.of, into_store) if store else IN_SPOOL)
    except NotApplicable as reason:
        return Work(nothing_of(step).tables, not_applicable=str(reason))
    except PrudensError as error:
        return refused(step.tables[0], "The inputs and settings allow it to be computed", error)
    known = {table.name: rows for table, rows in results.tables.items()}
    needs = [name for table in step.tables for name in suite_of(table).needs]
    known |= valuation.known(name for name in needs if name not in known)
    checks: tuple[CheckResult, ...] = ()
    for table in step.tables:
        # A step's later tables follow from its earlier ones, so the first failure is the cause.
        if not any(check.blocks for check in checks):
            checks += apply_gate(table, known, judge)
    return Work(results.tables, checks, results.figures, stored=stored)
