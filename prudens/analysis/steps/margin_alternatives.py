"""The risk margin under other designs, with the policies projected again on shifted curves."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from prudens.analysis.risk_margin.comparison import SHIFT_BP, side_by_side
from prudens.analysis.risk_margin.designs import CurveGroup, MarginInputs
from prudens.analysis.sensitivities.curve_variants import ReportedCurves
from prudens.analysis.steps.rate_move import after_rates_move
from prudens.analysis.steps.sensitivities_valuation import curve_inputs, projected_tables
from prudens.capital.life import STRESSES, life_charges
from prudens.capital.solvency import REPORTED
from prudens.curves.derived import BP
from prudens.curves.tabulated import TabulatedCurve
from prudens.errors import PrudensError
from prudens.settings import Settings
from prudens.stage import Stage
from prudens.tables.analysis import RISK_MARGIN_ALTERNATIVES
from prudens.tables.capital import RISK_MARGIN_METHODS
from prudens.valuation.revaluation import Known, portfolio_in, with_whole_book
from prudens.valuation.step import NotApplicable, Outputs, step
from prudens.valuation.steps.provisions import taken_over
from prudens.valuation.steps.stochastic import with_guarantees_revalued

if TYPE_CHECKING:
    from prudens.projection.portfolio import Portfolio, Segment


@step(Stage.CAPITAL, RISK_MARGIN_ALTERNATIVES, revalues=(RISK_MARGIN_METHODS,))
def compare_risk_margins(settings: Settings, holdings: pd.DataFrame, **tables: Any) -> Outputs:
    """Finds the margin by each design and simplification, today and 100 bp down and up."""
    if not settings.sensitivities.risk_margin:
        raise NotApplicable("[sensitivities] does not have risk_margin = true.")
    known = with_whole_book({**tables, "settings": settings, "holdings": holdings})
    basis, frames = curve_inputs(known)
    reported = {
        code: ReportedCurves(code, basis, frames) for code in known["curves"]["currency"].unique()
    }

    def moved(shift_bp: int) -> MarginInputs | str:
        try:
            return valuation_of(after_rates_move(known, reported, shift_bp))
        except PrudensError as reason:
            return str(reason)

    rows = side_by_side(
        valuation_of(known),
        moved(-SHIFT_BP),
        moved(SHIFT_BP),
        settings.sensitivities.risk_margin_alternatives,
        _caveats(known[RISK_MARGIN_METHODS.name]),
    )
    return Outputs({RISK_MARGIN_ALTERNATIVES: rows})


def valuation_of(known: Known) -> MarginInputs:
    """Projects the policies, and every future SCR, on the curves in `known`."""
    settings: Settings = known["settings"]
    portfolio = portfolio_in(known)
    tables = projected_tables(portfolio, known)
    run_off, flows = tables["life_run_off"], tables["cash_flows"]
    reduction_bp = settings.sensitivities.risk_margin_alternatives.discount_reduction_bp
    return MarginInputs(
        taken_over(settings, run_off, flows, known["curves"], known["balance"]),
        [_group(portfolio, segment) for segment in portfolio.segments],
        _rise_on_lowered_curve(portfolio, reduction_bp)
        + _rise_in_options({**known, **tables}, reduction_bp),
    )


def _group(portfolio: "Portfolio", segment: "Segment") -> CurveGroup:
    from prudens.projection.project import VALUE_COLUMNS

    by_year = portfolio.projection(segment, "basic").run_off.sum(axis=0)
    losses = {stress: by_year[:, VALUE_COLUMNS.index(f"loss_{stress}")] for stress in STRESSES}
    ends = np.arange(len(by_year)) + 1
    reported, basic = (portfolio.curve(segment, basis) for basis in (REPORTED, "basic"))
    adjustment = reported.discount(ends) / basic.discount(ends)
    return CurveGroup(segment.curve, life_charges(losses)["life"], adjustment)


def _rise_on_lowered_curve(portfolio: "Portfolio", bp: int) -> float:
    from prudens.projection.project import project

    rise = 0.0
    for segment in portfolio.segments:
        lowered = TabulatedCurve(portfolio.curve(segment, "basic").spot_rates - bp / BP).discount
        projection = portfolio.projection(segment, "basic")
        rise -= projection.today[:, 0].sum()
        if projection.depends_on_curve:
            inflation, lapses = portfolio.expense_inflation, portfolio.lapses
            projection = project(
                segment.book, lowered, expense_inflation=inflation, lapses=lapses, stresses=False
            )
        rise += projection.present_values(lowered).sum()
    return float(rise)


def _rise_in_options(known: Known, bp: int) -> float:
    """Of the discretionary benefits and the time value, on the lowered curve."""

    def total(tables: Known) -> float:
        rows = tables["guarantee_values"].query("basis == 'basic' and scenario == 'base'")
        return float((rows["discretionary"] + rows["time_value"]).sum())

    curves = known["curves"]
    lowered = curves.assign(spot_rate=curves["spot_rate"] - bp / BP)
    return total(with_guarantees_revalued({**known, "curves": lowered})) - total(known)


def _caveats(methods: pd.DataFrame) -> Mapping[str, str]:
    """The unchecked parameters behind each method that is not refused."""
    noted = methods.dropna(subset=["risk_margin", "note"])
    return dict(zip(noted["method"], noted["note"], strict=True))
