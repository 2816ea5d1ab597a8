"""Builds all the curves of one currency: basic, with VA and with MA, each with two shocks."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from prudens.curves import shocks
from prudens.curves.adjustments.matching import matching_adjustment
from prudens.curves.adjustments.volatility import volatility_adjustment
from prudens.curves.basic import BasicCurve, basic_curve
from prudens.curves.context import CurveContext, CurveTables, Regimes
from prudens.curves.derived import BP, Derived
from prudens.curves.extrapolation.choice import phase_in_alpha, setting_caveats
from prudens.curves.extrapolation.methods import Adjustable, Extrapolation, Smoothed
from prudens.curves.tabulated import TabulatedCurve
from prudens.errors import PrudensError
from prudens.rules import curves as rules
from prudens.rules import curves_2027 as rules_2027
from prudens.rules.parameter import Regime
from prudens.values import Floats

WITHOUT_PHASE_IN = "_without_phase_in"
"""Ends the name of a curve that leaves out the phase-in of the 2027 extrapolation."""

Curves = dict[str, TabulatedCurve]


@dataclass(frozen=True, eq=False)
class CurveSet:
    """Holds one currency's curves, with their adjustments and caveats."""

    basic: BasicCurve
    alpha: float
    """The speed of convergence, with the phase-in if there is one."""
    caveats: tuple[str, ...]
    curves: Mapping[str, TabulatedCurve] = field(default_factory=dict)
    """The curves by name. Empty if the basic one cannot converge or has a discount factor <= 0."""
    va: Derived[int] | None = None
    ma: Derived[int] | None = None


def curve_set(currency: str, context: CurveContext, tables: CurveTables) -> CurveSet:
    """Return all the curves of the currency.

    This is a pure function: for a sensitivity, call it again with a changed context.
    """
    given, regimes, year = context.curves[currency], context.regimes, context.day.year
    without_phase_in = basic = basic_curve(currency, context, tables)
    curve = basic.extrapolation
    caveats = (
        *basic.caveats,
        *basic.cra.caveats,
        *basic.ufr.caveats,
        *setting_caveats(currency, given, regimes.extrapolation, year),
    )
    if not _is_sound(curve, given.alpha):
        return CurveSet(basic, curve.alpha, caveats)
    if given.phase_in and isinstance(curve, Smoothed):
        basic = replace(basic, extrapolation=replace(curve, alpha=phase_in_alpha(currency, year)))

    table = basic.tabulated()
    va = volatility_adjustment(
        currency, given, tables.reference_portfolio, table, regimes.va, context.day
    ) or published_va(basic, regimes.va)
    ma = matching_adjustment(currency, given, tables.matching_portfolio, table)
    curves = _named_curves(basic, va, ma, context)
    if basic.extrapolation.alpha != curve.alpha:
        without = _named_curves(without_phase_in, va, ma, context)
        curves |= {name + WITHOUT_PHASE_IN: each for name, each in without.items()}
    caveats += tuple(caveat for each in (va, ma) if each for caveat in each.caveats)
    if basic.published and basic.published.va and not va:
        caveats += (
            "EIOPA's VA is not used, as from 2027 each undertaking has its own. Give va_bp.",
        )
    alpha = basic.extrapolation.alpha
    if basic.published and basic.is_published and basic is without_phase_in:
        alpha = basic.published.alpha
    return CurveSet(basic, alpha, caveats, curves, va, ma)


def _is_sound(curve: Extrapolation, given_alpha: float | None) -> bool:
    """Return whether all discount factors are positive and a searched alpha converges.

    The gate judges how far an alpha given in the settings may miss the UFR.
    """
    gap_bp = 0 if given_alpha else round(curve.convergence_gap_bp or 0, 6)
    return curve.lowest_discount_factor > 0 and gap_bp <= rules.CONVERGENCE_TOLERANCE_BP.value


def published_va(basic: BasicCurve, regime: Regime) -> Derived[int] | None:
    """Return the VA that EIOPA publishes in basis points, or None. From 2027 there is none."""
    published = basic.published
    if published is None or published.va_bp is None or regime == "2027":
        return None
    return Derived(published.va_bp, "derived", f"As EIOPA publishes it for {published.day}.")


def _named_curves(
    basic: BasicCurve, va: Derived[int] | None, ma: Derived[int] | None, context: CurveContext
) -> Curves:
    """Return the named curves, with EIOPA's own VA curve where it is the one asked for."""
    published = basic.published if basic.is_published else None
    with_va = None
    if published and va and published.va_bp == va.value and context.regimes.extrapolation == "2016":
        with_va = published.va
    return adjusted_and_shocked(basic.extrapolation, va, ma, context.regimes, basic.offset, with_va)


def adjusted_and_shocked(
    basic: Adjustable,
    va: Derived[int] | None,
    ma: Derived[int] | None,
    regimes: Regimes,
    offset: Floats | None = None,
    published_with_va: TabulatedCurve | None = None,
) -> Curves:
    """Return the basic curve, those with the VA and the MA, and their shocks, by name.

    `offset` is added to the unshocked rates, as `BasicCurve.offset` is.
    """

    def tabulated(curve: Adjustable) -> TabulatedCurve:
        return TabulatedCurve(curve.spot_rates if offset is None else curve.spot_rates + offset)

    curves = {"basic": tabulated(basic)}
    try:
        if va:
            curves["va"] = published_with_va or tabulated(
                basic.before_va().with_va(va.value / BP) if va.value else basic
            )
        if regimes.shocks == "2016":
            curves |= _shocks_2016(curves["basic"], curves.get("va"))
        else:
            curves |= _shocks_2027(basic, va.value / BP if va else None)
    except PrudensError as error:
        raise PrudensError(f"The basic curve cannot be adjusted or shocked. {error}") from None
    if ma:
        # Art. 46(3): it is added after the extrapolation, and never to a curve with the VA.
        for name, under in (("ma", "basic"), ("ma_up", "up"), ("ma_down", "down")):
            curves[name] = TabulatedCurve(curves[under].spot_rates + ma.value / BP)
    return curves


def _shocks_2016(basic: TabulatedCurve, with_va: TabulatedCurve | None) -> Curves:
    """Return the up and down curves under the rules of 2016, without and with the VA.

    The VA is not shocked: its effect at each maturity is added to the shocked basic rate.
    """
    curves = {"up": shocks.shocked_up(basic), "down": shocks.shocked_down(basic)}
    if with_va is None:
        return curves
    effect = with_va.spot_rates - basic.spot_rates
    return curves | {
        f"va_{name}": TabulatedCurve(curve.spot_rates + effect) for name, curve in curves.items()
    }


def _shocks_2027(basic: Adjustable, va: float | None) -> Curves:
    """Return the up and down curves under the rules of 2027, without and with the VA.

    The liquid rates are shocked and then extrapolated anew, to a shocked UFR.
    """
    shift = rules_2027.UFR_SHOCK_BP.value / BP
    up = basic.shocked(shocks.liquid_rates_up, shift)
    down = basic.shocked(shocks.liquid_rates_down, -shift)
    curves = {"up": TabulatedCurve(up.spot_rates), "down": shocks.floored(down.spot_rates)}
    if va is not None:
        curves["va_up"] = TabulatedCurve(up.with_va(va).spot_rates) if va else curves["up"]
        curves["va_down"] = shocks.floored(down.with_va(va).spot_rates) if va else curves["down"]
    return curves
