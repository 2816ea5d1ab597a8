"""The settings under [sensitivities]. Each is off unless asked for, so a plain close stays fast."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from prudens.capital.margin_alternatives_settings import AlternativeSettings
from prudens.curves.parameter_settings import HIGHEST_ADJUSTMENT_BP, LOWEST_ADJUSTMENT_BP
from prudens.values import Currency, Section

_Adjustment = Annotated[int, Field(ge=LOWEST_ADJUSTMENT_BP, le=HIGHEST_ADJUSTMENT_BP)]


class SensitivitySettings(Section):
    curves: bool = False
    """Revalues on other curve parameters, other extrapolations and rates 100 bp up and down."""
    currencies: tuple[Currency, ...] | None = Field(default=None, min_length=1)
    """Whose parameters and extrapolation are varied. The reporting currency's, unless given."""
    risk_margin: bool = False
    """Sets the alternatives to the risk margin side by side."""
    risk_margin_alternatives: AlternativeSettings = AlternativeSettings()
    """Their parameters."""
    rules_2027: bool = False
    """Bridges the solvency ratio, rule by rule, to the same quarter under the rules of 2027."""
    va_bp_2027: dict[Currency, _Adjustment] | None = None
    """For that bridge, each currency's VA under the rules of 2027, where it cannot be derived."""

    @model_validator(mode="after")
    def _each_applies(self) -> Self:
        for key, switch in (("currencies", "curves"), ("va_bp_2027", "rules_2027")):
            if getattr(self, key) is not None and not getattr(self, switch):
                raise ValueError(f"{key} applies only with {switch} = true")
        return self
