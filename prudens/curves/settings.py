"""The settings of one currency's curve: [curves.CODE] in prudens.toml."""

from typing import Literal, Self

from pydantic import Field, model_validator

from prudens.market.settings import MarketSettings

_ONLY_FOR_SOURCE = {
    "method": "bonds",
    "settlement_days": "bonds",
    "calendar": "bonds",
    "coupon_frequency": "swaps",
}


class CurveSettings(MarketSettings):
    source: Literal["bonds", "swaps", "zeros", "eiopa"] | None = None
    """What the curve is built from. Without it, no curve is built."""
    method: Literal["smoothed", "exact", "par_buckets"] = "smoothed"
    """How bond prices become the rates that are fitted."""
    coupon_frequency: int = Field(default=1, ge=1, le=13)
    """Payments a year on the swaps' fixed leg."""
    inflation_target: float | None = Field(default=None, ge=-0.05, le=0.5)
    """The central bank's target, or the middle of its band. The UFR follows from it."""
    cra_bp: int | None = Field(default=None, ge=0, le=100)
    """The credit risk adjustment in basis points. Derived unless given."""
    ufr: float | None = Field(default=None, ge=0, le=0.2)
    """The ultimate forward rate, annually compounded. Derived unless given."""
    last_liquid_point: int | None = Field(default=None, ge=1, le=100)
    """The longest maturity fitted, in years. Derived unless given."""
    alpha: float | None = Field(default=None, ge=0.05, le=5)
    """The speed of convergence to the UFR. Searched for unless given."""

    @model_validator(mode="after")
    def _nothing_is_ignored(self) -> Self:
        for key, source in _ONLY_FOR_SOURCE.items():
            changed = getattr(self, key) != type(self).model_fields[key].default
            if changed and self.source not in (source, None):
                raise ValueError(f'{key} applies only with source = "{source}"')
        return self
