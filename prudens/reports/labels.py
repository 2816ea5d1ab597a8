"""The warehouse's names in a reader's words."""

from datetime import date, datetime

_LABELS = {
    "scr": "SCR",
    "mcr": "MCR",
    "bscr": "Basic SCR",
    "mcr_ratio": "MCR ratio",
    "market": "Market risk",
    "default": "Counterparty default",
    "life": "Life underwriting",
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
    "government_bond": "Government bonds",
    "supranational_bond": "Supranational bonds",
    "corporate_bond": "Corporate bonds",
    "covered_bond": "Covered bonds",
    "equity_type1": "Equities, type 1",
    "equity_type2": "Equities, type 2",
    "equity_infrastructure": "Infrastructure equities",
    "equity_infrastructure_corporate": "Infrastructure corporate equities",
    "receivable": "Receivables",
    "overdue_intermediary_receivable": "Overdue from intermediaries",
    "unit_linked_assets": "Held for unit-linked policies",
    "best_estimate.life": "Best estimate, life",
    "best_estimate.unit_linked": "Best estimate, unit-linked",
    "risk_margin.life": "Risk margin, life",
    "risk_margin.unit_linked": "Risk margin, unit-linked",
    "subordinated_tier1": "Subordinated, Tier 1",
    "subordinated_tier2": "Subordinated, Tier 2",
    "subordinated_tier3": "Subordinated, Tier 3",
    "basic": "Basic own funds",
    "ancillary": "Ancillary own funds",
    "available_scr": "Available for the SCR",
    "available_mcr": "Available for the MCR",
    "eligible_scr": "Eligible for the SCR",
    "eligible_mcr": "Eligible for the MCR",
}

LINES_OF_BUSINESS = {
    30: "With profit participation",
    31: "Index- and unit-linked",
    32: "Other life",
}


def label(item: str) -> str:
    return _LABELS.get(item) or item.rpartition(".")[2].replace("_", " ").capitalize()


def day(value: date) -> str:
    return f"{value.day} {value:%B %Y}"


def moment(value: datetime) -> str:
    return f"{day(value)}, {value:%H:%M} UTC"
