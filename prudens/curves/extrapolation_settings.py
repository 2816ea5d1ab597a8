"""The settings of a curve beyond its liquid part. They stand under [curves.CODE]."""

import math
from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from prudens.values import Section

_Weights = dict[Annotated[int, Field(ge=1, le=100)], Annotated[float, Field(ge=0, le=1)]]


class ExtrapolationSettings(Section):
    last_liquid_point: int | None = Field(default=None, ge=1, le=100)
    """Where extrapolation starts; from 2027 the first smoothing point. Derived unless given."""
    convergence_point: int | None = Field(default=None, ge=2, le=150)
    """Before 2027, the year in which forward rates reach the UFR. Derived unless given."""
    alpha: float | None = Field(default=None, ge=0.05, le=5)
    """The speed of convergence to the UFR. Derived unless given."""
    llfr_weights: _Weights | None = None
    """From 2027, each maturity's share in the last liquid forward rate."""
    phase_in: bool = False
    """From 2027, whether the supervisor has approved the phase-in of the extrapolation."""

    @field_validator("llfr_weights")
    @classmethod
    def _sum_to_one(cls, weights: _Weights | None) -> _Weights | None:
        if weights is not None and not math.isclose(total := sum(weights.values()), 1):
            raise ValueError(f"the weights sum to {total:.10g}, and must sum to 1")
        return weights

    @model_validator(mode="after")
    def _one_alpha(self) -> Self:
        if self.phase_in and self.alpha is not None:
            raise ValueError("phase_in sets alpha, so give only one of the two")
        return self
