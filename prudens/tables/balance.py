"""Declares the ledger's items and claims reserves, the balance sheet and own funds."""

from typing import NamedTuple

from prudens.rules.lines_of_business import NSLT_NAMES
from prudens.tables.table import Column, Input, Table


class NsltItems(NamedTuple):
    """The names of one NSLT health line's premiums in `balance`, all before reinsurance."""

    earned: str
    previous: str
    planned: str
    """To be earned in the next twelve months."""
    new_business: str
    """What the next twelve months' new contracts add to the volume after that (Art. 147(3)(d))."""


NSLT_ITEMS = {
    line: NsltItems(
        f"earned_premium_{name}",
        f"earned_premium_{name}_previous",
        f"planned_premium_{name}",
        f"new_business_premium_{name}",
    )
    for line, name in NSLT_NAMES.items()
}
PREMIUM_ITEMS = ("earned_premium", "earned_premium_previous")
UNIT_LINKED_ITEMS = (
    "earned_premium_unit_linked",
    "earned_premium_unit_linked_previous",
    "expenses_unit_linked",
)
SUBORDINATED_ITEMS = ("subordinated_tier1", "subordinated_tier2", "subordinated_tier3")
LIABILITY_ITEMS = (
    "other_provisions",
    "insurance_payables",
    "reinsurance_payables",
    "trade_payables",
    *SUBORDINATED_ITEMS,
    "other_liabilities",
)
RECEIVABLE_ITEMS = {
    "insurance_receivables": "insurance_receivable",
    "trade_receivables": "receivable",
}
"""For each item, the kind of holding that it is charged and shown as."""
STATED_TAX_ITEMS = ("deferred_tax_assets", "deferred_tax_liabilities")
PAID_IN_ITEMS = ("share_capital", "share_premium", "initial_funds")
BALANCE_ITEMS = (
    *PREMIUM_ITEMS,
    *UNIT_LINKED_ITEMS,
    *(item for items in NSLT_ITEMS.values() for item in items),
    "intangible_assets",
    *RECEIVABLE_ITEMS,
    *LIABILITY_ITEMS,
    *STATED_TAX_ITEMS,
    "tax_value_of_net_assets",
    "justified_tax_credit",
    *PAID_IN_ITEMS,
    "foreseeable_dividends",
    "ancillary_tier2",
    "ancillary_tier3",
    "capital_add_on",
    "ledger_assets",
)
TIER_COLUMNS = ("tier1_unrestricted", "tier1_restricted", "tier2", "tier3")

BALANCE = Input(
    "balance",
    "One figure from the accounts that is neither a holding nor a technical provision.",
    (
        Column("item", "text", "What the amount is.", codes=BALANCE_ITEMS),
        Column(
            "amount",
            "money",
            "In the reporting currency.",
            low=0,
            remedy="Give premiums, liabilities and capital as positive amounts. "
            "inputs.balance.multiply_by.amount turns a ledger's signs.",
        ),
    ),
    key=("item",),
    per_quarter=True,
    repeat_remedy="If the rows are parts of one item, as a ledger's accounts are, set "
    'inputs.balance.combine = "sum". Otherwise correct the item.',
)

BALANCE_SHEET = Table(
    "balance_sheet",
    "One line of the Solvency II balance sheet. No line is a total of others.",
    (
        Column("side", "text", "Asset or liability.", codes=("asset", "liability")),
        Column(
            "item",
            "text",
            "A kind of holding, unit_linked_assets, derivative_liabilities, overdrafts, "
            "short_positions, an item of balance, or best_estimate, risk_margin or recoverables "
            "followed by .life, .unit_linked, .health_slt or .health_nslt.",
        ),
        Column("amount", "money", "In the reporting currency."),
    ),
    key=("item",),
)

OWN_FUNDS = Table(
    "own_funds",
    "One item of own funds, or one of their totals, by tier and in the reporting currency.",
    (
        Column(
            "item",
            "text",
            "An item, or a total: basic, available_scr, available_mcr, eligible_scr, eligible_mcr.",
        ),
        Column("total", "money", "The sum of all tiers."),
        Column("tier1_unrestricted", "money", "Paid-in capital and the reconciliation reserve."),
        Column("tier1_restricted", "money", "Subordinated liabilities of Tier 1.", low=0),
        Column(
            "tier2",
            "money",
            "Tier 2 items. The eligible totals also have any restricted Tier 1 that exceeds its "
            "limit here.",
            low=0,
        ),
        Column("tier3", "money", "Tier 3 items, including net deferred tax assets.", low=0),
    ),
    key=("item",),
)


_POSITIVE = "Give reserves as positive amounts."

CLAIMS_RESERVES = Input(
    "claims_reserves",
    "One reserve for claims that have happened, reported or not. A line of business may have any "
    "number of rows, and they add to its best estimate.",
    (
        Column("line_of_business", "integer", "1, 2 or 29 for health; 30, 31 or 32 for life."),
        Column(
            "amount",
            "money",
            "Its best estimate, with the cost of settling and before reinsurance.",
            low=0,
            remedy=_POSITIVE,
        ),
        Column("kind", "text", "Your own name for it, such as RBNS or IBNR.", optional=True),
        Column(
            "ceded",
            "money",
            "The reinsurers' share of the line's reserves. It may be given in a row of its own.",
            default=0.0,
            low=0,
            remedy=_POSITIVE,
        ),
        Column(
            "treaty",
            "text",
            "The treaty under which the ceded amount is owed. It is needed only where several "
            "reinsurers could owe it.",
            optional=True,
        ),
        Column(
            "currency",
            "text",
            "The currency of both amounts. Empty means the reporting currency.",
            optional=True,
            upper=True,
        ),
    ),
    per_quarter=True,
)

CLAIMS_PROVISIONS = Table(
    "claims_provisions",
    "The claims reserves of one line of business and currency, in the reporting currency.",
    (
        Column("line_of_business", "integer", "The line of business of Annex I.", low=1, high=32),
        Column("currency", "text", "The currency in which the claims are owed."),
        Column("best_estimate", "money", "What they add to the line's best estimate.", low=0),
        Column("ceded", "money", "What reinsurers owe of them.", low=0),
    ),
    key=("line_of_business", "currency"),
)
