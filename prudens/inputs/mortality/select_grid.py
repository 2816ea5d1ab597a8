"""Recognises a select table that is printed with a column for each duration."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from prudens.settings.sources import SelectAge

_DURATION = r"(?:dur(?:ations?|\.)?|(?:policy)?year|jahr)?"
_NUMBERED = re.compile(rf"{_DURATION}(\d\d?)")
_BY_ENTRY_AGE = re.compile(r"q_?\[x\](?:\+(\d\d?))?")
_BY_ATTAINED_AGE = re.compile(r"q_?\[x-\d\d?\]\+(\d\d?)")
_ULTIMATE = re.compile(rf"{_DURATION}\d\d?\+|ult(?:imate|\.)?|q_?\(?x(?:\+\d\d?)?\)?")
_AT_ENTRY = re.compile(r"(?i)entry|issue|select|eintritt|pristup|\[x\]")


@dataclass(frozen=True)
class SelectGrid:
    """The columns of a select table, and what its headers say of its ages."""

    durations: Mapping[int, str]
    """The completed policy years of each column, by position. The ultimate one has ""."""
    first_header: int
    """The number that heads the first policy year: 0 or 1."""
    age: SelectAge | None

    @classmethod
    def under(cls, headers: Sequence[str], age_at: int) -> "SelectGrid | None":
        """Return the grid, if the headers after the age count up from 0 or 1."""
        plain = ["".join(header.lower().split()) for header in headers[age_at + 1 :]]
        numbers: list[int] = []
        for header in plain:
            patterns = _NUMBERED, _BY_ENTRY_AGE, _BY_ATTAINED_AGE
            if not (found := next(filter(None, (p.fullmatch(header) for p in patterns)), None)):
                break
            numbers.append(int(found[1] or 0))
        first = numbers[0] if numbers else -1
        if first not in (0, 1) or numbers != list(range(first, first + len(numbers))):
            return None
        durations = {age_at + 1 + years: str(years) for years in range(len(numbers))}
        if any(map(_ULTIMATE.fullmatch, plain[len(numbers) :][:1])):
            durations[age_at + 1 + len(numbers)] = ""
        return (
            cls(durations, first, _age_in(headers[age_at], plain)) if len(durations) > 1 else None
        )

    def at_attained_ages(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Return rates that were read by age at entry, with their attained ages.

        The ultimate rate beside a row is that of the first year after the select period.
        """
        select_years = sum(map(bool, self.durations.values()))
        return rows.assign(age=rows["age"] + rows["duration"].fillna(select_years))


def _age_in(age_header: str, others: Sequence[str]) -> SelectAge | None:
    if "attained" in age_header.lower() or any(map(_BY_ATTAINED_AGE.fullmatch, others)):
        return "attained"
    is_at_entry = _AT_ENTRY.search(age_header) or any(h.endswith("[x]+1") for h in others)
    return "entry" if is_at_entry else None
