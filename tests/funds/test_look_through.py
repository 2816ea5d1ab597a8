"""A fund that is looked through bears the charges of its assets, held directly."""

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from prudens.capital.own_funds.balance import holdings_by_item
from prudens.errors import InputError
from prudens.valuation.roll_forward import looked_through
from prudens.valuation.valuation import Valuation
from tests.capital import portfolios
from tests.capital.portfolios import bond, government, holding
from tests.funds.files import DAY, charges, known, line, said, text, units, zero

BALLAST = government("AT", value=900.0)
LEI = "5299000MADEUP0000A01"


def in_years(years):
    return DAY + pd.Timedelta(days=round(years * 365.25))


def random_assets(rng, count):
    """Pairs of a direct holding, and its line in a dollar fund seven times as large."""
    dollars = {"EUR": 1.25, "USD": 1.0, "DKK": 0.16}
    for _ in range(count):
        value, currency = rng.uniform(1, 50), str(rng.choice(list(dollars)))
        both = {"currency": currency, "issuer": f"Group {rng.integers(6)}", "country": "DE"}
        both["credit_quality_step"] = int(rng.integers(7))
        local = 7 * value * dollars["EUR"] / dollars[currency]
        own, theirs = dict(both), both | {"local_value": local}
        kind, cic = [
            *(("government_bond", "DE11"), ("corporate_bond", "DE21"), ("covered_bond", "DE27")),
            *(("equity_type1", "US31"), ("equity_type2", "XL31"), ("equity_type2", "CN31")),
            *(("property", "XT91"), ("cash", "XT72")),
        ][rng.integers(8)]
        if kind.endswith("bond"):
            price, coupon = rng.uniform(0.9, 1.0), rng.uniform(1, 5)
            terms = {"maturity_date": in_years(rng.uniform(2, 20)), "coupon_frequency": 2}
            own |= terms | {"nominal": value / price, "coupon_rate": coupon / 100}
            theirs |= terms | {"nominal": local / price, "coupon_percent": coupon}
            if rng.random() < 0.3:
                own["coupon_type"], theirs["rate_type"] = "floating", "Floating"
        yield holding(kind, value, **own), line(cic, 7 * value * dollars["EUR"], **theirs)


@pytest.mark.parametrize("seed", range(3))
def test_a_fund_gives_the_charges_of_holding_its_assets_directly(seed):
    direct, lines = zip(*random_assets(np.random.default_rng(seed), 40), strict=True)
    value = sum(each["market_value"] for each in direct[10:])
    file = text("F", lines[10:], portfolio_currency="USD")
    expected = portfolios.charges(direct)
    assert min(expected[f"market.{risk}"] for risk in ("spread", "concentration", "currency")) > 0
    assert charges([*direct[:10], units("F", value)], file) == pytest.approx(expected, rel=1e-9)


def test_funds_in_funds_give_the_same_charges():
    top = text("TOP", [line("LU41", 30, instrument="mid"), line("LU41", 20, instrument="LOW")])
    middle = text("MID", [line("LU41", 1, instrument="LOW"), zero(2, issuer="B")])
    low = text("LOW", [line("DE31", 3, issuer="A"), line("XT91", 1, issuer="House")])
    direct = [
        holding("equity_type1", 45.0, issuer="A"),
        holding("property", 15.0),
        bond(value=40.0),
    ]
    found = charges([BALLAST, units("top")], top, middle, low)
    assert found == pytest.approx(portfolios.charges([BALLAST, *direct]))


def test_a_circle_is_refused():
    first = text("A", [line("DE31", 1), line("LU41", 1, instrument="B")])
    second = text("B", [line("LU41", 1, instrument="A")])
    with pytest.raises(InputError, match=r"funds/0.csv, row 3.*A holds B holds A"):
        known([units("A")], first, second)


def test_names_add_up_across_funds_and_direct_holdings():
    first = text("A", [line("DE31", 1, issuer="Acme Finance", issuer_group="ACME", group_code=LEI)])
    second = text("B", [line("DE31", 1, issuer="Acme A.G.", issuer_code=LEI)])
    direct = holding("equity_type1", 40.0, issuer="acme a.g.")
    found = charges([BALLAST, direct, units("A", 30.0), units("B", 30.0)], first, second)
    assert found["market.concentration"] == pytest.approx(0.73 * (100 - 0.015 * 1000))


def test_a_code_that_is_no_lei_joins_no_names():
    lines = [line("DE31", 1, group_code="0"), line("DE31", 1, group_code="0")]
    found = charges([BALLAST, units("A")], text("A", lines))
    assert found["market.concentration"] == pytest.approx(2**0.5 * 0.73 * (50 - 15))


def test_a_fund_stays_a_fund_on_the_balance_sheet_and_passes_on_its_owner():
    files = text("A", [line("DE31", 1), zero(3)]), text("B", [line("DE31", 1)])
    tables = known([BALLAST, units("A"), units("B", 50.0, fund="Growth")], *files)
    expected = {"government_bond": 900, "fund": 100, "unit_linked_assets": 50}
    opened = looked_through(Valuation(tables))
    assert "fund" not in set(opened["kind"])
    assert holdings_by_item(tables["holdings"]) == holdings_by_item(opened) == expected
    results = tables["holding_results"].set_index("holding_id")
    traced = results.loc["B/I0", ["fund", "held_through", "source_file", "source_row"]]
    assert list(traced) == ["Growth", "B", "funds/1.csv", 2]


