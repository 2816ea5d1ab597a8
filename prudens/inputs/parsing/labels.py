"""Reads the labels that publishers write in place of a number: 6M, 110+, 2008-01-01."""

import re
from collections.abc import Callable

from prudens.tables.table import Label

_PER_YEAR = {
    365: "d day days",
    365 / 7: "w wk wks week weeks",
    12: "m mo mos mth mths month months monat monate",
    1: "y yr yrs year years j jahr jahre",
}
_UNITS = {word: count for count, words in _PER_YEAR.items() for word in words.split()}
_SPAN = r"(\d+(?:[.,]\d\d?)?)[ -]?([a-z]+)\.? ?"

_YEARS_OLD = r"(?: ?(?:years?|jahre?|let|lat|god\.?|godin[ae]))?"
_AND_OVER = r" ?\+| (?:and|or) (?:over|older|more)| und (?:mehr|älter)| i više"
_OPEN_AGE = re.compile(rf"(\d+){_YEARS_OLD}(?:{_AND_OVER})|y_ge(\d+)")
_AGE = re.compile(rf"y?(\d+){_YEARS_OLD}|{_OPEN_AGE.pattern}")
_FIRST_YEAR_OF_LIFE = ("y_lt1", "less than 1 year")

_YEAR = re.compile(
    r"(?:yr)?(\d{4})(?: \[yr\d{4}\])?"
    r"|(\d{4})(?:[- ]?[qsm]\d\d?|-(?:0[1-9]|1[0-2])(?:-\d\d(?:[t ]00:00.*)?)?)"
    r"|\d\d?[./-] ?\d\d?[./-] ?(\d{4})\.?"
)


def number_in(text: str, label: Label) -> float | None:
    """Return the number that a label stands for, or None if the text is no such label."""
    return _READERS[label](" ".join(text.lower().split()))


def is_open_age(text: str) -> bool:
    """Return whether an age stands for all the later ones too, as 85+ does."""
    return bool(_OPEN_AGE.fullmatch(text.lower()))


def _tenor(text: str) -> float | None:
    """Return the years in 6M, 2 Yr or 1Y6M."""
    if text in ("on", "o/n", "overnight"):
        return 1 / 365
    spans = re.findall(_SPAN, text) if re.fullmatch(f"(?:{_SPAN})+", text) else []
    if not spans or any(unit not in _UNITS for _, unit in spans):
        return None
    return float(sum(float(count.replace(",", ".")) / _UNITS[unit] for count, unit in spans))


def _age(text: str) -> float | None:
    return 0 if text in _FIRST_YEAR_OF_LIFE else _digits(_AGE.fullmatch(text))


def _year(text: str) -> float | None:
    return _digits(_YEAR.fullmatch(text))


def _digits(found: re.Match[str] | None) -> int | None:
    return int(next(filter(None, found.groups()))) if found else None


_READERS: dict[Label, Callable[[str], float | None]] = {"tenor": _tenor, "age": _age, "year": _year}
