"""The assumptions of one product: [products.NAME] in prudens.toml."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from prudens.errors import did_you_mean
from prudens.liabilities.products import KINDS
from prudens.liabilities.products.kind import WITH_PROFIT, ProductKind
from prudens.values import Section

Share = Annotated[float, Field(ge=0, le=1)]
# First-year commission can exceed the year's premium.
CommissionRate = Annotated[float, Field(ge=0, le=2)]


class ProductSettings(Section):
    """Lists go by policy year, and their last value repeats."""

    kind: str
    """What the contract pays, such as term, endowment, deferred_annuity or unit_linked."""
    mortality: str
    """The name of its table in the input `mortality`."""
    mortality_factor: float = Field(default=1.0, gt=0, le=10)
    """Best-estimate death rates as a multiple of the table's."""
    mortality_improvement: float = Field(default=0.0, ge=-0.05, le=0.1)
    """The share by which best-estimate death rates fall each calendar year."""
    mortality_base_year: int | None = Field(default=None, ge=1900, le=2100)
    """The calendar year of the table's rates, from which they improve."""
    unisex_male_share: Share | None = None
    """Blends the table's two sexes for all policies: the share of men at its first age."""
    matching_adjustment: bool = False
    """Its policies are in the portfolio that is valued with the matching adjustment."""
    technical_rate: float | None = Field(default=None, ge=-0.02, le=0.15)
    """The interest rate of the reserve behind surrender values, unless a policy has its own."""
    lapse: tuple[Share, ...] | Literal["model", "experience"] = (0.0,)
    """Annual lapse rates, "model" for the macro forecast, or "experience" for each policy's own."""
    surrender_factor: tuple[Share, ...] = (0.0,)
    """The share of the net premium reserve, or of the fund, that is paid on surrender."""
    paid_up_factor: tuple[Share, ...] = (0.0,)
    """The share of the reserve that buys reduced benefits if premiums stop. 0 is no such right."""
    group_pension_fund: bool = False
    """Whether it is group pension fund management under Art. 142(6)(a), with a 70% mass lapse."""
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
    expense_per_claim: float = Field(default=0.0, ge=0)
    """The cost of settling a death or disability claim, in money of the valuation date."""
    investment_expense: float = Field(default=0.0, ge=0, le=0.05)
    """A year's investment expenses as a share of the net premium reserve, or of the fund."""
    disability: str | None = Field(default=None, min_length=1)
    """A table of inception rates in the input `mortality`. Disability pays the death benefit."""
    disability_end_age: int | None = Field(default=None, ge=1, le=130)
    """The age from which disability is no longer covered."""
    revisable: bool = False
    """Whether the annuity can rise through a change in the law or in the insured's health."""
    return_of_premiums: bool = False
    """Whether death before a deferred annuity starts returns the premiums paid."""
    fund: str | None = Field(default=None, min_length=1)
    """The fund in `holdings` that the units follow. By default it has the product's name."""
    allocation: tuple[Annotated[float, Field(ge=0, le=1.2)], ...] = (1.0,)
    """The share of each premium that buys units."""
    fund_charge: float = Field(default=0.0, ge=0, le=0.1)
    """The share of the fund that is taken from it in a year."""
    policy_charge: float = Field(default=0.0, ge=0)
    """The amount that is taken from each policy's fund in a year. It does not grow."""
    profit_share: Share = 0.0
    """The share of each year's return above the technical rate that is credited as a bonus."""
    rational_lapse: Share = 0.0
    """The further share of policies that surrender at the end of a year in which it pays to."""
    fund_volatility: float = Field(default=0.0, ge=0, le=1)
    """Of the fund's yearly return. With it, the guarantee on death is valued as an option."""

    @property
    def is_stochastic(self) -> bool:
        """Whether it has an option or a guarantee that is valued on scenarios."""
        return bool(self.profit_share or self.rational_lapse or self.fund_volatility)

    @property
    def line_of_business(self) -> int:
        return WITH_PROFIT if self.profit_share else self.benefits.line_of_business

    @property
    def benefits(self) -> ProductKind:
        return KINDS[self.kind]

    @property
    def needs_reserve(self) -> bool:
        """Whether some cash flow or option depends on the net premium reserve."""
        shares = (*self.surrender_factor, *self.paid_up_factor, self.investment_expense)
        return (any(shares) or self.profit_share > 0) and not self.benefits.has_fund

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
        if lapse in ("model", "experience") or (
            isinstance(lapse, list | tuple)
            and all(isinstance(rate, int | float) and 0 <= rate <= 1 for rate in lapse)
        ):
            return lapse
        raise ValueError(
            'give a list of rates from 0 to 1, such as [0.1, 0.05], or "model" or "experience"'
        )

    @field_validator("lapse", "surrender_factor", "paid_up_factor", "commission", "allocation")
    @classmethod
    def _not_empty(cls, values: tuple[float, ...] | str) -> tuple[float, ...] | str:
        if not values:
            raise ValueError("give at least one value, or leave the key out")
        return values

    @model_validator(mode="after")
    def _improvement_has_its_base_year(self) -> Self:
        if self.mortality_improvement and self.mortality_base_year is None:
            raise ValueError("mortality_improvement needs mortality_base_year, the table's year")
        return self

    @model_validator(mode="after")
    def _suits_its_kind(self) -> Self:
        objections = list(self.benefits.objections(self))
        for key, field in type(self).model_fields.items():
            kinds = [name for name, kind in KINDS.items() if key in kind.options]
            if kinds and self.kind not in kinds and getattr(self, key) != field.default:
                objections.append(f"remove {key}, which is only for {', '.join(kinds)}")
        if self.disability_end_age and not self.disability:
            objections.append("disability_end_age needs a table: give disability")
        if self.rational_lapse and not any(self.surrender_factor):
            objections.append("rational_lapse needs a surrender value: give surrender_factor")
        if objections:
            raise ValueError("; ".join(objections))
        return self
