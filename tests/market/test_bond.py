"""Accrued interest and yields against QuantLib, the gilt market and closed forms."""

from datetime import date, timedelta
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from prudens import PrudensError
from prudens.market.bond import Bond, coupon_schedule
from prudens.market.calendars import business_days, year_fraction
from tests.shared import shared

WEEKDAYS = np.busdaycalendar()
DAY_COUNTS = {
    "ACT/ACT": ql.ActualActual(ql.ActualActual.ISMA),
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
    "ACT/360": ql.Actual360(),
    "ACT/365": ql.Actual365Fixed(),
}


def days(*dates):
    return np.array(dates, dtype="datetime64[D]")


def to_ql(day):
    return ql.Date(day.day, day.month, day.year)


@st.composite
def settled_bonds(draw):
    maturity = draw(st.dates(date(2030, 1, 1), date(2050, 1, 1)))
    month_end = (pd.Timestamp(maturity) + pd.offsets.MonthEnd(0)).date()
    maturity = draw(st.sampled_from([maturity, month_end, month_end - timedelta(1)]))
    frequency = draw(st.sampled_from([1, 2, 4, 12]))
    issue = draw(st.dates(date(2020, 1, 1), date(2026, 1, 1)))
    later = [
        day
        for day in Bond(0, maturity, None, None, frequency).regular_dates(issue).tolist()
        if day > issue
    ]
    bond = Bond(
        coupon_rate=draw(st.integers(0, 120)) / 1000,
        maturity_date=maturity,
        issue_date=issue,
        first_coupon_date=draw(st.sampled_from([None, later[1]])),
        coupon_frequency=frequency,
        day_count=draw(st.sampled_from(sorted(DAY_COUNTS))),
        ex_coupon_days=draw(st.sampled_from([0, 7])),
    )
    offset = draw(st.integers(0, 400) | st.integers(0, (maturity - issue).days - 3))
    return bond, np.busday_offset(issue + timedelta(offset), 0, "forward").item()


