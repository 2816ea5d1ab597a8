from dataclasses import replace
from datetime import date
from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from prudens.assumptions.lapses import LapseAssumptions
from prudens.errors import InputError, PrudensError
from prudens.policies.columns import months_in_force
from prudens.products.settings import ProductSettings
from prudens.projection import project as projection
from prudens.projection.project import project
from prudens.provisions import results
from prudens.tables.policies import FLOW_COLUMNS
from tests.projection import books, brute_force
from tests.projection.books import discount, issued

INFLATION = 0.025


def run(policies, **options):
    return project(policies, discount, expense_inflation=INFLATION, **options)


def book(*rows):
    return books.book(*rows, products=books.ALL_PRODUCTS)


def random_rows(seed, size, products=books.ALL_PRODUCTS):
    rng = np.random.default_rng(seed)
    return [books.POLICY | books.random_policy(rng, products) for _ in range(size)]


@pytest.mark.parametrize(("seed", "name"), list(enumerate(books.ALL_PRODUCTS)))
def test_every_year_and_stress_equals_a_brute_force_revaluation(seed, name):
    rows = random_rows(seed, 10, {name: books.ALL_PRODUCTS[name]})
    policies = book(*rows)
    projected = run(policies)
    slow = [
        brute_force.Policy(row, int(elapsed), INFLATION)
        for row, elapsed in zip(rows, policies.elapsed_months, strict=True)
    ]
    agree = partial(np.testing.assert_allclose, rtol=1e-9, atol=1e-6)
    agree(projected.today, [p.figures(0) for p in slow])
    agree(
        projected.surrender_value, [p.row["count"] * p.surrender_value(p.elapsed - 1) for p in slow]
    )
    agree(projected.death_benefit, [p.death_benefit(p.elapsed - 1) for p in slow])
    premiums = projected.flows[:, :, FLOW_COLUMNS.index("premiums")].sum(axis=0)
    for year, actual in enumerate(projected.run_off.sum(axis=0)):
        agree(actual, np.sum([p.figures(year) for p in slow], axis=0))
        year_before = premiums[max(0, 12 * year - 12) : 12 * year].sum()
        agree(year_before, sum(p.premiums_before(year) for p in slow))
    assert not any(p.in_force(12 * (year + 1)) for p in slow)
    if any(books.ALL_PRODUCTS[name].paid_up_factor):
        assert any(p.paid_up_costs_most(t) for p in slow for t in (12, 24) if p.in_force(t))


@settings(derandomize=True, deadline=None, max_examples=15)
@given(st.integers(0, 10**6))
def test_order_and_splitting_change_nothing_and_cash_flows_give_the_best_estimate(seed):
    rows = random_rows(seed, 12)
    whole = run(book(*rows))
    halves = run(book(*[row | {"count": row["count"] / 2} for row in rows[::-1] * 2]))
    np.testing.assert_array_equal(2 * halves.today[:12][::-1], whole.today)
    np.testing.assert_allclose(halves.run_off, whole.run_off, atol=1e-6)
    assert whole.present_values(discount).sum() == pytest.approx(whole.today[:, 0].sum())


def test_results_have_the_same_bits_on_any_number_of_threads(monkeypatch):
    monkeypatch.setattr(projection, "POLICIES_PER_TASK", 16)
    policies = book(*random_rows(7, 300))
    one, five = run(policies, threads=1), run(policies, threads=5)
    for name in ("today", "run_off", "flows"):
        assert getattr(one, name).tobytes() == getattr(five, name).tobytes()


