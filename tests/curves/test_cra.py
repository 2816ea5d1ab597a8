"""The credit risk adjustment in EIOPA's three situations, and for a peg."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from prudens import PrudensError
from prudens.curves.adjustments.cra import cra_by_ratio_bp, credit_risk_adjustment
from prudens.curves.adjustments.interbank import interbank_spread
from prudens.curves.settings import CurveSettings
from prudens.tables.curves import RATES
from tests.shared import shared

DAY = date(2021, 12, 31)
WEEKDAYS = pd.bdate_range("2021-01-01", DAY)  # 261 of them
SWAPS = {"source": "swaps"}


def rows(currency, instrument, tenor, days, rate):
    cells = {"currency": currency, "instrument": instrument, "tenor": tenor, "rate": rate}
    return RATES.conform(pd.DataFrame({"date": days, **cells, "source_file": "", "source_row": 2}))


def series(currency, spread_bp, days=WEEKDAYS, tenor=0.25):
    ibor = rows(currency, "ibor", tenor, days, 0.01 + spread_bp / 1e4)
    return pd.concat([ibor, rows(currency, "ois", tenor, days, 0.01)])


DOLLAR_SWAPS = rows("USD", "swap", [1, 2], pd.Timestamp(DAY), 0.02)


def cra(currency, *rates, day=DAY, **curves):
    settings = {code: CurveSettings(**keys) for code, keys in {currency: SWAPS, **curves}.items()}
    table = pd.concat([RATES.empty(), *rates], ignore_index=True)
    return credit_risk_adjustment(currency, settings, {1: 0.06, 2: 0.06}, table, day)


@pytest.fixture(scope="module")
def euribor():
    daily = pd.read_csv(shared("data/euribor3m_eoniaswap3m.csv"), parse_dates=["date"])
    names = {"ibor": "euribor_3m", "ois": "eonia_swap_3m"}
    both = [rows("EUR", kind, 0.25, daily["date"], daily[of] / 100) for kind, of in names.items()]
    return pd.concat(both).dropna(subset="rate")


@pytest.mark.parametrize(
    ("year", "half_spread_bp", "expected"),
    [
        (2007, 14.2, 14),
        (2008, 43.8, 35),
        (2009, 28.0, 28),
        (2010, 15.3, 15),
        (2011, 24.5, None),
        (2012, 18.5, None),
        (2013, 6.0, 10),
    ],
)
def test_euribor_over_eonia_reaches_cap_interior_and_floor(euribor, year, half_spread_bp, expected):
    day = date(year, 12, 31)
    spread = interbank_spread("EUR", euribor, day)
    assert (spread.mean_bp / 2, spread.missing_days) == (pytest.approx(half_spread_bp, abs=0.05), 0)
    of_year = euribor[euribor["date"].dt.year == year].groupby("instrument")["rate"].mean()
    by_hand = round(5000 * (of_year["ibor"] - of_year["ois"]))  # one decimal does not settle a half
    assert cra("EUR", euribor, day=day).value == (expected or by_hand)


def test_the_eonia_swap_index_ended_in_2014_so_the_published_cra_stands_in(euribor):
    found = cra("EUR", euribor, day=date(2014, 12, 31))
    assert found.value == 10
    assert "135 of the 255 business days" in found.caveats[0]


def test_gaps_are_linear_in_time_and_flat_at_the_ends():
    for seed in range(5):
        random = np.random.default_rng(seed)
        full = pd.DataFrame(random.uniform(0, 0.01, (261, 2)), WEEKDAYS, ["ibor", "ois"])
        seen = full.mask(random.random(full.shape) < 0.08)
        seen.iloc[[0, 1, -1], 0] = np.nan
        given = pd.concat(rows("CZK", kind, 0.25, WEEKDAYS, seen[kind].to_numpy()) for kind in seen)
        spread = interbank_spread("CZK", given.dropna().sample(frac=1, random_state=seed), DAY)
        filled = seen.interpolate("time", limit_direction="both")
        assert spread.mean_bp == pytest.approx(1e4 * (filled["ibor"] - filled["ois"]).mean())
        assert spread.missing_days == seen.isna().any(axis=1).sum()


def test_over_a_fifth_missing_turns_to_the_dollar():
    dollar = {"USD": {"cra_bp": 11}}
    assert cra("CZK", series("CZK", 40, WEEKDAYS[52:]), DOLLAR_SWAPS, **dollar).value == 20
    thin = cra("CZK", series("CZK", 40, WEEKDAYS[53:]), DOLLAR_SWAPS, **dollar)
    assert thin.value == 33
    assert "53 of the 261" in thin.caveats[0]
    with pytest.raises(PrudensError, match=r"53 of the 261.*Give cra_bp"):
        cra("AUD", series("AUD", 40, WEEKDAYS[53:]))


def test_only_the_last_twelve_months_count():
    outside = pd.bdate_range("2020-06-01", "2022-06-01").difference(WEEKDAYS)
    assert cra("AUD", series("AUD", 41), series("AUD", 900, outside)).value == 21


def test_the_tenor_is_the_floating_legs_but_three_months_for_the_euro():
    def both(currency):
        return series(currency, 30), series(currency, 50, tenor=0.5)

    six_months = {**SWAPS, "floating_leg": "6m"}
    assert cra("AUD", *both("AUD"), AUD=six_months).value == 25
    assert cra("EUR", *both("EUR"), EUR=six_months).value == 15
    with pytest.raises(PrudensError, match=r"3, 6 months.*floating_leg"):
        cra("AUD", *both("AUD"))


def test_overnight_swaps_have_no_cra_and_lend_none():
    overnight = {**SWAPS, "floating_leg": "ois"}
    assert cra("GBP", GBP=overnight).value == 0
    with pytest.raises(PrudensError, match="overnight swaps have none"):
        cra("PLN", EUR=overnight)
    with pytest.raises(PrudensError, match="above 0"):
        cra("RSD", DOLLAR_SWAPS, USD={"cra_bp": 0})


def test_eea_currencies_follow_the_euro_and_the_krone_the_krona():
    euro, krona = series("EUR", 28), series("SEK", 44)
    found = {code: cra(code, euro, krona).value for code in ("PLN", "NOK", "SEK", "DKK", "BGN")}
    assert found == {"PLN": 14, "NOK": 22, "SEK": 22, "DKK": 15, "BGN": 19}
    assert "at times been higher" in cra("NOK").caveats[0]
    assert cra("BGN", day=date(2026, 3, 31)).value == 10


def test_a_government_curve_does_not_use_its_interbank_rates():
    found = cra("PLN", series("PLN", 60), series("PLN", 70, tenor=0.5), PLN={"source": "bonds"})
    assert found.value == 10
    assert "not used" in found.caveats[0]


def test_without_series_eea_cras_are_eiopas_or_carry_a_caveat():
    published = pd.read_csv(shared("data/eiopa_curves/parameters.csv"), parse_dates=["date"])
    codes = {"EUR": "EUR", "BG": "BGN", "DK": "DKK", "PL": "PLN", "SE": "SEK", "CZ": "CZK"}
    codes |= {"NO": "NOK", "HU": "HUF", "RO": "RON", "IS": "ISK"}
    chosen = published[published["code"].isin(codes)]
    assert len(chosen) > 400
    empty = RATES.empty()
    for row in chosen.itertuples():
        found = credit_risk_adjustment(codes[row.code], {}, {}, empty, row.date.date())
        assert found.value == row.cra_bp or found.caveats, row


def test_the_dollars_cra_is_scaled_before_its_corridor():
    found = cra("RSD", series("USD", 12), DOLLAR_SWAPS)
    assert found.value == 18  # 6 bp times 3, not 10 bp times 3
    assert "0.12000 / 0.04000" in found.method


@pytest.mark.parametrize(
    ("rate", "dollar", "expected"),
    [(0.176, 0.147, 19), (0.01, 0.03, 10), (0.2, 0.03, 35), (0.02, -0.001, 35), (0.033, 0.032, 17)],
)
def test_cra_by_ratio(rate, dollar, expected):
    """The first case is the dinar's, from Kočović and Koprivica."""
    assert cra_by_ratio_bp(16, {1: rate, 2: 0.5, 15: 0.5}, {1: dollar, 15: 0.01}) == expected


def test_jenkos_formula_for_a_peg():
    """0.02 * 950/50 * 0.5/10 * 50/1000 = 9.5 bp."""
    peg = {"currency_shock": 0.02, "best_estimate": 950, "scr": 50, "loss_absorption": 0.5}
    found = cra("DKK", DKK={**SWAPS, "peg": {**peg, "duration": 10, "risk_margin": 50}})
    assert found.value == 20
    assert "9.50 bp" in found.method


def test_a_date_with_no_known_cra_is_refused_and_2027_is_unchecked():
    with pytest.raises(PrudensError, match="Give cra_bp"):
        cra("PLN", day=date(2026, 9, 30))
    later = cra("PLN", day=date(2027, 3, 31), EUR={"cra_bp": 12})
    assert (later.value, later.source) == (12, "derived")
    assert "not checked" in later.caveats[0]
