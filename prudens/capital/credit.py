"""A holding's credit standing is its credit quality step, single name and credit class.

Spread, concentration and counterparty default risk all rest on it.
"""

import re
from collections.abc import Mapping
from datetime import date

import numpy as np
import pandas as pd

from prudens.errors import PrudensError
from prudens.rules import credit as rules
from prudens.rules.credit import EEA_STATES, EURO_AREA, RATING_GRADES, Countries
from prudens.rules.market import INFRASTRUCTURE_UNRATED_STEP, SPREAD_COVERED
from prudens.rules.parameter import Dated, Regime
from prudens.tables.holdings import ASSIGNED, SPREAD_KINDS
from prudens.values import Floats

_STEP_OF_GRADE = {grade: step for step, grades in RATING_GRADES.value.items() for grade in grades}
_RATING = re.compile(rf"({'|'.join(_STEP_OF_GRADE)})([-+123]|\(HIGH\)|\(LOW\))?")
_NOT_RATED = {"", "NR", "WR", "WD", "N.R.", "NA", "N/A", "-", "UNRATED", "NOTRATED"}


def _ratings_in(cell: str) -> list[str]:
    """Return the ratings that semicolons separate, in capitals, leaving out "NR" and the like."""
    plain = re.sub(r"\s", "", cell.upper()).replace("\N{MINUS SIGN}", "-")
    return [rating for rating in plain.split(";") if rating not in _NOT_RATED]


def is_rating(cell: str) -> bool:
    """Return whether every rating in the cell is on an agency's long-term scale."""
    return all(map(_RATING.fullmatch, _ratings_in(cell)))


def step_of_rating(cell: str) -> int | None:
    """Return the credit quality step, 0 to 6, of a cell's ratings, or None if it has none.

    Of several ratings, the second best counts (Art. 4(4)).
    """
    steps = []
    for rating in _ratings_in(cell):
        if not (match := _RATING.fullmatch(rating)):
            raise PrudensError(f"{cell!r} is not a long-term rating, such as AA- or Baa2.")
        steps.append(_STEP_OF_GRADE[match[1]])
    return max(sorted(steps)[:2], default=None)


def credit_quality_steps(holdings: pd.DataFrame) -> "pd.Series[int]":
    """Return each holding's step as given, or else from its rating. An unrated one has none."""
    rated = holdings["rating"].dropna().map(step_of_rating).astype("Int64")
    return holdings["credit_quality_step"].fillna(rated)


def single_names(holdings: pd.DataFrame) -> "pd.Series[str]":
    """Return each holding's single name: its issuer, in lower case and with even spacing.

    Otherwise two spellings of an issuer would count as two names, which lowers the charge.
    """
    rows, issuers = holdings["issuer"].factorize(use_na_sentinel=False)
    names = pd.Series(issuers, dtype="str").str.casefold()
    names = names.str.replace(r"\s+", " ", regex=True).str.strip()
    return pd.Series(names.array.take(rows), holdings.index, name="issuer")


def countries(holdings: pd.DataFrame, home: str, reporting_currency: str) -> "pd.Series[str]":
    """Return each holding's country as given, or else `home` if it is in the reporting currency."""
    domestic = holdings["country"].isna() & (holdings["currency"] == reporting_currency)
    return holdings["country"].mask(domestic, home)


def in_eea(holdings: pd.DataFrame, day: date) -> "pd.Series[bool]":
    """Return whether each holding's country belongs to the EEA on that day."""
    return holdings["country"].isin(_members(EEA_STATES, day))


def solvency_ratios(holdings: pd.DataFrame, day: date) -> "pd.Series[float]":
    """Return the solvency ratio that stands in for a bank's or an insurer's rating, if any does.

    An insurer in the EEA counts at its own ratio, or at 100% if it has published none. A bank in
    the EEA counts at 100%, and so does an insurer under an equivalent regime (Art. 180(4) to (8)).
    Both are taken to meet their own capital requirements, unless the insurer's ratio is lower.
    A deposit with no `issuer_type` is at a bank.
    """
    is_insurer, is_in_eea = holdings["issuer_type"] == "insurer", in_eea(holdings, day)
    assumed = rules.ASSUMED_SOLVENCY_RATIO.value
    own = holdings["issuer_solvency_ratio"].fillna(assumed)
    equivalent = holdings["country"].isin(rules.EQUIVALENT_REGIMES.value) & (own >= assumed)
    is_untyped_deposit = (holdings["kind"] == "deposit") & holdings["issuer_type"].isna()
    is_bank = (holdings["issuer_type"] == "bank") | is_untyped_deposit
    counts_as_assumed = (is_insurer & equivalent) | (is_bank & is_in_eea)
    return own.where(is_insurer & is_in_eea).mask(counts_as_assumed, assumed)


