"""Says which holdings each list shows, and under which category of asset."""

import re

import pandas as pd

from prudens.capital.market.derivatives import whole_values
from prudens.rules.assets import ASSET_KINDS
from prudens.rules.cic import CIC_CATEGORIES
from prudens.tables.holdings import DERIVATIVE_KINDS

# A question mark stands for a sub-category that the kind leaves open.
_CATEGORY_OF_KIND = {
    "government_bond": "1?",
    "supranational_bond": "1?",
    "corporate_bond": "2?",
    "covered_bond": "2?",
    "equity_type1": "3?",
    "equity_type2": "3?",
    "equity_infrastructure": "3?",
    "equity_infrastructure_corporate": "3?",
    "fund": "4?",
    "cash_in_hand": "71",
    "cash": "72",
    "deposit": "7?",
    "loan": "8?",
    "policy_loan": "86",
    "personal_loan": "88",
    "mortgage": "88",
    "property": "9?",
    "own_use_property": "93",
    "equipment": "95",
    "other_investment": "09",
    "interest_rate_swap": "D?",
    "fx_forward": "E2",
    "other_derivative": "X?",
}
_NEVER_TRADED = ("cash_in_hand", "cash", "policy_loan", "equipment", "fx_forward")
_DERIVATIVES = "[A-FX]."

_ROWS_OF_CATEGORY = {
    "1.": "R0140 R0130 R0070",
    "2.": "R0150 R0130 R0070",
    "3.": "R0100 R0070",
    "4.": "R0180 R0070",
    "5.": "R0160 R0130 R0070",
    "6.": "R0170 R0130 R0070",
    "7[12]": "R0410",
    "7[34]": "R0200 R0070",
    "75": "R0350",
    "79": "R0420",  # EIOPA's rules leave it out of both cash and deposits.
    "8[12459]": "R0260 R0230",
    "86": "R0240 R0230",
    "8[78]": "R0250 R0230",
    "9[1249]": "R0080 R0070",
    "9[356]": "R0060",
    "09": "R0210 R0070",
    _DERIVATIVES: "R0190 R0070",
}
"""Where rules BV135, BV137 and BV363 to BV377 want an asset in S.02.01, and the subtotals."""
_PARTICIPATIONS = "R0090 R0070"


def categories(holdings: pd.DataFrame) -> "pd.Series[str]":
    """Return the last two places of each holding's CIC, or what its kind says of them.

    A receivable or a payable has none, and is in no list.
    """
    given = holdings["cic"].str[2:]
    presumed = holdings["kind"].map(_CATEGORY_OF_KIND).astype("str")
    return given.where(given.isin(list(CIC_CATEGORIES)), presumed)


def implied_cics(holdings: pd.DataFrame) -> "pd.Series[str]":
    """Return the CIC of each holding whose kind has only one. XT says that it is not traded."""
    category = holdings["kind"].map(_CATEGORY_OF_KIND).astype("str")
    return ("XT" + category).where(holdings["kind"].isin(_NEVER_TRADED))


def is_derivative(holdings: pd.DataFrame) -> "pd.Series[bool]":
    """Return whether each holding belongs in S.08.01: it is a derivative, and held directly.

    The balance sheet shows a liability by its kind, and an asset by its CIC.
    """
    by_cic = categories(holdings).str.fullmatch(_DERIVATIVES)
    by_kind = holdings["kind"].isin(DERIVATIVE_KINDS)
    return by_cic.mask(is_owed(holdings), by_kind) & holdings["held_through"].isna()


def is_owed(holdings: pd.DataFrame) -> "pd.Series[bool]":
    """Return whether the balance sheet shows each holding as a liability. Legs count together."""
    is_own = holdings["fund"].isna() & holdings["held_through"].isna()
    return (whole_values(holdings) < 0) & is_own


def is_related(holdings: pd.DataFrame) -> "pd.Series[bool]":
    """Return whether the balance sheet shows each holding as one in a related undertaking."""
    is_marked = holdings["participation"].notna() | (holdings["held_as"] == "strategic")
    return is_marked & holdings["fund"].isna() & holdings["held_through"].isna()


def balance_rows(holdings: pd.DataFrame) -> "pd.Series[str]":
    """Return the row of S.02.01 and its subtotals for each of the undertaking's own assets.

    The list of assets must add up to those rows by CIC, so the CIC overrules the kind, which only
    says how an asset is charged. A mortgage that is marked as one to individuals stays with those.
    """
    category = categories(holdings)
    rows = holdings["kind"].map({name: kind.rows for name, kind in ASSET_KINDS.items()})
    by_cic = category.mask((holdings["kind"] == "mortgage") & (category == "84"))
    rows_of_cic = {
        each: own
        for each in by_cic.dropna().unique()
        for pattern, own in _ROWS_OF_CATEGORY.items()
        if re.fullmatch(pattern, each)
    }
    rows = by_cic.map(rows_of_cic).astype("str").fillna(rows)
    return rows.mask(is_related(holdings) & category.str.fullmatch("[34]."), _PARTICIPATIONS)
