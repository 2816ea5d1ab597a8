"""Steps give the same in batches as on the whole book."""

import time

import numpy as np
import pandas as pd
import pytest

from prudens.batches import Batches
from prudens.errors import InputError
from prudens.mapping import mapping_with, one_by_one, side_by_side
from prudens.provisions import consolidation
from prudens.stage import Stage
from prudens.tables.projection import LIFE_RUN_OFF, POLICY_RESULTS
from prudens.tables.table import Column, Table
from prudens.valuation import runner, work
from prudens.valuation.per_batch import each_batch, summed
from prudens.valuation.step import Outputs, PerBatch, step, writers
from prudens.valuation.steps.projection import project_policies
from prudens.valuation.valuation import Valuation
from prudens.warehouse.store import Store
from tests.gates import by_pickle, portfolio_in, revalue, run_step
from tests.lapse import test_experience_projection as experience
from tests.lapse import test_internal as internal
from tests.projection import test_portfolio as portfolios

WANTED = ("statutory_reserves", "solvency_by_approach")
GROUPS = Table("groups", "", (Column("name", "text", ""), Column("amount", "number", "")))


@pytest.fixture
def batches_of(monkeypatch):
    return lambda rows: monkeypatch.setattr("prudens.batches.BATCH_ROWS", rows)


def given():
    """A mixed book with two funds, and no table that follows from it."""
    known = internal.inputs(internal.PAVLOVIC)
    later = {name for name, each in writers().items() if each.stage.rank >= Stage.PROVISIONS.rank}
    return {name: table for name, table in known.items() if name not in later}


def assert_same(one, other):
    for name, table in one.items():
        if isinstance(table, pd.DataFrame) and not table.empty:
            largest = table.select_dtypes("float").abs().max().max()
            near = {"rtol": 1e-12, "atol": 1e-15 * np.nan_to_num(largest)}
            pd.testing.assert_frame_equal(table, other[name], obj=name, **near)


def test_batches_are_indexed_by_position_and_can_be_read_again(batches_of):
    batches_of(2)
    batches = Batches.of(pd.DataFrame({"a": range(5), "b": 0}, index=list("vwxyz")))
    for _ in range(2):
        assert [list(each.index) for each in batches] == [[0, 1], [2, 3], [4]]
    assert batches.whole(["a"]).to_dict("list") == {"a": [0, 1, 2, 3, 4]}
    assert [list(each) for each in Batches.of(GROUPS.empty())] == [["name", "amount"]]


def test_a_close_is_the_same_in_small_batches_that_travel_as_pickles(batches_of):
    def closed():
        known = revalue(given(), WANTED)
        return revalue({**known, "lapse_forecast": pd.DataFrame()}, ["figure_lineage"])

    whole = closed()
    assert len(whole["fund_matching"]) == 2
    batches_of(15)
    with mapping_with(by_pickle):
        assert_same(whole, closed())


def test_one_batch_gives_the_very_bits_of_one_portfolio():
    known = given()
    tables, portfolio = (
        run_step(project_policies, **known),
        portfolio_in(known),
    )
    for table in project_policies.tables:
        if table.name in ("life_charges", "life_run_off", "liability_scenarios", "cash_flows"):
            direct = table.conform(getattr(consolidation, table.name)(portfolio))
            pd.testing.assert_frame_equal(tables[table.name], direct, check_exact=True)


def test_a_batch_without_a_phase_in_still_counts_on_the_basis_without_it(batches_of):
    batches_of(1)
    curves = [*portfolios.PLAIN, portfolios.flat("EUR", "_without_phase_in", basic=0.02)]

    def by_basis(*policies):
        tables = portfolios.valued(portfolios.inputs(*policies, curves=curves))
        return tables["life_charges"].set_index("basis")["best_estimate"]

    dollars = {"indexed_to": "USD"}
    assert by_basis({}, dollars)["without_phase_in"] == pytest.approx(
        portfolios.at(0.02, 0.05).sum()
    )
    assert "without_phase_in" not in by_basis(dollars, dollars)


def test_the_last_premiums_of_a_short_batch_count_within_a_longer_one(batches_of):
    short = {"issue_date": "2025-07-01", "term_years": 2, "premium": 100.0}
    known = portfolios.inputs(short, {})
    whole = run_step(project_policies, **known)
    assert whole[LIFE_RUN_OFF.name]["premiums"][2] > 0
    batches_of(1)
    assert_same(whole, run_step(project_policies, **known))