def counts_as_central_government(holdings: pd.DataFrame) -> "pd.Series[bool]":
    """Return whether each holding is a claim on a central government, or on a region listed as one.

    The list is that of Directive 2009/138/EC, Art. 109a(2)(a).
    """
    is_listed = holdings["country"].isin(rules.REGIONS_AS_CENTRAL_GOVERNMENT.value)
    is_regional = holdings["issuer_type"] == "regional_government"
    return is_listed.where(is_regional, holdings["kind"] == "government_bond")


def in_another_members_currency(holdings: pd.DataFrame, day: date) -> "pd.Series[bool]":
    """Return whether each holding is a claim on an EEA government in another member's currency."""
    members, currency = _members(EEA_STATES, day), holdings["currency"]
    is_a_members = (currency == "EUR") | currency.str[:2].isin(members)
    of_a_member = counts_as_central_government(holdings) & in_eea(holdings, day)
    return of_a_member & is_a_members & ~_in_own_currency(holdings, day)


def credit_classes(holdings: pd.DataFrame, day: date, regime: Regime) -> "pd.Series[str]":
    """Return each bond's credit class, which selects its factors in Art. 180 and 187.

    The class is the first that fits of:

        exempt               a supranational bond, or an EEA government's in its own currency
        transitional         from 2027, one in another member's currency, acquired before 2023
        other_sovereign      a rated bond of another government in its own currency
        regional_government  a bond of a region in the EEA that does not count as its government
        covered              a covered bond of step 0 or 1
        infrastructure       a qualifying project's debt, or else a corporate's: see below
        bank_or_insurer      an unrated bond whose issuer has a ratio in `solvency_ratios`
        general              any other bond

    Infrastructure has its own classes if it is unrated or of step 3, and at a better step unless it
    is assigned to the matching adjustment (Art. 180(12) and (15)). A holding that bears no spread
    risk has no class.
    """
    kind, step = holdings["kind"], holdings["credit_quality_step"]
    is_central, is_in_eea = counts_as_central_government(holdings), in_eea(holdings, day)
    is_regional = holdings["issuer_type"] == "regional_government"
    sovereign = is_central & _in_own_currency(holdings, day)
    is_old = holdings["acquisition_date"] < pd.Timestamp(rules.TRANSITIONAL_ACQUIRED_BEFORE.value)
    worst = INFRASTRUCTURE_UNRATED_STEP.value
    counts_at = step.fillna(worst)
    has_relief = (counts_at == worst) | ((counts_at < worst) & (holdings["held_as"] != ASSIGNED))
    classes = {
        "exempt": (kind == "supranational_bond") | (sovereign & is_in_eea),
        "transitional": in_another_members_currency(holdings, day) & is_old & (regime == "2027"),
        "other_sovereign": sovereign & step.notna(),
        "regional_government": is_regional & is_in_eea & ~is_central,
        "covered": (kind == "covered_bond") & step.isin(list(SPREAD_COVERED.under(regime).value)),
        "infrastructure": has_relief & (holdings["infrastructure"] == "project"),
        "infrastructure_corporate": has_relief & (holdings["infrastructure"] == "corporate"),
        "bank_or_insurer": step.isna() & solvency_ratios(holdings, day).notna(),
    }
    first = np.select([c.to_numpy(bool) for c in classes.values()], list(classes), "general")
    return pd.Series(first, index=holdings.index).where(kind.isin(SPREAD_KINDS))


def may_lack_issuer_type(holdings: pd.DataFrame, day: date) -> "pd.Series[bool]":
    """Return whether each holding is an unrated bond that would bear other charges as a bank's."""
    is_unrated = credit_quality_steps(holdings).isna() & (holdings["market_value"] > 0)
    is_private = holdings["kind"].isin(["corporate_bond", "covered_bond", "loan"])
    return is_unrated & is_private & holdings["issuer_type"].isna() & in_eea(holdings, day)


def by_solvency_ratio(table: Mapping[float, float], ratios: "pd.Series[float]") -> Floats:
    """Return the table's value at each ratio: linear between its ratios, and flat beyond them."""
    return np.asarray(np.interp(ratios.to_numpy(float), list(table), list(table.values())))


def _in_own_currency(holdings: pd.DataFrame, day: date) -> "pd.Series[bool]":
    """Return whether each holding is in the currency of its country.

    A national currency's ISO code begins with its country's. The euro and Liechtenstein's franc are
    the exceptions.
    """
    country, currency = holdings["country"], holdings["currency"]
    return (
        (currency.str[:2] == country)
        | ((currency == "EUR") & country.isin(_members(EURO_AREA, day)))
        | ((currency == "CHF") & (country == "LI"))
    )


def _members(area: Dated[Countries], day: date) -> Countries:
    members = area.on(day)
    return members.value if members else frozenset()
