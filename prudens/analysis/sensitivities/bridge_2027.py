"""The bridge values the same quarter under the rules of 2027, bringing in one rule at a time."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import pandas as pd

from prudens.analysis.sensitivities.changes import FITTED_MODELS, curve_inputs, on_curves
from prudens.analysis.sensitivities.curve_variants import (
    Variant,
    check_converges,
    with_curve_settings,
)
from prudens.analysis.sensitivities.figures import figures_of, tax_note
from prudens.curves.context import CurveContext, CurveTables
from prudens.curves.curve_set import CurveSet, curve_set
from prudens.curves.extrapolation import choice
from prudens.errors import PrudensError
from prudens.reports.numbers import WHOLE_RATIO
from prudens.rules.market import SYMMETRIC_ADJUSTMENT_LIMIT
from prudens.rules.parameter import Regime
from prudens.settings import Settings
from prudens.stage import Stage
from prudens.tables.analysis import BRIDGE_2027
from prudens.tables.capital import CAPITAL
from prudens.valuation.precondition import precondition
from prudens.valuation.step import NotApplicable, Outputs, step
from prudens.valuation.valuation import Valuation


@dataclass(frozen=True)
class RuleChange:
    """A rule change is one step of the bridge. It says what comes under the rules of 2027."""

    name: str
    label: str
    curve_part: str | None = None
    """The part of building the curves that does, as a field of `Regimes`."""
    tables: tuple[str, ...] = ()
    """The tables that are from then on worked out under those rules."""


RULE_CHANGES = (
    RuleChange("extrapolation", "Extrapolation", curve_part="extrapolation"),
    RuleChange("volatility_adjustment", "Volatility adjustment", curve_part="va"),
    RuleChange("risk_margin", "Risk margin", tables=("provisions",)),
    RuleChange("interest_shocks", "Interest rate shocks", curve_part="shocks"),
    RuleChange("correlation", "Correlation of interest and spread risk", tables=("asset_charges",)),
    RuleChange(
        "other",
        "Equity adjustment and other rules",
        tables=("fund_holdings", "holding_results", "capital"),
    ),
)


@precondition(Stage.CAPITAL)
def adjusted_currencies_have_curves(settings: Settings) -> None:
    """Refuse a bridge that gives a VA for 2027 to a currency with no curve."""
    if not settings.sensitivities.rules_2027 or settings.regime == "2027":
        return
    built = [code for code, curve in settings.curves.items() if curve.source]
    if unknown := [code for code in settings.sensitivities.va_bp_2027 or () if code not in built]:
        raise PrudensError(
            f"va_bp_2027 under [sensitivities] names {', '.join(unknown)}, with no curve. "
            f"Choose from {', '.join(built)}."
        )


@step(Stage.CAPITAL, BRIDGE_2027, revalues=(CAPITAL,))
def bridge_to_2027(valuation: Valuation) -> Outputs:
    """Value the quarter again as each rule of the review comes in, from today's ratio to theirs."""
    settings = valuation.settings
    if not settings.sensitivities.rules_2027:
        raise NotApplicable("[sensitivities] does not have rules_2027 = true.")
    if settings.regime == "2027":
        raise NotApplicable("The quarter is closed under the rules of 2027 already.")
    adjusted_currencies_have_curves.require(settings)
    labels = {"reported": "As reported"} | {rule.name: rule.label for rule in RULE_CHANGES}
    rows: list[dict[str, object]] = []
    try:
        for changed, note in _valuations(valuation):
            rows.append({**figures_of(changed), "is_valued": True, "note": note})
    except PrudensError as reason:
        rows.append({"is_valued": False, "note": str(reason)})
    rows += [{"is_valued": False, "note": "An earlier step fails."}] * (len(labels) - len(rows))
    table = pd.DataFrame(rows).assign(
        position=range(len(labels)), step=list(labels), label=list(labels.values())
    )
    ratio = table["solvency_ratio"].iloc[-1]
    return Outputs(
        {BRIDGE_2027: table.assign(ratio_change=table["solvency_ratio"].diff())},
        {
            "Solvency ratio under the 2027 rules": (
                "not known" if pd.isna(ratio) else WHOLE_RATIO(ratio)
            )
        },
    )


