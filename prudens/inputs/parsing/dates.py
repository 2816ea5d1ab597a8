"""Reads dates in any usual spelling. A whole column has one order of day and month."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from prudens.inputs.parsing.months import month_numbers
from prudens.inputs.parsing.spelling import RETYPE, AmbiguousError, Mask, cast_all, distinct

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}

_EARLIEST = date(1900, 1, 1)
_SERIAL_ZERO = date(1899, 12, 30)

_TIME = (
    r"(?:t|,? +)(?:[01]?\d|2[0-3]):[0-5]\d(?::[0-6]\d(?:[.,]\d+)?)?"
    r" ?(?:[ap]\.?m\.?|h)? ?(?:z|utc|gmt|cest|cet|bst|[-+]\d\d(?::?\d\d)?)?$"
)
# Midnight in central Europe, exported in UTC, falls on the day before.
_LATE_IN_UTC = r"[t ]2[23]:00(?::00(?:[.,]0+)?)? ?(?:z|utc|gmt|\+00(?::?00)?)$"
_REWRITES = (
    (r"\p{Zs}+", " "),
    (_LATE_IN_UTC, "?"),
    (_TIME, ""),
    (r"^(\d{5})[.,]\d+$", r"\1"),
    (r"^(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?,? ", ""),
    (r"(\d)\.? ?(?:r|god|godine|год|године|\x{0433})?\.?$", r"\1"),
)

_SERIAL = re.compile(r"[1-9]\d{4}", re.ASCII)
_COMPACT = re.compile(r"((?:19|20|21|99)\d\d)(\d\d)(\d\d)", re.ASCII)
_YEAR_FIRST = re.compile(r"(\d{4})([-/.]) ?(\d\d?)\2 ?(\d\d?)", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)", re.ASCII)
_DAY, _MONTH = r"(?P<day>[0-9]{1,2})(?:st|nd|rd|th)?", r"(?P<month>[^\W\d_]+)"
_NAMED = (
    re.compile(rf"{_DAY}[-/. ]*{_MONTH}[-/., ]*(?P<year>[0-9]{{4}}|[0-9]{{2}})"),
    re.compile(rf"{_MONTH}[-/. ]*{_DAY}[-/., ]+(?P<year>[0-9]{{4}}|[0-9]{{2}})"),
    re.compile(rf"(?P<year>[0-9]{{4}})[-/. ]*{_MONTH}[-/. ]*{_DAY}"),
)


@dataclass(frozen=True)
class _Spelling:
    day: date | None = None
    """The date, if the order of day and month is beyond doubt."""
    by_order: Mapping[str, date] = field(default_factory=dict)
    """Otherwise, the day that it is in each order that gives one."""
    is_dotted: bool = False


class Dates:
    """One column of dates as text.

    A year of two digits is read only if exactly one of `years` ends in them.
    """

    def __init__(self, text: pa.ChunkedArray, typed: Mask, years: range, given: str | None) -> None:
        self._typed, self._years = typed, years
        self._given = given
        self._plain = cast_all(text, pa.date32())
        self._spellings: list[_Spelling] = []
        if self._plain is None:
            # A century has 36,525 days, so without their times the spellings are few.
            written, cells = distinct(text)
            written = pc.utf8_lower(written)
            for pattern, replacement in _REWRITES:
                written = pc.replace_substring_regex(written, pattern, replacement)
            days, places = distinct(pa.chunked_array([written]))
            self._places = places[cells]
            self._spellings = self._read([day or "" for day in days.to_pylist()])

    @property
    def is_dotted(self) -> bool:
        """Return whether any date is written with dots and the year last, as 22.11.2018."""
        return any(spelling.is_dotted for spelling in self._spellings)

    @cached_property
    def orders(self) -> frozenset[str]:
        """Return the orders that fit every cell that is a date. It is empty if they disagree."""
        fitting = [spelling.by_order for spelling in self._spellings if spelling.by_order]
        return frozenset(ORDERS).intersection(*fitting)

    def evidence_rows(self) -> list[int]:
        """Return the position of the first cell with each spelling."""
        return np.unique(self._places, return_index=True)[1].tolist() if self._spellings else []

    def order(self, of_file: Collection[str]) -> str | None:
        """Return the column's order of day and month, or None if no cell needs one.

        `of_file` holds the orders that the file's columns prove. If the order is still in doubt, it
        raises AmbiguousError.
        """
        if not any(spelling.by_order for spelling in self._spellings):
            return None
        orders = self.orders
        if len(orders) > 1 and len(of_file) == 1 and orders.issuperset(of_file):
            orders = frozenset(of_file)
        is_all_dotted = all(s.is_dotted for s in self._spellings if s.by_order)
        if "dmy" in orders and is_all_dotted and "mdy" not in of_file:
            return "dmy"  # no country writes the month first with dots
        remedy = "Set " + " or ".join(f'date_order = "{o}"' for o in sorted(orders))
        if not orders:
            usual = max(ORDERS, key=lambda order: sum(order in s.by_order for s in self._spellings))
            at = self._first(
                [bool(s.by_order) and usual not in s.by_order for s in self._spellings]
            )
            cause = f"cannot have the {ORDERS[usual]}, as other dates in the column do"
            raise AmbiguousError(at, cause, "Write them all alike, and set date_order")
        for place, spelling in enumerate(self._spellings):
            days = sorted({day for order, day in spelling.by_order.items() if order in orders})
            if len(days) > 1:
                cause = "could be " + " or ".join(f"{day.day} {day:%B %Y}" for day in days)
                raise AmbiguousError(int((self._places == place).argmax()), cause, remedy)
        return min(orders)

    def values(self, order: str | None) -> NDArray[np.datetime64]:
        """Return the dates, read in this order, with NaT where a cell cannot be read."""
        if self._plain is not None:
            days = pc.cast(self._plain, pa.timestamp("s")).to_numpy()
            return np.where(days < np.datetime64(_EARLIEST), np.datetime64("NaT", "s"), days)
        read = [spelling.day or spelling.by_order.get(order or "") for spelling in self._spellings]
        self._refuse_if_half_converted()
        return np.asarray(np.array(read, "datetime64[D]").astype("datetime64[s]")[self._places])

    def _refuse_if_half_converted(self) -> None:
        """Refuse a column in which Excel may have swapped days and months.

        Set to the other order, Excel swaps the dates that it can, and leaves the rest as text.
        """
        if not self._typed.any():
            return
        is_left = [bool(s.by_order) and not s.is_dotted for s in self._spellings]
        left = [s for s, flag in zip(self._spellings, is_left, strict=True) if flag]
        typed = (self._spellings[place].day for place in np.unique(self._places[self._typed]))
        days = [day for day in typed if day]
        could_be_swapped = all(d.day <= 12 for d in days) and any(d.day != d.month for d in days)
        if could_be_swapped and left and all(len(s.by_order) == 1 for s in left):
            cause = "is text among dates whose day and month Excel may have swapped"
            raise AmbiguousError(self._first(is_left), cause, RETYPE)

    def _first(self, by_spelling: list[bool]) -> int:
        return int(np.array(by_spelling)[self._places].argmax())

    def _read(self, spellings: list[str]) -> list[_Spelling]:
        named = [next(filter(None, (p.fullmatch(s) for p in _NAMED)), None) for s in spellings]
        months = month_numbers({found["month"] for found in named if found})
        return [
            _Spelling(self._day(found["year"], months.get(found["month"], 0), found["day"]))
            if found
            else self._in_figures(spelling)
            for spelling, found in zip(spellings, named, strict=True)
        ]

    def _in_figures(self, text: str) -> _Spelling:
        if _SERIAL.fullmatch(text):
            return _Spelling(_SERIAL_ZERO + timedelta(int(text)))
        if found := _COMPACT.fullmatch(text):
            return _Spelling(self._day(*found.groups()))
        if found := _YEAR_FIRST.fullmatch(text):
            return _Spelling(self._day(*found.group(1, 3, 4)))
        if not (found := _YEAR_LAST.fullmatch(text)):
            return _Spelling()
        first, mark, second, last = found.groups()
        parts = {"dmy": (last, second, first), "mdy": (last, first, second)}
        if len(first) == len(last) == 2 and (mark == "-" or self._given == "ymd"):
            parts["ymd"] = (first, second, last)
        days = {order: day for order, ymd in parts.items() if (day := self._day(*ymd))}
        if "ymd" in parts and not self._given and not all(map(self._year, (first, last))):
            return _Spelling()  # a century in doubt must not pass for proof of the other order
        return _Spelling(by_order=days, is_dotted=mark == ".")

    def _year(self, digits: str) -> int | None:
        if len(digits) == 4:
            return int(digits) if int(digits) >= _EARLIEST.year else None
        fitting = self._years[(int(digits) - self._years.start) % 100 :: 100]
        return fitting[0] if len(fitting) == 1 else None

    def _day(self, year: str, month: str | int, day: str) -> date | None:
        try:
            return date(self._year(year) or 0, int(month), int(day))
        except ValueError:
            return None
