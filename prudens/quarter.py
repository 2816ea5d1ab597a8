"""Defines the calendar quarter, by which closes are named."""

import re
from dataclasses import dataclass
from datetime import date, timedelta

from prudens.errors import PrudensError


@dataclass(frozen=True, order=True)
class Quarter:
    """A calendar quarter, written 2018Q4. `number` runs from 1 to 4."""

    year: int
    number: int

    @classmethod
    def parse(cls, text: str) -> "Quarter":
        """Return the quarter that is written as 2018Q4 or 2018-Q4, in either case."""
        match = re.fullmatch(r"(19\d\d|2[01]\d\d)-?Q([1-4])", text.strip().upper())
        if match is None:
            raise PrudensError(f"{text!r} is not a quarter. Write one as 2018Q4.")
        return cls(int(match[1]), int(match[2]))

    @classmethod
    def of(cls, day: date) -> "Quarter":
        """Return the quarter in which a day falls."""
        return cls(day.year, (day.month + 2) // 3)

    @property
    def first_day(self) -> date:
        """Return 1 January, April, July or October of the year."""
        return date(self.year, 3 * self.number - 2, 1)

    @property
    def last_day(self) -> date:
        """Return the day before the next quarter starts."""
        return self.shifted(1).first_day - timedelta(days=1)

    def shifted(self, quarters: int) -> "Quarter":
        """Return the quarter that is so many quarters later, or earlier if negative."""
        year, index = divmod(4 * self.year + self.number - 1 + quarters, 4)
        return Quarter(year, index + 1)

    def through(self, last: "Quarter") -> list["Quarter"]:
        """Return the quarters from this one to `last`, both included."""
        count = 4 * (last.year - self.year) + last.number - self.number + 1
        return [self.shifted(step) for step in range(count)]

    def __str__(self) -> str:
        return f"{self.year}Q{self.number}"