def test_a_fund_with_no_file_is_type_2_equity_and_the_warning_says_what_it_costs():
    holdings = [BALLAST, units("A"), units("B", 200.0)]
    file = text("B", [line("LU41", 1, instrument="C"), line("DE31", 1)])
    assert charges(holdings, file)["market.equity.type2"] == pytest.approx(98)
    first, second = said(known(holdings, file), "warning")
    assert "holdings.csv, row 3: A, worth 100, loses 49 in the equity shock" in first
    assert "funds/0.csv, row 2: B/C, worth 100, loses 49" in second


SHARES = {"kind": "equity_type1", "share": 0.4, "currency": "USD"}
BONDS = {"kind": "corporate_bond", "share": 0.6, "duration": 4, "credit_quality_step": 3}
MIXED = {"A": {"allocation": [SHARES, BONDS]}}


def test_an_allocation_is_charged_by_its_groups_which_are_one_name():
    found = charges([BALLAST, units("A")], funds=MIXED)
    expected = {"equity": 0.39 * 40, "spread": 0.025 * 4 * 60, "currency": 0.25 * 40}
    expected["concentration"] = 0.73 * (100 - 15)  # the mean step of 3.8 is rounded up
    assert {risk: found[f"market.{risk}"] for risk in expected} == pytest.approx(expected)


def test_a_file_comes_before_an_allocation():
    tables = known([units("A")], text("A", [line("XT91", 1)]), funds=MIXED)
    assert list(tables["fund_holdings"]["kind"]) == ["property"]


def test_allocations_cover_at_most_a_fifth_of_the_assets_outside_unit_linked_funds():
    assert said(known([BALLAST, units("A", 225.0)], funds=MIXED)) == []
    (error,) = said(known([BALLAST, units("A", 226.0)], funds=MIXED))
    assert "They cover 226 of 1,126 (Art. 84(3)" in error
    linked = [BALLAST, units("A", 5000.0, fund="savings")]
    assert said(known(linked, funds=MIXED)) == []


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ([SHARES], "add up to 0.4"),
        ([SHARES, BONDS | {"duration": None}], "needs its duration"),
        ([SHARES, BONDS | {"kind": "government_bond"}], "needs its country"),
        ([SHARES | {"kind": "fund"}, BONDS], "Use one of"),
    ],
)
def test_an_allocation_that_cannot_be_charged_is_refused(parts, message):
    with pytest.raises(ValidationError, match=message):
        known([units("A")], funds={"A": {"allocation": parts}})


def test_an_older_file_keeps_its_terms_and_is_named():
    earlier = DAY - pd.Timedelta(days=92)
    maturity = (in_years(4) - pd.Timedelta(days=92)).date()
    tables = known(
        [units("A")], text("A", [zero(1, maturity_date=maturity)], valuation_date=earlier)
    )
    assert tables["holding_results"]["duration"].item() == pytest.approx(4)
    assert any("It is 92 days off" in warning for warning in said(tables, "warning"))


def test_a_perpetual_bond_is_priced():
    perpetual = zero(1, maturity_date="9999-12-31", coupon_percent=8)
    tables = known([units("A")], text("A", [perpetual]))
    assert tables["holding_results"]["duration"].item() == pytest.approx(1 / 0.08, rel=0.01)


def test_a_hedged_fund_bears_no_currency_risk():
    leg = {"contract": "X", "maturity_date": in_years(1.5).date(), "issuer": "Bank"}
    dollars = line("US31", 80, currency="USD", local_value=100)
    sold = line("XLE2", 0, currency="USD", nominal=-100, **leg)
    bought = line("XLE2", 0, nominal=80, **leg)
    assert charges([units("A")], text("A", [dollars]))["market.currency"] == pytest.approx(25)
    for legs in [sold, bought], [sold], [sold | {"contract": None}, bought | {"contract": None}]:
        found = charges([units("A")], text("A", [dollars, *legs]))
        assert found["market.currency"] == pytest.approx(0, abs=1e-9)


def test_a_swap_goes_the_way_of_its_exposure_whatever_the_sign_of_its_nominal():
    leg = {"contract": "X", "maturity_date": in_years(8).date(), "coupon_percent": 0, "issuer": "B"}
    paid = line("XLD1", 0, nominal=1, exposure=-1, rate_type="Fixed", **leg)
    received = line("XLD1", 0, nominal=-1, exposure=1, rate_type="Floating", **leg)
    found = charges([units("A")], text("A", [zero(1, years=8), paid, received]))
    # The bond and the fixed leg cancel, and the floating leg is a zero that is reset in a year.
    assert found["market.interest_up"] == pytest.approx(100 * (1 - 1 / 1.01), rel=0.01)


@pytest.mark.parametrize(
    ("odd", "item", "loss"),
    [
        (line("XLF1", 0, exposure=2, maturity_date=in_years(4).date()), "spread", 200 * 0.05 * 4),
        (line("XLC6", 0, exposure=2, duration=5), "interest_up", 200 * 5 * 0.01),
        (line("XLA2", 0, exposure=-2, duration=-5), "interest_down", 200 * 5 * 0.005),
        (line("DEA1", 0, exposure=2), "equity", 200 * 0.49),
        (line(None, 0, exposure=-2), "equity", 200 * 0.49),
        (line("XLB3", 0, exposure=2, loss_spread_up=0.07), "spread", 7),
        (line("XL61", 1), "equity", 50 * 0.49),
        (zero(1, years=-1), "equity", 50 * 0.49),
    ],
)
def test_a_line_that_cannot_be_priced_is_charged_and_named(odd, item, loss):
    file = text("A", [line("XT72", 1, credit_quality_step=1), odd])
    assert charges([units("A")], file)[f"market.{item}"] == pytest.approx(loss)
    warnings = said(known([units("A")], file), "warning")
    assert any("funds/0.csv, row 3: A/I1" in each and " shock." in each for each in warnings)
