"""A holding's credit standing: its step, its single name, and the factors that it takes."""

import re
from datetime import date

import numpy as np
import pandas as pd

from prudens.errors import PrudensError
from prudens.rules.credit import EEA_STATES, EURO_AREA, RATING_GRADES, Countries
from prudens.rules.market import SPREAD_COVERED
from prudens.rules.parameter import Dated, Regime
from prudens.tables.holdings import BOND_KINDS

_STEP_OF_GRADE = {grade: step for step, grades in RATING_GRADES.value.items() for grade in grades}
_RATING = re.compile(rf"({'|'.join(_STEP_OF_GRADE)})([-+123]|\(HIGH\)|\(LOW\))?")
_NOT_RATED = {"", "NR", "WR", "WD", "N.R.", "NA", "N/A", "-", "UNRATED", "NOTRATED"}


def _ratings_in(cell: str) -> list[str]:
    plain = re.sub(r"\s", "", cell.upper()).replace("\N{MINUS SIGN}", "-")
    return [rating for rating in plain.split(";") if rating not in _NOT_RATED]


def is_rating(cell: str) -> bool:
    return all(map(_RATING.fullmatch, _ratings_in(cell)))


def step_of_rating(cell: str) -> int | None:
    """Of several ratings the second best counts (Art. 4(4)). None if there is none."""
    steps = []
    for rating in _ratings_in(cell):
        if not (match := _RATING.fullmatch(rating)):
            raise PrudensError(f"{cell!r} is not a long-term rating, such as AA- or Baa2.")
        steps.append(_STEP_OF_GRADE[match[1]])
    return max(sorted(steps)[:2], default=None)


def credit_quality_steps(holdings: pd.DataFrame) -> "pd.Series[int]":
    """As given, or else from the rating. Missing where the holding is unrated."""
    rated = holdings["rating"].dropna().map(step_of_rating).astype("Int64")
    return holdings["credit_quality_step"].fillna(rated)


def single_names(holdings: pd.DataFrame) -> "pd.Series[str]":
    """Case and spacing do not make two names out of one, which would lower the charge."""
    return holdings["issuer"].str.casefold().str.replace(r"\s+", " ", regex=True).str.strip()


def countries(holdings: pd.DataFrame, home: str, reporting_currency: str) -> "pd.Series[str]":
    """As given. Without one, what pays in the reporting currency is taken to be domestic."""
    domestic = holdings["country"].isna() & (holdings["currency"] == reporting_currency)
    return holdings["country"].mask(domestic, home)


def in_eea(holdings: pd.DataFrame, day: date) -> "pd.Series[bool]":
    return holdings["country"].isin(_members(EEA_STATES, day))


def credit_classes(holdings: pd.DataFrame, day: date, regime: Regime) -> "pd.Series[str]":
    """Which of the specific factors of Art. 180 and 187 each bond takes, if any."""
    kind, step = holdings["kind"], holdings["credit_quality_step"]
    sovereign = (kind == "government_bond") & _in_own_currency(holdings, day)
    classes = {
        "exempt": (kind == "supranational_bond") | (sovereign & in_eea(holdings, day)),
        "other_sovereign": sovereign & step.notna(),
        "covered": (kind == "covered_bond") & step.isin(list(SPREAD_COVERED.under(regime).value)),
    }
    first = np.select([c.to_numpy(bool) for c in classes.values()], list(classes), "general")
    return pd.Series(first, index=holdings.index).where(kind.isin(BOND_KINDS))


def _in_own_currency(holdings: pd.DataFrame, day: date) -> "pd.Series[bool]":
    """A national currency's ISO code begins with its country's."""
    country, currency = holdings["country"], holdings["currency"]
    return (
        (currency.str[:2] == country)
        | ((currency == "EUR") & country.isin(_members(EURO_AREA, day)))
        | ((currency == "CHF") & (country == "LI"))
    )


def _members(area: Dated[Countries], day: date) -> Countries:
    members = area.on(day)
    return members.value if members else frozenset()
