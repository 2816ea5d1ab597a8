"""Each product's features against a closed form, and what is refused."""

from dataclasses import replace

import numpy as np
import pytest

from prudens.errors import InputError
from prudens.policies.checks import policy_checks
from prudens.products.settings import ProductSettings
from prudens.projection.project import VALUE_COLUMNS, project
from prudens.tables.policies import FLOW_COLUMNS
from tests.projection import books
from tests.projection.books import ALL_PRODUCTS, death_rate, discount, issued

UNITS = {"kind": "unit_linked", "surrender_factor": [1]}
SINGLE = {"premium_frequency": 0, "fund_value": 5_000.0, "sum_assured": 0.0}
LAST_YEAR = {"issue_date": issued(12 * 19)}  # of twenty, at age 59
DYING = death_rate("by_sex", "F", 59, 19)


def projected(keys, policy, curve=discount, **options):
    product = ProductSettings(**{"mortality": "by_sex"} | keys)
    book = books.book(policy | {"product": "it"}, products={"it": product})
    return project(book, curve, expense_inflation=0, **options)


def value(*arguments, **options):
    return dict(zip(VALUE_COLUMNS, projected(*arguments, **options).today[0], strict=True))


def no_interest(years):
    return np.ones_like(years)


@pytest.mark.parametrize("curve", [discount, lambda years: 1.07**-years])
def test_units_without_charges_or_guarantee_are_worth_their_fund_and_carry_no_risk(curve):
    figures = value(UNITS | {"lapse": [0.1]}, SINGLE | {"premium_frequency": 12}, curve)
    assert figures.pop("best_estimate") == pytest.approx(5_000)
    assert max(figures.values()) < 1e-8


def test_a_fund_charge_is_a_profit_that_a_mass_lapse_takes_away():
    immortal = UNITS | {"fund_charge": 0.01, "mortality_factor": 1e-12}
    policy = SINGLE | {"issue_date": issued(120)}
    figures = value(immortal, policy)
    assert figures["best_estimate"] == pytest.approx(5_000 * 0.99**10)
    assert figures["loss_lapse_mass"] == pytest.approx(0.4 * 5_000 * (1 - 0.99**10))
    group = value(immortal | {"group_pension_fund": True}, policy)
    assert group["loss_lapse_mass"] == pytest.approx(0.7 * 5_000 * (1 - 0.99**10))


@pytest.mark.parametrize(
    ("fund", "factors", "units"),
    [(None, {"it": 0.6}, 3_000), ("mixed", {"mixed": 0.6}, 3_000), ("mixed", {"it": 0.6}, 5_000)],
)
def test_the_guarantee_costs_more_when_its_own_fund_falls(fund, factors, units):
    policy = SINGLE | LAST_YEAR | {"sum_assured": 8_000.0, "count": 2.0}
    result = projected(UNITS | {"fund": fund}, policy, no_interest, fund_factors=factors)
    assert result.today[0, 0] == pytest.approx(2 * (units + DYING * (8_000 - units)))
    assert (result.death_benefit[0], result.surrender_value[0]) == (8_000, 2 * units)
    assert result.depends_on_curve


def test_a_deferred_annuity_is_a_life_annuity_less_a_temporary_one():
    policy = {"premium": 0.0, "term_years": None}
    deferred = value({"kind": "deferred_annuity"}, policy | {"deferral_years": 25})
    for_life = value({"kind": "annuity"}, policy)
    temporary = value({"kind": "annuity"}, policy | {"term_years": 25})
    for figure in ("best_estimate", "loss_longevity"):
        assert deferred[figure] == pytest.approx(for_life[figure] - temporary[figure])


def test_returned_premiums_are_those_paid_so_far():
    keys = {"kind": "deferred_annuity", "return_of_premiums": True}
    policy = {"deferral_years": 10, "premium_frequency": 4, "issue_date": issued(28)}
    assert projected(keys, policy).death_benefit[0] == 10 * 25
    assert projected(keys, policy | {"issue_date": issued(121)}).death_benefit[0] == 0


def test_revision_costs_three_percent_of_the_annuities_that_can_be_revised():
    plain = value({"kind": "annuity"}, {"premium": 0.0})
    revisable = value({"kind": "annuity", "revisable": True, "expense_per_policy": 50}, {})
    assert revisable["loss_revision"] == pytest.approx(0.03 * plain["best_estimate"])
    assert plain["loss_revision"] == 0


