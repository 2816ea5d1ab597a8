"""This step traces each reported figure to its parts."""

import pandas as pd

from prudens.batches import Batches
from prudens.lineage.figure import as_rows
from prudens.lineage.tree import figure_tree
from prudens.settings import Settings
from prudens.stage import Stage
from prudens.tables.audit import FIGURE_LINEAGE
from prudens.valuation.step import Outputs, step


@step(Stage.CAPITAL, FIGURE_LINEAGE)
def trace_figures(
    settings: Settings,
    capital: pd.DataFrame,
    own_funds: pd.DataFrame,
    balance_sheet: pd.DataFrame,
    balance: pd.DataFrame,
    market_scenarios: pd.DataFrame,
    matching_shock: pd.DataFrame,
    derivative_exposures: pd.DataFrame,
    provisions: pd.DataFrame,
    risk_margin_methods: pd.DataFrame,
    scr_projection: pd.DataFrame,
    policy_results: Batches,
    product_results: pd.DataFrame,
    claims_provisions: pd.DataFrame,
    health_volumes: pd.DataFrame,
    reinsurance_results: pd.DataFrame,
    reinsurer_exposures: pd.DataFrame,
    ceded_charges: pd.DataFrame,
    lapse_forecast: pd.DataFrame,
    lapse_model: pd.DataFrame,
    curve_parameters: pd.DataFrame,
) -> Outputs:
    """Return each figure with its parts, its rule and its article."""
    frames = {
        "capital": capital,
        "own_funds": own_funds,
        "balance_sheet": balance_sheet,
        "balance": balance,
        "market_scenarios": market_scenarios,
        "matching_shock": matching_shock,
        "derivative_exposures": derivative_exposures,
        "provisions": provisions,
        "risk_margin_methods": risk_margin_methods,
        "scr_projection": scr_projection,
        "policy_results": policy_results,
        "product_results": product_results,
        "claims_provisions": claims_provisions,
        "health_volumes": health_volumes,
        "reinsurance_results": reinsurance_results,
        "reinsurer_exposures": reinsurer_exposures,
        "ceded_charges": ceded_charges,
        "lapse_forecast": lapse_forecast,
        "lapse_model": lapse_model,
        "curve_parameters": curve_parameters,
    }
    return Outputs({FIGURE_LINEAGE: as_rows(figure_tree(settings, frames.__getitem__))})
