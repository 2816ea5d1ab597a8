"""The size of the volatility and matching adjustments. The portfolios are made up."""

from datetime import date

import numpy as np
import pytest

from prudens import PrudensError
from prudens.curves.adjustments import volatility
from prudens.curves.adjustments.matching import matching_adjustment
from prudens.curves.adjustments.spreads import fundamental_spread, risk_correction_2027
from prudens.curves.settings import ParameterSettings
from prudens.curves.tabulated import TabulatedCurve
from prudens.tables.curves import MATCHING_PORTFOLIO, REFERENCE_PORTFOLIO
from tests.gates import failures, make_settings
from tests.market.frames import frame

FLAT = TabulatedCurve(np.full(150, 0.02))
RISING = TabulatedCurve(np.linspace(0.01, 0.159, 150))
CREDIT = "long_term_spread,default_spread,downgrade_spread"
HALF = {"asset_pvbp": 10_000 / 85, "liability_pvbp": 20_000 / 85}


def bonds(*rows):
    header = f"currency,portfolio,kind,weight,duration,spread,{CREDIT}"
    return frame(REFERENCE_PORTFOLIO, "\n".join([header, *(f"EUR,{row}" for row in rows)]))


def riskless(**spreads):
    return bonds(*(f"{name},eea_government,1,8,{spread},0,," for name, spread in spreads.items()))


def va(rows, regime="2016", day=date(2022, 12, 31), currency="EUR", **keys):
    settings, rows = ParameterSettings(**keys), rows.assign(currency=currency)
    return volatility.volatility_adjustment(currency, settings, rows, FLAT, regime, day)


def matched(*rows):
    header = f"currency,kind,years,amount,{CREDIT}"
    return frame(MATCHING_PORTFOLIO, "\n".join([header, *(f"EUR,{row}" for row in rows)]))


def ma(rows, curve=FLAT, **keys):
    return matching_adjustment("EUR", ParameterSettings(**keys), rows, curve)


def test_an_adjustment_is_absent_or_given():
    assert va(REFERENCE_PORTFOLIO.empty()) is None
    assert ma(MATCHING_PORTFOLIO.empty()) is None
    assert (va(riskless(currency=0.01), va_bp=0).value, ma(matched(), ma_bp=70).value) == (0, 70)


def test_eiopas_example_of_the_va():
    """Technical documentation of 2018, after paragraph 290: S - RC is 0.62%, the VA 0.40%."""
    rows = bonds(
        f"currency,eea_government,0.62,7,0.0085,{0.002 / 0.3},,",
        "currency,corporate,0.251,5,0.012,0.005,0.002,0.0015",
    )
    assert volatility.risk_corrected_spread(rows, FLAT, "2016") == pytest.approx(0.0062, abs=5e-5)
    assert (va(rows).value, va(rows).caveats) == (40, ())


def test_the_va_is_rounded_last_and_may_be_negative():
    assert va(riskless(currency=0.8383e-4 / 0.65)).value == 1  # EIOPA's Q&A 1545
    assert va(bonds("currency,eea_government,1,8,-0.002,0.01,,")).value == -20  # 65% of -30 bp


def test_spreads_are_differences_of_internal_rates():
    def internal_rate(weights, years, yields):
        polynomial = np.zeros(31)
        np.add.at(polynomial, years, weights * (1 + yields) ** years)
        polynomial[0] = -weights.sum()
        roots = np.roots(polynomial[::-1])
        return 1 / roots[(abs(roots.imag) < 1e-9) & (roots.real > 0)].real[0] - 1

    for seed in range(10):
        random = np.random.default_rng(seed)
        weights, years = random.uniform(0, 0.2, 4), random.integers(1, 31, 4)
        spreads, averages = random.uniform(0, 0.03, (2, 4))
        cells = zip(weights, years, spreads, averages, strict=True)
        rows = bonds(*("currency,other_government,{},{},{},{},,".format(*row) for row in cells))
        basic = RISING.spot_rates[years - 1]
        corrected = internal_rate(weights, years, basic + spreads - 0.35 * averages)
        expected = weights.sum() * (corrected - internal_rate(weights, years, basic))
        found = volatility.risk_corrected_spread(rows, RISING, "2016")
        assert found == pytest.approx(expected, abs=1e-10)


def test_fundamental_spreads():
    kinds = ["eea_government,1,5,0,0.01,,", "other_government,1,5,0,0.01,,"]
    kinds += ["eea_government,1,5,0,-0.01,,", "corporate,1,5,0,0.01,0.001,0.001"]
    rows = bonds(*(f"currency,{kind}" for kind in [*kinds, "corporate,1,5,0,0.01,0.003,0.002"]))
    assert fundamental_spread(rows) == pytest.approx([0.003, 0.0035, 0, 0.0035, 0.005])


@pytest.mark.parametrize(
    ("country", "year", "expected"),
    [(0.0085, 2022, 13), (0.009, 2022, 46), (0.009, 2019, 13), (0.012, 2019, 65)],
)
def test_the_country_part_needs_the_threshold_of_its_year(country, year, expected):
    found = va(riskless(currency=0.002, country=country), day=date(year, 12, 31))
    assert found.value == expected
    assert bool(found.caveats) == (year >= 2020)


