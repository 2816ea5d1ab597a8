"""The steps from today's rules to those of 2027, and the curves at each."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from prudens.analysis.sensitivities.curve_variants import check_converges, with_curve_settings
from prudens.curves.context import CurveContext, CurveTables, Regimes
from prudens.curves.curve_set import CurveSet, curve_set
from prudens.curves.extrapolation import choice
from prudens.errors import PrudensError
from prudens.rules.parameter import Regime

STEPS = {
    "extrapolation": "Extrapolation",
    "volatility_adjustment": "Volatility adjustment",
    "risk_margin": "Risk margin",
    "interest_shocks": "Interest rate shocks",
    "correlation": "Correlation of interest and spread risk",
    "other": "Equity adjustment and other rules",
}


@dataclass(frozen=True)
class Rules:
    """The rules in force for each part, when some steps have been taken."""

    taken: Collection[str] = ()

    def of(self, step: str) -> Regime:
        return "2027" if step in self.taken else "2016"

    @property
    def for_curves(self) -> Regimes:
        return Regimes(*map(self.of, ("extrapolation", "volatility_adjustment", "interest_shocks")))


def curves_under(
    regimes: Regimes, basis: CurveContext, frames: CurveTables, va_bp_2027: Mapping[str, int]
) -> dict[str, CurveSet]:
    """By currency."""
    basis, assumed = _with_llfr_weights(replace(basis, regimes=regimes), frames)
    if regimes.va == "2027":
        for currency, va_bp in va_bp_2027.items():
            basis = with_curve_settings(basis, currency, {"va_bp": va_bp})
    sets = {}
    for currency in (code for code, given in basis.curves.items() if given.source):
        try:
            built = curve_set(currency, basis, frames)
            check_converges(built.basic.extrapolation)
        except PrudensError as error:
            raise PrudensError(f"[curves.{currency}]: {error}") from None
        sets[currency] = replace(built, caveats=(*assumed.get(currency, ()), *built.caveats))
    return sets


def va_note(currency: str, before: CurveSet, after: CurveSet, *, is_given: bool) -> str | None:
    """What becomes of a currency's VA. `is_given` is whether va_bp_2027 names it."""
    remedy = "Give the one expected as va_bp_2027 under [sensitivities]."
    if after.va is None:
        lost = f"{currency}: EIOPA publishes no VA from 2027, so none is applied. {remedy}"
        return lost if before.va else None
    if after.va.source == "given" and not is_given:
        return f"{currency}: the VA stays at the {after.va.value} bp given. {remedy}"
    earlier_bp = before.va.value if before.va else 0
    return f"{currency}: the VA goes from {earlier_bp} to {after.va.value} bp."


def _with_llfr_weights(
    basis: CurveContext, frames: CurveTables
) -> tuple[CurveContext, dict[str, tuple[str, ...]]]:
    """A close of today needs no weights. Where one of 2027 would ask for them, a caveat does."""
    assumed: dict[str, tuple[str, ...]] = {}
    if basis.regimes.extrapolation == "2016":
        return basis, assumed
    for currency, given in basis.curves.items():
        liquid = frames.liquid(currency)
        if given.source in (None, "eiopa") or given.llfr_weights or not liquid:
            continue
        first = choice.last_liquid_point(currency, given, liquid)
        try:
            choice.llfr_weights(currency, None, first, liquid)
        except PrudensError:
            basis = with_curve_settings(basis, currency, {"llfr_weights": {first: 1.0}})
            assumed[currency] = (
                f"The liquid rates beyond {first} years are left out of the last liquid forward "
                "rate. Give llfr_weights to count them.",
            )
    return basis, assumed
