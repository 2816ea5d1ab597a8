"""Holds the approval of the partial internal model of lapse risk, and derives its shocks."""

import datetime as dt
from typing import Annotated, Self

from pydantic import StringConstraints, model_validator

from prudens.errors import PrudensError
from prudens.rules.stresses import STANDARD_SHOCKS
from prudens.tables.lapse import INTERNAL_MODEL, STANDARD_FORMULA
from prudens.values import Section

Text = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]


class InternalModelSettings(Section):
    """Records the supervisor's approval, and says whether to compare the two approaches."""

    compare: bool = True
    """Whether the book is also valued under the approach that is not reported."""
    approved_by: Text | None = None
    """The supervisor that approved the model (Directive 2009/138/EC, Art. 112 and 113)."""
    reference: Text | None = None
    """The reference of the supervisor's decision."""
    approved_from: dt.date | None = None
    """The first valuation date on which the model is reported instead of the standard formula."""

    @model_validator(mode="after")
    def _approval_is_whole(self) -> Self:
        keys = ("approved_by", "reference", "approved_from")
        missing = [key for key in keys if getattr(self, key) is None]
        if 0 < len(missing) < len(keys):
            raise ValueError(f"an approval also needs {' and '.join(missing)}")
        return self

    def approach_on(self, day: dt.date) -> str:
        """Return the approach reported on the day: the internal model or the standard formula."""
        approved = self.approved_from is not None and self.approved_from <= day
        return INTERNAL_MODEL if approved else STANDARD_FORMULA

    @property
    def approval(self) -> str:
        """Return a sentence that says who approved the model and from when, or that nobody has."""
        if self.approved_from is None:
            return "No approval is recorded."
        return f"Approved by {self.approved_by} ({self.reference}) from {self.approved_from}."


def with_approach(label: str, approach: str) -> str:
    """Return a figure's label, marked if its lapse shocks are the internal model's."""
    return f"{label}, internal model" if approach == INTERNAL_MODEL else label


def quantile_shocks(expected: float, lower: float, upper: float) -> tuple[float, float, float]:
    """Return the relative rise and fall from the forecast to its quantiles, and the fall's limit.

    No rate falls below 0. The absolute limit of Art. 142(3) stays, but gives way where it would
    stop the forecast itself short of its quantile.
    """
    if not (expected > 0 and lower <= expected <= upper):
        raise PrudensError(
            f"The lapse forecast {expected:.2%}, with the quantiles {lower:.2%} and {upper:.2%}, "
            "gives the internal model no shocks: it must be above 0 and lie between them. "
            "Check the inputs lapse_history and macro."
        )
    drop = expected - max(lower, 0.0)
    return upper / expected - 1, drop / expected, max(drop, STANDARD_SHOCKS.fall_limit)
