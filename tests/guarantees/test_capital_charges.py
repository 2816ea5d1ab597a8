"""Gross and net charges, and what discretionary benefits absorb, on amounts worked out by hand."""

import numpy as np
import pandas as pd
import pytest

from prudens.analysis.change.walk import switches
from prudens.capital.absorption import absorbed, near_ties
from prudens.capital.life import STRESSES, life_charges
from prudens.tables.capital import CAPITAL
from prudens.tables.projection import LIFE_CHARGES
from tests.capital import insurer, portfolios
from tests.gates import failures


def with_profit(discretionary, accounts=insurer.ACCOUNTS, **options):
    """Life risk alone: 100 gross and 80 net today, and 50 and 40 in a year."""
    tables = insurer.inputs(accounts=accounts)
    for name in ("life_run_off", "life_charges", "product_results"):
        rows = tables[name].assign(line_of_business=30)
        left = np.where(rows["year"] == 0, 1.0, 0.5)
        tables[name] = rows.assign(
            loss_longevity=100 * left,
            net_loss_longevity=80 * left,
            discretionary_benefits=discretionary * left**3,
            guaranteed_benefits=rows["best_estimate"] - discretionary * left**3,
        )
    charges = tables["asset_charges"].assign(amount=0.0)
    net = charges[charges["item"].str.startswith("market")]
    tables["asset_charges"] = pd.concat([charges, net.assign(item="net." + net["item"])])
    return insurer.close(tables, **options)


@pytest.mark.parametrize(("discretionary", "adjustment"), [(30, -20), (10, -10)])
def test_the_adjustment_is_the_fall_in_the_basic_scr_up_to_the_benefits(discretionary, adjustment):
    tables = with_profit(discretionary)
    items = insurer.amounts(tables)
    assert (items["bscr"], items["net.bscr"]) == (100, 80)
    assert items["adjustment.technical_provisions"] == adjustment
    assert items["scr"] == pytest.approx(100 + 4 + adjustment)
    linear = 0.037 * (800 - discretionary) - 0.052 * discretionary + 0.0007 * 1000
    assert items["mcr_linear"] == pytest.approx(linear)
    assert failures(CAPITAL, **tables) == []


def test_the_adjustment_never_exceeds_the_benefits_nor_adds_to_the_scr():
    gross, net, benefits = np.random.default_rng(1).uniform(0, 100, (3, 1000))
    cuts = absorbed(gross, net, benefits)
    assert (
        (cuts >= 0) & (cuts <= benefits) & (gross - cuts >= np.minimum(gross, net) - 1e-9)
    ).all()


def test_gates_refuse_too_much_absorbed_and_parts_that_do_not_add_up():
    tables = with_profit(10)
    capital = tables["capital"]
    capital.loc[capital["item"] == "discretionary_benefits", "amount"] = 9.0
    assert len(failures(CAPITAL, **tables)) == 1
    charges = LIFE_CHARGES.conform(tables["life_charges"].assign(surrender_value=0.0))
    known = {"life_charges": charges, "policy_results": charges.iloc[:1]}
    assert failures(LIFE_CHARGES, **known) == []
    assert failures(LIFE_CHARGES, **known | {"life_charges": charges.assign(time_value=1.0)})


def test_tax_is_saved_only_on_the_loss_that_is_left():
    accounts = insurer.ACCOUNTS | {"deferred_tax_liabilities": 50}
    items = insurer.amounts(with_profit(30, accounts, tax_rate=0.25))
    assert items["adjustment.deferred_taxes"] == pytest.approx(-0.25 * (100 + 4 - 20))


def test_future_scrs_absorb_no_more_than_the_benefits_left():
    scrs = 100 + 4 - 20, 50 + 2 - 30 / 8
    expected = 0.06 * (scrs[0] / 1.02 + scrs[1] / 1.02**2)
    assert with_profit(30)["provisions"]["risk_margin"].item() == pytest.approx(expected)


def test_the_lapse_charge_is_that_of_the_largest_net_stress():
    none = dict.fromkeys(STRESSES, 0.0)
    gross = none | {"lapse_mass": 50.0, "lapse_down": 20.0}
    assert life_charges(gross, gross | {"lapse_mass": 5.0})["life.lapse"] == 20
    assert life_charges(gross, none)["life.lapse"] == 50


def owed(currency="EUR", **scenarios):
    """Each scenario has its guaranteed and its discretionary value."""
    return [
        {"currency": currency, "line_of_business": 30, "basis": "reported", "scenario": name}
        | {"best_estimate": guaranteed + bonuses, "discretionary_benefits": bonuses}
        for name, (guaranteed, bonuses) in scenarios.items()
    ]


def test_the_interest_charge_and_its_correlation_follow_the_largest_net_shock():
    liabilities = owed(base=(100, 40), interest_up=(105, 45), interest_down=(130, 12))
    charges = portfolios.charges([portfolios.holding("property", 48.0)], liabilities)
    assert (charges["market.interest_down"], charges["net.market.interest_down"]) == (30, 2)
    assert (charges["market.interest"], charges["net.market.interest"]) == (5, 10)
    others = np.hypot(12, charges["market.concentration"])
    assert charges["market"] == pytest.approx(np.hypot(5, others))
    assert charges["net.market"] == pytest.approx(np.hypot(10, others))


def test_the_currency_charge_follows_the_direction_that_is_larger_net():
    same = dict.fromkeys(("base", "interest_up", "interest_down"), (100, 40))
    dollars = portfolios.holding("cash", 120.0, currency="USD", credit_quality_step=1)
    charges = portfolios.charges([dollars], owed("USD", **same))
    assert (charges["market.currency_down"], charges["net.market.currency_up"]) == (5, 5)
    assert (charges["market.currency"], charges["net.market.currency"]) == (0, 5)


def lapse_charges(net_down):
    charges = {"life.lapse_mass": 900, "net.life.lapse_mass": 100, "bscr": 1000}
    charges |= {"life.lapse_down": 10, "net.life.lapse_down": net_down}
    return pd.DataFrame(charges.items(), columns=["item", "amount"])


def test_the_run_warns_where_another_scenario_nearly_bites():
    [warning] = near_ties(lapse_charges(net_down=95))
    assert "bites is mass" in warning
    assert "would be 10 and not 900" in warning
    assert not list(near_ties(lapse_charges(net_down=50)))


def test_the_analysis_of_change_names_a_switch_of_the_biting_scenario():
    before, after = ({"capital": lapse_charges(net_down)} for net_down in (95, 105))
    assert "from mass to down, and the gross charge from 900 to 10" in switches(before, after)
    assert not switches(after, after)
