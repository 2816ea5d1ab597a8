"""Gives the words that the report prints for the warehouse's names, and for dates."""

from datetime import date, datetime

from prudens.rules.assets import ASSET_KINDS, OWED
from prudens.rules.lines_of_business import LINE_NAMES, UNIT_LINKED
from prudens.rules.stresses import DISABILITY, LAPSE_STRESSES, LONGEVITY, MORTALITY, STRESSES

_LABELS = {
    "scr": "SCR",
    "mcr": "MCR",
    "bscr": "Basic SCR",
    "mcr_ratio": "MCR ratio",
    "market": "Market risk",
    "default": "Counterparty default",
    "life": "Life underwriting",
    "health": "Health underwriting",
    "health.slt": "Health similar to life",
    "health.nslt": "Other health",
    "health.catastrophe": "Health catastrophe",
    "health.nslt.premium_reserve": "Premium and reserve",
    "health.slt.lapse_up": "Health lapses rise",
    "health.slt.lapse_down": "Health lapses fall",
    "health.slt.lapse_mass": "Health mass lapse",
    "mcr_linear.non_life": "Linear MCR, other health",
    "operational": "Operational risk",
    "intangibles": "Intangible assets",
    "capital_add_on": "Capital add-on",
    "adjustment.technical_provisions": "Loss absorbed by provisions",
    "adjustment.deferred_taxes": "Loss absorbed by deferred taxes",
    "market.interest": "Interest rate",
    "market.interest_up": "Rates rise",
    "market.interest_down": "Rates fall",
    "life.lapse_up": "Lapses rise",
    "life.lapse_down": "Lapses fall",
    "life.lapse_mass": "Mass lapse",
    "default.type1": "Type 1",
    "default.type2": "Type 2",
    "non_life": "Non-life",
    "mcr_linear": "Linear MCR",
    "mcr_floor": "Floor, from the SCR",
    "mcr_cap": "Cap, from the SCR",
    "mcr_combined": "Between floor and cap",
    "mcr_absolute_floor": "Absolute floor",
    **{name: kind.label for name, kind in (ASSET_KINDS | OWED).items()},
    "unit_linked_assets": "Held for unit-linked policies",
    "best_estimate.life": "Best estimate, life",
    "best_estimate.unit_linked": "Best estimate, unit-linked",
    "best_estimate.health_slt": "Best estimate, health similar to life",
    "best_estimate.health_nslt": "Best estimate, other health",
    "risk_margin.health_slt": "Risk margin, health similar to life",
    "risk_margin.health_nslt": "Risk margin, other health",
    "recoverables.life": "Reinsurance recoverables, life",
    "recoverables.unit_linked": "Reinsurance recoverables, unit-linked",
    "recoverables.health_slt": "Reinsurance recoverables, health similar to life",
    "recoverables.health_nslt": "Reinsurance recoverables, other health",
    "risk_margin.life": "Risk margin, life",
    "risk_margin.unit_linked": "Risk margin, unit-linked",
    "subordinated_tier1": "Subordinated, Tier 1",
    "subordinated_tier2": "Subordinated, Tier 2",
    "subordinated_tier3": "Subordinated, Tier 3",
    "participations": "Participations deducted",
    "basic": "Basic own funds",
    "ancillary": "Ancillary own funds",
    "available_scr": "Available for the SCR",
    "available_mcr": "Available for the MCR",
    "eligible_scr": "Eligible for the SCR",
    "eligible_mcr": "Eligible for the MCR",
}

LINE_LABELS = LINE_NAMES | {UNIT_LINKED: "Index- and unit-linked"}
"""The names of the lines of business, one of them shortened as in template S.12.01."""

_FIRST_STRESSES = (MORTALITY, LONGEVITY, DISABILITY, *LAPSE_STRESSES)
STRESSES_IN_ORDER = (
    *_FIRST_STRESSES,
    *sorted((s for s in STRESSES if s not in _FIRST_STRESSES), key=lambda s: s.article),
)
"""Every life stress, in the order of template S.26.03, which the report follows."""


def label(item: str) -> str:
    """Return the words for an item's name. By default they are its last part, capitalised."""
    return _LABELS.get(item) or item.rpartition(".")[2].replace("_", " ").capitalize()


def day(value: date) -> str:
    """Return a date written as "31 December 2025"."""
    return f"{value.day} {value:%B %Y}"


def moment(value: datetime) -> str:
    """Return a UTC time written as "31 December 2025, 14:05 UTC"."""
    return f"{day(value)}, {value:%H:%M} UTC"
