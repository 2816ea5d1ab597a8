"""The transitional on technical provisions: a deduction that runs off (Directive, Art. 308d)."""

from collections.abc import Collection, Mapping
from datetime import date
from typing import Annotated, Literal, Self

import pandas as pd
from pydantic import Field, model_validator

from prudens.errors import PrudensError
from prudens.rules.capital import TRANSITIONAL_YEARS
from prudens.values import Section

WITHOUT_TRANSITIONAL = "without_transitional"
"""The basis that has the reported curves, and no deduction."""


class TransitionalSettings(Section):
    """The section [transitional] states the approved deduction from technical provisions."""

    deduction: dict[Literal["29", "30", "31", "32"], Annotated[float, Field(gt=0)]] = Field(
        default_factory=dict
    )
    """The approved deduction for each line of business. Give the whole amount, as for 2016."""
    limit: float | None = Field(default=None, ge=0)
    """The most that the supervisor allows in total now (Art. 308d(4))."""

    @model_validator(mode="after")
    def _limits_something(self) -> Self:
        if self.limit is not None and not self.deduction:
            raise ValueError("limit needs the amount that it limits: give deduction")
        return self


def share_left(day: date) -> float:
    """Return the share of the deduction that applies: 16/16 in 2016, then 1/16 less each year.

    It falls on 1 January, so a 31 December still has its own year's share.
    """
    first, end = TRANSITIONAL_YEARS.value["first"], TRANSITIONAL_YEARS.value["end"]
    return min(max((end - day.year) / (end - first), 0.0), 1.0)


def deductions(
    transitional: TransitionalSettings, day: date, lines_of_business: Collection[int]
) -> dict[int, float]:
    """Return each line's deduction on a day. A limit cuts them all in proportion."""
    amounts = {int(line): share_left(day) * whole for line, whole in transitional.deduction.items()}
    if absent := sorted(set(amounts) - set(lines_of_business)):
        raise PrudensError(
            f"transitional.deduction has an amount for line {absent[0]}, which has no provisions. "
            "Correct the line in prudens.toml, or remove it if that business has run off."
        )
    total, limit = sum(amounts.values()), transitional.limit
    scale = limit / total if limit is not None and total > limit else 1.0
    return {line: scale * amount for line, amount in amounts.items()}


def deductions_in(provisions: pd.DataFrame) -> dict[int, float]:
    """Return the deductions that the table `provisions` holds, by line of business."""
    rows = provisions.dropna(subset="transitional_deduction")
    return dict(zip(rows["line_of_business"], rows["transitional_deduction"], strict=True))


def after_deductions(
    best_estimates: Mapping[int, float], margins: Mapping[int, float], deducted: Mapping[int, float]
) -> tuple[dict[int, float], dict[int, float]]:
    """Return the best estimates and risk margins by line, less the deductions.

    A deduction comes off its line's risk margin first. So only the rest lessens the provisions
    on which operational risk and the MCR are charged.
    """
    rest = {line: max(0.0, amount - margins[line]) for line, amount in deducted.items()}
    return (
        {line: amount - rest.get(line, 0.0) for line, amount in best_estimates.items()},
        {line: max(0.0, amount - deducted.get(line, 0.0)) for line, amount in margins.items()},
    )
