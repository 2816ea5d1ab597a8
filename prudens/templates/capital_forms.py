"""Lays out the templates of the guarantee measures, the SCR and the MCR. Codes are EIOPA's."""

from prudens.rules.parameter import Regime
from prudens.templates.layout import Template, parse_part

_PHASE_IN = {"C0012": "Without the extrapolation's phase-in", "C0014": "Impact of the phase-in"}
_MEASURES = {
    "C0010": "With all measures",
    "C0020": "Without the transitional on provisions",
    "C0030": "Impact of the transitional on provisions",
    "C0040": "Without the transitional on rates",
    "C0050": "Impact of the transitional on rates",
    "C0060": "Without the VA and the measures before it",
    "C0070": "Impact of the VA",
    "C0080": "Without the MA and all other measures",
    "C0090": "Impact of the MA",
    "C0100": "Impact of all measures",
}
_AMOUNTS = """
    R0010  Technical provisions
    R0020  Basic own funds
    R0030    Excess of assets over liabilities
    R0040    Restricted by ring-fencing and matching portfolios
    R0050  Eligible own funds to meet the SCR
    R0060    Tier 1
    R0070    Tier 2
    R0080    Tier 3
    R0090  SCR
    R0100  Eligible own funds to meet the MCR
    R0110  MCR"""
_RATIOS = """
    R0120% SCR ratio
    R0130% MCR ratio"""


def guarantee_measures(regime: Regime) -> Template:
    """Return the layout of S.22.01. From 2027 it has three more columns and no ratios."""
    columns, rows = _MEASURES, _AMOUNTS + _RATIOS
    if regime == "2027":
        added = _PHASE_IN | {"C0054": "Impact of all transitionals"}
        columns, rows = dict(sorted((_MEASURES | added).items())), _AMOUNTS
    return Template(
        "S.22.01",
        "Impact of long-term guarantee measures and transitionals",
        (parse_part("Removed one after another", columns, rows),),
        (
            "A measure that is not used has empty columns. The VA and the MA are removed together, "
            "and apart from the phase-in, so a column that needs another mix of them is empty.",
        ),
    )


SCR = Template(
    "S.25.01",
    "Solvency capital requirement, standard formula",
    (
        parse_part(
            "Basic SCR",
            {"C0030": "Net", "C0040": "Gross"},
            """
            R0010  Market risk
            R0020  Counterparty default risk
            R0030  Life underwriting risk
            R0040  Health underwriting risk
            R0050  Non-life underwriting risk
            R0060  Diversification
            R0070  Intangible asset risk
            R0100* Basic SCR
            """,
        ),
        parse_part(
            "SCR",
            {"C0100": "Amount"},
            """
            R0120  Adjustment for ring-fenced funds and matching portfolios
            R0130  Operational risk
            R0140  Loss-absorbing capacity of technical provisions
            R0150  Loss-absorbing capacity of deferred taxes
            R0160  Requirement for occupational pensions
            R0200* SCR before add-ons
            R0210  Capital add-ons
            R0220* SCR
            R0460  Net future discretionary benefits
            """,
        ),
        parse_part(
            "Deferred taxes",
            {"C0110": "Before the shock", "C0120": "After the shock", "C0130": "Loss absorbed"},
            """
            R0600  Deferred tax assets | C0110 C0120
            R0630  Deferred tax liabilities | C0110 C0120
            R0640* Loss-absorbing capacity of deferred taxes | C0130
            R0650    From reversing deferred tax liabilities | C0130
            R0660    From probable future taxable profit | C0130
            """,
        ),
    ),
    ("Net is after cutting future discretionary benefits. Without any, it equals gross.",),
)

_SHOCK = {
    "C0020": "Assets before the shock",
    "C0030": "Liabilities before the shock",
    "C0040": "Assets after the shock",
    "C0050": "Liabilities after the shock, net",
    "C0060": "Net charge",
    "C0070": "Liabilities after the shock, gross",
    "C0080": "Gross charge",
}

MARKET_RISK = Template(
    "S.26.01",
    "Market risk",
    (
        parse_part(
            "By shock",
            _SHOCK,
            """
            R0100  Interest rate risk | C0060 C0080
            R0110    Rates down
            R0120    Rates up
            R0200  Equity risk | C0060 C0080
            R0210    Type 1
            R0250    Type 2
            R0291    Qualifying infrastructure corporates
            R0292    Other qualifying infrastructure
            R0300  Property risk
            R0400  Spread risk | C0060 C0080
            R0410    Bonds and loans
            R0420    Credit derivatives | C0060 C0080
            R0450    Securitisations
            R0500  Concentration risk | C0020 C0060 C0080
            R0600  Currency risk | C0060 C0080
            R0610    Foreign currencies up
            R0620    Foreign currencies down
            R0700  Diversification | C0060 C0080
            R0800* Market risk | C0060 C0080
            """,
        ),
    ),
    (
        "Each currency is charged on its own, and a gain in one offsets no loss in another. So an "
        "interest rate or currency charge can exceed the loss that its row shows.",
    ),
)

LIFE_RISK = Template(
    "S.26.03",
    "Life underwriting risk",
    (
        parse_part(
            "By shock",
            _SHOCK,
            """
            R0100  Mortality risk
            R0200  Longevity risk
            R0300  Disability and morbidity risk
            R0400  Lapse risk | C0060 C0080
            R0410    Lapse rates up
            R0420    Lapse rates down
            R0430    Mass lapse
            R0500  Expense risk
            R0600  Revision risk
            R0700  Catastrophe risk
            R0800  Diversification | C0060 C0080
            R0900* Life underwriting risk | C0060 C0080
            """,
        ),
    ),
    ("The best estimate of just the policies that lose by each shock is not calculated.",),
)

NSLT_VOLUME_CELLS = {
    "medical_expense_provisions": ("R0020", "C0020"),
    "medical_expense_premiums": ("R0020", "C0030"),
    "income_protection_provisions": ("R0030", "C0020"),
    "income_protection_premiums": ("R0030", "C0030"),
}

MCR = Template(
    "S.28.01",
    "Minimum capital requirement",
    (
        parse_part(
            "Linear formula for non-life business",
            {"C0010": "Amount", "C0020": "Net best estimate", "C0030": "Net written premiums"},
            """
            R0010* Result | C0010
            R0020  Medical expense insurance | C0020 C0030
            R0030  Income protection insurance | C0020 C0030
            """,
        ),
        parse_part("Linear formula for life business", {"C0040": "Amount"}, "R0200* Result"),
        parse_part(
            "Its volumes",
            {"C0050": "Net best estimate", "C0060": "Net capital at risk"},
            """
            R0210  With profit participation: guaranteed benefits | C0050
            R0220  With profit participation: future discretionary benefits | C0050
            R0230  Index- and unit-linked obligations | C0050
            R0240  Other life obligations | C0050
            R0250  Capital at risk of all life obligations | C0060
            """,
        ),
        parse_part(
            "MCR",
            {"C0070": "Amount"},
            """
            R0300  Linear MCR
            R0310  SCR
            R0320  Cap
            R0330  Floor
            R0340  Combined MCR
            R0350  Absolute floor
            R0400* MCR
            """,
        ),
    ),
    ("A negative best estimate counts as 0 here (Art. 251). Earned premiums stand for written.",),
)
