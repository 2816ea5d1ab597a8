"""From one day's made-up prices or rates to the rates at the liquid maturities."""

from datetime import timedelta

import numpy as np
import pytest
from pydantic import ValidationError

from prudens.curves.fitting.bond_methods import NOT_CHOSEN, NOT_LIQUID, TOO_LONG, TOO_SHORT
from prudens.curves.fitting.market_rates import NOT_LISTED, THIN_DAY, market_rates, quoted_tenors
from prudens.curves.fitting.nelson_siegel import NelsonSiegel
from prudens.curves.fitting.smith_wilson import fit
from prudens.curves.settings import CurveSettings
from prudens.errors import PrudensError
from prudens.tables.curves import CURVE_POINTS, RATES
from prudens.tables.market import PRICES
from tests.gates import failures
from tests.market.frames import frame
from tests.market.made_up import DAY, MONTHS, fitted, payments, rising, settings, trade, trades

METHODS = ("smoothed", "exact", "par_buckets")


def reasons(market):
    return market.points.set_index("bond_id")["reason"].dropna().to_dict()


def test_svenssons_curve_is_quantlibs():
    ql = pytest.importorskip("QuantLib")
    today, terms = ql.Date(30, 6, 2025), [0.04, -0.02, 0.03, -0.01]
    peer = ql.FittedBondDiscountCurve(
        today,
        ql.SvenssonFitting(),
        ql.Array([*terms, 1 / 2, 1 / 7]),
        today + 20_000,
        ql.Actual365Fixed(),
    )
    years = [0.1, 1, 5, 30]
    ours = NelsonSiegel((2, 7), np.array(terms)).discount(years)
    assert ours == pytest.approx([peer.discount(float(t)) for t in years], abs=1e-10)


@pytest.mark.parametrize(
    ("method", "zero"),
    [
        ("smoothed", rising),
        ("smoothed", lambda t: -0.008 + 0.001 * t),
        ("smoothed", lambda t: 0.2 + 0.15 * np.exp(-t / 2)),
        ("exact", rising),
        ("exact", lambda t: -0.008 + 0.001 * t),
    ],
)
def test_the_zero_rates_behind_the_prices_come_back(method, zero):
    market = fitted(trades(range(6, 127, 6), zero=zero), method=method)
    assert market.coupon_frequency == 0
    assert list(market.rates.values()) == pytest.approx(zero(np.arange(1, 11)), abs=2e-4)


def test_exact_reprices_each_chosen_bond_at_its_yield_less_the_cra():
    market = fitted(trades((14, 33, 62), zero=lambda t: 0.05), (1, 3, 5), method="exact")
    curve = fit(market.instruments(10), 0.033, None, None)
    for months in (14, 33, 62):
        years, amounts = payments(months)
        assert amounts @ curve.discount(years) == pytest.approx(amounts @ 1.049**-years, abs=1e-6)


def test_exact_takes_the_most_traded_bond_unless_told():
    rows = [trade(12), trade(24), trade(27, quantity=500), trade(60)]
    assert reasons(fitted(rows, (1, 2), method="exact")) == {"M24": NOT_CHOSEN, "M60": NOT_LIQUID}
    told = fitted(rows, (1, 2), method="exact", bond_ids=("M12", "M24"))
    assert reasons(told) == {"M27": NOT_LISTED, "M60": NOT_LISTED}
    with pytest.raises(PrudensError, match="names M13"):
        fitted(rows, (1, 2), method="exact", bond_ids=("M13",))


def test_par_buckets_weigh_by_face_value_traded():
    rows = [trade(22, lambda t: 0.03, quantity=3), trade(26, lambda t: 0.04, quantity=1)]
    market = fitted(rows, [2], method="par_buckets")
    assert (market.coupon_frequency, market.rates) == (1, {2: pytest.approx(0.0325, abs=3e-5)})
    assert market.points["weight"].tolist() == [0.75, 0.25]


@pytest.mark.parametrize("method", METHODS)
def test_every_price_of_the_day_is_used_or_has_its_reason(method):
    rows = trades((2, *MONTHS, 300))
    market = fitted(rows, method=method)
    points = market.points
    assert sorted(points["source_row"]) == list(range(2, len(rows) + 2))
    assert (points["is_used"] == points["reason"].isna()).all()
    assert points["weight"].sum() == pytest.approx(1)
    expected = (TOO_SHORT, TOO_LONG) if method == "smoothed" else (NOT_LIQUID, NOT_LIQUID)
    assert (reasons(market)["M2"], reasons(market)["M300"]) == expected
    assert not failures(CURVE_POINTS, "warning", curve_points=points)
    (warning,) = failures(CURVE_POINTS, "warning", curve_points=points.assign(fitted_ytm=0.0))
    assert "within 25 bp" in warning


@pytest.mark.parametrize("method", METHODS)
def test_a_thin_day_falls_back_up_to_a_limit(method):
    friday = DAY - timedelta(days=3)
    rows = [*trades(day=friday), *trades(MONTHS[:9], off_bp=10)]
    market = fitted(rows, method=method)
    assert market.day == friday
    assert market.rates == fitted(trades(day=friday), method=method).rates
    assert f"on {DAY}, so {friday} is used" in market.caveats[0]
    assert (market.points["reason"] == THIN_DAY).sum() == 9
    with pytest.raises(PrudensError, match=r"last 2 days.*8, 9, 10 years.*fallback_days"):
        fitted(rows, method=method, fallback_days=2)


def test_a_missing_last_day_is_told():
    assert fitted(trades()).caveats == ()
    (caveat,) = fitted(trades(day=DAY - timedelta(days=3))).caveats
    assert "end on 2025-06-27. Add those of 2025-06-30" in caveat


def test_old_prices_are_refused():
    with pytest.raises(PrudensError, match="the latest are of 2025-06-20"):
        fitted(trades(day=DAY - timedelta(days=10)))


def test_a_feed_that_has_stopped_is_told():
    copies = [row.replace(str(DAY), "2025-06-27") for row in trades()]
    assert "repeats that of 2025-06-27" in fitted([*copies, *trades()]).caveats[0]


@pytest.mark.parametrize("frequency", [1, 2, 4, 12, 13])
def test_swaps_of_any_frequency_come_back_at_par(frequency):
    rows = [f"{DAY},MXN,swap,{tenor},{0.07 + tenor / 1000}" for tenor in (1, 2, 5, 10)]
    rates = frame(RATES, "\n".join(["date,currency,instrument,tenor,rate", *rows]))
    swaps = CurveSettings(source="swaps", coupon_frequency=frequency)
    liquid = quoted_tenors("MXN", swaps, rates, DAY)
    market = market_rates("MXN", swaps, PRICES.empty(), rates, liquid, DAY)
    curve = fit(market.instruments(10), 0.045, None, None)
    discount = curve.discount(np.arange(1, 5 * frequency + 1) / frequency)
    assert (1 - discount[-1]) / discount.sum() * frequency == pytest.approx(0.074)


def test_a_setting_that_would_do_nothing_is_refused():
    with pytest.raises(ValidationError, match="bond_ids applies only"):
        settings(bond_ids=("A",))
    with pytest.raises(ValidationError, match="stale_days applies only"):
        CurveSettings(source="swaps", stale_days=3)