def test_a_policy_has_the_same_bits_in_a_full_block_as_alone():
    """Those that mature in the same month share a block, whatever their ages and durations."""
    rows = [row for row in random_rows(9, 300) if row["term_years"]]
    for row in rows:
        elapsed = 12 * row["term_years"] - 30
        has_units = books.ALL_PRODUCTS[row["product"]].benefits.has_fund and elapsed > 0
        row |= {"issue_date": issued(elapsed), "entry_age": min(row["entry_age"], 60)}
        row["fund_value"] = 4_000.0 if has_units else None
    crowded = book(*rows)
    assert np.bincount(crowded.product).max() > 8
    together = run(crowded)
    for position in range(0, len(rows), 5):
        assert run(book(rows[position])).today.tobytes() == together.today[position].tobytes()
    np.testing.assert_allclose(together.run_off[:, 0].sum(axis=0), together.today.sum(axis=0))


def test_without_stresses_the_best_estimates_and_flows_have_the_same_bits():
    policies = book(*random_rows(10, 100))
    whole, base = run(policies), run(policies, stresses=False)
    np.testing.assert_array_equal(base.today, whole.today[:, :1])
    np.testing.assert_array_equal(base.flows, whole.flows)
    assert base.run_off.size == 0


def test_a_shocked_curve_on_the_cash_flows_equals_a_new_projection():
    no_fund = {name: p for name, p in books.ALL_PRODUCTS.items() if p.kind != "unit_linked"}
    policies = book(*random_rows(8, 40, no_fund))
    curve = lambda years: 1.06**-years  # noqa: E731
    first, again = run(policies), project(policies, curve, expense_inflation=INFLATION)
    assert not first.depends_on_curve
    assert first.present_values(curve).sum() == pytest.approx(again.today[:, 0].sum(), rel=1e-12)


@pytest.mark.parametrize(
    ("issue", "valuation", "months"),
    [
        ("2025-12-31", "2025-12-31", 1),
        ("2026-01-01", "2025-12-31", 0),
        ("2026-03-18", "2025-12-31", -2),
        ("2024-05-31", "2025-06-30", 14),
        ("2024-05-22", "2024-11-22", 7),
        ("2024-05-23", "2024-11-22", 6),
    ],
)
def test_each_premium_due_after_the_valuation_date_counts_once(issue, valuation, months):
    assert months_in_force(pd.Series(pd.to_datetime([issue])), date.fromisoformat(valuation)) == [
        months
    ]


def test_a_birth_date_gives_the_age_last_birthday_at_issue():
    born = [{"entry_age": None, "birth_date": day} for day in ("1980-06-15", "1980-06-16")]
    assert list(book(*born).entry_age) == [40, 39]


def test_capital_at_risk_has_no_death_benefit_before_issue():
    policies = book({"count": 3.0}, {"issue_date": issued(0), "premium": 1.0})
    table = results.policy_results(policies, run(policies))
    assert list(table["capital_at_risk"]) == [30_000 - table["best_estimate"][0], 0]


def test_the_lapse_model_sets_the_rate_and_is_never_assumed():
    def with_lapse(lapse):
        term = ProductSettings(kind="term", mortality="by_sex", lapse=lapse)
        return replace(book({}), products={"term": term})

    modelled = run(with_lapse("model"), lapses=LapseAssumptions(0.137))
    np.testing.assert_array_equal(modelled.today, run(with_lapse([0.137])).today)
    with pytest.raises(PrudensError, match="there is no lapse model"):
        run(with_lapse("model"))
    with pytest.raises(PrudensError, match="no lapse rate"):
        run(with_lapse("model"), lapses=LapseAssumptions(-0.01))


def test_an_invalid_policy_never_reaches_compiled_code():
    with pytest.raises(InputError, match="policy P1"):
        run(book({}, {"entry_age": 120}))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"kind": "endowmnet"}, "Did you mean endowment"),
        ({"lapse": [5]}, "rates from 0 to 1"),
        ({"lapse": []}, "at least one"),
        ({"kind": "annuity", "lapse": "model"}, "cannot lapse"),
    ],
)
def test_senseless_product_settings_are_refused(keys, message):
    with pytest.raises(ValueError, match=message):
        ProductSettings(**{"kind": "term", "mortality": "by_sex"} | keys)
