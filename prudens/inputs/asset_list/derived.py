"""Works out the holdings' columns that follow from several columns of S.06.02, or from a choice."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import pandas as pd

from prudens.errors import Problem
from prudens.inputs.asset_list.template import YES_AND_NO, choice, without_prefix
from prudens.inputs.mapping import folded
from prudens.rules.assets import kinds_bearing
from prudens.tables.holdings import (
    ASSIGNED,
    BOND_KINDS,
    EQUITY_KINDS,
    INFRASTRUCTURE_DEBT_KINDS,
    PROPERTY_KINDS,
)

UNIT_LINKED_FUND = "unit_linked"
"""The fund of a unit-linked position that has no fund number."""

# The template asks for no issuer of these.
_WITHOUT_ISSUER = (
    *PROPERTY_KINDS,
    *kinds_bearing("residual", "none", "type2"),
    *("personal_loan", "fund"),
)
_PRIVATE_DEBT = ("corporate_bond", "covered_bond", "loan")
# By the digits of a NACE code, which are the same in its revisions 2 and 2.1.
_ISSUER_TYPES = {"bank": r"641|6419", "insurer": r"65[12]\d?", "other": r"(?!6[456])\d+"}
_FINANCIAL_INSTITUTION = r"641\d?|649\d?|6612|663\d?"


@dataclass(frozen=True)
class Cells:
    """The cells of a list of assets (S.06.02) as text, with a row for each holding."""

    text: pd.DataFrame
    """By code. A cell that says nothing is missing."""
    headers: Mapping[str, str]
    rows: "pd.Series[int]"
    file: str

    def __getitem__(self, code: str) -> "pd.Series[str]":
        """Return a column, which is empty if the file lacks it."""
        return self.text.get(code, pd.Series(None, self.text.index, dtype="str"))

    def says_yes(self, code: str) -> "pd.Series[bool]":
        """Return whether each cell holds one of the choices that mean yes."""
        return self._choices(code).str.fullmatch(YES_AND_NO[code][0])

    def unknown_choices(self) -> Iterator[Problem]:
        """Yield a problem for each cell that holds none of its closed list's choices."""
        remedy = "Write the choice's number, as EIOPA's instructions for S.06.02 give it."
        for code, patterns in YES_AND_NO.items():
            is_unknown = self[code].notna() & ~self._choices(code).str.fullmatch("|".join(patterns))
            yield from self.problems(is_unknown, code, "is not one of the choices", remedy)

    def problems(
        self, where: "pd.Series[bool]", code: str, cause: str, remedy: str
    ) -> Iterator[Problem]:
        """Yield a problem for the cell of this column in each of the rows."""
        for row, cell in zip(self.rows[where], self[code][where], strict=True):
            value = None if pd.isna(cell) else cell
            yield Problem(cause, remedy, self.file, int(row), self.headers.get(code, code), value)

    def _choices(self, code: str) -> "pd.Series[str]":
        cells = self[code]
        return cells.map({cell: choice(cell) for cell in cells.dropna().unique()}).astype("str")


def kinds(holdings: pd.DataFrame, cells: Cells) -> "pd.Series[str]":
    """Return the kinds that the CIC gives, with qualifying infrastructure equity set apart."""
    qualifies = holdings["kind"].isin(EQUITY_KINDS) & cells.says_yes("C0300")
    return holdings["kind"].mask(qualifies, "equity_infrastructure_corporate")


def derived_columns(holdings: pd.DataFrame, cells: Cells) -> dict[str, "pd.Series[str]"]:
    """Return what the template says of each holding's issuer, fund and purpose."""
    kind, nothing = holdings["kind"], pd.Series(None, holdings.index, dtype="str")
    is_linked, sector = cells.says_yes("C0090"), _sector_digits(cells)
    is_own = ~is_linked & holdings["fund"].isna()
    is_own_equity = is_own & kind.isin(EQUITY_KINDS)
    is_assigned = is_own & kind.isin([*BOND_KINDS, "cash"]) & ~cells["C0080"].fillna("0").eq("0")
    held_as = nothing.mask(is_own_equity & cells.says_yes("C0145"), "long_term")
    issuer_type = nothing
    for name, pattern in _ISSUER_TYPES.items():
        issuer_type = issuer_type.mask(sector.str.fullmatch(pattern), name)
    is_related = is_own & kind.isin([*EQUITY_KINDS, "fund"]) & cells.says_yes("C0310")
    is_financial = is_related & is_own_equity & sector.str.fullmatch(_FINANCIAL_INSTITUTION)
    qualifies = kind.isin(INFRASTRUCTURE_DEBT_KINDS) & cells.says_yes("C0300")
    return {
        "issuer": _single_names(holdings, cells),
        "fund": cells["C0070"].fillna(UNIT_LINKED_FUND).where(is_linked),
        "held_as": held_as.mask(is_assigned, ASSIGNED),
        "issuer_type": issuer_type.where(kind.isin(_PRIVATE_DEBT)),
        "participation": nothing.mask(is_related, "other").mask(is_financial, "financial"),
        "infrastructure": nothing.mask(qualifies, "corporate"),
    }


