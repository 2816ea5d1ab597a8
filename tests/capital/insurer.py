"""A made-up insurer on flat curves, small enough to value by hand."""

import pandas as pd

from assets.capital import assess_solvency
from assets.market import shock_holdings
from assets.provisions import add_risk_margin
from prudens.tables.balance import BALANCE
from prudens.tables.holdings import HOLDINGS
from prudens.tables.policies import LOSS_COLUMNS
from tests.gates import make_settings

FLAT_RATES = {"basic": 0.02, "up": 0.03, "down": 0.01}
BOND = {"holding_id": "B", "kind": "government_bond", "issuer": "State", "currency": "EUR"}
# Four years away to the day, so that it is worth its price at a spread of 1%.
BOND |= {"nominal": 1000.0, "coupon_rate": 0.0, "coupon_frequency": 1}
BOND |= {"maturity_date": pd.Timestamp("2029-12-31"), "market_value": 1000 / 1.03**4}
CASH = {"holding_id": "C", "kind": "cash", "issuer": "Bank", "currency": "EUR"}
CASH |= {"market_value": 100.0, "coupon_frequency": 1}
ACCOUNTS = {"earned_premium": 100, "earned_premium_previous": 100, "other_liabilities": 10}


def settings(tax_rate=0.0, regime="2016"):
    return make_settings(
        "2025-12-31", undertaking={"tax_rate": tax_rate}, valuation={"regime": regime}
    )


def from_file(table, rows):
    frame = pd.DataFrame(rows)
    return table.conform(frame.assign(source_file=f"{table.name}.csv", source_row=frame.index + 2))


def inputs(holdings=(BOND, CASH), accounts=ACCOUNTS):
    run_off = pd.DataFrame({"line_of_business": 32, "year": [0, 1], "best_estimate": [800.0, 400]})
    run_off = run_off.assign(premiums=[0.0, 50], **dict.fromkeys(LOSS_COLUMNS, 0.0))
    scenarios = {"scenario": ["base", "interest_up", "interest_down"]}
    scenarios |= {"best_estimate": [800.0, 790, 811], "currency": "EUR", "line_of_business": 32}
    return {
        "holdings": from_file(HOLDINGS, holdings),
        "balance": from_file(BALANCE, [{"item": k, "amount": v} for k, v in accounts.items()]),
        "curves": pd.DataFrame(
            {"currency": currency, "curve": name, "maturity": year, "spot_rate": rate}
            for currency in ("EUR", "USD")
            for name, rate in FLAT_RATES.items()
            for year in range(1, 151)
        ),
        "life_run_off": run_off.assign(loss_longevity=[40.0, 20]),
        "liability_scenarios": pd.DataFrame(scenarios),
    }


def close(tables, **options):
    """All tables after the three steps, with their key figures under `figures`."""
    tables = tables | {"figures": {}}
    for step in (add_risk_margin, shock_holdings, assess_solvency):
        outputs = step.compute(settings(**options), **{name: tables[name] for name in step.parents})
        tables |= {table.name: table.conform(frame) for table, frame in outputs.tables.items()}
        tables["figures"] |= outputs.figures
    return tables
