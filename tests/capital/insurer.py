"""A made-up insurer on a flat curve, small enough to value by hand. Its charges are given."""

import pandas as pd

from prudens.tables.balance import BALANCE
from prudens.tables.holdings import HOLDINGS
from prudens.tables.holdings.risks import ASSET_CHARGES
from prudens.tables.policies import FLOW_COLUMNS, LOSS_COLUMNS
from prudens.valuation.steps.capital import assess_solvency
from prudens.valuation.steps.provisions import add_risk_margin
from tests.gates import make_settings, run_step

BOND = {"holding_id": "B", "kind": "government_bond", "issuer": "State", "currency": "EUR"}
BOND |= {"market_value": 900.0}
CASH = BOND | {"holding_id": "C", "kind": "cash", "issuer": "Bank", "market_value": 100.0}
ACCOUNTS = {"earned_premium": 100, "earned_premium_previous": 100, "other_liabilities": 10}
PRODUCTS = {"annuity": {"kind": "annuity", "mortality": "made_up"}}


def settings(date="2025-12-31", regime="2016", risk_margin=None, **undertaking):
    return make_settings(
        date,
        undertaking={"tax_rate": 0.0, "mcr_absolute_floor": 5} | undertaking,
        valuation={"regime": regime},
        risk_margin=risk_margin or {},
        products=PRODUCTS,
    )


def from_file(table, rows):
    frame = pd.DataFrame(rows)
    return table.conform(frame.assign(source_file=f"{table.name}.csv", source_row=frame.index + 2))


def inputs(holdings=(BOND, CASH), accounts=ACCOUNTS, va_effect=0.0, best_estimates=(800.0, 400)):
    """One line of annuities. The VA lowers its best estimate by `va_effect`."""
    run_off = pd.DataFrame(
        {"line_of_business": 32, "year": [0, 1], "best_estimate": best_estimates}
    )
    run_off = run_off.assign(premiums=[0.0, 50], **dict.fromkeys(LOSS_COLUMNS, 0.0))
    run_off["loss_longevity"] = [40.0, 30]
    run_off = run_off.assign(**{f"net_{name}": run_off[name] for name in LOSS_COLUMNS})
    run_off = run_off.assign(discretionary_benefits=0.0, time_value=0.0)
    basic = run_off.iloc[:1].assign(basis="basic", capital_at_risk=1000.0)
    reported = basic.assign(basis="reported", best_estimate=best_estimates[0] - va_effect)
    basic, reported = (b.assign(guaranteed_benefits=b["best_estimate"]) for b in (basic, reported))
    flows = dict.fromkeys(FLOW_COLUMNS, 0.0) | {"annuities": [400.0, 400], "expenses": [2.0, 1]}
    charges = [
        {"basis": basis, "item": item, "amount": amount}
        for basis in ("reported", "basic")
        for item, amount in {"market.interest": 30, "market": 30, "default": 10}.items()
    ]
    charges += [
        {"basis": "reported", "item": f"market.{risk}", "amount": 0}
        for risk in ("equity", "property", "spread", "concentration", "currency")
    ]
    curve = {"currency": "EUR", "curve": "basic", "maturity": range(1, 151), "spot_rate": 0.02}
    return {
        "holdings": from_file(HOLDINGS, holdings),
        "balance": from_file(BALANCE, [{"item": k, "amount": v} for k, v in accounts.items()]),
        "curves": pd.DataFrame(curve),
        "exchange_rates": pd.DataFrame(),
        "life_run_off": run_off,
        "life_charges": pd.concat([reported, basic], ignore_index=True),
        "policy_results": reported.assign(product="annuity", currency="EUR"),
        "product_results": reported.assign(product="annuity", currency="EUR"),
        "cash_flows": pd.DataFrame(
            {
                "product": "annuity",
                "currency": "EUR",
                "line_of_business": 32,
                "year": [1, 2],
                **flows,
            }
        ),
        "asset_charges": ASSET_CHARGES.conform(pd.DataFrame(charges)),
    }


def close(tables, **options):
    for step in (add_risk_margin, assess_solvency):
        tables = tables | run_step(step, settings(**options), **tables)
    return tables


def amounts(tables, name="capital"):
    return tables[name].set_index("item")["amount"]
