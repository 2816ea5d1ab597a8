"""The settings of a bond market. They stand under [curves.CODE]."""

from typing import Annotated

from pydantic import Field, StringConstraints, field_validator

from prudens.values import Section


class LiquiditySettings(Section):
    """A recorded judgement of which maturities are deep, liquid and transparent."""

    maturities: tuple[Annotated[int, Field(ge=1, le=100)], ...] = Field(min_length=1)
    """The liquid maturities, in whole years."""
    reason: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
    """Why. It is stored with each verdict."""

    @field_validator("maturities")
    @classmethod
    def _in_order(cls, maturities: tuple[int, ...]) -> tuple[int, ...]:
        if len(set(maturities)) < len(maturities):
            raise ValueError("a maturity is listed twice")
        return tuple(sorted(maturities))


class MarketSettings(Section):
    settlement_days: int = Field(default=2, ge=0, le=10)
    """Business days from a trade or quote to its settlement, where the row gives no date."""
    calendar: Annotated[str, StringConstraints(strip_whitespace=True, to_upper=True)] | None = None
    """A country or exchange code of the holidays package. Without it only weekends are closed."""
    liquidity: LiquiditySettings | None = None
    """The recorded judgement on liquidity."""
