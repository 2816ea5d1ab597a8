"""What a run of other software does to a quarter, signed or open."""

from dataclasses import replace

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from prudens.errors import PrudensError
from prudens.stage import Stage
from prudens.tables.catalogue import tables
from prudens.tables.table import Column, Table
from prudens.warehouse.comparison import VersionComparison
from prudens.warehouse.journal import Journal
from prudens.warehouse.publish import Signed, already_published
from prudens.warehouse.records import StepRecord, StoredTable
from prudens.warehouse.store import Store
from tests.conftest import edit, query, run_prudens
from tests.warehouse.tiny import RUN, files_in, set_rate

pytestmark = pytest.mark.slow

REOPEN = "reopen", "2018Q4", "--reason", "Second look"


@pytest.fixture
def journal(signed):
    return Journal(Store(signed / "store"))


@pytest.fixture
def upgrade(monkeypatch):
    monkeypatch.setattr("pipeline.close.code_version", lambda: "9.0+later")


def later_run(journal, **changes):
    """The signed run, as a later release gives it: each keyword changes a table's frame."""
    [run] = journal.runs()

    def changed(name, stored):
        if name not in changes:
            return stored
        frame = changes[name](pd.read_parquet(journal.store.path_of(stored.sha256)))
        return StoredTable(sha256=journal.store.put(frame.to_parquet(index=False)), rows=len(frame))

    steps = [
        step.model_copy(update={"tables": {n: changed(n, s) for n, s in step.tables.items()}})
        for step in run.steps
    ]
    return run.model_copy(update={"steps": tuple(steps), "code_version": "9.0+later"})


def with_row(frame, **cells):
    return pd.concat([frame[:1].assign(**cells), frame])


def test_another_parquet_writer_adds_no_version(signed, monkeypatch):
    run_prudens(*REOPEN, "-w", signed)
    for path in [*(signed / "store/steps").iterdir()]:
        path.unlink()
    objects, writer = len(files_in(signed / "store/objects")), pq.write_table
    monkeypatch.setattr(pq, "write_table", lambda *a, **_: writer(*a, compression="zstd"))
    assert "Nothing has changed since version 1" in run_prudens(*RUN, "-w", signed).stdout
    assert len(files_in(signed / "store/objects")) > objects


def test_after_an_upgrade_a_signed_version_stands_and_an_open_one_is_followed(signed, upgrade):
    entries = files_in(signed / "store/journal")
    edit(signed / "prudens.toml", "ufr = 0.04", "ufr = 0.040  # as before")
    for _ in range(2):
        result = run_prudens(*RUN, "-w", signed)
        assert result.exit_code == 0, result.output
        assert "Version 1 is signed, and it stands" in result.stdout
    assert files_in(signed / "store/journal") == entries

    run_prudens(*REOPEN, "-w", signed)
    assert "Published as version 2" in run_prudens(*RUN, "-w", signed).stdout
    assert query(signed, "FROM runs")["code_version"].item() == "9.0+later"


def test_after_an_upgrade_changed_inputs_are_named(signed, upgrade):
    set_rate(signed, 0.03)
    edit(signed / "prudens.toml", "ufr = 0.04", "ufr = 0.041")
    result = run_prudens(*RUN, "-w", signed)
    assert result.exit_code == 1
    assert "differs in its inputs: rates, the setting curves.EUR.ufr." in result.stderr


@pytest.mark.parametrize(
    "changes",
    [
        {"settings": lambda rows: with_row(rows, key="valuation.later", value="true")},
        {"rates": lambda rows: rows.assign(status="quoted")},
        {"curves": lambda rows: rows.assign(par_rate=0.02, note=None)},
        {"curves": lambda rows: with_row(rows, curve="later")[::-1]},
        {"curves": lambda rows: rows.assign(discount_factor=rows.discount_factor * (1 + 1e-13))},
        {"curve_parameters": lambda rows: rows.assign(ufr_method="In other words.")},
    ],
    ids=["setting", "input column", "columns", "rows", "last digits", "wording"],
)
def test_what_a_release_adds_leaves_the_signed_version_standing(journal, changes):
    assert already_published(journal, later_run(journal, **changes)).signed.version == 1


