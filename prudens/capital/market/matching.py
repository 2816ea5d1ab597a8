"""The spread shock raises the matching adjustment (MA), and so lowers provisions (Art. 181)."""

import numpy as np
import pandas as pd

from prudens.curves.tabulated import curve_from
from prudens.rules.lines_of_business import UNIT_LINKED
from prudens.rules.market import INFRASTRUCTURE_UNRATED_STEP, MATCHING_REDUCTION_FACTORS
from prudens.tables.holdings import ASSIGNED, BOND_KINDS
from prudens.tables.holdings.risks import MATCHING_SHOCK
from prudens.values import Floats

LOWEST_COVER = 0.9
"""Matching assets are worth a little less than the best estimate, because they also earn the
fundamental spread. Below this share of it, some must be missing."""

_INFRASTRUCTURE = ("infrastructure", "infrastructure_corporate")
_HIGHEST_YIELD_RISE = 1e3  # only brackets the search


def matching_shock(
    holding_results: pd.DataFrame,
    product_results: pd.DataFrame,
    cash_flows: pd.DataFrame,
    curves: pd.DataFrame,
) -> pd.DataFrame:
    """Return the table `matching_shock`, with a row for each currency whose policies use the MA.

    The assigned assets are those held as `matching_adjustment`. Where a currency has none, they are
    taken to have the mix of the undertaking's own bonds in it.
    """
    if product_results.empty or not (uses_ma := product_results["curve"] == "ma").any():
        return MATCHING_SHOCK.empty()
    matched = product_results[uses_ma & (product_results["line_of_business"] != UNIT_LINKED)]
    flows = cash_flows.merge(matched[["product", "currency"]])
    rows = []
    for currency, of_currency in flows.groupby("currency"):
        own = holding_results[
            (holding_results["currency"] == currency) & holding_results["fund"].isna()
        ]
        is_assigned = own["held_as"] == ASSIGNED
        assets = own[is_assigned if is_assigned.any() else own["kind"].isin(BOND_KINDS)]
        by_year = of_currency.groupby("year")["present_value"].sum()
        years = by_year.index.to_numpy(float) - 0.5
        rates = curve_from(curves, str(currency), "ma").spot(years)
        rows.append(
            {"currency": currency, "assets_are_assumed": not is_assigned.any()}
            | _shocked(assets, by_year.to_numpy(float), years, rates)
        )
    return MATCHING_SHOCK.conform(pd.DataFrame(rows)) if rows else MATCHING_SHOCK.empty()


def _shocked(
    assets: pd.DataFrame, present_values: Floats, years: Floats, rates: Floats
) -> dict[str, float]:
    """Return the rise in one currency's MA, and the best estimate before and after it.

    The cash flows are given by their `present_values` at the spot `rates` with the MA.

        rise in the MA     = rise in the yield - rise in the fundamental spread
        yield              = the one that discounts the payments to the assets' value (Dir. 77c(1))
        rise in the spread = sum of reduction factor * loss / (the assets' value * duration)

    Matched assets have the payments' duration. Assets beyond the best estimate are not needed to
    match them, so only the needed share of the loss counts (Art. 53(1)).
    """
    from scipy.optimize import brentq

    def discounted(values: Floats, extra_rate: float) -> Floats:
        return np.asarray(values * ((1 + rates) / (1 + rates + extra_rate)) ** years)

    payments = np.maximum(present_values, 0)  # a year of premiums needs no assets

    def extra_yield(value: float) -> float:
        def gap(rate: float) -> float:
            return float(discounted(payments, rate).sum()) - value

        return float(brentq(gap, -0.01, _HIGHEST_YIELD_RISE, xtol=1e-15))

    held, owed = float(assets["market_value"].sum()), float(payments.sum())
    # A bond whose fundamental spread takes all of the widening leaves the MA as it is.
    factors = assets["credit_quality_step"].map(MATCHING_REDUCTION_FACTORS.value).astype(float)
    is_step_3 = assets["credit_quality_step"].isin([INFRASTRUCTURE_UNRATED_STEP.value])
    factors = factors.mask(assets["credit_class"].isin(_INFRASTRUCTURE) & is_step_3, 1.0)
    losses = assets["loss_spread"].where(factors < 1, 0.0)
    yield_rise = spread_rise = 0.0
    if owed and losses.any():
        needed = float(np.clip(held, LOWEST_COVER * owed, owed))
        losses *= min(needed / held, 1)
        before = extra_yield(needed)
        yield_rise = extra_yield(needed - losses.sum()) - before
        value_times_duration = discounted(payments, before) @ (years / (1 + rates + before))
        spread_rise = float((factors * losses).sum() / value_times_duration)
    return {
        "assets": held,
        "loss_spread": float(assets["loss_spread"].sum()),
        "yield_rise": yield_rise,
        "fundamental_spread_rise": spread_rise,
        "best_estimate": float(present_values.sum()),
        "best_estimate_after": float(discounted(present_values, yield_rise - spread_rise).sum()),
    }
