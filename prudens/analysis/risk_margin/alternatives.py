"""The policies are valued for each design of the risk margin, today and after rates move."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from inspect import signature
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from prudens.analysis.risk_margin.comparison import SHIFT_BP, side_by_side
from prudens.analysis.risk_margin.designs import CurveGroup, MarginInputs
from prudens.analysis.sensitivities.changes import FITTED_MODELS, after_rates_move, reported_curves
from prudens.capital.life import STRESSES, life_charges
from prudens.curves.derived import BP
from prudens.curves.tabulated import curve_from
from prudens.errors import PrudensError
from prudens.stage import Stage
from prudens.tables.analysis import RISK_MARGIN_ALTERNATIVES
from prudens.tables.capital import RISK_MARGIN_METHODS
from prudens.valuation.step import NotApplicable, Outputs, step
from prudens.valuation.steps.guarantees import OPTION_TABLES, with_options
from prudens.valuation.steps.provisions import reference_portfolio
from prudens.valuation.valuation import Valuation

if TYPE_CHECKING:
    from prudens.projection.portfolio import Portfolio, Segment


@dataclass(frozen=True, eq=False)
class _SegmentPart:
    """The designs need these amounts of one segment in one batch. Both add up over batches."""

    key: tuple[str, str, bool]
    """The segment's currency, its reported curve, and whether it is unit-linked."""
    losses: pd.DataFrame
    """The loss under each stress on the basic curve, with a row for each year from 0."""
    rise_on_lowered_curve: float


@step(Stage.CAPITAL, RISK_MARGIN_ALTERNATIVES, revalues=(RISK_MARGIN_METHODS,), reads=("holdings",))
def compare_risk_margins(valuation: Valuation) -> Outputs:
    """Find the margin by each design and simplification, today and 100 bp down and up."""
    asked = valuation.settings.sensitivities
    if not asked.risk_margin:
        raise NotApplicable("[sensitivities] does not have risk_margin = true.")
    reported = reported_curves(valuation)

    def after_move(shift_bp: int) -> MarginInputs | str:
        try:
            return margin_inputs(after_rates_move(valuation, reported, shift_bp))
        except PrudensError as reason:
            return str(reason)

    rows = side_by_side(
        margin_inputs(valuation),
        after_move(-SHIFT_BP),
        after_move(SHIFT_BP),
        asked.risk_margin_alternatives,
        _caveats(valuation.table(RISK_MARGIN_METHODS.name)),
    )
    return Outputs({RISK_MARGIN_ALTERNATIVES: rows})


def margin_inputs(valuation: Valuation) -> MarginInputs:
    """Return what the designs of the risk margin need of a valuation."""
    reduction_bp = valuation.settings.sensitivities.risk_margin_alternatives.discount_reduction_bp
    reference = reference_portfolio(**valuation.known(signature(reference_portfolio).parameters))
    losses: dict[tuple[str, str, bool], pd.DataFrame] = {}
    rise = 0.0
    options = valuation.known(["settings", *OPTION_TABLES])
    for parts in valuation.portfolios(_segment_parts, reduction_bp=reduction_bp, **options):
        for part in parts:
            earlier = losses.get(part.key)
            losses[part.key] = (
                part.losses if earlier is None else earlier.add(part.losses, fill_value=0.0)
            )
            rise += part.rise_on_lowered_curve
    curves = valuation.table("curves")
    groups = [_group(curves, currency, curve, own) for (currency, curve, _), own in losses.items()]
    return MarginInputs(reference, groups, rise + _rise_in_options(valuation, reduction_bp))


def _segment_parts(portfolio: "Portfolio", reduction_bp: int, **options: Any) -> list[_SegmentPart]:
    # Numba takes a while to import, so only a run that projects pays for it.
    from prudens.projection.project import VALUE_COLUMNS

    portfolio = portfolio.retained()
    parts, valued = [], with_options(portfolio, **options)
    for segment in portfolio.segments:
        by_year = valued.projection(segment, "basic").run_off.sum(axis=0)
        losses = {stress: by_year[:, VALUE_COLUMNS.index(f"loss_{stress}")] for stress in STRESSES}
        key = segment.book.currency, segment.curve, segment.is_linked
        rise = _rise_in_guaranteed(portfolio, segment, reduction_bp)
        parts.append(_SegmentPart(key, pd.DataFrame(losses), rise))
    return parts


def _group(curves: pd.DataFrame, currency: str, curve: str, losses: pd.DataFrame) -> CurveGroup:
    """Return the group of the policies that have these losses and are reported on this curve."""
    charges = life_charges({stress: losses[stress].to_numpy() for stress in STRESSES})
    year_ends = np.arange(len(losses)) + 1
    reported, basic = curve_from(curves, currency, curve), curve_from(curves, currency, "basic")
    discount_ratio = reported.discount(year_ends) / basic.discount(year_ends)
    return CurveGroup(curve, charges["life"], discount_ratio)


def _rise_in_guaranteed(portfolio: "Portfolio", segment: "Segment", reduction_bp: int) -> float:
    """Return the rise in the best estimate of guaranteed benefits with basic spot rates lower."""
    lowered = replace(portfolio, curves=_lowered(portfolio.curves, reduction_bp))
    projection = portfolio.projection(segment, "basic")
    before = projection.today[:, 0].sum()
    if projection.depends_on_curve:
        projection = lowered.projected_anew(segment, "basic", stresses=False)
    return float(projection.present_values(lowered.curve(segment, "basic").discount).sum() - before)


def _lowered(curves: pd.DataFrame, reduction_bp: int) -> pd.DataFrame:
    return curves.assign(spot_rate=curves["spot_rate"] - reduction_bp / BP)


def _rise_in_options(valuation: Valuation, reduction_bp: int) -> float:
    """Return the rise in retained bonuses and in time value with basic spot rates lower."""

    def total(of: Valuation) -> float:
        rows = of.table("guarantee_values").query("basis == 'basic' and scenario == 'base'")
        gross = float((rows["discretionary"] + rows["time_value"]).sum())
        ceded = of.table("recoverables").query("basis == 'basic' and scenario == 'base'")
        return gross - float(ceded["discretionary_benefits"].sum())

    if valuation.table("guarantee_values").empty:
        return 0.0
    lowered = _lowered(valuation.table("curves"), reduction_bp)
    return total(valuation.with_changes({"curves": lowered}, keep=FITTED_MODELS)) - total(valuation)


def _caveats(methods: pd.DataFrame) -> Mapping[str, str]:
    """Return the note on unchecked parameters of each method that applies, by its name."""
    noted = methods.dropna(subset=["risk_margin", "note"])
    return dict(zip(noted["method"], noted["note"], strict=True))
