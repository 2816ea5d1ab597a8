"""Works out a chart's units, its round ticks, and the position of a value on an axis."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Literal

import pandas as pd

from prudens.reports.numbers import Format

Values = Iterable[Any]
"""A sequence of numbers, of which any may be missing."""

_MULTIPLES = ((1e9, "billion"), (1e6, "million"), (1e3, "thousand"))
_MOST_INTERVALS = 6  # as many labels as fit side by side on a phone


def floats(values: Values) -> list[float]:
    """Return the values as floats, with NaN for any that is missing or infinite."""
    return [math.nan if pd.isna(v) or math.isinf(v) else float(v) for v in values]


def present(values: Values) -> list[float]:
    """Return the values that are neither missing nor infinite."""
    return [value for value in floats(values) if not math.isnan(value)]


@dataclass(frozen=True)
class Unit:
    """The unit in which a chart writes its values."""

    kind: Literal["number", "whole", "percent", "money"]
    name: str = ""
    size: float = 1.0
    """The power of ten that is written as 1."""
    decimals: int = 2

    def suited_to(self, values: Values) -> "Unit":
        """Return the unit in which to show these values. Only money changes.

        It takes the largest of thousands, millions and billions that leaves the largest amount at
        least two whole digits.
        """
        if self.kind != "money":
            return self
        largest = max(map(abs, present(values)), default=0.0)
        size, word = next((pair for pair in _MULTIPLES if largest >= 10 * pair[0]), (1.0, ""))
        decimals = 2 if largest < 100 * size else 1
        return replace(self, name=f"{self.name} {word}".strip(), size=size, decimals=decimals)

    def text(self, value: float, *, decimals: int | None = None, signed: bool = False) -> str:
        """Return the value as text in this unit, rounded as the report's tables round it."""
        places = self.decimals if decimals is None else decimals
        power, suffix = -round(math.log10(self.size)), "%" * (self.kind == "percent")
        return Format(places, power, suffix, signed, grouped=self.kind != "whole")(value)


NUMBER = Unit("number")
WHOLE = Unit("whole", decimals=0)
"""The unit for calendar years and counts of years: no separator, and only whole ticks."""
PERCENT = Unit("percent", size=0.01, decimals=1)
"""The unit for values given as decimals: 0.05 is written as 5.0%."""


def money(currency: str) -> Unit:
    """Return the unit for amounts in a currency."""
    return Unit("money", currency)


@dataclass(frozen=True)
class Axis:
    """What a caller asks of an axis: its label, its unit and the values that it must reach."""

    label: str = ""
    unit: Unit = NUMBER
    from_zero: bool = False
    names: tuple[str, ...] = ()
    """What the positions 0, 1, … are called, if they are not numbers: quarters, say."""
    covering: tuple[float, ...] = ()
    """Values that the axis reaches whatever the data."""


@dataclass(frozen=True)
class Scale:
    """The range of an axis, with the value and text of each tick."""

    low: float
    high: float
    ticks: tuple[tuple[float, str], ...] = ()
    caption: str = ""

    def percent(self, value: float) -> float:
        """Return the value's position, from 0 at the low end to 100 at the high end."""
        return 100 * (value - self.low) / (self.high - self.low)


def scale(axis: Axis, values: Values, *, margin: float | None = None) -> Scale:
    """Return a scale for the values. It ends on round ticks, or `margin` beyond the values."""
    known = [*present(values), *axis.covering, *[0.0] * axis.from_zero] or [0.0]
    unit = axis.unit.suited_to(known)
    caption = ", ".join(filter(None, (axis.label, unit.name)))
    low, high = min(known), max(known)
    if axis.names:
        last = len(axis.names) - 1
        every = math.ceil(len(axis.names) / 4)
        named = tuple((float(at), axis.names[at]) for at in range(last % every, last + 1, every))
        return Scale(-0.5, last + 0.5, named, caption)
    if high - low <= 1e-9 * max(abs(high), unit.size):
        room = 1.0 if unit.kind == "whole" else abs(high) / 10 or unit.size
        low, high = (low if axis.from_zero else low - room), high + room
    step = _round_step((high - low) / unit.size)
    step = max(step, 1.0) if unit.kind == "whole" else step
    decimals = max(0, -math.floor(math.log10(step) + 1e-9))
    decimals += round(step * 10**decimals, 6) % 1 != 0
    step *= unit.size
    if margin is None:
        low, high = math.floor(low / step + 1e-9) * step, math.ceil(high / step - 1e-9) * step
    else:
        low, high = low - margin, high + margin
    counts = range(math.ceil(low / step - 1e-6), math.floor(high / step + 1e-6) + 1)
    ticks = tuple((n * step, unit.text(n * step, decimals=decimals)) for n in counts)
    return Scale(low, high, ticks, caption)


def _round_step(span: float) -> float:
    """Return the smallest round step that cuts the span into at most `_MOST_INTERVALS`."""
    least = span / _MOST_INTERVALS
    power = 10.0 ** math.floor(math.log10(least))
    # A step of 2.5 would put ticks between whole years.
    multiples = (1, 2, 2.5, 5, 10) if power >= 10 else (1, 2, 5, 10)
    return next(power * m for m in multiples if power * m >= least * (1 - 1e-9))
