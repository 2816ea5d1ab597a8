"""Declares the settings of a bond market, which stand under [curves.CODE]."""

from datetime import date
from typing import Annotated

from pydantic import Field, StringConstraints, field_validator

from prudens.values import Currency, Section


class LiquiditySettings(Section):
    """Records a judgement of which maturities are deep, liquid and transparent."""

    maturities: tuple[Annotated[int, Field(ge=1, le=100)], ...] = Field(min_length=1)
    """The liquid maturities, in whole years."""
    reason: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
    """The grounds for the judgement. They are stored with each verdict."""

    @field_validator("maturities")
    @classmethod
    def _in_order(cls, maturities: tuple[int, ...]) -> tuple[int, ...]:
        if len(set(maturities)) < len(maturities):
            raise ValueError("a maturity is listed twice")
        return tuple(sorted(maturities))


class AssessmentSettings(Section):
    """Says how liquidity is measured.

    The law sets no thresholds for bonds, so these are choices.
    """

    held_from: date | None = None
    """The day of an assessment that stands for a year. Without it, each quarter is assessed."""
    window_days: int = Field(default=64, ge=5, le=260)
    """Business days over which trades and quotes are counted."""
    min_active_share: float = Field(default=0.25, gt=0, le=1)
    """The least share of the window's days with a trade, or with a two-way quote."""
    max_idle_days: int = Field(default=10, ge=0, le=260)
    """The most business days since the last trade, or since the last two-way quote."""
    min_volume_share: float = Field(default=0.005, ge=0, le=1)
    """A traded maturity's least share of the face value traded at all maturities."""
    max_spread_bp: float = Field(default=50, gt=0)
    """A quoted maturity's widest median bid-ask spread over 64 days, in basis points of yield."""
    min_residual_volume: float | None = Field(default=None, ge=0, lt=1)
    """The least share of bonds in issue at or beyond a maturity. 6% for a curve from euro bonds."""
    peer: Currency | None = None
    """A related currency whose rates each maturity is compared with."""


class MarketSettings(Section):
    """Gives a market's settlement rules, and says how its liquidity is decided."""

    settlement_days: int = Field(default=2, ge=0, le=10)
    """Business days from a trade or quote to its settlement, where the row gives no date."""
    calendar: Annotated[str, StringConstraints(strip_whitespace=True, to_upper=True)] | None = None
    """A country or exchange code of the holidays package. Without it only weekends are closed."""
    liquidity: LiquiditySettings | None = None
    """The recorded judgement on liquidity."""
    assessment: AssessmentSettings = AssessmentSettings()
    """The thresholds and the date of the measured assessment."""
