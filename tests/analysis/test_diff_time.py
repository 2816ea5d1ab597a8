"""Time passing, against the recursion of the best estimate and against closed forms."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from pipeline.stored import StoredVersion
from prudens.capital.market.repricing import repriced
from prudens.curves.rolling import rolled_curves
from prudens.curves.tabulated import MATURITIES
from prudens.errors import PrudensError
from prudens.provisions.expected import expected_outgo
from prudens.tables.holdings import HOLDINGS
from prudens.valuation.headline import headline
from prudens.valuation.roll_forward import FITTED_TABLES
from prudens.valuation.step import behind
from prudens.valuation.valuation import Valuation
from prudens.workspace import Workspace
from tests.orsa import insurer

START, END = date(2024, 12, 31), date(2025, 12, 31)


def curves_of(**rates):
    parts = [
        pd.DataFrame({"currency": "EUR", "curve": name, "maturity": MATURITIES, "spot_rate": rate})
        for name, rate in rates.items()
    ]
    return pd.concat(parts)


def stored(folder, *results):
    return Valuation(StoredVersion.of(Workspace.at(folder), "2024Q4").values(behind(results)))


@pytest.mark.parametrize(("months", "day"), [(3, date(2025, 3, 31)), (60, date(2029, 12, 31))])
def test_the_best_estimate_earns_interest_and_meets_the_payments(closed_history, months, day):
    """On a flat curve no rounding comes between the kernel's projection and the rolled book."""
    base = stored(closed_history, "provisions")
    # The recursion is that of guaranteed benefits. Bonuses and options are valued afresh.
    certain = dict.fromkeys(("profit_share", "rational_lapse", "fund_volatility"), 0.0)
    products = {n: p.model_copy(update=certain) for n, p in base.settings.products.items()}
    (ages,) = base.portfolios(lambda portfolio: portfolio.as_written.entry_age)
    policies = base.table("policies").assign(entry_age=ages, birth_date=pd.NaT)
    unstarted = (
        policies.groupby("product")
        .tail(1)
        .assign(issue_date=pd.Timestamp(2025, 2, 10), fund_value=np.nan)
    )
    changes = {
        "settings": base.settings.with_values({"products": products}),
        "policies": pd.concat([policies, unstarted], ignore_index=True),
        "curves": base.table("curves").assign(spot_rate=0.03),
    }
    base = base.with_changes(changes, keep=FITTED_TABLES)
    rolled = base.roll_forward(months)

    before, after = (v.table("policy_results")["best_estimate"].sum() for v in (base, rolled))
    outgo = sum(base.portfolios(expected_outgo, day=day))
    assert rolled.settings.valuation_date == day
    assert after == pytest.approx(before * 1.03 ** (months / 12) - outgo, rel=1e-10)
    assert months < 12 or rolled.rows("policies").rows < len(policies)  # some have matured


def test_rolling_twice_by_a_year_comes_close_to_rolling_once_by_two(closed_history):
    """The second roll starts from curves that were rounded, and from holdings bought in a mix."""
    base = stored(closed_history, "provisions", "capital")
    twice, once = base.roll_forward().roll_forward(), base.roll_forward(months=24)
    assert twice.settings.valuation_date == date(2026, 12, 31)
    counts = (each.table("policies")["count"].to_numpy() for each in (twice, once))
    assert next(counts) == pytest.approx(next(counts), rel=1e-9)
    first, second = (headline(each.known(["provisions", "capital"])) for each in (twice, once))
    assert first.best_estimate == pytest.approx(second.best_estimate, rel=1e-3)
    assert first.own_funds == pytest.approx(second.own_funds, rel=0.02)
    assert base.settings.valuation_date == START


@pytest.mark.parametrize(
    ("months", "message"), [(0, "whole number"), (1.5, "whole number"), (1560, "No policy is left")]
)
def test_a_roll_forward_that_makes_no_sense_is_refused(closed_history, months, message):
    with pytest.raises(PrudensError, match=message):
        stored(closed_history, "provisions").roll_forward(months)


def test_a_rolled_curve_has_the_forward_rates_and_the_same_shocks():
    spot = np.minimum(0.01 * MATURITIES, 0.05)
    rolled = rolled_curves(curves_of(basic=spot, up=spot + 0.001 * MATURITIES), 1.0)
    rates = rolled.set_index(["curve", "maturity"])["spot_rate"]
    assert rates["basic", 1] == round(1.02**2 / 1.01 - 1, 5)
    assert rates["basic", 2] == round((1.03**3 / 1.01) ** 0.5 - 1, 5)
    assert rates["up", 2] - rates["basic", 2] == pytest.approx(0.002)


def test_bonds_earn_their_spread_and_mature_and_the_rest_earns_the_forward_rate():
    year, to_june = 365 / 365.25, 181 / 365.25
    rows = {
        "holding_id": ["long", "maturing", "shares"],
        "kind": ["corporate_bond", "government_bond", "equity_type1"],
        "issuer": "Made-up",
        "currency": ["EUR", "EUR", "USD"],
        "market_value": [100 / 1.05 ** (2 * year), 104 / 1.03**to_june, 50],
        "nominal": [100, 100, None],
        "coupon_rate": [0, 0.04, None],
        "maturity_date": pd.to_datetime(["2026-12-31", "2025-06-30", None]),
    }
    holdings = HOLDINGS.conform(pd.DataFrame(rows).assign(coupon_frequency=1))
    flat, higher = curves_of(basic=0.03), curves_of(basic=0.04)
    left, received = repriced(holdings, (START, flat), (END, higher), "EUR")
    assert left["market_value"].to_list() == pytest.approx([100 / 1.06**year, 50 * 1.03**year])
    assert received == pytest.approx(104 * 1.03 ** (year - to_june))


def test_the_spread_of_a_funds_bond_is_not_the_undertakings(tmp_path):
    """Of two equal bonds, the undertaking's earns it 2%, and the policyholders' nothing."""
    own = insurer.HOLDINGS.query("holding_id == 'zero'").assign(market_value=1_050_000)
    holdings = pd.concat([own, own.assign(holding_id="linked", fund="units")])
    quarter = insurer.plain(tmp_path).with_table("balance", insurer.as_balance(insurer.BALANCE))
    quarter = quarter.with_table("policies", insurer.POLICIES.query("policy_id == 'U1'"))
    quarter = quarter.with_table("claims_reserves", insurer.CLAIMS.assign(ceded=0))

    def assets_a_year_later(*spreads):
        nominal = 1_050_000 * (1 + insurer.ZERO_RATES[7] + np.array(spreads)) ** 8
        priced = quarter.with_table("holdings", holdings.assign(nominal=nominal))
        return priced.roll_forward(months=12).table("holdings")["market_value"].sum()

    with_no_spread = assets_a_year_later(0, 0)
    assert assets_a_year_later(0, 0.02) == pytest.approx(with_no_spread, rel=1e-12)
    assert assets_a_year_later(0.02, 0) - with_no_spread == pytest.approx(21_000, rel=0.02)


def test_the_regime_is_held_only_where_the_later_day_would_change_it(closed_history):
    """Otherwise the step for rules would value the whole book again, to find no movement."""
    base = stored(closed_history, "provisions")
    assert base.roll_forward(months=3).settings.valuation.regime is None
    assert base.roll_forward(months=36).settings.regime == "2016"
