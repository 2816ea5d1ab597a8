"""A regulatory parameter is written down with its value, its article and its dates."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any, Generic, Literal, TypeVar

T = TypeVar("T")

Regime = Literal["2016", "2027"]
"""The rules in force: those of 2016, or those of the review that applies from 2027."""

REVIEW_APPLIES_FROM = date(2027, 1, 30)  # Directive (EU) 2025/2, Regulation (EU) 2026/269


def regime_on(day: date) -> Regime:
    """Return the regime that is in force on a day."""
    return "2027" if day >= REVIEW_APPLIES_FROM else "2016"


@dataclass(frozen=True)
class Parameter(Generic[T]):
    """A parameter is a value with its legal source. A bare "Art." is of Regulation 2015/35."""

    name: str
    value: T
    article: str
    checked: bool = True
    """False where neither a legal or EIOPA text nor two independent sources confirm it."""


@dataclass(frozen=True)
class ByRegime(Generic[T]):
    """The review changes this parameter on 30 January 2027."""

    before_review: Parameter[T]
    after_review: Parameter[T]

    def under(self, regime: Regime) -> Parameter[T]:
        """Return the parameter as it stands under a regime."""
        return self.after_review if regime == "2027" else self.before_review


@dataclass(frozen=True)
class Dated(Generic[T]):
    """This parameter has several values, each with the day from which it applies, oldest first."""

    history: tuple[tuple[date, Parameter[T]], ...]

    def on(self, day: date) -> Parameter[T] | None:
        """Return the parameter in force on a day, or None before the first applies."""
        return next((value for start, value in reversed(self.history) if start <= day), None)

    def at(self, day: date) -> Parameter[T]:
        """Return the parameter in force on a day, or the first one for an earlier day."""
        return self.on(day) or self.history[0][1]


def unchecked_note(*parameters: Parameter[Any]) -> str | None:
    """Return a sentence for each parameter that is unchecked, or None if all are checked."""
    sentences = [
        f"{parameter.name} is unchecked: Prudens uses {_in_words(parameter.value)}. "
        f"Confirm it in {parameter.article} before signing."
        for parameter in parameters
        if not parameter.checked
    ]
    return " ".join(sentences) or None


def _in_words(value: float | Mapping[str, float]) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{_in_words(each)} for {name}" for name, each in value.items())
    return f"{value:,.10g}"
