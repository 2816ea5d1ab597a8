"""The analyses share these changes to a valuation: other curves, and a move in market rates."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date

import pandas as pd

from prudens.analysis.sensitivities.curve_variants import ReportedCurves, Variant, with_curves
from prudens.batches import Batches
from prudens.capital.market.derivatives import as_legs
from prudens.capital.market.holdings import under_interest_shocks
from prudens.curves.context import CurveContext, CurveTables, Regimes
from prudens.policies.columns import by_value
from prudens.products.settings import ProductSettings
from prudens.valuation.roll_forward import looked_through
from prudens.valuation.valuation import Valuation

FITTED_MODELS = ("lapse_forecast", "lapse_experience_model", "scenario_parameters")
"""No analysis fits these again: it keeps them as the close found them."""


def reported_curves(valuation: Valuation) -> dict[str, ReportedCurves]:
    """Return each currency's reported curves, from which variants can be built."""
    context, tables = curve_inputs(valuation)
    currencies = valuation.table("curves")["currency"].unique()
    return {currency: ReportedCurves(currency, context, tables) for currency in currencies}


def curve_inputs(valuation: Valuation) -> tuple[CurveContext, CurveTables]:
    """Return the settings and the tables from which the close built its curves."""
    settings = valuation.settings
    regimes = Regimes(settings.regime, settings.regime, settings.regime)
    day, country = settings.valuation_date, settings.undertaking.country
    tables = CurveTables(**valuation.known(CurveTables.__annotations__))
    return CurveContext(settings.curves, day, regimes, country), tables


def on_curves(valuation: Valuation, variants: Mapping[str, Variant]) -> Valuation:
    """Return the valuation with these currencies' curves replaced, at the same market prices.

    The holdings keep their values, so each bond's spread takes up the change in the curve.
    """
    curves = with_curves(valuation.table("curves"), variants)
    # With no variants it is valued again all the same, for the gate to compare with the close.
    if variants and curves.equals(valuation.table("curves")):
        return valuation
    return valuation.with_changes({"curves": curves}, keep=FITTED_MODELS)


def after_rates_move(
    valuation: Valuation, reported: Mapping[str, ReportedCurves], shift_bp: int
) -> Valuation:
    """Return the valuation after every currency's liquid rates move, with bonds and units."""
    settings = valuation.settings
    curves, holdings = valuation.table("curves"), looked_through(valuation)
    moved = with_curves(curves, {code: each.shifted(shift_bp) for code, each in reported.items()})
    day = settings.valuation_date
    holdings = as_legs(holdings, curves, day, settings.undertaking.currency)
    repriced = _repriced_holdings(holdings, curves, moved, day)
    policies = repriced_units(valuation.rows("policies"), settings.products, holdings, repriced)
    changes = {"curves": moved, "holdings": repriced, "policies": policies}
    return valuation.with_changes(changes, keep=FITTED_MODELS)


def _repriced_holdings(
    holdings: pd.DataFrame, curves_before: pd.DataFrame, curves_after: pd.DataFrame, day: date
) -> pd.DataFrame:
    """Return the holdings with each bond and leg valued on the new basic curve, at its spread."""
    # An interest rate shock reprices bonds in just this way, so the new curve poses as one.
    moved = curves_after[curves_after["curve"] == "basic"]
    shocks = [moved.assign(curve=name) for name in ("up", "down")]
    curves = pd.concat([curves_before[curves_before["curve"] == "basic"], *shocks])
    # A value that a derivative gives is for the standard formula's shock, and not for this one.
    priced = holdings.assign(value_interest_up=float("nan"))
    values = under_interest_shocks(priced, curves, day)["value_interest_up"]
    return holdings.assign(market_value=values)


def repriced_units(
    policies: Batches,
    products: Mapping[str, ProductSettings],
    holdings_before: pd.DataFrame,
    holdings_after: pd.DataFrame,
) -> Batches:
    """Return the policies with their units moved by the same share as their fund's holdings.

    Each batch is repriced as it is loaded.
    """
    old = holdings_before.groupby("fund")["market_value"].sum()
    new = holdings_after.groupby("fund")["market_value"].sum()
    by_fund = (new / old)[old > 0].to_dict()
    by_product = {name: by_fund.get(each.fund or name, 1.0) for name, each in products.items()}

    def load(start: int, stop: int, columns: Sequence[str] | None) -> pd.DataFrame:
        rows = policies.load(start, stop, columns)
        if "fund_value" not in rows:
            return rows
        named = rows if "product" in rows else policies.load(start, stop, ["product"])
        factors = by_value(named["product"], lambda names: names.map(by_product), float("nan"))
        return rows.assign(fund_value=rows["fund_value"] * factors)

    return replace(policies, load=load)
