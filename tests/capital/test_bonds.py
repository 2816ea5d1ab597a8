from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from prudens.capital.market.bonds import implied_spread, payments_after, value_at_spread

TODAY = date(2025, 12, 31)


def spot(years):
    return 0.04 - 0.045 * np.exp(-years / 7)


def payments(bonds):
    days, coupons, frequencies = map(np.array, list(zip(*bonds, strict=True))[:3])
    return payments_after(
        TODAY,
        nominal=np.full(len(bonds), 100.0),
        coupon_rate=coupons,
        frequency=frequencies,
        maturity=np.datetime64(TODAY) + days.astype("timedelta64[D]"),
    )


def value_payment_by_payment(days, coupon, frequency, spread):
    maturity = pd.Timestamp(TODAY + timedelta(days))
    value, periods = 0.0, 0
    while (day := (maturity - pd.DateOffset(months=periods * 12 // frequency)).date()) > TODAY:
        years = (day - TODAY).days / 365.25
        amount = 100 * coupon / frequency + (100 if periods == 0 else 0)
        value += amount / (1 + spot(years) + spread) ** years
        periods += 1
    return value


BOND = st.tuples(
    st.integers(1, 36_500),
    st.floats(0, 0.15),
    st.sampled_from([1, 2, 4, 12]),
    st.floats(-0.03, 0.5),
)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(BOND, min_size=1, max_size=4))
def test_spread_and_shocked_value_equal_a_plain_loop(bonds):
    market_values = np.array([value_payment_by_payment(*bond) for bond in bonds])
    spreads = implied_spread(payments(bonds), spot, market_values)
    assert spreads == pytest.approx([bond[3] for bond in bonds], abs=1e-8)
    shocked = value_at_spread(payments(bonds), lambda years: spot(years) + 0.01, spreads)
    assert shocked == pytest.approx(
        [value_payment_by_payment(*terms, spread + 0.01) for *terms, spread in bonds], rel=1e-9
    )


def test_a_coupon_on_the_valuation_date_is_already_paid():
    assert payments([(365, 0.04, 2)]).amount == pytest.approx([102, 2])


def test_a_short_month_does_not_shift_the_earlier_coupons():
    due = payments([((date(2026, 8, 31) - TODAY).days, 0.04, 4)])
    dates = [TODAY + timedelta(round(years * 365.25)) for years in due.years]
    assert dates == [date(2026, 8, 31), date(2026, 5, 31), date(2026, 2, 28)]


def test_an_unreachable_price_gives_no_spread_and_spares_the_other_bonds():
    spreads = implied_spread(
        payments([(1, 0, 1), (1, 0, 1), (900, 0, 1)]), spot, np.array([50, 150, 90.0])
    )
    assert np.isnan(spreads).tolist() == [True, True, False]
