"""Declares [orsa]: the business plan and the stresses that `prudens project` follows."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from prudens.values import Section

BASE = "base"
"""The name of the path on which nothing is stressed."""
MOST_YEARS = 30


def _as_list(given: object) -> object:
    return given if isinstance(given, list | tuple) else [given]


Volumes = Annotated[
    tuple[Annotated[float, Field(ge=0, le=20)], ...], Field(min_length=1), BeforeValidator(_as_list)
]
Amounts = Annotated[
    tuple[Annotated[float, Field(ge=0)], ...], Field(min_length=1), BeforeValidator(_as_list)
]

SHOCK_RANGES = {
    "rates_bp": (-500, 1000),
    "spreads_bp": (-500, 2000),
    "government_spreads_bp": (-500, 2000),
    "va_bp": (-500, 500),
    "equities": (-0.99, 1),
    "property": (-0.99, 1),
    "mass_lapse": (0, 0.99),
    "lapses": (-0.99, 4),
    "mortality": (-0.9, 4),
    "expenses": (-0.9, 4),
    "volumes": (-1, 4),
}
"""The least and the most that each shock can be. A reverse stress searches no further."""


def _shock(key: str) -> Any:
    low, high = SHOCK_RANGES[key]
    return Field(default=0.0, ge=low, le=high)


class Stress(Section):
    """[orsa.stresses.NAME] gives shocks that come together, and last. -0.3 is a fall of 30%."""

    year: int = Field(default=1, ge=0, le=MOST_YEARS, strict=True)
    """The year in which the stress strikes. Markets move at its end, and lapses, deaths and
    expenses change at its start. With 0, it strikes on the valuation date."""
    reverse: bool = False
    """Also finds the multiple of these shocks that takes the solvency ratio to 100%."""
    rates_bp: float = _shock("rates_bp")
    """Added to the liquid spot rates of every currency."""
    spreads_bp: float = _shock("spreads_bp")
    """Added to the spreads of bonds and loans, other than governments' and supranationals'."""
    government_spreads_bp: float = _shock("government_spreads_bp")
    """Added to the spreads of government and supranational bonds."""
    va_bp: float = _shock("va_bp")
    """Added to each volatility adjustment that is applied."""
    equities: float = _shock("equities")
    """The change in the value of equities."""
    property: float = _shock("property")
    """The change in the value of property."""
    mass_lapse: float = _shock("mass_lapse")
    """The share of the policies that can lapse which surrenders at once, at the year's end."""
    lapses: float = _shock("lapses")
    """The relative change in lapse rates, both as they turn out and as they are assumed."""
    mortality: float = _shock("mortality")
    """The same for death rates. A fall is a longevity stress."""
    expenses: float = _shock("expenses")
    """The same for all expenses other than commission."""
    volumes: float = _shock("volumes")
    """The relative change in the plan's new business."""

    def shocks(self) -> dict[str, float]:
        """Return the shocks that are not 0, by key."""
        return {key: size for key in SHOCK_RANGES if (size := getattr(self, key))}

    def times(self, multiple: float) -> Self:
        """Return the stress with every shock multiplied."""
        return self.model_copy(update={key: multiple * size for key, size in self.shocks().items()})

    def largest_multiple(self) -> float:
        """Return the multiple at which the first of its shocks reaches the end of its range."""
        return min(SHOCK_RANGES[key][size > 0] / size for key, size in self.shocks().items())

    @field_validator("rates_bp", "spreads_bp", "government_spreads_bp", "va_bp")
    @classmethod
    def _is_in_basis_points(cls, size: float) -> float:
        if 0 < abs(size) < 1:
            raise ValueError("give basis points, such as 100 for one percentage point")
        return size


class OrsaSettings(Section):
    """The section [orsa] gives the plan. Lists go by year from 1, and their last value repeats."""

    volumes: Volumes = (0.0,)
    """Each year's new business, as a multiple of what was sold in the last twelve months."""
    volumes_by_product: dict[str, Volumes] = Field(default_factory=dict)
    """The same for single products, as in `{ UL1 = [1.2, 1.5] }`. A rider that lapses with its main
    cover follows that cover, unless it is named."""
    dividends: Amounts | None = None
    """The dividend that is proposed at each year's end, in the reporting currency."""
    payout: float | None = Field(default=None, ge=0, le=1)
    """In place of `dividends`: the share of each year's result after tax that is paid out."""
    dividend_floor: float = Field(default=1.0, ge=1, le=10)
    """A dividend is cut so that it does not take the solvency ratio below this. 1.5 is 150%."""
    subordinated_interest: float | None = Field(default=None, ge=0, le=0.3)
    """The yearly interest on subordinated liabilities. By default it is the risk-free rate."""
    stresses: dict[str, Stress] = Field(default_factory=dict)
    """The stresses. Each is projected as a path of its own, under its name."""

    @property
    def has_new_business(self) -> bool:
        """Return whether anything is sold in some year."""
        return any(map(any, [self.volumes, *self.volumes_by_product.values()]))

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if self.dividends is not None and self.payout is not None:
            raise ValueError("give either dividends or payout")
        for name, stress in self.stresses.items():
            if name.strip().casefold() in (BASE, ""):
                raise ValueError(f"a stress cannot be named {name!r}: choose another name")
            if not stress.shocks():
                raise ValueError(f"stresses.{name} has no shock: give {', '.join(SHOCK_RANGES)}")
            if stress.volumes and not self.has_new_business:
                raise ValueError(f"stresses.{name} changes the volumes, but the plan has none")
        return self


def in_year(by_year: tuple[float, ...], year: int) -> float:
    """Return a list's value for a year, counted from 1. The last value repeats."""
    return by_year[min(year, len(by_year)) - 1]