def quantlib_schedule(bond, start, first_coupon=None):
    return ql.Schedule(
        to_ql(start),
        to_ql(bond.maturity_date),
        ql.Period(12 // bond.coupon_frequency, ql.Months),
        ql.NullCalendar(),
        ql.Unadjusted,
        ql.Unadjusted,
        ql.DateGeneration.Backward,
        ql.Date.isEndOfMonth(to_ql(bond.maturity_date)),
        to_ql(first_coupon) if first_coupon else ql.Date(),
    )


def quantlib_day_count(bond):
    """Given the regular schedule, QuantLib takes an odd period's notional dates from it."""
    if bond.day_count != "ACT/ACT":
        return DAY_COUNTS[bond.day_count]
    return ql.ActualActual(ql.ActualActual.ISMA, quantlib_schedule(bond, date(2017, 1, 1)))


def quantlib_bond(bond, day_count):
    schedule = quantlib_schedule(bond, bond.issue_date, bond.first_coupon_date)
    # QuantLib counts to the first day without the coupon, Prudens to the last day with it.
    ex_coupon = ql.Period(bond.ex_coupon_days - 1, ql.Days) if bond.ex_coupon_days else ql.Period()
    return ql.FixedRateBond(
        0,
        100,
        schedule,
        [bond.coupon_rate],
        day_count,
        ql.Unadjusted,
        100,
        ql.Date(),
        ql.NullCalendar(),
        ex_coupon,
        ql.WeekendsOnly(),
    )


@settings(derandomize=True, deadline=None, max_examples=600)
@given(settled_bonds(), st.floats(-0.02, 0.3))
def test_accrued_interest_and_yield_agree_with_quantlib(case, ytm):
    bond, settlement = case
    assume(settlement < bond.maturity_date - timedelta(1))
    day_count = quantlib_day_count(bond)
    peer, day = quantlib_bond(bond, day_count), to_ql(settlement)
    dirty = peer.dirtyPrice(ytm, day_count, ql.Compounded, ql.Annual, day)
    resolved = coupon_schedule(bond, settlement, WEEKDAYS)
    # On its issue date QuantLib accrues nothing, even for a bond that is already ex-coupon.
    assume(settlement > bond.issue_date or not bond.ex_coupon_days)
    assert resolved.accrued(days(settlement)) == pytest.approx(peer.accruedAmount(day), abs=1e-10)
    assert resolved.yields(days(settlement), np.array([dirty])) == pytest.approx(ytm, abs=1e-9)


def test_gilts_give_tradewebs_accrued_interest_and_yields():
    terms = ElementTree.parse(shared("data/gilts/dmo-D1A-20231201.xml")).getroot()
    issued = {gilt.get("ISIN_CODE"): gilt.get("FIRST_ISSUE_DATE")[:10] for gilt in terms}
    closes = pd.read_csv(shared("data/gilts/Tradeweb_FTSE_ClosePrices_20231201.csv"))
    closes["maturity"] = pd.to_datetime(closes["Maturity"], dayfirst=True).dt.date
    # The files do not give the first coupon date of new gilts; the last year is simple interest.
    seasoned = closes["ISIN"].map(issued) < "2023"
    closes = closes[(closes["Type"] == "Conventional") & seasoned]
    settlement, calendar = date(2023, 12, 4), business_days("XLON", range(2023, 2025))
    assert len(closes) > 50
    assert (closes["Accrued Interest"] < 0).any()
    for _, gilt in closes.iterrows():
        bond = Bond(gilt["Coupon"] / 100, gilt["maturity"], coupon_frequency=2, ex_coupon_days=7)
        resolved = coupon_schedule(bond, settlement, calendar)
        accrued = resolved.accrued(days(settlement))
        assert accrued == pytest.approx(gilt["Accrued Interest"], abs=1e-6)
        if gilt["maturity"] > date(2024, 12, 4):
            ytm = resolved.yields(days(settlement), gilt["Clean Price"] + accrued)
            assert 200 * (np.sqrt(1 + ytm) - 1) == pytest.approx(gilt["Yield"], abs=1e-5)


@pytest.mark.parametrize(("end_of_month", "december"), [(True, 31), (False, 30)])
def test_month_end_rule(end_of_month, december):
    bond = Bond(0.04, date(2030, 6, 30), coupon_frequency=2, end_of_month=end_of_month)
    assert bond.regular_dates(date(2030, 1, 5)).tolist()[-2] == date(2029, 12, december)


def test_february_does_not_shorten_earlier_coupon_dates():
    dates = Bond(0.04, date(2030, 8, 30), coupon_frequency=2).regular_dates(date(2029, 9, 1))
    assert dates.tolist()[-3:] == [date(2029, 8, 30), date(2030, 2, 28), date(2030, 8, 30)]


def test_a_zero_coupon_bond_has_the_closed_form_and_a_wild_price_has_no_yield():
    today = date(2020, 3, 2)
    resolved = coupon_schedule(Bond(0, date(2025, 3, 2), coupon_frequency=0), today, WEEKDAYS)
    found = resolved.yields(days(*[today] * 5), np.array([80, 103, 0.8, 8000, -1]))
    np.testing.assert_allclose(found, [1.25**0.2 - 1, 1.03**-0.2 - 1, np.nan, np.nan, np.nan])


@settings(derandomize=True, deadline=None, max_examples=100)
@given(
    st.integers(3, 9000), st.sampled_from(["30E/360", "ACT/360", "ACT/365"]), st.floats(-0.05, 0.3)
)
def test_zero_coupon_bonds_agree_with_quantlib(days_left, day_count, ytm):
    maturity = date(2045, 5, 15)
    settlement = maturity - timedelta(days_left)
    peer = ql.ZeroCouponBond(0, ql.NullCalendar(), 100, to_ql(maturity), ql.Unadjusted)
    price = peer.dirtyPrice(ytm, DAY_COUNTS[day_count], ql.Compounded, ql.Annual, to_ql(settlement))
    bond = Bond(0, maturity, coupon_frequency=0, day_count=day_count)
    found = coupon_schedule(bond, settlement, WEEKDAYS).yields(days(settlement), np.array([price]))
    assert found == pytest.approx(ytm, abs=1e-9)


@pytest.mark.parametrize("days_left", [1, 2, 10])
@pytest.mark.parametrize("ytm", [-0.01, 0, 0.07])
def test_a_bonds_last_days_have_the_closed_form_and_a_wrong_price_no_yield(days_left, ytm):
    maturity = date(2030, 4, 25)
    today = maturity - timedelta(days_left)
    prices = np.array([105 / (1 + ytm) ** (days_left / 365), 85, 120, 0, np.nan])
    found = coupon_schedule(Bond(0.05, maturity), today, WEEKDAYS).yields(
        days(*[today] * 5), prices
    )
    np.testing.assert_allclose(found, [ytm, *[np.nan] * 4], atol=1e-10)


@pytest.mark.parametrize("day_count", ["ACT/ACT", "ACT/360", "30/360"])
def test_many_unsorted_prices_give_back_the_yields_that_they_were_summed_from(day_count):
    bond = Bond(0.06, date(2034, 8, 31), None, None, 4, day_count, ex_coupon_days=7)
    resolved = coupon_schedule(bond, date(2024, 1, 1), WEEKDAYS)
    random = np.random.default_rng(3)
    settlement = np.datetime64("2024-01-01") + random.integers(0, 3850, 45_000)
    ytm = random.uniform(-0.05, 0.5, settlement.size)

    period = np.searchsorted(resolved.ends, settlement, side="right")
    gone = year_fraction(day_count, resolved.starts[period], settlement, resolved.grid, 4)
    to_end = resolved.lengths.cumsum()
    times = to_end - ((to_end - resolved.lengths)[period] + gone)[:, None]
    flows = resolved.coupons * (settlement[:, None] <= resolved.last_cum_days)
    flows[:, -1] += 100
    prices = (flows * (1 + ytm[:, None]) ** -times).sum(axis=1)
    np.testing.assert_allclose(resolved.yields(settlement, prices), ytm, rtol=0, atol=1e-11)


def test_no_time_left_on_the_day_count_gives_no_yield():
    today = date(2030, 1, 30)
    resolved = coupon_schedule(Bond(0.05, date(2030, 1, 31), day_count="30E/360"), today, WEEKDAYS)
    assert np.isnan(resolved.yields(days(today), np.array([105.0]))).all()


@pytest.mark.parametrize(
    ("bond", "our_days", "their_days"),
    [
        # To 28 February 2023: from 30 August here, from 28 August there.
        (Bond(0.04, date(2030, 8, 30), date(2022, 11, 1), None, 2), 182, 184),
        # To 30 June 2023: from 31 December here, from 30 December there.
        (Bond(0.04, date(2030, 6, 30), date(2023, 5, 1), date(2023, 12, 31), 2), 181, 182),
    ],
)
def test_without_the_schedule_quantlib_has_other_notional_periods(bond, our_days, their_days):
    today = bond.issue_date + timedelta(30)
    assert coupon_schedule(bond, today, WEEKDAYS).accrued(days(today)) == pytest.approx(
        2 * 30 / our_days
    )
    peer = quantlib_bond(bond, DAY_COUNTS["ACT/ACT"])
    assert peer.accruedAmount(to_ql(today)) == pytest.approx(2 * 30 / their_days)


def test_an_odd_last_coupon_is_refused():
    bond = Bond(0.04, date(2030, 6, 15), date(2020, 1, 1), date(2021, 3, 1))
    with pytest.raises(PrudensError, match="odd last coupon"):
        coupon_schedule(bond, date(2022, 1, 1), WEEKDAYS)


def test_an_unknown_calendar_is_refused():
    with pytest.raises(PrudensError, match="Did you mean XWAR"):
        business_days("XWARS", range(2020, 2021))
