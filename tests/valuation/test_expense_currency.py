"""Expenses in another currency than the policies', in the figures after the best estimate."""

import pytest

import prudens
from prudens.analysis.risk_margin.alternatives import margin_inputs
from tests.reinsurance import cedant


@pytest.fixture(scope="module")
def in_dollars(tmp_path_factory):
    """An insurer with nothing foreign but its expenses."""
    folder = cedant.write(tmp_path_factory.mktemp("expenses"))
    valuation = prudens.Workspace(folder).valuation(cedant.QUARTER)
    in_euros = cedant.policies().query("currency != 'USD'")
    costs = {"products.term.expense_currency": "USD"}
    return valuation.with_table("policies", in_euros).with_settings(costs)


def test_they_alone_bring_currency_risk(in_dollars):
    status = in_dollars.table("capital_coverage").set_index("module")["status"]
    assert status["market.currency"] == "calculated"
    assert cedant.amounts(in_dollars)["market.currency"] > 0


def test_a_lowered_discount_rate_leaves_them_in_their_currency(in_dollars):
    valuation = in_dollars._valuation
    curves = valuation.table("curves")
    lowered = {"curves": curves.assign(spot_rate=curves["spot_rate"] - 0.005)}
    before, after = (
        each.table("product_results")["best_estimate_without_va"].sum()
        for each in (valuation, valuation.with_changes(lowered))
    )
    assert margin_inputs(valuation).rise_on_lowered_curve == pytest.approx(after - before)
