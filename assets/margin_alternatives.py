"""The risk margin under other designs, with the policies projected again on shifted curves."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from assets.projection import portfolio_of
from assets.provisions import taken_over
from assets.step import NotApplicable, Outputs, step
from prudens.capital.life import STRESSES, life_charges
from prudens.capital.margin_alternatives import Group, Valuation
from prudens.capital.margin_alternatives_table import SHIFTS_BP, side_by_side
from prudens.capital.solvency import REPORTED
from prudens.curves.derived import BP
from prudens.curves.tabulated import TabulatedCurve
from prudens.settings import Settings
from prudens.stage import Stage
from prudens.tables.margin_alternatives import RISK_MARGIN_ALTERNATIVES

if TYPE_CHECKING:
    from prudens.liabilities.valuation import Portfolio, Segment


@step(Stage.PROVISIONS, RISK_MARGIN_ALTERNATIVES)
def compare_risk_margins(
    settings: Settings,
    policies: pd.DataFrame,
    mortality: pd.DataFrame,
    curves: pd.DataFrame,
    lapse_forecast: pd.DataFrame,
    lapse_experience_model: pd.DataFrame,
    exchange_rates: pd.DataFrame,
    balance: pd.DataFrame,
    risk_margin_methods: pd.DataFrame,
) -> Outputs:
    """Finds the margin by each design and simplification, today and 100 bp down and up."""
    if not settings.sensitivities.risk_margin:
        raise NotApplicable("[sensitivities] does not set risk_margin = true.")
    portfolio = portfolio_of(
        settings,
        policies,
        mortality,
        curves,
        lapse_forecast,
        lapse_experience_model,
        exchange_rates,
    )
    valuations = {bp: _valuation(_shifted(portfolio, bp), settings, balance) for bp in SHIFTS_BP}
    given = settings.sensitivities.risk_margin_alternatives
    rows = side_by_side(valuations, given, _caveats(risk_margin_methods))
    return Outputs({RISK_MARGIN_ALTERNATIVES: rows})


def _shifted(portfolio: "Portfolio", bp: int) -> "Portfolio":
    """Every spot rate moves, the extrapolated ones too."""
    curves = portfolio.curves[["currency", "curve", "maturity", "spot_rate"]]
    return replace(portfolio, curves=curves.assign(spot_rate=curves["spot_rate"] + bp / BP))


def _valuation(portfolio: "Portfolio", settings: Settings, balance: pd.DataFrame) -> Valuation:
    from prudens.liabilities.consolidation import cash_flows, life_run_off

    run_off, flows = life_run_off(portfolio), cash_flows(portfolio)
    reduction_bp = settings.sensitivities.risk_margin_alternatives.discount_reduction_bp
    return Valuation(
        taken_over(settings, run_off, flows, portfolio.curves, balance),
        [_group(portfolio, segment) for segment in portfolio.segments],
        _rise_on_lowered_curve(portfolio, reduction_bp),
    )


def _group(portfolio: "Portfolio", segment: "Segment") -> Group:
    from prudens.liabilities.projection import VALUE_COLUMNS

    by_year = portfolio.projection(segment, "basic").run_off.sum(axis=0)
    losses = {stress: by_year[:, VALUE_COLUMNS.index(f"loss_{stress}")] for stress in STRESSES}
    ends = np.arange(len(by_year)) + 1
    reported, basic = (portfolio.curve(segment, basis) for basis in (REPORTED, "basic"))
    adjustment = reported.discount(ends) / basic.discount(ends)
    return Group(segment.curve, life_charges(losses)["life"], adjustment)


def _rise_on_lowered_curve(portfolio: "Portfolio", bp: int) -> float:
    from prudens.liabilities.projection import project

    rise = 0.0
    for segment in portfolio.segments:
        lowered = TabulatedCurve(portfolio.curve(segment, "basic").spot_rates - bp / BP).discount
        projection = portfolio.projection(segment, "basic")
        rise -= projection.today[:, 0].sum()
        if projection.depends_on_curve:
            inflation, lapses = portfolio.expense_inflation, portfolio.lapses
            projection = project(segment.book, lowered, expense_inflation=inflation, lapses=lapses)
        rise += projection.present_values(lowered).sum()
    return float(rise)


def _caveats(methods: pd.DataFrame) -> Mapping[str, str]:
    """The unchecked parameters behind each method that is not refused."""
    noted = methods.dropna(subset=["risk_margin", "note"])
    return dict(zip(noted["method"], noted["note"], strict=True))
