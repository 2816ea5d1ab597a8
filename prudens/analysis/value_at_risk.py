"""The value at risk from interest rates follows formulas 1.4 to 1.6 of Jenko's thesis."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from prudens.capital.look_through.shares import opened
from prudens.capital.market.derivatives import as_legs, is_leg
from prudens.capital.market.durations import goes_by_duration, years_to_payment
from prudens.capital.market.pricing import Pricer, is_priced_bond
from prudens.capital.solvency import REPORTED
from prudens.curves.fitting.diebold_li import FACTORS, FactorChanges, FactorShape, factor_changes
from prudens.curves.tabulated import LAST_MATURITY, TabulatedCurve, curve_from
from prudens.reinsurance.retained import retained_values
from prudens.rules.lines_of_business import UNIT_LINKED
from prudens.settings import Settings
from prudens.stage import Stage
from prudens.tables.analysis import VALUE_AT_RISK
from prudens.valuation.step import NotApplicable, Outputs, step
from prudens.values import Floats

CONFIDENCE = 0.995  # Directive 2009/138/EC, Art. 101(3)
FEWEST_CHANGES = 12
_YEARS = np.arange(LAST_MATURITY + 1.0)


@dataclass(frozen=True, eq=False)
class Surplus:
    """The surplus is one currency's present values, for each whole year from 0 (formula 1.4)."""

    assets: Floats
    liabilities: Floats

    def loss(self, fall_in_log_discount: Floats) -> Floats:
        """Return the fall in the surplus when discount factors move: formula 1.4 less formula 1.5.

        loss = Σ (assets - liabilities) × (1 - exp(-fall)), with the years along the last axis.
        """
        return np.asarray(-np.expm1(-fall_in_log_discount) @ (self.assets - self.liabilities))

    def loss_between(self, before: TabulatedCurve, after: TabulatedCurve) -> float:
        """Return the fall in the surplus when one curve gives way to another."""
        return float(self.loss(np.log(before.discount(_YEARS) / after.discount(_YEARS))))

    def value_at_risk(self, changes: FactorChanges, shape: FactorShape) -> float:
        """Return the 99.5% loss if a year's move in rates hits the surplus today (formula 1.6)."""
        falls = shape.falls_in_log_discount().T
        parts = np.array_split(changes.yearly_moves(), 16)  # to bound the memory
        losses = np.concatenate([self.loss(moves @ falls) for moves in parts])
        return max(0.0, float(np.quantile(losses, CONFIDENCE)))


def bond_values(bonds: pd.DataFrame, curve: TabulatedCurve, day: date) -> Floats:
    """Return the market value of bonds and legs, shared among the whole years in which they pay.

    `bonds` holds rows of `holdings`, each with its `spread`. A floating rate is repaid when it is
    next set, and a bond with a call on the day that makes it worth less today.
    """
    if bonds.empty:
        return np.zeros_like(_YEARS)
    if (by_duration := goes_by_duration(bonds)).any():
        years = years_to_payment(bonds[by_duration], curve)
        pooled = at_whole_years(years, bonds.loc[by_duration, "market_value"].to_numpy(float))
        return pooled + bond_values(bonds[~by_duration], curve, day)
    spread = bonds["spread"].to_numpy(float, na_value=0.0)
    due = Pricer.of(bonds, day).exposed(curve.spot, spread)
    rates, market_value = curve.spot(due.years), bonds["market_value"].to_numpy(float)
    values = due.discounted(rates + spread[due.bond])
    sign, is_bond = np.sign(bonds["nominal"].to_numpy(float)), ~is_leg(bonds).to_numpy()
    values *= np.divide(market_value, due.by_bond(values), sign, where=is_bond)[due.bond]
    # A spread on top of annual rates damps their effect. What does not move stands at year 0.
    moving = at_whole_years(due.years, values * (1 + rates) / (1 + rates + spread[due.bond]))
    moving[0] += market_value.sum() - moving.sum()
    return moving


def liability_values(cash_flows: pd.DataFrame) -> Floats:
    """Return the present value of these rows of `cash_flows`, by whole year.

    Each year's present value is taken to fall due in the middle of that year.
    """
    years, values = (cash_flows[name].to_numpy(float) for name in ("year", "present_value"))
    return at_whole_years(years - 0.5, values)


def at_whole_years(years: Floats, present_values: Floats) -> Floats:
    """Return the present values by whole year, each shared between the years on either side.

    The shares keep both the value and the duration.
    """
    years = np.minimum(years, LAST_MATURITY)
    before = np.minimum(years.astype(np.int64), LAST_MATURITY - 1)
    later = present_values * (years - before)
    places, parts = np.append(before, before + 1), np.append(present_values - later, later)
    return np.bincount(places, parts, len(_YEARS)).astype(float)


_SHOCKS = "up", "down"


@step(Stage.CAPITAL, VALUE_AT_RISK)
def measure_value_at_risk(
    settings: Settings,
    curve_history: pd.DataFrame,
    curves: pd.DataFrame,
    curve_parameters: pd.DataFrame,
    holdings: pd.DataFrame,
    fund_holdings: pd.DataFrame,
    holding_results: pd.DataFrame,
    cash_flows: pd.DataFrame,
    ceded_cash_flows: pd.DataFrame,
    market_scenarios: pd.DataFrame,
) -> Outputs:
    """Move each curve by a year's changes in its Diebold-Li factors, and take the 99.5% loss."""
    if not settings.value_at_risk.interest_rate:
        raise NotApplicable("[value_at_risk] does not ask for it.")
    day = settings.valuation_date
    holdings = as_legs(opened(holdings, fund_holdings), curves, day, settings.undertaking.currency)
    held = holdings.join(holding_results.set_index("holding_id")["spread"], on="holding_id")
    bonds = held[(is_priced_bond(held) | is_leg(held)) & held["fund"].isna()]
    flows = retained_values(cash_flows, ceded_cash_flows)
    flows = flows[flows["line_of_business"] != UNIT_LINKED]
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
