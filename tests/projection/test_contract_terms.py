"""Contract boundaries, declared bonuses and the costs of a mass lapse, against the brute force."""

import pandas as pd
import pytest

from prudens.errors import PrudensError
from prudens.products.settings import ProductSettings
from prudens.projection.project import project
from prudens.tables.projection import EXPECTED_PROFIT
from prudens.valuation.steps.projection import project_policies, value_future_premiums
from tests.gates import failures, make_settings, run_step
from tests.projection import books, brute_force
from tests.projection.books import ALL_PRODUCTS, discount, issued
from tests.projection.test_portfolio import flat

INFLATION, MONTHS = 0.025, 40
ROW = books.POLICY | {"issue_date": issued(MONTHS), "term_years": 12, "premium": 900.0}
ROW |= {"premium_term_years": None, "technical_rate": None}
SAVER = ROW | {"product": "group", "fund_value": 3_000.0, "sum_assured": 0.0}


def product(name, **keys):
    return ProductSettings(**ALL_PRODUCTS[name].model_dump() | keys)


def projected(row, **keys):
    book = books.book(row, products={row["product"]: product(row["product"], **keys)})
    return project(book, discount, expense_inflation=INFLATION)


def value(row, column="best_estimate", **keys):
    return projected(row, **keys).values(column).item()


def slow(row):
    return brute_force.Policy(row, MONTHS, INFLATION)


def test_a_fund_beyond_its_boundary_is_one_that_gets_no_premium():
    expected = slow(SAVER | {"premium": 0.0}).value(0)
    assert value(SAVER, contract_boundary="paid_premiums") == pytest.approx(expected, rel=1e-9)


def test_an_endowment_beyond_its_boundary_keeps_what_its_reserve_buys():
    policy = slow(row := ROW | {"product": "endowment"})
    share = policy.savings(MONTHS - 1) / policy.savings(MONTHS - 1, paid_up=True)
    expected = policy.value(0, paid_up=share)
    assert value(row, contract_boundary="paid_premiums") == pytest.approx(expected, rel=1e-9)


def test_cover_that_is_repriced_each_year_ends_at_the_next_anniversary():
    expected = slow(ROW | {"term_years": 4}).figures(0)
    assert projected(ROW, contract_boundary="anniversary").today[0] == pytest.approx(expected)


def test_a_declared_bonus_is_a_paid_up_policy_on_top():
    row, no_costs = (
        ROW | {"product": "endowment"},
        dict.fromkeys(books.COSTS, 0) | {"commission": [0]},
    )
    on_top = row | {"sum_assured": 1_000.0, "premium_frequency": 0}
    both = projected(row | {"declared_bonus": 1_000.0}, **no_costs)
    parts = [projected(each, **no_costs) for each in (row, on_top)]
    assert both.today[0, 0] == pytest.approx(sum(each.today[0, 0] for each in parts))
    assert both.surrender_value == pytest.approx(sum(each.surrender_value for each in parts))


def test_the_overhead_of_those_who_leave_stays():
    policy, factors = slow(ROW), brute_force.FACTORS
    months = range(12 * 12 - MONTHS)
    costs = sum(policy.in_force(t) * factors[t] * 30 / 12 * 1.025 ** (t / 12) for t in months)
    expected = 0.4 * (0.6 * costs - policy.value(0))
    assert value(ROW, "loss_lapse_mass", overhead_share=0.6) == pytest.approx(expected)


def test_a_unit_linked_policy_stops_paying_where_that_costs_more_than_a_surrender():
    """A small fund's charges do not pay for a large cover."""
    row = SAVER | {"fund_value": 200.0, "sum_assured": 2e5, "premium": 20_000.0}
    paid_up, base = slow(row | {"premium": 0.0}).value(0), slow(row).value(0)
    assert paid_up > max(200, base)
    assert value(row, "loss_lapse_mass", paid_up_factor=[1]) == pytest.approx(
        0.7 * (paid_up - base)
    )


def closed(*rows, inflation=INFLATION, **products):
    tables = {
        "settings": make_settings(
            books.TODAY, products=products, valuation={"expense_inflation": inflation}
        ),
        "policies": books.policies(*rows),
        "mortality": books.mortality(),
        "curves": flat("EUR", basic=0.03),
    }
    tables |= dict.fromkeys(
        ("lapse_forecast", "lapse_experience_model", "exchange_rates"), pd.DataFrame()
    )
    for step in project_policies, value_future_premiums:
        tables |= run_step(step, **tables)
    return tables


def test_losses_offset_profits_only_within_a_product():
    """Term cover with no reserve ends with its premiums, so its profit is minus its value."""
    rows = [ROW, ROW | {"premium": 1.0}, ROW | {"premium": 1.0, "product": "cheap"}]
    tables = closed(*rows, term=product("term"), cheap=product("term"))
    gain, loss, other_loss = tables["policy_results"]["best_estimate"]
    assert gain < 0 < min(loss, other_loss)
    found = tables["expected_profit"].set_index("product")["expected_profit"].to_dict()
    assert found == pytest.approx({"term": -gain - loss, "cheap": 0})


def test_savings_with_no_cover_draw_a_warning_until_the_boundary_is_given():
    def warnings(row, **keys):
        return failures(EXPECTED_PROFIT, "warning", **closed(row, group=product("group", **keys)))

    [message] = warnings(SAVER)
    assert "100% of the premiums of [products.group]" in message
    assert not warnings(SAVER | {"sum_assured": 10_000.0})
    assert not warnings(SAVER, contract_boundary="term")
    assert not warnings(SAVER, contract_boundary="paid_premiums")


def test_claim_expenses_need_an_inflation_too():
    term = ProductSettings(kind="term", mortality="by_sex", expense_per_claim=100)
    with pytest.raises(PrudensError, match="Give expense_inflation"):
        closed(ROW, term=term, inflation=None)
