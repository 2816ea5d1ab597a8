"""The value at risk from interest rates."""

import numpy as np
import pandas as pd

from prudens.analysis.value_at_risk import FEWEST_CHANGES, Surplus, bond_values, liability_values
from prudens.capital.solvency import REPORTED
from prudens.curves.fitting.diebold_li import FACTORS, FactorShape, factor_changes
from prudens.curves.tabulated import curve_from
from prudens.rules.lines_of_business import UNIT_LINKED
from prudens.settings import Settings
from prudens.stage import Stage
from prudens.tables.analysis import VALUE_AT_RISK
from prudens.tables.holdings import BOND_KINDS
from prudens.valuation.step import NotApplicable, Outputs, step

_SHOCKS = "up", "down"


@step(Stage.CAPITAL, VALUE_AT_RISK)
def measure_value_at_risk(
    settings: Settings,
    curve_history: pd.DataFrame,
    curves: pd.DataFrame,
    curve_parameters: pd.DataFrame,
    holdings: pd.DataFrame,
    holding_results: pd.DataFrame,
    cash_flows: pd.DataFrame,
    market_scenarios: pd.DataFrame,
) -> Outputs:
    """Move each curve by a year's changes in its Diebold-Li factors, and take the 99.5% loss."""
    if not settings.value_at_risk.interest_rate:
        raise NotApplicable("[value_at_risk] does not ask for it.")
    day = settings.valuation_date
    held = holdings.join(holding_results.set_index("holding_id")["spread"], on="holding_id")
    bonds = held[held["kind"].isin(BOND_KINDS) & held["fund"].isna() & (held["market_value"] > 0)]
    flows = cash_flows[cash_flows["line_of_business"] != UNIT_LINKED]
    if not (currencies := sorted({*bonds["currency"], *flows["currency"]})):
        raise NotApplicable("All bonds and policies are unit-linked.")

    rows, figures = [], {}
    for currency in currencies:
        basic = curve_from(curves, currency, "basic")
        surplus = Surplus(
            bond_values(_in_currency(bonds, currency), basic, day),
            liability_values(_in_currency(flows, currency)),
        )
        parameters = _in_currency(curve_parameters, currency).iloc[0]
        last_fitted = max(int(parameters["last_liquid_point"]), FACTORS)
        shape = FactorShape(
            settings.value_at_risk.decay_years, last_fitted, float(parameters["alpha"])
        )
        changes = factor_changes(_in_currency(curve_history, currency), basic, day, shape)
        losses = [surplus.loss_between(basic, curve_from(curves, currency, s)) for s in _SHOCKS]
        row: dict[str, object] = {
            "currency": currency,
            "bonds": surplus.assets.sum(),
            "best_estimate": surplus.liabilities.sum(),
            "standard_formula": _gross_charge(market_scenarios, currency),
            "standard_formula_on_cash_flows": max(0.0, *losses),
            "quarterly_changes": len(changes),
        }
        label = f"Interest rate value at risk, {currency}"
        if len(changes) < FEWEST_CHANGES:
            row["note"] = _short_history_note(currency, len(changes), last_fitted)
            figures[label] = "history too short"
        else:
            row["value_at_risk"] = amount = surplus.value_at_risk(changes, shape)
            row["fit_error_bp"] = 10_000 * np.sqrt(np.mean(changes.residuals**2))
            figures[label] = f"{amount:,.0f} {settings.undertaking.currency}"
        rows.append(row)
    return Outputs({VALUE_AT_RISK: pd.DataFrame(rows)}, figures)


def _in_currency(rows: pd.DataFrame, currency: str) -> pd.DataFrame:
    return rows[rows["currency"] == currency]


def _gross_charge(market_scenarios: pd.DataFrame, currency: str) -> float:
    """Return the larger of the standard formula's two gross interest charges in a currency."""
    reported = market_scenarios[market_scenarios["basis"] == REPORTED].set_index("item")
    rows = reported.loc[[f"market.interest_{shock}.{currency}" for shock in _SHOCKS]]
    fall = rows["assets_before"] - rows["assets_after"]
    return max(0.0, float((fall + rows["liabilities_after"] - rows["liabilities_before"]).max()))


def _short_history_note(currency: str, changes: int, last_fitted: int) -> str:
    return (
        f"The history of {currency} is too short for a value at risk: it gives {changes} of the "
        f"{FEWEST_CHANGES} quarterly changes needed. Close earlier quarters, or give "
        f"curve_history a curve for each quarter's end, with at least {FACTORS} maturities from 1 "
        f"to {last_fitted} years, the last included."
    )
