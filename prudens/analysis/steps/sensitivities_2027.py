"""The same quarter under the rules of 2027, reached one rule at a time."""

from collections.abc import Iterator, Mapping
from functools import cache, partial
from typing import Any

import pandas as pd

from prudens.analysis.sensitivities.bridge import STEPS, Rules, curves_under, va_note
from prudens.analysis.sensitivities.curve_variants import Variant, with_curves
from prudens.analysis.steps.sensitivities_valuation import curve_inputs, tax_note, value
from prudens.curves.curve_set import CurveSet
from prudens.errors import PrudensError
from prudens.rules.market import SYMMETRIC_ADJUSTMENT_LIMIT
from prudens.settings import Settings
from prudens.stage import Stage
from prudens.tables.analysis import BRIDGE_2027
from prudens.tables.capital import CAPITAL
from prudens.valuation.revaluation import Known, with_whole_book
from prudens.valuation.step import NotApplicable, Outputs, step


@step(Stage.CAPITAL, BRIDGE_2027, revalues=(CAPITAL,))
def bridge_to_2027(settings: Settings, **known: Any) -> Outputs:
    """Revalues the quarter as each rule of the review comes in, from today's ratio to theirs."""
    if not settings.sensitivities.rules_2027:
        raise NotApplicable("[sensitivities] does not have rules_2027 = true.")
    if settings.regime == "2027":
        raise NotApplicable("The quarter is closed under the rules of 2027 already.")
    built = list(known["curves"]["currency"].unique())
    if stray := [code for code in settings.sensitivities.va_bp_2027 or () if code not in built]:
        raise PrudensError(
            f"va_bp_2027 under [sensitivities] names {', '.join(stray)}, with no curve. "
            f"Choose from {', '.join(built)}."
        )
    labels = {"reported": "As reported", **STEPS}
    rows: list[dict[str, object]] = []
    try:
        for figures, note in _revaluations(with_whole_book({**known, "settings": settings})):
            rows.append({**figures, "is_valued": True, "note": note})
    except PrudensError as reason:
        rows.append({"is_valued": False, "note": str(reason)})
    rows += [{"is_valued": False, "note": "An earlier step fails."}] * (len(labels) - len(rows))
    table = pd.DataFrame(rows).assign(
        position=range(len(labels)), step=list(labels), label=list(labels.values())
    )
    ratio = table["solvency_ratio"].iloc[-1]
    return Outputs(
        {BRIDGE_2027: table.assign(ratio_change=table["solvency_ratio"].diff())},
        {"Solvency ratio under the 2027 rules": "not known" if pd.isna(ratio) else f"{ratio:.0%}"},
    )


def _revaluations(known: Known) -> Iterator[tuple[Mapping[str, float], str | None]]:
    """As reported, and then after each step: the figures and their note."""
    valuation = value(known, with_curves(known["curves"], {}))
    yield valuation.figures, tax_note(known)
    basis, frames = curve_inputs(known)
    given = known["settings"].sensitivities.va_bp_2027 or {}
    sets_under = cache(partial(curves_under, basis=basis, frames=frames, va_bp_2027=given))
    before = sets_under(Rules().for_curves)
    for position, name in enumerate(STEPS, 1):
        rules = Rules(list(STEPS)[:position])
        sets = sets_under(rules.for_curves)
        variants = {currency: Variant(built.curves) for currency, built in sets.items()}
        valuation = value(known, with_curves(known["curves"], variants), valuation, rules)
        yield valuation.figures, " ".join(_notes(name, known, before, sets)) or None
        before = sets


def _notes(
    step: str, known: Known, before: Mapping[str, CurveSet], after: Mapping[str, CurveSet]
) -> Iterator[str]:
    settings: Settings = known["settings"]
    for currency, built in after.items():
        new = [caveat for caveat in built.caveats if caveat not in before[currency].caveats]
        if step == "volatility_adjustment":
            is_given = currency in (settings.sensitivities.va_bp_2027 or ())
            if note := va_note(currency, before[currency], built, is_given=is_given):
                yield note
            new = [caveat for caveat in new if built.va]  # its loss has just been told
        yield from (f"{currency}: {caveat}" for caveat in new)
    adjustment = settings.valuation.symmetric_adjustment
    limit = SYMMETRIC_ADJUSTMENT_LIMIT
    if step == "other" and abs(adjustment or 0) == limit.before_review.value:
        yield (
            f"The symmetric adjustment stays at the {adjustment:.0%} given, though its limit "
            f"widens to {limit.after_review.value:.0%}. Supply equity_index instead."
        )
