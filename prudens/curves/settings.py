"""The settings of one currency's curve: [curves.CODE] in prudens.toml."""

from typing import Annotated, Self

from pydantic import Field, StringConstraints, model_validator

from prudens.curves.extrapolation_settings import ExtrapolationSettings
from prudens.curves.fit_settings import FitSettings
from prudens.curves.parameter_settings import ParameterSettings
from prudens.market.settings import MarketSettings
from prudens.values import Currency, Section

_ONLY_FOR_SOURCE = {
    "method": "bonds",
    "settlement_days": "bonds",
    "coupon_frequency": "swaps",
}
_NEED_A_SOURCE = ("stand_in", "va_bp", "va", "ma_bp")


class StandInSettings(Section):
    """A related currency's curve, for when no maturity of this one is liquid."""

    currency: Currency
    """The related currency. It needs a curve of its own."""
    adjustment_bp: float = Field(ge=-2000, le=2000)
    """Added to each of its liquid spot rates."""
    reason: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
    """Why that market is similar, and why the adjustment is prudent."""


class CurveSettings(ExtrapolationSettings, ParameterSettings, MarketSettings, FitSettings):
    stand_in: StandInSettings | None = None
    """Used only in a quarter in which nothing is liquid."""

    @model_validator(mode="after")
    def _nothing_is_ignored(self) -> Self:
        for key, source in _ONLY_FOR_SOURCE.items():
            changed = getattr(self, key) != type(self).model_fields[key].default
            if changed and self.source not in (source, None):
                raise ValueError(f'{key} applies only with source = "{source}"')
        for key in _NEED_A_SOURCE:
            if getattr(self, key) is not None and self.source is None:
                raise ValueError(f"{key} needs a source, since no curve is built without one")
        if self.stand_in and self.source == "eiopa":
            raise ValueError('stand_in has no effect with source = "eiopa"')
        return self
