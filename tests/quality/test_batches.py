"""A gate finds in batches just what it finds in the whole table."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from prudens.batches import Batches
from prudens.checks.gate import apply_gate
from prudens.checks.rules import Suite, holds
from prudens.mapping import mapping_with, one_by_one
from prudens.tables.policies import POLICIES
from prudens.tables.projection import CASH_FLOWS, LIFE_CHARGES, POLICY_RESULTS, PRODUCT_RESULTS
from prudens.tables.reconciliation import STATUTORY_RESERVES
from prudens.warehouse.records import SAMPLE_SIZE
from quality.judge import great_expectations_judge
from tests.gates import by_pickle, failures
from tests.projection import books
from tests.projection.test_gates import NO_RATES, SETTINGS, gate, projected
from tests.projection.test_statutory import close


@pytest.fixture(autouse=True, params=[one_by_one, by_pickle])
def here_and_as_on_workers(request):
    with mapping_with(request.param):
        yield


def in_pairs(frame):
    return replace(Batches.of(frame), size=2)


def test_an_id_repeated_in_a_later_batch_is_found_with_both_its_rows():
    policies = books.policies({}, {}, {}, {}, {"policy_id": "P1"})
    first, second = gate(POLICIES, policies=in_pairs(policies))
    assert first.startswith("policies.csv, row 3, column policy_id, value 'P1'")
    assert second.startswith("policies.csv, row 6, column policy_id, value 'P1'")


@pytest.mark.parametrize("last_id", ["P1", "P4"])
def test_great_expectations_finds_the_same_in_batches(last_id):
    policies = books.policies({}, {"entry_age": -1}, {}, {"premium": -1.0}, {"policy_id": last_id})
    known = {"policies": in_pairs(policies)}
    found = apply_gate(POLICIES, known, great_expectations_judge, form_only=True)
    assert found == apply_gate(POLICIES, {"policies": policies}, form_only=True)
    assert sum(result.unexpected_count for result in found) == (4 if last_id == "P1" else 2)


def test_ids_that_share_only_a_hash_are_not_repeats(monkeypatch):
    monkeypatch.setattr("prudens.checks.gate.key_hashes", lambda keys: np.zeros(len(keys), int))
    assert not gate(POLICIES, policies=in_pairs(books.policies({}, {}, {})))


def test_bad_rows_in_later_batches_give_the_whole_tables_results():
    dear = [{"premium": 20_000.0}] * (SAMPLE_SIZE + 3)
    policies = books.policies({}, {}, {"product": "tern"}, *dear, {"sum_assured": -1.0})
    known = {"settings": SETTINGS, "mortality": books.mortality(), "exchange_rates": NO_RATES}
    whole = apply_gate(POLICIES, known | {"policies": policies})
    batched = apply_gate(POLICIES, known | {"policies": replace(Batches.of(policies), size=4)})
    assert batched == whole
    errors = [problem.row for result in batched if result.blocks for problem in result.problems]
    assert errors == [len(policies) + 1, 4]
    (warning,) = (result for result in batched if not result.success and not result.blocks)
    assert (warning.unexpected_count, len(warning.problems)) == (SAMPLE_SIZE + 4, SAMPLE_SIZE)


def test_a_suite_that_breaks_is_excused_only_by_a_failure_of_the_form(monkeypatch):
    def rules(policies):
        if 2 in policies.index:
            raise LookupError("in the second batch")
        yield holds("Nothing passes", policies["premium"] < -9, "")

    monkeypatch.setattr("prudens.checks.gate.suite_of", lambda table: Suite(table, rules, {}))
    with pytest.raises(LookupError, match="in the second batch"):
        apply_gate(POLICIES, {"policies": in_pairs(books.policies(*[{}] * 5))})
    policies = books.policies(*[{}] * 4, {"premium": -1.0})
    results = apply_gate(POLICIES, {"policies": in_pairs(policies)})
    assert [[each.row for each in r.problems] for r in results if r.blocks] == [[6], [2, 3]]


@pytest.fixture(scope="module")
def tables():
    tables = projected(books.policies({}, {"product": "endowment"}, {}, {"count": 7.0}, {}))
    return tables | {name: in_pairs(tables[name]) for name in ("policies", "policy_results")}


@pytest.mark.parametrize("table", [PRODUCT_RESULTS, LIFE_CHARGES, CASH_FLOWS])
def test_totals_take_in_the_last_batch(tables, table):
    assert not gate(table, **tables)
    results = tables["policy_results"].whole().copy()
    results.loc[4, "best_estimate"] += 1
    (message,) = gate(table, **tables | {"policy_results": in_pairs(results)})
    assert "reconciles to the policies" in message


def test_a_whole_batch_of_results_lost_or_added_is_noticed(tables):
    assert not gate(POLICY_RESULTS, **tables)
    results = tables["policy_results"].whole()
    lost = gate(POLICY_RESULTS, **tables | {"policy_results": in_pairs(results[:4])})
    assert lost[0].startswith("policies.csv, row 6, column policy_id, value 'P4'")
    more = pd.concat([results, results[:2].assign(policy_id=["X", "Y"])], ignore_index=True)
    assert gate(POLICY_RESULTS, **tables | {"policy_results": in_pairs(more)})


def test_a_reserve_in_a_later_batch_points_at_its_policy():
    closed = close({}, {}, {"technical_rate": 0.025}, earned_yield=0.02)
    closed["statutory_reserves"] = in_pairs(closed["statutory_reserves"])
    assert not failures(STATUTORY_RESERVES, **closed)
    (warning,) = failures(STATUTORY_RESERVES, "warning", **closed)
    assert warning.startswith("policies.csv, row 4, column technical_rate")