def test_lapse_classes_do_not_depend_on_the_batch(batches_of):
    known = experience.with_study(experience.book(experience.ROWS))
    whole = run_step(project_policies, **known)
    batches_of(2)
    assert_same(whole, run_step(project_policies, **known))


def test_an_error_lists_the_rows_of_every_batch_and_stores_nothing(batches_of, tmp_path):
    channels = ["agent", "agent", "web", "agent", "agent", "agent", None]
    known = experience.with_study(experience.book([{"channel": each} for each in channels]))
    batches_of(2)
    with mapping_with(by_pickle):
        (check,) = work.compute(project_policies, Valuation(known), store=Store(tmp_path)).checks
    assert [(each.row, each.value) for each in check.problems] == [(4, "web"), (8, None)]
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def test_results_are_handed_on_as_they_come(batches_of):
    batches_of(1)
    policies, events = Batches.of(portfolios.inputs({}, {})["policies"]), []

    def load(*where):
        events.append("load")
        return policies.load(*where)

    def collect(table, frames):
        events.extend("keep" for _ in frames)
        return policies

    keep = runner.Keep(lambda table, frame: frame, collect)
    Valuation(portfolios.inputs() | {"policies": Batches(2, load)}).run(project_policies, keep)
    assert events == ["load", "keep", "load", "keep"]


def test_rows_that_come_back_from_a_worker_are_kept_and_not_added_up(batches_of, monkeypatch):
    added = []
    monkeypatch.setattr(runner, "summed", lambda parts: added.extend(parts) or summed(parts))
    batches_of(1)
    with mapping_with(by_pickle):
        Valuation(portfolios.inputs({}, {})).run(project_policies)
    assert [POLICY_RESULTS in part for part in added] == [False, False]


def test_each_policys_result_is_computed_again_if_it_is_read_after_the_totals(batches_of):
    batches_of(1)
    first, later = (Valuation(portfolios.inputs({}, {"entry_age": 50})) for _ in range(2))
    expected, passes = first.table("policy_results"), []
    with mapping_with(lambda *given: passes.append(1) or one_by_one(*given)):
        later.table("product_results")
        before = len(passes)
        for _ in range(2):
            pd.testing.assert_frame_equal(later.table("policy_results"), expected)
    assert len(passes) == before + 1


@pytest.mark.parametrize("count", [0, 1, 2, 9])
def test_threads_give_results_in_order_and_take_few_batches_ahead(count):
    taken = []

    def slower_at_first(batch, shared):
        time.sleep(0.02 / (1 + batch))
        return batch + shared

    batches = (taken.append(n) or n for n in range(count))
    seen = [(result, len(taken)) for result in side_by_side(slower_at_first, batches, 100)]
    assert seen == [(100 + n, min(n + 3, count)) for n in range(count)]
    with pytest.raises(ZeroDivisionError):
        list(side_by_side(slower_at_first, [0, 1, -1, 2], 0))


def test_a_step_may_sum_policies_into_groups(batches_of):
    @step(Stage.PROVISIONS, GROUPS, per_batch=PerBatch())
    def group(policies):
        return Outputs({GROUPS: policies.rename(columns={"sex": "name", "count": "amount"})})

    batches_of(2)
    policies = pd.DataFrame({"sex": ["M", None, "F", "M", None], "count": [1, 2, 4, 8, 16]})
    groups = run_step(group, None, policies=policies)["groups"]
    assert groups.fillna("").to_numpy().tolist() == [["F", 4], ["M", 9], ["", 18]]


def test_an_amount_that_one_batch_lacks_stays_missing():
    parts = [{GROUPS: pd.DataFrame({"name": "a", "amount": [x]})} for x in (1, np.nan, 2)]
    assert summed(parts)[GROUPS]["amount"].isna().all()


def test_what_cannot_be_batched_is_refused():
    short, long = (Batches.of(pd.DataFrame(index=range(rows))) for rows in (1, 2))
    with pytest.raises(ValueError, match="not batches of the same rows") as refusal:
        list(each_batch(dict, short=short, long=long))
    assert not isinstance(refusal.value, InputError)
    with pytest.raises(TypeError, match="only a step per batch"):
        step(Stage.PROVISIONS, POLICY_RESULTS)(given)
