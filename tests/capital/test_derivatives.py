"""Derivatives and short positions in the charges, on the balance sheet and at the gates."""

import numpy as np
import pandas as pd
import pytest

from prudens.capital.market.asset_moves import ExposedAssets
from prudens.capital.market.mitigation import derivative_exposures
from prudens.capital.market.module import market_module
from prudens.capital.market.scenarios import MarketExposure
from prudens.capital.own_funds.balance import holdings_by_item
from prudens.errors import InputError
from prudens.tables.holdings import HOLDINGS
from prudens.tables.holdings.risks import HOLDING_RESULTS
from tests.capital.insurer import BOND, CASH, amounts, close, inputs
from tests.capital.portfolios import (
    BANK,
    DAY,
    assess,
    bond,
    charges,
    forward,
    frame,
    holding,
    owed,
    settings,
    shocked,
    swap,
)
from tests.gates import failures


def option(value=5.0, **cells):
    return holding("other_derivative", value, **BANK | cells)


def exposures(rows, liabilities=None):
    return assess(rows, liabilities)["derivative_exposures"].set_index("holding_id")


def test_a_forward_hedges_a_currency_and_its_counterparty_owes_what_it_takes_off():
    rows = [holding("receivable", currency="USD"), forward(-100, value=3.0)]
    found = charges(rows)
    assert found["market.currency"] == pytest.approx(0)
    # The euros to come lose as their rates rise, and the dollars owed gain.
    assert found["market.interest_up"] == pytest.approx(103 * (1 - 1.01**-4))
    assert found["market.interest_down"] == pytest.approx(100 * (0.995**-4 - 1))
    loss = 0.9 * (3 + 25 - found["market"])
    assert exposures(rows)["loss_given_default"].to_dict() == {"H1": pytest.approx(loss)}
    assert found["default.type1"] == pytest.approx(3 * loss * (0.0005 * 0.9995) ** 0.5)
    assert found["market.concentration"] == 0


def test_a_swap_that_adds_risk_and_is_owed_has_no_default_risk():
    rows = [bond(), swap(100, value=-1.0)]
    assert exposures(rows).loc["H1", ["risk_mitigating_effect", "loss_given_default"]].sum() == 0
    assert charges(rows)["default"] == 0


@pytest.mark.parametrize("seed", range(3))
def test_the_mitigating_effect_is_the_rise_in_market_risk_without_the_contract(seed):
    size = np.random.default_rng(seed).uniform(20, 150, 8)
    assets = [bond(8, 2, value=size[0], currency="USD"), holding("equity_type1", size[1])]
    assets += [holding("equity_type2", 30), holding("property", 20)]
    put = option(value_equity=size[2] / 4, value_spread=9, currency="USD")
    put |= {"value_currency_up": 1, "value_currency_down": 12}
    derivatives = [
        forward(-size[3]),
        swap(5 * size[4]),
        swap(-size[5]),
        forward(size[6], 1, "DKK"),
        put,
    ]
    liabilities = owed(100, up=90, down=100 + size[7] / 5)
    market = charges(derivatives + assets, liabilities)["market"]
    without = [
        charges(derivatives[:n] + derivatives[n + 1 :] + assets, liabilities)["market"]
        for n in range(len(derivatives))
    ]
    effects = exposures(derivatives + assets, liabilities)["risk_mitigating_effect"]
    assert list(effects) == pytest.approx([max(0, each - market) for each in without])
    assert effects.max() > 0


def test_a_derivative_that_is_not_priced_moves_to_the_values_that_it_gives():
    given = {
        "value_equity": 30,
        "value_spread": 1,
        "value_interest_up": 7,
        "value_interest_down": 2,
    }
    found = charges([holding("equity_type1"), option(**given)])
    assert found["market.equity"] == pytest.approx(39 - 25)
    assert (found["market.spread"], found["market.interest"]) == pytest.approx((4, 3))


def test_short_positions_gain_where_long_ones_lose():
    long = [bond(step=2, currency="USD"), holding("equity_type1"), holding("cash", **BANK)]
    short = [bond(step=2, value=-40.0, currency="USD"), holding("equity_type1", -40.0)]
    alone, both = charges(long), charges([*long, *short, holding("cash", -40.0, **BANK)])
    for item in ("interest", "spread", "equity", "currency"):
        assert both[f"market.{item}"] == pytest.approx(0.6 * alone[f"market.{item}"])
    for item in ("market.concentration", "default"):
        assert both[item] == alone[item] > 0
    assert charges(short)["market.interest_down"] == pytest.approx(40 * (0.995**-4 - 1))


def test_a_contract_is_an_asset_or_a_liability_by_the_sum_of_its_legs():
    legs = [forward(-100, -100, contract_id="A"), forward(98, 98, "EUR", contract_id="A")]
    rows = [*legs, swap(100, 3), holding("cash", -7), holding("equity_type1", -5)]
    rows += [swap(100, -1, fund="Units"), holding("cash", 50, fund="Units")]
    assert holdings_by_item(frame(rows)) == {
        **{"interest_rate_swap": 3, "unit_linked_assets": 49},
        **{"derivative_liabilities": -2, "overdrafts": -7, "short_positions": -5},
    }


