"""The ultimate forward rate, against EIOPA's history."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from prudens import PrudensError
from prudens.curves.adjustments import ufr
from prudens.curves.settings import InflationOutlook, ParameterSettings
from prudens.rules.curves import REAL_RATE_COUNTRIES
from prudens.tables.curves import REAL_RATES
from tests.gates import failures
from tests.market.frames import frame
from tests.shared import shared

NONE = REAL_RATES.empty()
# By EIOPA's inflation bucket. Its other countries have 2%.
TARGETS = {"CH": 0.01, "LI": 0.01, "RU": 0.04, "TR": 0.05, "IN": 0.04, "ZA": 0.045}
TARGETS |= dict.fromkeys(["CL", "CN", "CO", "HU", "MX"], 0.03)
CURRENCIES = {"CH": "CHF", "LI": "CHF", "LIC": "CHF", "JP": "JPY", "IN": "INR", "MX": "MXN"}
CURRENCIES |= {"TR": "TRY", "ZA": "ZAR"}


def derived(year, real_rates=NONE, currency="EUR", **keys):
    settings = ParameterSettings(**keys)
    return ufr.ultimate_forward_rate(currency, settings, real_rates, date(year, 12, 31))


@pytest.fixture(scope="module")
def ameco():
    rows = pd.read_csv(shared("data/short_rate_cpi_7_countries.csv"))
    rates = {name: rows[f"{name}_pct"] / 100 for name in ("short_rate", "inflation")}
    return REAL_RATES.conform(rows.assign(**rates))


def test_every_published_ufr_but_those_of_brl_and_myr():
    published = pd.read_csv(shared("data/eiopa_curves/ufr_by_year.csv"), index_col="country")
    cells = published.drop(["BR", "MY"]).stack().dropna()
    assert len(cells) > 600
    for (code, year), percent in cells.items():
        target = TARGETS.get(code, 0.02)
        found = derived(int(year), currency=CURRENCIES.get(code, code), inflation_target=target)
        assert found.value == round(percent / 100, 4), (code, year)


def test_a_changed_inflation_target_steps_from_a_previous_ufr():
    """EIOPA's real: 5.50% in 2021, then down at 3% inflation."""
    keys = {"inflation_target": 0.035, "previous_ufr": {"year": 2021, "ufr": 0.055}}
    found = [derived(year, currency="BRL", **keys).value for year in range(2021, 2025)]
    assert found == [0.055, 0.0535, 0.052, 0.0505]
    with pytest.raises(PrudensError, match="after the valuation"):
        derived(2020, **keys)


def test_amecos_series_gives_the_published_real_rates(ameco):
    means = [100 * ufr.mean_real_rate(ameco, year) for year in range(2018, 2024)]
    assert means == pytest.approx([1.626, 1.568, 1.513, 1.465, 1.425, 1.353], abs=5e-4)
    rounded = list(ufr.expected_real_rates_bp(ameco, 2023).values())
    assert rounded == [220, 165, 160, 155, 150, 145, 140]
    found = [derived(year, ameco, inflation_target=0.02) for year in range(2018, 2024)]
    assert [each.value for each in found] == [0.0405, 0.039, 0.0375, 0.036, 0.0345, 0.0345]
    assert not any(each.caveats for each in found)
    assert "1.353%" in found[-1].method


def test_a_gap_in_the_series_is_named(ameco):
    with pytest.raises(PrudensError, match=r"none for BE 2022, .* and 2 more"):
        derived(2024, ameco)


def test_a_supplied_series_overrides_the_table_and_reaches_later_years():
    places = [(year, each) for year in range(1961, 2027) for each in REAL_RATE_COUNTRIES.value]
    flat = pd.DataFrame(places, columns=["year", "country"]).assign(
        short_rate=0.0302, inflation=0.01
    )
    found = derived(2028, REAL_RATES.conform(flat), inflation_target=0.02)
    assert found.value == 0.0405  # a real rate of exactly 2% is 5 bp short of a second step
    assert "2.00% for 2018 against 1.65%" in found.caveats[0]


def test_an_unknown_year_says_what_to_supply():
    with pytest.raises(PrudensError, match=r"2027 is not known.*Give ufr.*real_rates.*to 2025"):
        derived(2027)
    assert derived(2027, ufr=0.033).source == "given"


def test_unchecked_rates_and_a_missing_target_are_caveats():
    assert derived(2023, inflation_target=0.02).caveats == ()
    assert "real rate for 2024" in derived(2024, inflation_target=0.02).caveats[0]
    assert "no target" in derived(2023).caveats[0]


def test_steps_are_whole_and_a_gap_of_exactly_15_bp_moves():
    pairs = [(420, 365), (360, 345), (345, 340), (345, 331), (420, 435)]
    assert [ufr.stepped_bp(*pair) for pair in pairs] == [405, 345, 345, 345, 435]


def test_rounding_goes_towards_last_year():
    random = np.random.default_rng(1)
    for previous, mean in zip(
        5 * random.integers(0, 60, 300), random.uniform(-50, 300, 300), strict=True
    ):
        near = [bp for bp in range(-60, 310, 5) if abs(bp - mean) < 5]
        assert ufr.rounded_towards_bp(previous, mean) == min(
            near, key=lambda bp: abs(bp - previous)
        )


def test_inflation_buckets():
    targets = [None, 0.01, 0.0101, 0.0299, 0.03, 0.0399, 0.04, 0.08]
    found = list(map(ufr.expected_inflation_bp, targets))
    assert found == [200, 100, 200, 200, 300, 300, 400, 400]


@pytest.mark.parametrize(
    ("mean", "projection", "expected"),
    [(0.03, 0.045, 300), (0.05, 0.029, 200), (0.005, 0.04, 200), (0.01, 0.002, 100), (0, 0.008, 0)],
)
def test_without_a_target_both_signs_must_agree(mean, projection, expected):
    outlook = InflationOutlook(ten_year_mean=mean, projection=projection)
    assert ufr.expected_inflation_bp(None, outlook) == expected


def test_the_gate_on_real_rates():
    text = "year,country,short_rate,inflation\n1961,UK,0.03,0.01\n1961,GBR,0.03,0.01\n1961,ES,0,0"
    rows = frame(REAL_RATES, text)
    assert "one row a year" in failures(REAL_RATES, real_rates=rows)[0]
    assert "left out" in failures(REAL_RATES, "warning", real_rates=rows)[0]
