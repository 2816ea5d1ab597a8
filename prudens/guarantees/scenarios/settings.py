"""How scenarios are drawn: [scenarios] in prudens.toml."""

from typing import Literal

from pydantic import Field, ValidationInfo, field_validator

from prudens.values import Section

FEWEST_SCENARIOS = 100
HIGHEST = {"volatility": 0.05, "mean_reversion": 1.0}


class ScenarioSettings(Section):
    """The number of scenarios, their seed, and the parameters of the Hull-White model."""

    count: int = Field(default=1000, ge=FEWEST_SCENARIOS, le=20_000)
    """The number of paths. It is even, because they come in antithetic pairs."""
    seed: int = Field(default=1, ge=0, lt=2**63)
    """The same seed gives the same random numbers."""
    volatility: float | Literal["estimated"] | None = None
    """Of the short rate, absolute: 0.008 is 80 bp a year. Or "estimated" from earlier curves."""
    mean_reversion: float | Literal["estimated"] | None = None
    """The yearly speed at which a shock to the short rate fades, or "estimated"."""

    @property
    def is_estimated(self) -> bool:
        """Return whether a parameter is to be estimated from earlier curves."""
        return "estimated" in (self.volatility, self.mean_reversion)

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