@pytest.mark.parametrize("passed_on", [0.0, 0.9])
def test_a_funds_forward_takes_off_only_the_risk_that_the_undertaking_bears(passed_on):
    """The policies' best estimate is the share `passed_on` of the fund's value."""

    def market_of(rows):
        exposure = MarketExposure(
            ExposedAssets(shocked([row | {"fund": "Units"} for row in rows])),
            pd.DataFrame(owed(100 * passed_on)),
            lambda _, factors: {"EUR": 100 * passed_on * factors["Units"]},
        )
        return exposure, market_module(exposure, "EUR", "2016")

    assets = [holding("equity_type1", currency="USD")]
    (exposure, hedged), (_, bare) = market_of([*assets, forward(-80)]), market_of(assets)
    assert hedged.charges["market.currency"] == pytest.approx(5 * (1 - passed_on))
    (effect,) = derivative_exposures(exposure, hedged, "EUR", "2016")["risk_mitigating_effect"]
    assert effect == pytest.approx(bare.charges["market"] - hedged.charges["market"])


def test_what_is_owed_has_its_rows_of_the_balance_sheet_and_lowers_own_funds():
    rows = [swap(100, 30), swap(100, -20), holding("cash", -7), holding("equity_type1", -5)]
    rows = [row | {"holding_id": f"H{n}", "issuer": "Bank"} for n, row in enumerate(rows)]
    before, after = close(inputs()), close(inputs([BOND, CASH, *rows]))
    sheet = after["balance_sheet"].set_index(["side", "item"])["amount"]
    assert sheet["asset", "interest_rate_swap"] == 30
    assert sheet["liability"][
        ["derivative_liabilities", "overdrafts", "short_positions"]
    ].to_list() == [20, 7, 5]
    assert amounts(after)["own_funds"] - amounts(before)["own_funds"] == pytest.approx(-2)


def said(rows, severity):
    return "\n".join(failures(HOLDINGS, severity, holdings=frame(rows), settings=settings()))


LEG = {"contract_id": "A", "coupon_type": "fixed", "next_reset_date": None}


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([option()], "Only currency forwards and interest rate swaps are priced"),
        ([option(value_interest_up=1)], "Give both value_interest_up and"),
        ([holding("cash", value_equity=1)], "column value_equity"),
        ([forward(None)], "positive for the currency that is bought"),
        ([forward(100, maturity_date=DAY)], "Give a maturity_date after"),
        ([forward(100, currency="EUR")], "same contract_id as its other leg"),
        ([forward(100, coupon_rate=0.02)], "Leave its coupon empty"),
        ([forward(100, coupon_frequency=13)], "Leave it empty for a forward"),
        ([forward(100, repayment="linear")], "a contract for each day"),
        ([swap(100, coupon_type="floating")], "same contract_id as its other leg"),
        ([swap(100, coupon_rate=None)], "Give the fixed rate"),
        ([swap(100, **LEG), swap(100, **LEG)], "a negative nominal"),
        ([swap(100, **LEG), swap(-100, contract_id="A")], "Write fixed or floating"),
        ([swap(100, **LEG), swap(-100, issuer="Other", **LEG)], "its own contract_id"),
        ([bond(coupon_rate=-0.001)], "write floating as its coupon_type"),
        ([bond(coupon_type="fixed", next_reset_date=DAY)], "also if the rate is fixed until"),
        ([bond(inflation_rate=0.02)], "column inflation_rate"),
        ([bond(value=-100, nominal=100)], "with the same sign"),
    ],
)
def test_terms_that_do_not_fit_are_refused(rows, words):
    assert words in said(rows, "error")


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (swap(100, next_reset_date=None), "risk is understated"),
        (swap(100, credit_quality_step=None), "worst probability of default"),
        (option(value_equity=9), "take the shocked values that you give"),
        (bond(value=80, nominal=100, coupon_type="floating"), "gap to the nominal"),
        (bond(next_reset_date=DAY), "at the next coupon"),
        (bond(coupon_type="index_linked"), "priced on its real payments"),
        (bond(call_date=DAY), "time value"),
        (holding("equity_type1", -5), "Check its sign"),
    ],
)
def test_what_is_rough_is_said_and_valued(row, words):
    assert said([row], "error") == ""
    assert words in said([row], "warning")
    assert shocked([row])["value_interest_up"].notna().all()


@pytest.mark.parametrize(("nominal", "is_said"), [(100, False), (-100, True)])
def test_a_swap_whose_sign_contradicts_its_value_is_pointed_out(nominal, is_said):
    rows = [swap(nominal, value=12.0, coupon_rate=0.03)]
    known = {"holdings": frame(rows), "holding_results": shocked(rows), "settings": settings()}
    assert failures(HOLDING_RESULTS, **known) == []
    warnings = "".join(failures(HOLDING_RESULTS, "warning", **known))
    assert ("given as worth 12, and its terms give -12" in warnings) == is_said


def test_a_forward_in_a_currency_with_no_curve_is_refused_with_its_row():
    with pytest.raises(InputError, match=r"row 2.*no curve"):
        shocked([forward(100, currency="JPY")])
