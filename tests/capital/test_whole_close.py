"""Random books of every product, from the policies and holdings to the ratios."""

import numpy as np
import pandas as pd
import pytest

from prudens.tables.balance import BALANCE
from prudens.tables.holdings import EQUITY_INDEX
from prudens.valuation.steps.capital import assess_solvency
from prudens.valuation.steps.market import charge_assets, shock_holdings
from prudens.valuation.steps.projection import project_policies
from prudens.valuation.steps.provisions import add_risk_margin
from tests.capital.insurer import amounts, from_file
from tests.capital.portfolios import CURVES, bond, forward, frame, holding, swap
from tests.gates import failures, make_settings, run_step
from tests.projection.books import ALL_PRODUCTS, mortality, policies, random_policy

STEPS = (project_policies, add_risk_margin, shock_holdings, charge_assets, assess_solvency)
ACCOUNTS = {"earned_premium": 9e5, "earned_premium_previous": 6e5, "other_liabilities": 1e5}
ACCOUNTS |= {"earned_premium_unit_linked": 2e5, "earned_premium_unit_linked_previous": 1e5}
ACCOUNTS |= {"expenses_unit_linked": 9e3, "intangible_assets": 5e4, "subordinated_tier2": 2e6}
ACCOUNTS |= {"deferred_tax_liabilities": 2e5}


def closed(seed, regime, scale):
    rng = np.random.default_rng(seed)
    book = policies(*(random_policy(rng, ALL_PRODUCTS) for _ in range(80)))
    book["count"] *= scale
    in_funds = (book["fund_value"] * book["count"]).groupby(book["product"]).sum()
    value = scale * rng.uniform(2e6, 9e6, 5)
    holdings = [
        bond(12, 2, value=value[0]),
        bond(4, 3, value=value[1], currency="USD"),
        holding("equity_type2", value[2]),
        holding("property", value[3]),
        holding("cash", value[4], credit_quality_step=2),
        holding("equity_type1", in_funds["units"], fund="units"),
        holding("property", in_funds["group"], fund="mixed"),
        forward(-value[1]),
        swap(value[0], -value[0] / 100),
        forward(in_funds["units"] / 2, fund="units"),
    ]
    settings = make_settings(
        "2025-12-31",
        undertaking={"tax_rate": 0.2, "mcr_absolute_floor": 1000},
        valuation={"regime": regime, "expense_inflation": 0.02, "symmetric_adjustment": 0.03},
        products=ALL_PRODUCTS,
    )
    accounts = [{"item": item, "amount": scale * amount} for item, amount in ACCOUNTS.items()]
    tables = {"policies": book, "holdings": frame(holdings), "mortality": mortality()}
    tables |= {"balance": from_file(BALANCE, accounts), "curves": CURVES}
    tables |= {"equity_index": EQUITY_INDEX.empty()}
    tables |= dict.fromkeys(
        ("lapse_forecast", "lapse_experience_model", "exchange_rates"), pd.DataFrame()
    )
    for step in STEPS:
        tables |= run_step(step, settings, **tables)
    return tables | {"settings": settings}


@pytest.mark.parametrize(("seed", "regime"), [(1, "2016"), (2, "2027")])
def test_doubling_counts_holdings_and_balance_doubles_all_but_the_floor(seed, regime):
    tables = closed(seed, regime, 1)
    single, double = amounts(tables), amounts(closed(seed, regime, 2))
    assert (single[["life.disability", "life.revision", "mcr_volume.unit_linked"]] > 0).all()
    assert tables["derivative_exposures"]["risk_mitigating_effect"].max() > 0
    fixed = single.index.isin(["mcr_absolute_floor", "solvency_ratio", "mcr_ratio"])
    assert double.to_dict() == pytest.approx((single * np.where(fixed, 1, 2)).to_dict(), rel=1e-8)
    for table in (*add_risk_margin.tables, *assess_solvency.tables):
        assert failures(table, **tables) == []