def _valuations(reported: Valuation) -> Iterator[tuple[Valuation, str | None]]:
    """Yield the valuation as reported and then after each rule change, with its note."""
    valuation = on_curves(reported, {})
    yield valuation, tax_note(valuation)
    context, tables = curve_inputs(reported)
    va_bp_2027 = reported.settings.sensitivities.va_bp_2027 or {}
    curves = curves_under(context, tables, va_bp_2027)
    for rule in RULE_CHANGES:
        before = curves
        if rule.curve_part:
            part: dict[str, Regime] = {rule.curve_part: "2027"}
            context = replace(context, regimes=replace(context.regimes, **part))
            curves = curves_under(context, tables, va_bp_2027)
            valuation = on_curves(valuation, {c: Variant(new.curves) for c, new in curves.items()})
        if rule.curve_part == "va" and valuation.settings.valuation.volatility_adjustment is None:
            # From 2027 no VA comes unasked with EIOPA's files, so any that a curve has applies.
            with_va = _with_keys(valuation.settings, volatility_adjustment=True)
            valuation = valuation.with_changes({"settings": with_va}, keep=FITTED_MODELS)
        if rule.tables:
            reviewed = _with_keys(valuation.settings, regime="2027")
            valuation = valuation.with_settings_for(rule.tables, reviewed)
        yield valuation, " ".join(_notes(rule, reported.settings, before, curves)) or None


def _with_keys(settings: Settings, **keys: object) -> Settings:
    """Return the settings with these keys under [valuation]."""
    return settings.model_copy(update={"valuation": settings.valuation.model_copy(update=keys)})


def curves_under(
    context: CurveContext, tables: CurveTables, va_bp_2027: Mapping[str, int]
) -> dict[str, CurveSet]:
    """Return each currency's curves, with each part built under its regime in the context."""
    context, caveats = _with_llfr_weights(context, tables)
    if context.regimes.va == "2027":
        for currency, va_bp in va_bp_2027.items():
            context = with_curve_settings(context, currency, {"va_bp": va_bp})
    curves = {}
    for currency in (code for code, given in context.curves.items() if given.source):
        try:
            built = curve_set(currency, context, tables)
            check_converges(built.basic.extrapolation)
        except PrudensError as error:
            raise PrudensError(f"[curves.{currency}]: {error}") from None
        curves[currency] = replace(built, caveats=(*caveats.get(currency, ()), *built.caveats))
    return curves


def _with_llfr_weights(
    context: CurveContext, tables: CurveTables
) -> tuple[CurveContext, dict[str, tuple[str, ...]]]:
    """Return the context with LLFR weights assumed where they are missing, and caveats that say so.

    Today's rules need no weights, so the user may have given none.
    """
    caveats: dict[str, tuple[str, ...]] = {}
    if context.regimes.extrapolation == "2016":
        return context, caveats
    for currency, given in context.curves.items():
        liquid = tables.liquid(currency)
        if given.source in (None, "eiopa") or given.llfr_weights or not liquid:
            continue
        first = choice.last_liquid_point(currency, given, liquid)
        try:
            choice.llfr_weights(currency, None, first, liquid)
        except PrudensError:
            context = with_curve_settings(context, currency, {"llfr_weights": {first: 1.0}})
            caveats[currency] = (
                f"The liquid rates beyond {first} years are left out of the last liquid forward "
                "rate. Give llfr_weights to count them.",
            )
    return context, caveats


def _notes(
    rule: RuleChange,
    settings: Settings,
    before: Mapping[str, CurveSet],
    after: Mapping[str, CurveSet],
) -> Iterator[str]:
    """Yield what the user should know about a step, given the curves before it and after it."""
    for currency, built in after.items():
        new = [caveat for caveat in built.caveats if caveat not in before[currency].caveats]
        if rule.name == "volatility_adjustment":
            is_given = currency in (settings.sensitivities.va_bp_2027 or ())
            if note := _va_note(currency, before[currency], built, is_given=is_given):
                yield note
            if not built.va:
                continue  # the note has said what the curve's caveat would: that the VA is lost
        yield from (f"{currency}: {caveat}" for caveat in new)
    adjustment = settings.valuation.symmetric_adjustment
    limit = SYMMETRIC_ADJUSTMENT_LIMIT
    if rule.name == "other" and abs(adjustment or 0) == limit.before_review.value:
        yield (
            f"The symmetric adjustment stays at the {adjustment:.0%} given, though its limit "
            f"widens to {limit.after_review.value:.0%}. Supply equity_index instead."
        )


def _va_note(currency: str, before: CurveSet, after: CurveSet, *, is_given: bool) -> str | None:
    """Return what becomes of a currency's VA. `is_given` is whether va_bp_2027 names it."""
    remedy = "Give the one expected as va_bp_2027 under [sensitivities]."
    if after.va is None:
        lost = f"{currency}: EIOPA publishes no VA from 2027, so none is applied. {remedy}"
        return lost if before.va else None
    if after.va.source == "given" and not is_given:
        return f"{currency}: the VA stays at the {after.va.value} bp given. {remedy}"
    earlier_bp = before.va.value if before.va else 0
    return f"{currency}: the VA goes from {earlier_bp} to {after.va.value} bp."
