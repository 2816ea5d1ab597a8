"""Removes the long-term guarantee measures and transitionals one after another, for S.22.01.

The risk margin stays as reported, and so does what each shock does to the assets.
"""

from dataclasses import replace

import pandas as pd

from prudens.analysis.sensitivities.changes import FITTED_MODELS
from prudens.capital import results
from prudens.capital.solvency import REPORTED, BasisFigures, solvency_on_each_basis
from prudens.capital.transitional import after_deductions, deductions_in
from prudens.curves.curve_set import WITHOUT_PHASE_IN
from prudens.stage import Stage
from prudens.tables.capital import CAPITAL, PROVISIONS_WITHOUT_MEASURES, SOLVENCY_WITHOUT_MEASURES
from prudens.valuation.step import NotApplicable, Outputs, step
from prudens.valuation.steps.capital import common_figures, figures_by_basis
from prudens.valuation.valuation import Valuation

_COMMON = ("settings", "provisions", "holdings", "balance", "exchange_rates", "health_volumes")
_BY_BASIS = (
    *("life_charges", "asset_charges", "claims_provisions"),
    *("health_volumes", "ceded_charges", "recoverables"),
)
_KEPT = (*FITTED_MODELS, "holding_results", "health_volumes", "volumes_without_reinsurer")


@step(
    Stage.CAPITAL,
    SOLVENCY_WITHOUT_MEASURES,
    PROVISIONS_WITHOUT_MEASURES,
    revalues=(CAPITAL,),
    only_reports=True,
)
def remove_measures(valuation: Valuation) -> Outputs:
    """Return the solvency position and each line's provisions without each measure in use."""
    figures = _without_each_measure(valuation)
    common, _ = common_figures(**valuation.known(_COMMON))
    positions = solvency_on_each_basis(common, figures)
    del positions[REPORTED]
    provisions = []
    for measure in positions:
        best_estimates, margins = after_deductions(
            figures[measure].best_estimates, common.risk_margins, figures[measure].deductions
        )
        provisions += [(measure, line, best_estimates[line] + margins[line]) for line in margins]
    names = [column.name for column in PROVISIONS_WITHOUT_MEASURES.columns]
    solvency = results.solvency_by_basis(positions).rename(columns={"basis": "without"})
    return Outputs(
        {
            SOLVENCY_WITHOUT_MEASURES: solvency,
            PROVISIONS_WITHOUT_MEASURES: pd.DataFrame(provisions, columns=names),
        }
    )


def _without_each_measure(valuation: Valuation) -> dict[str, BasisFigures]:
    """Return the figures as reported, and then without each measure and those before it.

    A close values its own bases, which remove the VA and the MA together and keep any phase-in. So
    the book is valued again only if it has two of those three.
    """
    deducted = deductions_in(valuation.table("provisions"))
    adjustments = set(valuation.table("product_results")["curve"]) - {"basic"}
    has_phase_in = "without_phase_in" in set(valuation.table("life_charges")["basis"])
    if not (deducted or adjustments or has_phase_in):
        raise NotApplicable("No long-term guarantee measure or transitional is used.")
    bases = figures_by_basis(**valuation.known(_BY_BASIS))
    figures = {REPORTED: replace(bases[REPORTED], deductions=deducted)}
    if has_phase_in:
        figures["phase_in"] = replace(bases["without_phase_in"], deductions=deducted)
    if deducted:
        figures["transitional"] = bases["without_phase_in" if has_phase_in else REPORTED]
    if len(adjustments) + has_phase_in > 1:
        curves = _without_phase_in_or_va(valuation.table("curves"))
        changed = valuation.with_changes({"curves": curves}, keep=_KEPT)
        bases = figures_by_basis(**changed.known(_BY_BASIS))
    if "va" in adjustments:
        figures["va"] = bases[REPORTED if "ma" in adjustments else "basic"]
    if "ma" in adjustments:
        figures["ma"] = bases["basic"]
    return figures


def _without_phase_in_or_va(curves: pd.DataFrame) -> pd.DataFrame:
    """Return the table `curves` with each one replaced by that without the phase-in, and no VA."""
    is_replacement = curves["curve"].str.endswith(WITHOUT_PHASE_IN)
    is_kept = is_replacement | ~curves["currency"].isin(curves.loc[is_replacement, "currency"])
    kept = curves[is_kept & ~curves["curve"].str.startswith("va")]
    return kept.assign(curve=kept["curve"].str.removesuffix(WITHOUT_PHASE_IN)).reset_index(
        drop=True
    )
