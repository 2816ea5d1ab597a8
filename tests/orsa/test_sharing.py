"""With-profit policies get their share of what a projected year earns beyond the fund's path."""

import pytest

from tests.orsa import insurer
from tests.orsa.insurer import HOLDINGS, POLICIES, ZERO_RATES, projected, ungated

BOND = HOLDINGS.query("holding_id == 'zero'").assign(market_value=4e6)


@pytest.fixture(scope="module")
def quarter(tmp_path_factory):
    plain = insurer.plain(tmp_path_factory.mktemp("sharing"), policies=["B1", "T1"])
    return plain.with_settings({"profit_sharing.crediting": "assets", "scenarios.count": 100})


def with_bond(quarter, spread, **columns):
    nominal = 4e6 * (1 + ZERO_RATES[7] + spread) ** 8
    return quarter.with_table("holdings", BOND.assign(nominal=nominal, **columns))


def in_the_fund(quarter):
    return ungated(quarter).table("with_profit_assets")[["market_value", "book_value"]].sum()


def test_the_policyholders_get_their_share_of_the_spread(quarter):
    without, wide = (projected(with_bond(quarter, s), 1).base.years[1] for s in (0, 0.02))
    share = 0.8 * 0.02 * in_the_fund(with_bond(quarter, 0.02))["market_value"]
    assert without.settings.profit_sharing.surplus_fund == pytest.approx(0, abs=0.005 * share)
    assert wide.settings.profit_sharing.surplus_fund == pytest.approx(share, rel=0.02)
    rise = wide.amounts["discretionary_benefits"] - without.amounts["discretionary_benefits"]
    assert 0.8 * share < rise < share


@pytest.mark.parametrize("months", [3, 12])
def test_they_get_it_in_a_roll_forward_too(quarter, months):
    rolled = (ungated(with_bond(quarter, s)).roll_forward(months) for s in (0, 0.02))
    without, wide = (each.settings.profit_sharing.surplus_fund for each in rolled)
    share = 0.8 * 0.02 * months / 12 * in_the_fund(with_bond(quarter, 0.02))["market_value"]
    assert without == pytest.approx(0, abs=0.02 * share)
    assert wide - without == pytest.approx(share, rel=0.03)


def test_those_who_stay_get_their_share_of_the_gains_that_a_mass_lapse_realises(quarter):
    stress = {"orsa.stresses": {"run": {"year": 0, "mass_lapse": 0.4}}}
    gaining = with_bond(quarter.with_settings(stress), 0, book_value=3.6e6)
    market, book = in_the_fund(gaining)
    after = projected(gaining, 1).paths[1].years[0]
    assert after.settings.profit_sharing.surplus_fund == pytest.approx(0.8 * 0.4 * (market - book))


def test_a_surplus_fund_with_no_policy_to_share_it_is_warned_of(quarter):
    with_fund = quarter.with_settings({"profit_sharing.surplus_fund": 5e4})
    unshared = with_fund.with_table("policies", POLICIES.query("policy_id == 'T1'"))
    for each in with_fund, unshared:
        each.table("product_results")
        is_warned = "50,000, but no policy shares profits" in str(each.warnings())
        assert is_warned == (each is unshared)
