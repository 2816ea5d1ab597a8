"""This module says which parts of the standard formula apply, and why the others do not."""

from dataclasses import dataclass
from typing import NamedTuple

from prudens.rules.lines_of_business import HEALTH_LINES, HEALTH_SLT, NSLT_LINES
from prudens.tables.capital import CALCULATED, NOT_APPLICABLE
from prudens.tables.holdings import (
    COUNTERPARTY_KINDS,
    DERIVATIVE_KINDS,
    EQUITY_KINDS,
    PROPERTY_KINDS,
    RESIDUAL_KINDS,
    SPREAD_KINDS,
)
from prudens.tables.instruments import OTHER_DERIVATIVE


@dataclass(frozen=True)
class RiskProfile:
    """These facts about an undertaking decide which modules apply to it."""

    holding_kinds: frozenset[str]
    has_foreign_currency: bool
    has_disability: bool
    has_revision: bool
    has_intangibles: bool
    tax_rate: float | None
    has_profit_sharing: bool = False
    has_reinsurance: bool = False
    lines: frozenset[int] = frozenset()


class Coverage(NamedTuple):
    """A module is either calculated or not applicable, and the note gives the article or reason."""

    module: str
    status: str
    note: str


def coverage(profile: RiskProfile) -> list[Coverage]:
    """Return the rows of the table `capital_coverage`, one for each module or sub-module."""
    kinds, counterparties = profile.holding_kinds, {*COUNTERPARTY_KINDS, *DERIVATIVE_KINDS}
    no_tax_reason = "The tax rate is 0." if profile.tax_rate == 0 else "No tax_rate is given."
    has_counterparty = kinds & counterparties or profile.has_reinsurance
    no_bonus_reason = "No product has discretionary benefits."
    has_health = profile.lines & {*HEALTH_LINES}
    within_health = (
        ("health.slt", 151, HEALTH_SLT in profile.lines, "There is no business in line 29."),
        ("health.nslt", 145, profile.lines & {*NSLT_LINES}, "There is no business in line 1 or 2."),
        ("health.catastrophe", 160, True, ""),
    )
    life = "life product" if has_health else "product"
    modules: tuple[tuple[str, int, object, str], ...] = (
        ("life.mortality", 137, True, ""),
        ("life.longevity", 138, True, ""),
        ("life.disability", 139, profile.has_disability, f"No {life} pays on disability."),
        ("life.expense", 140, True, ""),
        ("life.revision", 141, profile.has_revision, f"No {life}'s annuity can be revised."),
        ("life.lapse", 142, True, ""),
        ("life.catastrophe", 143, True, ""),
        ("market.interest", 165, True, ""),
        (
            "market.equity",
            168,
            kinds & {*EQUITY_KINDS, *RESIDUAL_KINDS, OTHER_DERIVATIVE},
            "No equity is held.",
        ),
        ("market.property", 174, kinds & {*PROPERTY_KINDS}, "No property is held."),
        ("market.spread", 175, kinds & {*SPREAD_KINDS, OTHER_DERIVATIVE}, "No bond is held."),
        ("market.concentration", 182, kinds - counterparties, "No investment is held."),
        ("market.currency", 188, profile.has_foreign_currency, "There is only one currency."),
        ("default", 189, has_counterparty, "No cash or receivable is held."),
        ("health", 144, has_health, "No product is health insurance."),
        *(within_health if has_health else ()),
        ("non_life", 114, False, "No product is non-life insurance."),
        ("intangibles", 203, profile.has_intangibles, "No intangible asset is recognised."),
        ("operational", 204, True, ""),
        ("adjustment.technical_provisions", 206, profile.has_profit_sharing, no_bonus_reason),
        ("adjustment.deferred_taxes", 207, profile.tax_rate, no_tax_reason),
        ("mcr", 248, True, ""),
    )
    return [
        Coverage(module, CALCULATED, f"By Art. {article}.")
        if applies
        else Coverage(module, NOT_APPLICABLE, reason)
        for module, article, applies, reason in modules
    ]
