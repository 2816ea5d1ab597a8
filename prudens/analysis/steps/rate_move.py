"""What a valuation reads after market interest rates have moved."""

from collections.abc import Mapping

from prudens.analysis.sensitivities.curve_variants import ReportedCurves, with_curves
from prudens.analysis.sensitivities.repricing import repriced_holdings, repriced_policies
from prudens.valuation.revaluation import Known


def after_rates_move(known: Known, reported: Mapping[str, ReportedCurves], shift_bp: int) -> Known:
    """`known` with other curves, holdings and unit values. No table that follows is renewed."""
    settings, before = known["settings"], known["holdings"]
    variants = {currency: each.shifted(shift_bp) for currency, each in reported.items()}
    curves = with_curves(known["curves"], variants)
    after = repriced_holdings(before, known["curves"], curves, settings.valuation_date)
    policies = repriced_policies(known["policies"], settings.products, before, after)
    return {**known, "curves": curves, "holdings": after, "policies": policies}