@pytest.mark.parametrize(
    ("kind", "spreads", "expected"),
    [
        ("eea_government", [0.005, 0.015, 0.025, 0.1], [0.0015, 0.004, 0.00575, 0.0065]),
        ("corporate", [0.005, 0.015, 0.025, 0.1, -0.01], [0.0025, 0.007, 0.0105, 0.0125, 0]),
    ],
)
def test_risk_corrections_of_2027(kind, spreads, expected):
    rows = bonds(*(f"currency,{kind},0.1,5,{spread},0.01,," for spread in spreads))
    assert risk_correction_2027(rows) == pytest.approx(expected)


def test_eiopas_demonstration_of_the_2027_va():
    found = va(riskless(currency=0.01, own=0.008), "2027", va=HALF)
    assert found.value == 34
    assert all(
        part in found.method for part in ("notional VA of 85 bp", "CSSR of 0.5000", "0.8000")
    )
    assert "not checked" in found.caveats[0]


def test_the_2027_weights_are_over_debt_and_the_own_factor_is_capped():
    whole = {"asset_pvbp": 3, "liability_pvbp": 2}
    assert va(riskless(currency=0.01).assign(weight=0.6), "2027", va=whole).value == 85
    assert va(riskless(currency=0.01, own=0.02), "2027", va=whole).value == 89
    assert volatility.sensitivity_ratio(0, -1) == 1


def test_the_macro_va_is_for_the_euro_without_an_own_portfolio():
    assert volatility.macro_va(0.02, 0.01, 0.5, 0.5) == pytest.approx(0.0014875)
    assert [volatility.macro_weight(0.02, share) for share in (0.2, 0.9)] == [0, 1]
    keys = {"va": {**HALF, "country_debt_share": 0.375}}
    rows = riskless(currency=0.01, country=0.02)
    assert va(rows, "2027", **keys).value == 57  # 42.5 + 14.875
    with_own = riskless(currency=0.01, country=0.02, own=0.01)
    for found in (va(rows, "2027", currency="CZK", **keys), va(with_own, "2027", **keys)):
        assert found.value == 43
        assert "no macro VA" in found.caveats[-1]


@pytest.mark.parametrize(
    ("spreads", "keys", "message"),
    [
        ({"currency": 0.01}, {}, "asset_pvbp.*notional VA of 85 bp"),
        ({"country": 0.01}, {"va": HALF}, "portfolio is currency"),
        ({"currency": 0.01, "country": 0.02}, {"va": HALF}, "country_debt_share"),
        ({"currency": 0, "own": 0.01}, {"va": HALF}, "no ratio"),
        ({"currency": 0.3}, {"va": HALF}, "not plausible"),
    ],
)
def test_a_va_that_cannot_be_derived_says_why(spreads, keys, message):
    with pytest.raises(PrudensError, match=message):
        va(riskless(**spreads), "2027", **keys)


def test_the_ma_of_one_payment_is_the_spread_less_the_fundamental_spread_beyond_default():
    asset = f"corporate,10,{1000 / 1.035**10},0.02,0.001,0.002"  # 35% of 200 bp, less 10 bp
    assert ma(matched("liability,10,1000,,,", asset)).value == 150 - 60


def test_the_ma_weights_assets_by_value_and_duration():
    years = np.arange(1, 21)
    half = 50 * (1.04**-years).sum()
    owed = [f"liability,{year},100,,," for year in years]
    assets = f"eea_government,4,{half},0.01,,", f"corporate,12,{half},0.01,0.003,0.005"
    assert ma(matched(*owed, *assets)).value == 200 - (30 + 3 * 50) / 4


def test_risk_free_assets_earn_no_ma_on_any_curve():
    years = np.arange(1, 31)
    value = 100 * ((1 + RISING.spot_rates[:30]) ** -years).sum()
    rows = matched(*(f"liability,{t},100,,," for t in years), f"eea_government,12,{value},0,,")
    assert ma(rows, RISING).value == 0


@pytest.mark.parametrize(
    ("assets", "message"),
    [
        ([], "both liability cash flows and assets"),
        (["eea_government,5,90000,0,,"], "same unit"),
        (["eea_government,5,50,0,,"], "not plausible"),
    ],
)
def test_an_ma_that_cannot_be_derived_says_why(assets, message):
    with pytest.raises(PrudensError, match=message):
        ma(matched("liability,5,100,,,", *assets))


def gate(table, rows, severity="error", **curve):
    settings = make_settings(curves={"EUR": {"source": "swaps", **curve}})
    return " ".join(failures(table, severity, settings=settings, **{table.name: rows}))


def test_the_gate_on_the_reference_portfolio():
    assert gate(REFERENCE_PORTFOLIO, riskless(currency=0.01, country=0.01)) == ""
    rows = bonds("currency,corporate,0.7,5,0.01,0.01,,", "currency,eea_government,0.7,5,0,0,0.01,")
    errors = gate(REFERENCE_PORTFOLIO, rows)
    assert all(part in errors for part in ("at most 1", "default_spread", "downgrade_spread"))
    warnings = gate(REFERENCE_PORTFOLIO, rows.assign(weight=0.1), "warning", va_bp=5)
    assert "Check the kind" in warnings
    assert "no va_bp" in warnings


def test_the_gate_on_the_matching_portfolio():
    rows = matched("liability,5,100,,,", "eea_government,5,90,0.01,,")
    assert gate(MATCHING_PORTFOLIO, rows) == ""
    assert "no ma_bp" in gate(MATCHING_PORTFOLIO, rows, "warning", ma_bp=5)
    assert "long_term_spread" in gate(MATCHING_PORTFOLIO, matched("eea_government,5,90,,,"))
