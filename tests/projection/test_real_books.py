"""Terms in months, second lives, claims and tariffs, against closed forms, and their refusals."""

import numpy as np
import pytest
from pydantic import ValidationError

from prudens.errors import InputError
from prudens.products.settings import ProductSettings
from prudens.projection.project import project
from prudens.projection.statutory import net_premium_reserves
from prudens.tables.policies import FLOW_COLUMNS
from tests.projection import books
from tests.projection.books import death_rate, discount, issued

INCOME = {"on": "in_claim", "amount": "sum_assured", "rates": "disability", "recovery": 0}


def book(keys, *rows):
    product = ProductSettings(mortality="by_sex", **keys)
    return books.book(*({"product": "it"} | row for row in rows), products={"it": product})


def run(keys, *rows, **options):
    return project(book(keys, *rows), discount, expense_inflation=0.0, **options)


def test_a_term_in_years_months_or_by_date_is_the_same_term():
    rows = [
        {"term_years": 20},
        {"term_years": None, "term_months": 240},
        {"term_years": None, "maturity_date": "2040-06-14"},
        {"term_years": 20, "term_months": 240, "maturity_date": "2040-06-15"},
    ]
    today = run({"kind": "endowment"}, *rows).today
    assert (today == today[0]).all()


def test_a_zillmerised_reserve_is_that_of_the_commutation_functions():
    """V = A − (A at issue + α) ÷ ä at issue × ä, as in Gerber, Life Insurance Mathematics, 10.3."""

    def assurance_and_annuity(age, years):
        alive = np.cumprod([1, *(1 - death_rate("by_sex", "F", age + k, k) for k in range(years))])
        annuity = (alive[:-1] * 1.03 ** -np.arange(years)).sum()
        return 1 - 0.03 / 1.03 * annuity, annuity

    (at_issue, premiums), (now, left) = assurance_and_annuity(40, 20), assurance_and_annuity(45, 15)
    keys = {"kind": "endowment", "technical_rate": 0.03, "zillmer": 0.035}
    rows = [{"issue_date": issued(months), "count": 2} for months in (60, 3)]
    fifth_year, first_year = net_premium_reserves(book(keys, *rows))
    assert fifth_year == pytest.approx(20_000 * (now - (at_issue + 0.035) / premiums * left))
    assert first_year == 0
    assert net_premium_reserves(book({"kind": "endowment"}, {})).isna().all()


def test_a_certain_annuity_is_worth_its_payments_and_bears_no_longevity_risk():
    row = {"term_years": 5, "guarantee_years": 5, "issue_date": issued(12), "entry_age": 80}
    projected = run({"kind": "annuity"}, row | {"premium": 0, "premium_frequency": 0})
    payments = 10_000 / 12 * discount(np.arange(48) / 12).sum()
    assert projected.values("best_estimate") == pytest.approx(payments)
    assert projected.values("loss_longevity") == pytest.approx(0, abs=1e-8)


def test_the_capital_at_risk_of_an_income_is_the_value_of_a_new_claim():
    rows = {"premium": 0}, {"premium": 0, "disabled_since": "2025-12-20"}
    projected = run({"covers": [INCOME]}, *rows)
    assert projected.death_benefit[0] == pytest.approx(projected.values("best_estimate")[1])
    assert projected.death_benefit[1] == 0


def test_a_lapse_repays_commission():
    keys = {"kind": "term", "lapse": [0.2], "commission_per_sum_assured": [0.02, 0]}
    row = {"issue_date": issued(0), "term_years": 3, "sex": "M"}
    flows = run(keys | {"clawback": [1, 0]}, row).flows[0].sum(axis=0)
    staying = (1 - death_rate("by_sex", "M", 40, 0)) ** (1 / 12), 0.8 ** (1 / 12)
    lapses = sum((staying[0] * staying[1]) ** j for j in range(12)) * staying[0] * (1 - staying[1])
    assert flows[FLOW_COLUMNS.index("commission")] == pytest.approx(200)
    assert flows[FLOW_COLUMNS.index("clawback")] == pytest.approx(-200 * lapses)


@pytest.mark.parametrize(
    ("keys", "row", "column"),
    [
        ({"kind": "term"}, {"term_months": 241}, "term_years"),
        ({"kind": "term"}, {"term_years": None, "maturity_date": "2020-06-20"}, "maturity_date"),
        ({"kind": "term"}, {"second_sex": "M"}, "second_entry_age"),
        ({"kind": "term"}, {"second_entry_age": 40}, "second_sex"),
        ({"kind": "term"}, {"second_entry_age": 110, "second_sex": "M"}, "second_entry_age"),
        ({"kind": "term"}, {"guarantee_years": 5}, "guarantee_years"),
        ({"kind": "term"}, {"loan_rate": 0.05}, "loan_rate"),
        ({"kind": "term"}, {"disabled_since": "2024-01-01"}, "disabled_since"),
        ({"kind": "term", "schedule": "loan"}, {}, "loan_rate"),
        ({"kind": "annuity"}, {"guarantee_years": 21}, "guarantee_years"),
        ({"kind": "annuity"}, {"second_entry_age": 40, "second_sex": "M"}, "product"),
        ({"covers": [INCOME]}, {"disabled_since": "2026-01-02"}, "disabled_since"),
        ({"covers": [INCOME]}, {"disabled_since": "2020-01-02"}, "disabled_since"),
    ],
)
def test_a_contradictory_policy_is_refused_by_its_column(keys, row, column):
    with pytest.raises(InputError) as refusal:
        run(keys, row)
    assert column in [problem.column for problem in refusal.value.problems]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"kind": "term", "reversion": 0.5}, "remove reversion"),
        ({"kind": "term", "loan_rate": 0.05}, "remove loan_rate"),
        ({"kind": "term", "clawback": [1, 0]}, "give commission"),
        ({"kind": "whole_life", "schedule": "loan"}, 'needs term = "required"'),
        ({"kind": "endowment", "paid_up_rate": [0.1]}, "give paid_up_factor"),
        ({"kind": "endowment", "indexation": 0.02, "profit_share": 0.8}, "remove indexation"),
        ({"kind": "unit_linked", "surrender_factor": [1], "zillmer": 0.03}, "remove zillmer"),
        ({"covers": [INCOME | {"line_of_business": 29}]}, "Make this cover a rider"),
        ({"covers": [INCOME], "contract_boundary": "anniversary"}, "would cut off claims"),
        ({"covers": [INCOME | {"recovery": None}]}, "give recovery"),
        ({"kind": "endowment", "covers": [INCOME], "profit_share": 0.8}, "make that a rider"),
        ({"covers": [INCOME, INCOME | {"waiting_months": 3}]}, "need the same recovery"),
    ],
)
def test_a_contradictory_product_is_refused_with_its_key_and_a_remedy(keys, words):
    with pytest.raises(ValidationError, match=words):
        ProductSettings(mortality="by_sex", **keys)