def test_so_does_a_new_table(journal, monkeypatch):
    table = Table("later", "", (Column("amount", "number", ""),))
    monkeypatch.setitem(tables(), table.name, table)
    stored = journal.store.put_table(table, pd.DataFrame({"amount": [1.0]}))
    run = later_run(journal)
    steps = (*run.steps, StepRecord(step="later", tables={table.name: stored}))
    assert already_published(journal, run.model_copy(update={"steps": steps})).version == 1


@pytest.mark.parametrize(
    "change",
    [
        lambda rows: rows.assign(spot_rate=rows.spot_rate * (1 + 1e-7)),
        lambda rows: rows.assign(spot_rate=rows.spot_rate.mask(rows.index == 3)),
        lambda rows: rows.assign(spot_rate=rows.spot_rate.to_numpy()[::-1]),
        lambda rows: rows[1:],
    ],
    ids=["changed", "emptied", "moved", "row lost"],
)
def test_other_figures_from_the_same_inputs_are_put_down_to_the_release(journal, change):
    with pytest.raises(Signed) as refusal:
        already_published(journal, later_run(journal, curves=change))
    assert "Only the software differs: Prudens 9.0+later in place of" in str(refusal.value)
    assert "other figures in: curves." in str(refusal.value)


def changed_figures(journal, table, then, now):
    def run_with(rows):
        stored = StoredTable(sha256=journal.store.put(rows.to_parquet(index=False)), rows=len(rows))
        step = StepRecord(step="later", tables={table: stored})
        return later_run(journal).model_copy(update={"steps": (step,)})

    return VersionComparison(journal.store, run_with(now), run_with(then)).changed_figures()


@pytest.mark.parametrize(("amount", "changed"), [(0.0, []), (5.0, ["provisions"])])
def test_a_new_line_of_provisions_counts_unless_it_is_zero(journal, amount, changed):
    then = pd.DataFrame({"line_of_business": [32], "technical_provisions": [100.0]})
    now = with_row(then, line_of_business=29, technical_provisions=amount)
    assert changed_figures(journal, "provisions", then, now) == changed


@pytest.mark.parametrize(("scr", "changed"), [(20.0, []), (21.0, ["sensitivities"])])
def test_renumbered_rows_are_matched_by_their_labels(journal, scr, changed):
    then = pd.DataFrame({"position": [1, 2], "label": ["Base", "UFR"], "scr": [10.0, 20.0]})
    now = pd.DataFrame(
        {"position": [1, 2, 3], "label": ["Base", "Later", "UFR"], "scr": [10.0, 15.0, scr]}
    )
    assert changed_figures(journal, "sensitivities", then, now) == changed


def test_a_file_that_is_read_otherwise_is_put_down_to_the_release(journal):
    run = later_run(
        journal, rates=lambda rows: rows[1:], curves=lambda rows: rows.assign(spot_rate=0.0)
    )
    with pytest.raises(Signed, match="Only the software differs"):
        already_published(journal, run)


def test_a_file_saved_anew_may_gain_a_column_of_defaults(journal, monkeypatch):
    rates, status = tables()["rates"], Column("status", "text", "", default="quoted")
    monkeypatch.setitem(tables(), "rates", replace(rates, columns=(*rates.columns, status)))

    def saved_anew(value):
        run = later_run(journal, rates=lambda rows: rows.assign(status=value))
        steps = [s.model_copy(update={"files": ()}) if s.step == "rates" else s for s in run.steps]
        return run.model_copy(update={"steps": tuple(steps)})

    assert already_published(journal, saved_anew("quoted")).version == 1
    with pytest.raises(Signed, match="differs in its inputs: rates"):
        already_published(journal, saved_anew("stale"))


def test_a_run_that_goes_further_is_refused(journal):
    with pytest.raises(Signed, match="goes on to capital, and the signed version stops at curves"):
        already_published(journal, later_run(journal).model_copy(update={"stage": Stage.CAPITAL}))


def test_an_altered_signed_table_is_not_said_to_stand(journal):
    run = later_run(journal, curves=lambda rows: rows)
    path = journal.store.path_of(journal.runs()[0].tables["curves"].sha256)
    pq.write_table(pa.table({"spot_rate": [0.0]}), path)
    with pytest.raises(PrudensError, match="curves of 2018Q4 version 1, is missing or altered"):
        already_published(journal, run)
