"""The assumptions of one product: [products.NAME] in prudens.toml."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from prudens.errors import did_you_mean
from prudens.liabilities.products import KINDS, ProductKind
from prudens.values import Section

Share = Annotated[float, Field(ge=0, le=1)]
# First-year commission can exceed the year's premium.
CommissionRate = Annotated[float, Field(ge=0, le=2)]


class ProductSettings(Section):
    """Lists go by policy year, and their last value repeats."""

    kind: str
    """What the contract pays: term, whole_life, endowment, pure_endowment or annuity."""
    mortality: str
    """The name of its table in the input `mortality`."""
    mortality_factor: float = Field(default=1.0, gt=0, le=10)
    """Best-estimate death rates as a multiple of the table's."""
    technical_rate: float | None = Field(default=None, ge=-0.02, le=0.15)
    """The interest rate of the reserve behind surrender values, unless a policy has its own."""
    lapse: tuple[Share, ...] | Literal["model"] = (0.0,)
    """Annual lapse rates, or "model" for the lapse model's forecast."""
    surrender_factor: tuple[Share, ...] = (0.0,)
    """The share of the net premium reserve that is paid on surrender."""
    commission: tuple[CommissionRate, ...] = (0.0,)
    """A share of each premium."""
    acquisition_per_policy: float = Field(default=0.0, ge=0)
    """Spent at issue."""
    acquisition_per_sum_assured: Share = 0.0
    """Spent at issue, as a share of the sum assured."""
    expense_per_policy: float = Field(default=0.0, ge=0)
    """A year's expenses, in money of the valuation date."""
    expense_per_sum_assured: Share = 0.0
    """A year's expenses as a share of the sum assured."""

    @property
    def benefits(self) -> ProductKind:
        return KINDS[self.kind]

    @property
    def has_surrender_value(self) -> bool:
        return any(self.surrender_factor)

    @field_validator("kind")
    @classmethod
    def _known_kind(cls, kind: str) -> str:
        if kind not in KINDS:
            raise ValueError(f"there is no kind of product {kind!r}. {did_you_mean(kind, KINDS)}")
        return kind

    @field_validator("lapse", mode="before")
    @classmethod
    def _rates_or_model(cls, lapse: object) -> object:
        # Left to pydantic, one bad rate gives an error for each side of the union.
        if lapse == "model" or (
            isinstance(lapse, list | tuple)
            and all(isinstance(rate, int | float) and 0 <= rate <= 1 for rate in lapse)
        ):
            return lapse
        raise ValueError('give a list of rates from 0 to 1, such as [0.1, 0.05], or "model"')

    @field_validator("lapse", "surrender_factor", "commission")
    @classmethod
    def _not_empty(cls, values: tuple[float, ...] | str) -> tuple[float, ...] | str:
        if not values:
            raise ValueError("give at least one value, or leave the key out")
        return values

    @model_validator(mode="after")
    def _annuities_cannot_lapse(self) -> Self:
        lapses = self.lapse == "model" or any(self.lapse)
        if self.benefits.yearly_annuity and (lapses or self.has_surrender_value):
            raise ValueError(
                "an annuity in payment cannot lapse: remove lapse and surrender_factor"
            )
        return self
