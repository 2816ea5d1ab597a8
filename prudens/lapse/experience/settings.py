"""Declares the settings under [lapse.experience] in prudens.toml."""

from datetime import date
from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, StringConstraints, model_validator

from prudens.values import Section

USUAL_FACTORS = ("product", "entry_age", "sex", "premium_frequency", "channel")
_NOT_FACTORS = ("policy_year", "policy_id", "issue_date", "birth_date", "exit_date", "cause")

ColumnName = Annotated[str, StringConstraints(pattern=r"^[^\W_]+(_[^\W_]+)*$", to_lower=True)]


class ExperienceSettings(Section):
    """Says which period the lapse study covers, and which factors it fits."""

    factors: tuple[ColumnName, ...] | None = None
    """The columns that explain lapses beside the policy year. By default they are those of
    `product`, `entry_age`, `sex`, `premium_frequency` and `channel` that the input has."""
    age_bands: tuple[Annotated[int, Field(ge=1, le=120)], ...] = Field((35, 55), min_length=1)
    """The entry ages at which a new band begins."""
    study_start: date | None = None
    """The first day observed. Give it if the records lack policies that left before some day."""
    study_end: date | None = None
    """The last day observed, if the records end before the valuation date."""
    whole_policy_years: bool = False
    """Observes each policy only from its issue, or its first anniversary in the study, to its last
    anniversary. That suits lapses that gather at anniversaries."""
    scale_to_forecast: bool = False
    """Multiplies every rate by the macro forecast over the study's overall lapse rate."""

    @property
    def columns(self) -> tuple[str, ...]:
        """Return the names of the columns that may be needed as factors."""
        return USUAL_FACTORS if self.factors is None else self.factors

    def last_day(self, valuation_date: date) -> date:
        """Return the study's last day: `study_end`, but no later than the valuation date."""
        return min(self.study_end or valuation_date, valuation_date)

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if refused := [name for name in self.columns if name in _NOT_FACTORS]:
            raise ValueError(f"remove {refused[0]} from factors; the policy year is always fitted")
        if len(set(self.columns)) < len(self.columns):
            raise ValueError("name each of the factors once")
        if any(younger >= older for younger, older in pairwise(self.age_bands)):
            raise ValueError("give age_bands in rising order")
        if self.study_start and self.study_end and self.study_end < self.study_start:
            raise ValueError("study_end lies before study_start")
        return self
