"""A fund that is rolled forward, or valued after rates move, keeps its books."""

import pandas as pd
import pytest

from prudens.analysis.change.endpoints import Endpoints
from prudens.analysis.change.walk import figures_in, walk
from prudens.valuation.roll_forward import looked_through
from tests.capital.portfolios import bond
from tests.projection.test_portfolio import flat
from tests.with_profit.insurer import MIXED, RULES, best_estimate, insurer

STILL = {"count": 100, "volatility": 0, "equity_volatility": 0, "property_volatility": 0}


def test_a_year_later_the_best_estimate_has_earned_interest_and_made_its_payments():
    curves = flat("EUR", basic=0.02)
    curves["spot_rate"] += 0.001 * curves["maturity"].clip(upper=15)
    today = insurer(rules=RULES | {"lapse_sensitivity": 0}, scenarios=STILL, curves=curves)
    later = today.roll_forward(12)
    paid = today.table("cash_flows").query("year == 1")["present_value"].sum()
    bonuses = best_estimate(today, "discretionary_benefits")
    # The fund's own path earns no spread, and the policyholders get 90% of what the bonds do earn.
    held = today.table("with_profit_assets")["market_value"]
    spreads = 0.9 * (held * today.table("holding_results")["spread"]).sum()
    assert best_estimate(later) == pytest.approx(
        (best_estimate(today) - paid) * 1.021 + spreads, abs=0.02 * bonuses
    )

    first = today.table("with_profit_years").iloc[0]
    assert first["surplus_fund"] > 0
    gained = later.settings.profit_sharing.surplus_fund - first["surplus_fund"]
    assert gained == pytest.approx(spreads, rel=0.03)
    equity = later.table("holdings").query("kind == 'equity_type1'").iloc[0]
    assert 1 - equity["book_value"] / equity["market_value"] == pytest.approx(
        first["gains_on_equity"]
    )


def test_a_book_value_that_is_not_given_stays_when_prices_move():
    holdings = [bond(8, value=2e6, coupon_rate=0.03)]
    assert looked_through(insurer(holdings))["book_value"].item() == 2e6
    assert looked_through(insurer(holdings, None))["book_value"].isna().all()


@pytest.mark.parametrize("before", [None, {"smoothing": 0.3}])
def test_other_rules_have_their_own_line_in_the_analysis_of_change(before):
    ends = Endpoints(insurer(MIXED, before), insurer(MIXED, RULES))
    lines = pd.DataFrame({line.name: line.amounts for line in walk(ends)})
    first, last = (figures_in(each.known(ends.results)) for each in (ends.opening, ends.closing))
    assert list(lines["profit_sharing"]) == pytest.approx(list(last - first))
    assert not lines.drop(columns="profit_sharing").to_numpy().any()
