"""Turns a maturity's measures into a verdict on its liquidity, with the reason."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from prudens.market.settings import AssessmentSettings, LiquiditySettings

Measures = Mapping[Any, Any]


@dataclass(frozen=True)
class Verdict:
    """Says whether a maturity is liquid, and why."""

    is_liquid: bool
    reason: str


def by_activity(measures: Measures, limits: AssessmentSettings) -> Verdict:
    """Return the verdict on a bond maturity, which is liquid if its trades or quotes suffice."""
    evidence = [_by_trades(measures, limits)] if measures.get("days_traded", 0) else []
    if measures.get("days_quoted", 0):
        evidence.append(_by_quotes(measures, limits))
    if not evidence:
        return Verdict(False, _why_no_evidence(measures, limits))
    deciding = [verdict for verdict in evidence if verdict.is_liquid] or evidence
    return Verdict(deciding[0].is_liquid, " ".join(verdict.reason for verdict in deciding))


def as_quoted(is_quoted: bool) -> Verdict:
    """Return the verdict on a swap or zero tenor, which counts as liquid if it has a rate."""
    return Verdict(is_quoted, "A rate is given." if is_quoted else "No rate is given.")


def with_residual_volume(verdict: Verdict, share: float, least: float | None) -> Verdict:
    """Return the verdict, turned to not liquid if `share` is below `least`.

    `share` is the share of the bonds in issue that run at least this long. If it is unknown, the
    verdict stands and says so.
    """
    if not least or not verdict.is_liquid or share >= least:
        return verdict
    if math.isnan(share):
        untested = "Amounts outstanding are missing, so the residual volume is not tested."
        return Verdict(True, f"{verdict.reason} {untested}")
    return Verdict(
        False,
        f"{verdict.reason} But only {share:.2%} of the bonds in issue run this long, "
        f"where {least:.2%} is needed.",
    )


def by_judgement(maturity: int, judgement: LiquiditySettings) -> Verdict:
    """Return the verdict that the recorded judgement gives the maturity."""
    if maturity in judgement.maturities:
        return Verdict(True, f"Recorded judgement: {judgement.reason}")
    return Verdict(False, "Not among the maturities of the recorded judgement.")


def _by_trades(measures: Measures, limits: AssessmentSettings) -> Verdict:
    days, share = int(measures["days_traded"]), measures["volume_share"]
    shortfalls = _too_rare(days, int(measures["days_since_trade"]), limits)
    if share < limits.min_volume_share:
        shortfalls.append(f"{limits.min_volume_share:.2%} of the volume is needed")
    facts = f"Traded on {days} of {limits.window_days} days, with {share:.2%} of the volume"
    return _verdict(facts, shortfalls)


def _by_quotes(measures: Measures, limits: AssessmentSettings) -> Verdict:
    days, spread = int(measures["days_quoted"]), measures["spread_median_64d_bp"]
    shortfalls = _too_rare(days, int(measures["days_since_quote"]), limits)
    facts = f"Quoted on {days} of {limits.window_days} days"
    if math.isnan(spread):
        return _verdict(facts, [*shortfalls, "no spread is recent enough to measure"])
    if spread > limits.max_spread_bp:
        shortfalls.append(f"the spread may be at most {limits.max_spread_bp:g} bp")
    return _verdict(f"{facts}, at a median spread of {spread:.1f} bp", shortfalls)


def _too_rare(days: int, idle_days: int, limits: AssessmentSettings) -> list[str]:
    """Return the reasons, if any, why the active days are too few or too long ago."""
    needed = math.ceil(round(limits.min_active_share * limits.window_days, 9))
    shortfalls = [f"{needed} days are needed"] if days < needed else []
    if idle_days > limits.max_idle_days:
        shortfalls.append(
            f"the last was {idle_days} business days ago, where {limits.max_idle_days} are allowed"
        )
    return shortfalls


def _verdict(facts: str, shortfalls: list[str]) -> Verdict:
    return Verdict(
        not shortfalls, f"{facts}, but {' and '.join(shortfalls)}." if shortfalls else f"{facts}."
    )


def _why_no_evidence(measures: Measures, limits: AssessmentSettings) -> str:
    reason = f"No usable trade or two-way quote in {limits.window_days} business days."
    if rejected := measures.get("rejected_prices", 0):
        reason += f" Prices left out: {rejected:.0f}."
    if zero := measures.get("zero_spread_days_64d", 0):
        reason += f" Days with a bid equal to its ask: {zero:.0f}."
    return reason
