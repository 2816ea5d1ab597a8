"""The section [risk_margin] of prudens.toml says how the risk margin is calculated."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from prudens.rules.lines_of_business import LineKey
from prudens.values import Section

Method = Literal["full", "risk_drivers", "proportional", "duration", "percentage"]


class RiskMarginSettings(Section):
    """These settings choose the method of the reported risk margin."""

    method: Method = "full"
    """`full` projects every future SCR. The others are EIOPA's simplified methods 1 to 4 of its
    Guideline 62, in that order."""
    share_of_best_estimate: dict[LineKey, Annotated[float, Field(ge=0, le=1)]] = Field(
        default_factory=dict
    )
    """For the method `percentage`: each line of business's margin as a share of its best estimate,
    as in `{ 32 = 0.04 }`."""

    @model_validator(mode="after")
    def _percentage_needs_shares(self) -> Self:
        if self.method == "percentage" and not self.share_of_best_estimate:
            raise ValueError("this method needs share_of_best_estimate, such as { 32 = 0.04 }")
        return self
