"""What bonuses follow, and how the fund is managed: [profit_sharing] in prudens.toml."""

from typing import Annotated, Literal, Self, get_args

from pydantic import Field, field_validator, model_validator

from prudens.values import Section

AssetClass = Literal["bonds", "equity", "property", "cash"]
ASSET_CLASSES: tuple[AssetClass, ...] = get_args(AssetClass)

_Share = Annotated[float, Field(ge=0, le=1)]


class ProfitSharingSettings(Section):
    """The return that profit-sharing products share in, and the rules of the with-profit fund."""

    crediting: Literal["risk_free", "assets"] = "risk_free"
    """The return that is shared: the one-year risk-free rate, or the assets' book return."""
    target_mix: dict[AssetClass, _Share] | None = None
    """The shares of market value that the fund trades back to each year, such as `{ bonds = 0.8,
    equity = 0.1, property = 0.05, cash = 0.05 }`. By default they are today's."""
    bond_term_years: int = Field(default=10, ge=1, le=50)
    """The term of the risk-free bonds that the fund buys at par. Their yield is also the market
    rate against which policyholders compare their bonuses."""
    dividend_yield: float = Field(default=0.02, ge=0, le=0.2)
    """The part of equities' return that is income, as a share of their value."""
    rent_yield: float = Field(default=0.04, ge=0, le=0.2)
    """The part of property's return that is income, as a share of its value."""
    realise_gains: _Share = 0.2
    """The share of unrealised gains or losses on equities and property that is booked each year."""
    smoothing: float = Field(default=0.0, ge=0, lt=1)
    """The share of the surplus above the guarantees that stays in the surplus fund each year."""
    surplus_fund: float = Field(default=0.0, ge=0)
    """The booked reserve for bonuses not yet declared, in the reporting currency. It is all the
    policyholders', and goes into the provisions, so leave it out of the input `balance`."""
    terminal_bonus: _Share = 0.0
    """When a policy ends, this share of the unrealised gains on its reserve is paid out. The policy
    gets its `profit_share` of that."""
    lapse_sensitivity: float = Field(default=0.0, ge=0, le=100)
    """How strongly lapses react when the market rate exceeds the credited rate. With 2, a further
    2% of the policies lapse for each point of that gap."""
    lapse_threshold: float = Field(default=0.01, ge=0, le=0.2)
    """The part of that gap which causes no further lapses."""
    lapse_limit: _Share = 0.3
    """The largest share of the policies that lapses in a year because of that gap."""

    @field_validator("target_mix")
    @classmethod
    def _whole(cls, mix: dict[AssetClass, float] | None) -> dict[AssetClass, float] | None:
        if mix is not None and abs((total := sum(mix.values())) - 1) > 1e-6:
            raise ValueError(f"give shares that add up to 1, and not to {total:g}")
        return mix

    @model_validator(mode="after")
    def _rules_need_assets(self) -> Self:
        # A stored version lists every setting, so only other values than the defaults are refused.
        changed = list(self.model_dump(exclude_defaults=True))
        if self.crediting == "risk_free" and changed:
            raise ValueError(f'{changed[0]} has no effect without crediting = "assets"')
        return self
