"""Formats the report's numbers, and records where in the warehouse each came from."""

import math
from dataclasses import dataclass, replace
from decimal import ROUND_HALF_UP, Context, Decimal
from typing import Any

MISSING = "–"
_EXACT = Context(prec=400, rounding=ROUND_HALF_UP)  # Room for any float; halves as in Excel.
_FLOAT_NOISE = 5e-10  # Shares that add up to 1 may fall short of it by this much.


@dataclass(frozen=True)
class Format:
    """A way to write a number: times ten to the `power`, to `decimals` places, then `suffix`."""

    decimals: int = 0
    power: int = 0
    suffix: str = ""
    signed: bool = False
    """Whether a positive number gets a plus sign."""
    grouped: bool = True
    """Whether commas separate the thousands."""

    def __call__(self, value: float | None) -> str:
        """Return the number as text, or a dash if it is missing.

        A percentage below 100 is never rounded up to it, because that would hide a shortfall.
        """
        if value is None or math.isnan(value):
            return MISSING
        if math.isinf(value):
            return "∞" if value > 0 else "−∞"
        scaled = Decimal(str(value)).scaleb(self.power)
        last_place = Decimal(1).scaleb(-self.decimals)
        rounded = _EXACT.quantize(scaled, last_place)
        if self.suffix == "%" and rounded == 100 and value < 1 - _FLOAT_NOISE:
            rounded -= last_place
        sign = "−" if rounded < 0 else "+" if self.signed and rounded > 0 else ""
        return f"{sign}{abs(rounded):{',' if self.grouped else ''}f}{self.suffix}"

    @property
    def change(self) -> "Format":
        """Return the format for a difference: signed, and in points instead of per cent."""
        return replace(self, signed=True, suffix="\xa0pp" if self.suffix == "%" else self.suffix)


MONEY = COUNT = Format()
YEAR = Format(grouped=False)
NUMBER = Format(2)
RATIO = Format(1, power=2, suffix="%")
WHOLE_RATIO = Format(power=2, suffix="%", grouped=False)
RATE = Format(2, power=2, suffix="%")
BASIS_POINTS = Format(suffix="\xa0bp")


@dataclass(frozen=True)
class ReportFigure:
    """A number on the page. The HTML carries its source, so that it can be checked.

    A source is `[table, column, {column: value}]`, the sum over the rows that match, or
    `[operator, source, source]`.
    """

    value: float | None
    format: Format
    source: tuple[Any, ...]

    def __str__(self) -> str:
        return self.format(self.value)

    def __float__(self) -> float:
        return math.nan if self.value is None else float(self.value)

    def __add__(self, other: "ReportFigure") -> "ReportFigure":
        return self._combined("+", other, float(self) + float(other), self.format)

    def __sub__(self, other: "ReportFigure") -> "ReportFigure":
        return self._combined("-", other, float(self) - float(other), self.format)

    def __truediv__(self, other: "ReportFigure") -> "ReportFigure":
        return self._combined("/", other, float(self) / (float(other) or math.nan), RATIO)

    def change_from(self, earlier: "ReportFigure") -> "ReportFigure":
        """Return this figure less an earlier one, formatted as a change."""
        return (self - earlier).with_format(self.format.change)

    def with_format(self, format: Format) -> "ReportFigure":
        """Return the same figure in another format."""
        return replace(self, format=format)

    def _combined(
        self, operator: str, other: "ReportFigure", value: float, format: Format
    ) -> "ReportFigure":
        """Return the result of an operation on two figures, with both as its source."""
        source = (operator, self.source, other.source)
        return ReportFigure(None if math.isnan(value) else value, format, source)
