"""Bands: the ranges of ages, years or amounts that the rows of an assumption table stand for."""

import math
import re
from decimal import Decimal
from typing import NamedTuple

from prudens.tables.mortality import BAND_COLUMNS
from prudens.tables.policies import POLICIES

WHOLE_NUMBERS = {column.name for column in BAND_COLUMNS} | {
    column.name for column in POLICIES.columns if column.kind == "integer"
}
BANDED = WHOLE_NUMBERS | {column.name for column in POLICIES.columns if column.is_measure}
"""The columns whose cells are bands. Those of any other column are words."""

_NUMBER = r"\d{1,15}(?:[.,]\d{1,15})? ?%?\.?"
_BAND = re.compile(
    rf"(?P<first>{_NUMBER})(?: ?(?:[-–—]|to) ?(?P<last>{_NUMBER})"
    r"|(?P<open> ?\+| (?:and|or) (?:over|older|more|later)| i više))?"
)
_MAY_BE_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


class Band(NamedTuple):
    """The numbers from `first` to `last`, both included. An open band ends at infinity."""

    first: float
    last: float

    def __str__(self) -> str:
        first, last = (f"{Decimal(repr(float(end))).normalize():f}" for end in self)
        # A fourth decimal keeps 1.125 from being read as thousands.
        first, last = (end + "0" * bool(_MAY_BE_THOUSANDS.fullmatch(end)) for end in (first, last))
        if math.isinf(self.last):
            return f"{first}+"
        return first if first == last else f"{first}-{last}"


def band_in(text: str, column: str) -> Band | None:
    """Return the band that a cell such as 6, 6-9 or 6+ stands for, or None if it is none."""
    if not (found := _BAND.fullmatch(" ".join(text.lower().split()))):
        return None
    ends = [found["first"], found["last"] or found["first"]]
    if any(_MAY_BE_THOUSANDS.fullmatch(end) for end in ends):
        return None
    if "%" in text and (column in WHOLE_NUMBERS or not all("%" in end for end in ends)):
        return None
    first, last = map(_number, ends)
    if first > last or (column in WHOLE_NUMBERS and (first % 1 or last % 1)):
        return None
    return Band(first, math.inf if found["open"] else last)


def just_past(band: Band, column: str) -> float:
    """Return the first value of a column that lies above the band."""
    return band.last + 1 if column in WHOLE_NUMBERS else math.nextafter(band.last, math.inf)


def _number(text: str) -> float:
    digits = Decimal(text.rstrip(" %.").replace(",", "."))
    return float(digits.scaleb(-2) if "%" in text else digits)
