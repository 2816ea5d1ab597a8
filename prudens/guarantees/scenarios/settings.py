"""How scenarios are drawn: [scenarios] in prudens.toml."""

from dataclasses import fields
from typing import Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from prudens.guarantees.scenarios.indices import IndexModel
from prudens.values import Section

FEWEST_SCENARIOS = 100
HIGHEST = {"volatility": 0.05, "mean_reversion": 1.0}


class ScenarioSettings(Section):
    """The number of scenarios, their seed, and the parameters of rates, equities and property."""

    count: int = Field(default=1000, ge=FEWEST_SCENARIOS, le=20_000)
    """The number of paths. It is even, because they come in antithetic pairs."""
    seed: int = Field(default=1, ge=0, lt=2**63)
    """The same seed gives the same random numbers."""
    volatility: float | Literal["estimated"] | None = None
    """The short rate's yearly volatility, in absolute terms: 0.008 is 80 bp. With swaptions, it is
    calibrated to them unless it is a number. Without, "estimated" takes it from past curves."""
    mean_reversion: float | Literal["estimated"] | None = None
    """The yearly speed at which a shock to the short rate fades. Like the volatility, it may be
    calibrated or estimated."""
    equity_volatility: float | None = Field(default=None, ge=0, le=1)
    """The volatility of equities' yearly return: 0.2 is 20%. It is needed where bonuses follow
    equities."""
    property_volatility: float | None = Field(default=None, ge=0, le=1)
    """The volatility of property's yearly return. It is needed where bonuses follow property."""
    equity_rate_correlation: float = Field(default=IndexModel.equity_rate_correlation, ge=-1, le=1)
    """The correlation of equities with the short rate. Art. 164(3) has 0 for a rise in rates."""
    property_rate_correlation: float = Field(
        default=IndexModel.property_rate_correlation, ge=-1, le=1
    )
    """The correlation of property with the short rate."""
    equity_property_correlation: float = Field(
        default=IndexModel.equity_property_correlation, ge=-1, le=1
    )
    """The correlation of equities with property. The default is that of Art. 164(3)."""

    @property
    def indices(self) -> IndexModel:
        """Return the model of equities and property."""
        return IndexModel(*(getattr(self, each.name) for each in fields(IndexModel)))

    @property
    def is_estimated(self) -> bool:
        """Return whether a parameter is to be estimated from earlier curves."""
        return "estimated" in (self.volatility, self.mean_reversion)

    @model_validator(mode="after")
    def _possible_correlations(self) -> Self:
        if not self.indices.is_possible:
            raise ValueError(
                "equity_rate_correlation, property_rate_correlation and "
                f"equity_property_correlation ({self.equity_property_correlation:g}) cannot hold "
                "together: bring the first two nearer to each other, or the third nearer to 0"
            )
        return self

    @field_validator("count")
    @classmethod
    def _even(cls, count: int) -> int:
        if count % 2:
            raise ValueError("give an even number, because scenarios come in pairs")
        return count

    @field_validator("volatility", "mean_reversion", mode="before")
    @classmethod
    def _number_or_estimated(cls, value: object, info: ValidationInfo) -> object:
        # Left to pydantic, one bad value gives an error for each side of the union.
        highest = HIGHEST[str(info.field_name)]
        is_number = isinstance(value, int | float) and not isinstance(value, bool)
        if value in (None, "estimated") or (is_number and 0 <= float(str(value)) <= highest):
            return value
        raise ValueError(f'give a decimal from 0 to {highest:g}, such as 0.01, or "estimated"')