def assumptions(given: pd.DataFrame, holdings: pd.DataFrame, cells: Cells) -> Iterator[Problem]:
    """Yield a warning for each holding whose charge rests on something that the list leaves open.

    `given` holds what the user's own columns say.
    """
    is_equity = holdings["kind"].isin(EQUITY_KINDS)
    is_open = given["participation"].isna() & holdings["participation"].notna() & is_equity
    yield from cells.problems(
        is_open & ~_sector_digits(cells).str.fullmatch(r"(?!6[46]\d?$)\d+|641"),
        "C0310",
        "marks a participation, but no sector shows whether it is in a financial institution",
        "It is not deducted from own funds (Art. 68). Give its sector in full, or join a column "
        "participation.",
    )
    is_corporate = (holdings["infrastructure"] == "corporate") & given["infrastructure"].isna()
    is_corporate |= (holdings["kind"] == "equity_infrastructure_corporate") & given["kind"].isna()
    yield from cells.problems(
        is_corporate,
        "C0300",
        "does not say whether the infrastructure is a project or a corporate",
        "It is charged as a corporate, which costs more. Join a column infrastructure for debt, or "
        "give an equity's kind.",
    )


def _sector_digits(cells: Cells) -> "pd.Series[str]":
    """Return the digits of each issuer's NACE code: 6419 for K64.1.9.

    A section with no digits gives 0, unless it is the financial one in its revision.
    """

    def digits(cell: str, financial: str) -> str | None:
        found = re.match(r"([A-V])? ?([\d.]*)(?![A-Z])", without_prefix(cell).upper())
        if found and found[2]:
            return found[2].replace(".", "")
        return "0" if found and found[1] and found[1] not in financial else None

    newer, older = (
        cells[code].map({c: digits(c, letter) for c in cells[code].dropna().unique()}).astype("str")
        for code, letter in (("C0235", "L"), ("C0230", "KL"))
    )
    return older.fillna(newer)


def _single_names(holdings: pd.DataFrame, cells: Cells) -> "pd.Series[str]":
    """Return each holding's group, or else its issuer, or for property and the like its title.

    Rows with one code get one name, and an issuer keeps the group that any of its rows gives.
    Otherwise a group would count as several names, which lowers its charge (Art. 182(1)).
    """
    issuer = _one_name_a_code(cells["C0200"], cells["C0210"])
    group = _one_name_a_code(cells["C0240"], cells["C0250"])
    group = group.fillna(_first_with_same(issuer, group))
    # A group's parent may issue under its own code, and name no group.
    by_code = group.groupby(_lei(cells["C0250"])).first()
    group = group.fillna(_lei(cells["C0210"]).map(by_code).astype("str"))
    title = cells["C0190"].fillna(holdings["holding_id"])
    # With no kind, the gate refuses the row for that, which says more.
    needs_none = holdings["kind"].isin(_WITHOUT_ISSUER) | holdings["kind"].isna()
    return group.fillna(issuer).fillna(title.where(needs_none))


def _one_name_a_code(names: "pd.Series[str]", codes: "pd.Series[str]") -> "pd.Series[str]":
    return _first_with_same(_lei(codes), names).fillna(names).fillna(_lei(codes))


def _lei(codes: "pd.Series[str]") -> "pd.Series[str]":
    """Return the codes that are LEIs. Others, such as None, may stand for many issuers."""
    plain = codes.str.upper().str.removeprefix("LEI/")
    return plain.where(plain.str.fullmatch(r"[A-Z\d]{18}\d{2}") & ~plain.str.fullmatch("0+|9+"))


def _first_with_same(keys: "pd.Series[str]", values: "pd.Series[str]") -> "pd.Series[str]":
    alike = folded(keys.dropna()).reindex(keys.index)
    return alike.map(values.groupby(alike).first()).astype("str")
