"""Yields against those that markets publish, and each convention on which they differ."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from prudens.market.bond import Bond, coupon_schedule
from prudens.market.calendars import business_days
from tests.shared import shared


def settled(trade_dates, lag, calendar):
    days = trade_dates.to_numpy("datetime64[D]")
    return np.busday_offset(days, lag, "backward", busdaycal=calendar)


def on_days_over_365(resolved, settlement, dirty):
    """BondSpot's compound yield on our cash flows, by bisection."""
    years = (resolved.ends - settlement[:, None]).astype(float) / 365
    flows = (resolved.coupons + 100 * (resolved.ends == resolved.ends[-1])) * (years > 0)
    low, high = np.full(dirty.size, -0.1), np.full(dirty.size, 0.3)
    for _ in range(30):
        middle = (low + high) / 2
        too_low = (flows * (1 + middle[:, None]) ** -years).sum(axis=1) > dirty
        low, high = np.where(too_low, middle, low), np.where(too_low, high, middle)
    return low


@pytest.fixture(scope="module")
def warsaw():
    """Gaps in bp to BondSpot's yields, which are rounded to 1 bp."""
    published = pd.read_csv(shared("data/warsaw_published_yields.csv"), parse_dates=["date"])
    terms = pd.read_csv(shared("workspaces/warsaw/inputs/bonds.csv"), index_col="bond_id")
    calendar, parts = business_days("XWAR", range(2015, 2027)), []
    for bond_id, rows in published.groupby("bond_id"):
        coupon, issue, maturity = terms.loc[bond_id, ["coupon_rate", "issue_date", "maturity_date"]]
        issue = None if pd.isna(issue) else date.fromisoformat(issue)
        settlement = settled(rows["date"], 2, calendar)
        bond = Bond(coupon, date.fromisoformat(maturity), issue)
        resolved = coupon_schedule(bond, settlement.min().item(), calendar)
        dirty = rows["clean_price"].to_numpy() + resolved.accrued(settlement)
        ytm = resolved.yields(settlement, dirty)
        years = (resolved.ends[-1] - settlement) / (resolved.grid[-1] - resolved.grid[-2])
        ways = {
            "ours": ytm,
            "simple": ((1 + ytm) ** years - 1) / years,
            "days_365": on_days_over_365(resolved, settlement, dirty),
        }
        theirs = rows["yield_percent"].to_numpy() / 100
        gaps = {way: 10_000 * np.abs(values - theirs) for way, values in ways.items()}
        parts.append(pd.DataFrame(gaps).assign(last_period=settlement >= resolved.grid[-2]))
    gaps = pd.concat(parts)
    assert len(gaps) == 40_034
    assert gaps.notna().all(axis=None)
    return gaps


def test_warsaw_yields_beyond_a_year_agree_as_they_are(warsaw):
    gap_bp = warsaw.loc[~warsaw["last_period"], "ours"]
    assert (gap_bp <= 1).mean() > 0.97
    assert gap_bp.mean() < 0.4


def test_bondspot_compounds_on_days_over_365(warsaw):
    assert (warsaw.loc[~warsaw["last_period"], "days_365"] <= 1).mean() > 0.998


def test_bondspot_gives_simple_interest_in_the_last_period(warsaw):
    within = (warsaw.loc[warsaw["last_period"], ["ours", "simple"]] <= 1).mean()
    assert within["simple"] > 0.999
    assert within["ours"] < 0.75


def gilt_closes(name, bond):
    """Tradeweb's daily closes, with our accrued interest and yield."""
    closes = pd.read_csv(shared(f"data/gilts/Tradeweb_FTSE_ClosePrices_{name}.csv"))
    calendar = business_days("XLON", range(2023, 2028))
    traded = pd.to_datetime(closes["Close of Business Date"], dayfirst=True)
    settlement = settled(traded, 1, calendar)
    alive = settlement < np.datetime64(bond.maturity_date)
    closes, settlement = closes[alive], settlement[alive]
    resolved = coupon_schedule(bond, settlement.min().item(), calendar)
    accrued = resolved.accrued(settlement)
    ytm = resolved.yields(settlement, closes["Clean Price"].to_numpy() + accrued)
    # The file leaves it out on a coupon date.
    np.testing.assert_allclose(accrued, closes["Accrued Interest"].fillna(0), rtol=0, atol=1e-6)
    return closes.assign(settlement=settlement, ytm=ytm)


def test_a_gilt_with_a_long_first_coupon():
    bond = Bond(0.0375, date(2027, 3, 7), date(2024, 1, 11), date(2024, 9, 7), 2, ex_coupon_days=7)
    closes = gilt_closes("TS27", bond)
    assert len(closes) == 70
    semi_annual = 200 * (np.sqrt(1 + closes["ytm"]) - 1)
    np.testing.assert_allclose(semi_annual, closes["Yield"], rtol=0, atol=1e-5)


def test_a_gilts_last_period_is_simple_interest_to_the_day_it_is_paid():
    closes = gilt_closes("T24", Bond(0.0275, date(2024, 9, 7), None, None, 2, ex_coupon_days=7))
    assert len(closes) == 257
    last = closes[closes["settlement"] >= "2024-03-07"]
    assert (last["Accrued Interest"] < 0).any()
    # It matures on a Saturday and is paid on the Monday.
    days = (pd.Timestamp("2024-09-07") - last["settlement"]).dt.days
    growth = (1 + last["ytm"]) ** (days / 184 / 2)
    simple = 100 * (growth - 1) * 365 / (days + 2)
    np.testing.assert_allclose(simple, last["Yield"], rtol=0, atol=1e-4)
