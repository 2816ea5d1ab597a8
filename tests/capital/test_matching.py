"""The spread shock under the matching adjustment, against Art. 181 worked by hand."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

from prudens.lineage.amounts import matching_figures
from prudens.tables.holdings.risks import MATCHING_SHOCK
from prudens.valuation.steps.market import charge_assets
from tests.capital.portfolios import CURVES, assess, bond, government, holding, owed, settings
from tests.gates import failures, run_step

MARKED = {"held_as": "matching_adjustment"}
RATE = 0.01  # the curve with the MA
WITH_MA = pd.concat([CURVES, CURVES.query("curve == 'basic'").assign(curve="ma", spot_rate=RATE)])


def closed(rows, present_values=None):
    """By default the matched policies are one payment in year 9, which is worth 100."""
    by_year = present_values or {9: 100.0}
    place = {"product": "annuity", "currency": "EUR", "line_of_business": 32}
    flows = [place | {"year": year, "present_value": value} for year, value in by_year.items()]
    other = place | {"product": "term"}
    known = assess(rows, owed(150.0) + owed(160.0, basis="basic")) | {
        "curves": WITH_MA,
        "product_results": pd.DataFrame([place | {"curve": "ma"}, other | {"curve": "basic"}]),
        "cash_flows": pd.DataFrame([*flows, other | {"year": 3, "present_value": 50.0}]),
    }
    return known | run_step(charge_assets, settings(), **known)


def spread_charge(tables, basis="reported"):
    return tables["asset_charges"].set_index(["basis", "item"])["amount"][basis, "market.spread"]


def told(tables, severity="warning"):
    return failures(MATCHING_SHOCK, severity, **tables)


def provisions_after(loss, reduction_factor, assets=100.0, years=8.5):
    """One payment that is worth 100, matched by a zero that loses the share `loss`."""
    payment = 100 * (1 + RATE) ** years
    before, after = ((payment / value) ** (1 / years) for value in (assets, assets * (1 - loss)))
    widening = loss / (years / before)  # the loss over the modified duration
    return payment / (1 + RATE + after - before - reduction_factor * widening) ** years


@pytest.mark.parametrize(
    ("step", "loss", "factor"), [(0, 6, 0.45), (1, 7.3, 0.5), (2, 9.1, 0.6), (3, 17, 0.75)]
)
def test_provisions_fall_as_the_adjustment_rises(step, loss, factor):
    tables = closed([bond(8, step, **MARKED), bond(4, 2)])
    after = provisions_after(loss / 100, factor)
    assert spread_charge(tables) == pytest.approx(loss + 5.6 - (100 - after))
    assert spread_charge(tables, "basic") == pytest.approx(loss + 5.6)
    row = tables["market_scenarios"].set_index(["basis", "item"]).loc["reported", "market.spread"]
    assert row.tolist() == pytest.approx([200, 100, 200 - loss - 5.6, after, after])
    assert told(tables) == told(tables, "error") == []


@pytest.mark.parametrize(
    ("asset", "loss"), [(bond(8, 4), 30), (bond(8), 20.1), (government("AT"), 0)]
)
def test_nothing_is_passed_on_from_bonds_below_investment_grade_or_with_no_loss(asset, loss):
    assert spread_charge(closed([asset | MARKED, bond(4, 2)])) == pytest.approx(loss + 5.6)


@pytest.mark.parametrize(("held", "needed"), [(97.0, 97.0), (300.0, 100.0)])
def test_only_the_assets_that_match_the_payments_count(held, needed):
    shock = closed([bond(8, 2, value=held, **MARKED)])["matching_shock"]
    assert shock["best_estimate_after"].item() == pytest.approx(
        provisions_after(0.091, 0.6, needed)
    )


def test_mid_year_payments_give_nearly_the_relief_of_an_annuity_paid_in_advance():
    years = np.arange(30.0)
    payments = 0.95**years

    def value(rate):
        return payments @ (1 + rate) ** -years

    owed_now, loss = value(RATE), 0.091
    duration = payments * years @ (1 + RATE) ** -(years + 1) / owed_now
    rise = brentq(lambda rate: value(rate) - (1 - loss) * owed_now, 0, 1) - RATE
    relief = owed_now - value(RATE + rise - 0.6 * loss / duration)
    by_year = dict(enumerate(payments * (1 + RATE) ** -years, 1))
    shock = closed([bond(8, 2, value=owed_now, **MARKED)], by_year)["matching_shock"]
    assert owed_now - shock["best_estimate_after"].item() == pytest.approx(relief, rel=0.01)


def test_with_no_marked_asset_the_own_bonds_stand_in_and_the_run_says_so():
    rows = [bond(8, 2), government("AT"), holding("property"), bond(8, 0, currency="USD")]
    tables = closed(rows)
    relief = 100 - provisions_after(0.091 / 2, 0.6)
    assert spread_charge(tables) == pytest.approx(9.1 + 6 - relief)
    (warning,) = told(tables)
    assert f"lowers provisions by {relief:.0f} " in warning


def test_doubtful_portfolios_are_told_and_a_wrong_relief_is_caught():
    (few,) = told(closed([bond(8, 2, value=50, **MARKED)]))
    assert "That is 100" in few
    (unused,) = told(closed([bond(8, 2, **MARKED), bond(currency="USD", **MARKED)]))
    assert "row 3" in unused
    tables = closed([bond(8, 2, **MARKED)])
    tables["matching_shock"]["best_estimate_after"] = 80.0
    assert "at most the loss" in told(tables, "error")[0]


def test_the_rise_in_the_adjustment_is_explained():
    (figure,) = matching_figures(closed([bond(8, 2, **MARKED)])["matching_shock"])
    assert figure.item == "market.spread.ma_rise.EUR"
    after = 100 * ((1 + RATE) / (1 + RATE + figure.amount)) ** 8.5
    assert after == pytest.approx(provisions_after(0.091, 0.6))