def test_a_year_of_disability_cover_with_claim_expenses():
    keys = {"kind": "term", "disability": "disability", "expense_per_claim": 200}
    result = projected(keys, LAST_YEAR | {"premium": 0.0}, no_interest)
    figures = dict(zip(VALUE_COLUMNS, result.today[0], strict=True))
    disabled = death_rate("disability", "F", 59, 19)
    claims = 1 - (1 - DYING) * (1 - disabled)
    assert figures["best_estimate"] == pytest.approx(10_200 * claims)
    assert figures["loss_disability"] == pytest.approx(10_200 * (1 - DYING) * 0.35 * disabled)
    flows = dict(zip(FLOW_COLUMNS, result.flows.sum(axis=(0, 1)), strict=True))
    assert flows["claim_expenses"] == pytest.approx(200 * claims)
    # Competing risks share the claims by their forces, but for the order within a month.
    share = np.log(1 - disabled) / np.log(1 - claims)
    assert flows["disability_benefits"] == pytest.approx(10_000 * claims * share, rel=1e-3)


@pytest.mark.parametrize(("factor", "on_leaving"), [(0.9, 5_000), (1, 5_200)])
def test_mass_lapse_takes_the_worse_of_surrender_and_paid_up(factor, on_leaving):
    """Half way, with no interest, half the sum is paid up, and ten years of expenses remain."""
    keys = {"kind": "endowment", "technical_rate": 0, "expense_per_policy": 20}
    keys |= {"surrender_factor": [1], "paid_up_factor": [factor]}
    product = ProductSettings(mortality="by_sex", **keys)
    book = books.book(
        {"product": "it", "issue_date": issued(120), "premium": 600.0}, products={"it": product}
    )
    book.mortality["qx"] = 0.0
    today = project(book, no_interest, expense_inflation=0).today[0]
    best_estimate = 10_000 - 6_000 + 10 * 20
    assert today[0] == pytest.approx(best_estimate)
    loss = today[VALUE_COLUMNS.index("loss_lapse_mass")]
    assert loss == pytest.approx(0.4 * (on_leaving - best_estimate))


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        ({"product": "pension"}, "needs a deferral"),
        ({"product": "pension", "deferral_years": 20}, "ends before the first payment"),
        ({"product": "pension", "deferral_years": 65, "term_years": None}, "before the first"),
        ({"product": "pension", "deferral_years": 9, "premium_term_years": 10}, "premiums run on"),
        ({"product": "annuity", "deferral_years": 5}, "has no deferral_years"),
        ({"product": "endowment", "fund_value": 5.0}, "has no fund_value"),
        ({"product": "units"}, "needs the value of its units"),
        ({"product": "units", "fund_value": 5.0, "issue_date": issued(0)}, "has not started"),
    ],
)
def test_a_policy_that_does_not_suit_its_kind_is_refused(policy, message):
    with pytest.raises(InputError, match=f"policy P1: .*{message}"):
        project(books.book({}, policy, products=ALL_PRODUCTS), discount, expense_inflation=0)


@pytest.mark.parametrize(
    ("dropped", "refused"),
    [
        ("age >= 65", [False, True]),
        ("age >= 64", [True, True]),
        ("age == 50", [True, True]),
        ("age < 45", [False, False]),
        ("sex == 'F'", [True, True]),
        ("age >= 0", [True, True]),
    ],
)
def test_disability_needs_a_rate_for_every_age_still_covered(dropped, refused):
    rows = [{"product": name, "term_years": 30} for name in ("cover", "savings")]
    book = books.book(*rows, products=ALL_PRODUCTS)
    book = replace(book, mortality=book.mortality.query(f"~(table == 'disability' and {dropped})"))
    assert list(np.any([check.failing for check in policy_checks(book)], axis=0)) == refused


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"kind": "unit_linked"}, "give surrender_factor"),
        ({"kind": "annuity", "paid_up_factor": [1]}, "remove paid_up_factor"),
        ({"overhead_share": 0.5}, "give that too"),
        (UNITS | {"rational_lapse_rule": "jenko"}, "give rational_lapse"),
        ({"kind": "endowment", "contract_boundary": "anniversary"}, "savings unpaid"),
        ({"fund_charge": 0.01}, "only for a product with a fund"),
        ({"revisable": True}, "only for an annuity"),
        ({"kind": "pure_endowment", "disability": "it"}, "remove disability"),
        ({"kind": "deferred_annuity", "expense_per_claim": 9}, "with a claim on death"),
        ({"disability_end_age": 65}, "needs a table"),
    ],
)
def test_a_setting_that_would_do_nothing_is_refused(keys, message):
    with pytest.raises(ValueError, match=message):
        ProductSettings(**{"kind": "term", "mortality": "by_sex"} | keys)
