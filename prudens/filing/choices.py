"""Reads a choice from one of EIOPA's closed lists, in any of the ways in which people write it."""

import re
from collections.abc import Iterator, Mapping
from functools import cache

import pandas as pd

_NUMBER = r"(\d+[a-z]?|[a-z])(?:[.,]0+)?"
_NACE = r"[a-v]? ?\.?\d[\d.]*|[a-v]\.?"
_DASH = r" ?[-\N{EN DASH}\N{EM DASH}:] ?"


def members_meant(cells: "pd.Series[str]", members: Mapping[str, str]) -> "pd.Series[str]":
    """Return the member that each cell stands for. It is missing if that is none, or several.

    A cell may hold the member's name, with or without its prefix, its number, or its label. After
    a number, the label may be in any language. A NACE code may have any dots, and lack its letter.
    """
    rows, written = cells.array.factorize()
    known = _spellings(tuple(members.items())) if len(written) else {}
    meant = [next((known[f] for f in _forms(cell) if f in known), None) for cell in written]
    found = pd.array(meant, dtype="str").take(rows, allow_fill=True)
    return pd.Series(found, cells.index, name=cells.name)


@cache
def _spellings(members: tuple[tuple[str, str], ...]) -> dict[str, str]:
    """Return the member for each spelling that only one member has."""
    meant: dict[str, set[str]] = {}
    for member, label in members:
        for spelling in _spellings_of(member, _plain(label)):
            meant.setdefault(spelling, set()).add(member)
    return {spelling: min(found) for spelling, found in meant.items() if len(found) == 1}


def _spellings_of(member: str, label: str) -> Iterator[str]:
    prefix, _, name = _plain(member).partition(":")
    yield from (f"{prefix}:{name}", name, label)
    if numbered := re.fullmatch(rf"([a-z]?[\d.]*[a-z]?){_DASH}(.+)", label):
        yield from (numbered[2], numbered[1].replace(".", ""))
        if prefix == "s2c_nc":
            yield name.replace(".", "")[1:]
    elif agency := re.fullmatch(r"(.+?) ?\(.*lei code: ?(\w{20})\)", label):
        yield from (agency[1], agency[2], f"lei/{agency[2]}")


def _forms(cell: str) -> Iterator[str]:
    """Yield a cell as it stands, and then the number or the code with which it starts."""
    yield (text := _plain(cell))
    start = re.split(_DASH, text, maxsplit=1)[0]
    if re.fullmatch(_NACE, start) and not re.fullmatch(r"\d[.,]0+", start):
        yield re.sub("[. ]", "", start)
    if number := re.fullmatch(_NUMBER, start):
        yield number[1]


def _plain(text: str) -> str:
    return " ".join(text.casefold().replace("\N{RIGHT SINGLE QUOTATION MARK}", "'").split())
