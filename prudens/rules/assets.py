"""Declares each kind of asset once: the risk that it bears, and its row of the balance sheet."""

from typing import Literal, NamedTuple

Risk = Literal[
    "spread", "equity", "property", "residual", "type1", "type2", "derivative", "fund", "none"
]
"""The charge that an asset bears, beside currency risk, which all bear.

    spread      as a bond or a loan: spread, interest rate and concentration risk (Art. 176)
    equity      equity and concentration risk (Art. 168)
    property    property and concentration risk (Art. 174)
    residual    as type 2 equity, because nothing else covers it (Art. 168(3))
    type1       default risk on a counterparty that is likely to be rated (Art. 189(2))
    type2       default risk on a diversified, unrated debtor (Art. 189(3))
    derivative  what each shock does to its legs, and default risk on its counterparty
    fund        that of what it holds (Art. 84)
"""


class AssetKind(NamedTuple):
    """How one kind of holding is charged and shown."""

    label: str
    """Its line in a report's balance sheet."""
    risk: Risk
    rows: str
    """Its own row of S.02.01, and then the subtotals that hold it."""
    is_loan: bool = False
    """It bears interest rate risk like a bond, though it bears no spread risk."""


_GOVERNMENT, _CORPORATE, _EQUITY = "R0140 R0130 R0070", "R0150 R0130 R0070", "R0100 R0070"

PAYABLES = {
    "insurance_payable": AssetKind("Other insurance payables", "none", "R0820"),
    "payable": AssetKind("Other payables", "none", "R0840"),
}
"""What is owed in any currency may be given as a holding of a negative value."""

ASSET_KINDS = {
    "government_bond": AssetKind("Government bonds", "spread", _GOVERNMENT),
    "supranational_bond": AssetKind("Supranational bonds", "spread", _GOVERNMENT),
    "corporate_bond": AssetKind("Corporate bonds", "spread", _CORPORATE),
    "covered_bond": AssetKind("Covered bonds", "spread", _CORPORATE),
    "equity_type1": AssetKind("Equities, type 1", "equity", _EQUITY),
    "equity_type2": AssetKind("Equities, type 2", "equity", _EQUITY),
    "equity_infrastructure": AssetKind("Infrastructure equities", "equity", _EQUITY),
    "equity_infrastructure_corporate": AssetKind(
        "Infrastructure corporate equities", "equity", _EQUITY
    ),
    "property": AssetKind("Property", "property", "R0080 R0070"),
    "own_use_property": AssetKind("Property for own use", "property", "R0060"),
    "equipment": AssetKind("Plant and equipment", "residual", "R0060"),
    "other_investment": AssetKind("Other investments", "residual", "R0210 R0070"),
    "fund": AssetKind("Investment funds", "fund", "R0180 R0070"),
    "fx_forward": AssetKind("Currency forwards", "derivative", "R0190 R0070"),
    "interest_rate_swap": AssetKind("Interest rate swaps", "derivative", "R0190 R0070"),
    "other_derivative": AssetKind("Other derivatives", "derivative", "R0190 R0070"),
    "deposit": AssetKind("Deposits", "spread", "R0200 R0070"),
    "loan": AssetKind("Loans", "spread", "R0260 R0230"),
    "personal_loan": AssetKind("Loans to individuals", "spread", "R0250 R0230"),
    "policy_loan": AssetKind("Loans on policies", "type2", "R0240 R0230", is_loan=True),
    "mortgage": AssetKind("Mortgages to individuals", "type2", "R0250 R0230", is_loan=True),
    "cash": AssetKind("Cash", "type1", "R0410"),
    "cash_in_hand": AssetKind("Cash in hand", "none", "R0410"),
    "insurance_receivable": AssetKind("Insurance receivables", "type2", "R0360"),
    "receivable": AssetKind("Receivables", "type2", "R0380"),
    "overdue_intermediary_receivable": AssetKind("Overdue from intermediaries", "type2", "R0360"),
    **PAYABLES,
}

OWED = {
    **PAYABLES,
    "derivative_liabilities": AssetKind("Derivatives owed", "derivative", "R0790"),
    "overdrafts": AssetKind("Overdrafts", "type1", "R0800"),
    "short_positions": AssetKind("Short positions", "none", "R0810"),
}
"""The liabilities that holdings of a negative value are. The last takes the rest."""


def kinds_bearing(*risks: Risk) -> tuple[str, ...]:
    """Return the kinds of holding that bear one of these risks."""
    return tuple(name for name, kind in ASSET_KINDS.items() if kind.risk in risks)
