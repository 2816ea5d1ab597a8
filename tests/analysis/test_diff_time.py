"""Time passing, against the recursion of the best estimate and against closed forms."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from pipeline.diff.ends import Ends, replaced
from pipeline.diff.passing import time_passing
from pipeline.stored import StoredVersion
from prudens.capital.market.repricing import repriced
from prudens.curves.rolling import rolled_curves
from prudens.curves.tabulated import MATURITIES
from prudens.projection.expected import expected_outgo
from prudens.provisions.consolidation import policy_results
from prudens.tables.holdings import HOLDINGS
from prudens.valuation.revaluation import portfolio_in
from prudens.valuation.step import behind
from prudens.workspace import Workspace

START, END = date(2024, 12, 31), date(2025, 12, 31)


def curves_of(**rates):
    parts = [
        pd.DataFrame({"currency": "EUR", "curve": name, "maturity": MATURITIES, "spot_rate": rate})
        for name, rate in rates.items()
    ]
    return pd.concat(parts)


@pytest.mark.parametrize("day", [date(2025, 3, 31), date(2029, 12, 31)])
def test_the_best_estimate_earns_interest_and_meets_the_payments(closed_history, day):
    """On a flat curve no rounding comes between the kernel's projection and the rolled book."""
    known = StoredVersion.of(Workspace.at(closed_history), "2024Q4").whole_values(
        behind(["provisions"])
    )
    # The recursion is that of guaranteed benefits. Bonuses and options are valued afresh.
    certain = dict.fromkeys(("profit_share", "rational_lapse", "fund_volatility"), 0.0)
    products = {n: p.model_copy(update=certain) for n, p in known["settings"].products.items()}
    known["settings"] = replaced(known["settings"], "products", products)
    ages = portfolio_in(known).as_written.entry_age
    policies = known["policies"].assign(entry_age=ages, birth_date=pd.NaT)
    unstarted = (
        policies.groupby("product")
        .tail(1)
        .assign(issue_date=pd.Timestamp(2025, 2, 10), fund_value=np.nan)
    )
    known["policies"] = pd.concat([policies, unstarted], ignore_index=True)
    known["curves"] = known["curves"].assign(spot_rate=0.03)
    closing = {"settings": replaced(known["settings"], "valuation.date", day)}
    rolled = known | time_passing(Ends(known, closing), known)

    before, after = (
        policy_results(portfolio_in(k))["best_estimate"].sum() for k in (known, rolled)
    )
    years = day.year - 2025 + day.month / 12
    assert after == pytest.approx(
        before * 1.03**years - expected_outgo(portfolio_in(known), day), rel=1e-10
    )
    assert years < 1 or len(rolled["policies"]) < len(policies)  # some have matured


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
