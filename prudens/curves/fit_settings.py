"""The settings that turn market data into rates. They stand under [curves.CODE]."""

from typing import Literal, Self

from pydantic import Field, model_validator

from prudens.values import Section


class FitSettings(Section):
    source: Literal["bonds", "swaps", "zeros", "eiopa"] | None = None
    """What the curve is built from. Without it, no curve is built."""
    method: Literal["smoothed", "exact", "par_buckets"] = "smoothed"
    """How bond prices become the rates that are fitted."""
    coupon_frequency: int = Field(default=1, ge=1, le=13)
    """Payments a year on the swaps' fixed leg."""
    bond_ids: tuple[str, ...] | None = Field(default=None, min_length=1)
    """The bonds that method = "exact" may choose from. All, unless given."""
    fallback_days: int = Field(default=7, ge=0, le=31)
    """How many calendar days before the valuation date the market data may lie."""
    off_market_bp: float = Field(default=25, ge=5, le=10_000)
    """How far a yield may lie from its bond's others of the day, and at least from the curve."""
    stale_days: int = Field(default=5, ge=2, le=366)
    """A price is stale once it has stood for this many of its days while the market moved."""

    @model_validator(mode="after")
    def _each_applies(self) -> Self:
        if self.bond_ids and self.method != "exact":
            raise ValueError('bond_ids applies only with method = "exact"')
        for key in ("off_market_bp", "stale_days"):
            changed = getattr(self, key) != FitSettings.model_fields[key].default
            if changed and self.source not in ("bonds", None):
                raise ValueError(f'{key} applies only with source = "bonds"')
        return self
