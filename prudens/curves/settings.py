"""Declares the settings of one currency's curve: [curves.CODE] in prudens.toml."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, StringConstraints, field_validator, model_validator

from prudens.market.settings import MarketSettings
from prudens.values import Currency, Section

_Weights = dict[Annotated[int, Field(ge=1, le=100)], Annotated[float, Field(ge=0, le=1)]]


class ExtrapolationSettings(Section):
    """Says where the extrapolation starts and how fast it converges to the UFR."""

    last_liquid_point: int | None = Field(default=None, ge=1, le=100)
    """Where extrapolation starts; from 2027 the first smoothing point. Derived unless given."""
    convergence_point: int | None = Field(default=None, ge=2, le=150)
    """Before 2027, the year in which forward rates reach the UFR. Derived unless given."""
    alpha: float | None = Field(default=None, ge=0.05, le=5)
    """The speed of convergence to the UFR. Derived unless given."""
    llfr_weights: _Weights | None = None
    """From 2027, each maturity's share in the last liquid forward rate."""
    phase_in: bool = False
    """From 2027, whether the supervisor has approved the phase-in of the extrapolation."""

    @field_validator("llfr_weights")
    @classmethod
    def _sum_to_one(cls, weights: _Weights | None) -> _Weights | None:
        if weights is not None and not math.isclose(total := sum(weights.values()), 1):
            raise ValueError(f"the weights sum to {total:.10g}, and must sum to 1")
        return weights

    @model_validator(mode="after")
    def _one_alpha(self) -> Self:
        if self.phase_in and self.alpha is not None:
            raise ValueError("phase_in sets alpha, so give only one of the two")
        return self


class FitSettings(Section):
    """Says which market data the curve is fitted to, and how."""

    source: Literal["bonds", "swaps", "zeros", "eiopa"] | None = None
    """What the curve is built from. Without it, no curve is built."""
    method: Literal["smoothed", "exact", "par_buckets"] = "smoothed"
    """How bond prices become the rates that are fitted."""
    coupon_frequency: int = Field(default=1, ge=1, le=13)
    """Payments a year on the swaps' fixed leg."""
    bond_ids: tuple[str, ...] | None = Field(default=None, min_length=1)
    """The bonds that the method `exact` may choose from. By default it may take any."""
    fallback_days: int = Field(default=7, ge=0, le=31)
    """How many calendar days before the valuation date the market data may lie."""
    off_market_bp: float = Field(default=25, ge=5, le=10_000)
    """How far a yield may lie from that of its bond's leading price of the day.

    It may also lie this far from the other bonds' curve, or further where that curve is uncertain.
    """
    stale_days: int = Field(default=5, ge=2, le=366)
    """A price is stale if it has not changed on this many of its days, while the market moved."""

    @model_validator(mode="after")
    def _each_applies(self) -> Self:
        if self.bond_ids and self.method != "exact":
            raise ValueError('bond_ids applies only with method = "exact"')
        for key in ("off_market_bp", "stale_days"):
            changed = getattr(self, key) != FitSettings.model_fields[key].default
            if changed and self.source not in ("bonds", None):
                raise ValueError(f'{key} applies only with source = "bonds"')
        return self


LOWEST_ADJUSTMENT_BP, HIGHEST_ADJUSTMENT_BP = -100, 500  # beyond these, suspect a wrong unit

# Each setting on the left has no effect once the one on the right is given.
_REPLACED_BY = {
    "floating_leg": "cra_bp",
    "peg": "cra_bp",
    "inflation_outlook": "inflation_target",
    "previous_ufr": "ufr",
    "va": "va_bp",
}


class PegSettings(Section):
    """Gives the terms of the adjustment for a peg to the euro (Art. 48).

    Each is for all the undertakings in that currency together.
    """

    currency_shock: float = Field(gt=0, le=0.25)
    """The shock to the exchange rate against the euro."""
    best_estimate: float = Field(gt=0)
    """The best estimate of the obligations in that currency."""
    scr: float = Field(gt=0)
    """Today's SCR, as used for the risk margin."""
    loss_absorption: float = Field(gt=0, le=1)
    """The ratio for the loss-absorbing capacity of technical provisions."""
    duration: float = Field(gt=0, le=100)
    """The modified duration of the technical provisions, in years."""
    risk_margin: float = Field(ge=0)
    """The risk margin of those provisions, in the same unit as `best_estimate` and `scr`."""


class InflationOutlook(Section):
    """Gives the evidence on inflation where the central bank has no target."""

    ten_year_mean: float = Field(ge=-0.05, le=1)
    """The mean yearly inflation of the last ten years."""
    projection: float = Field(ge=-0.05, le=1)
    """The long-run inflation that a time series model projects."""


class PreviousUfr(Section):
    """Gives a UFR that applied in an earlier year, from which later years' are stepped."""

    year: int = Field(ge=2017, le=2200)
    """The calendar year in which it applied."""
    ufr: float = Field(ge=0, le=0.2)
    """The UFR of that year."""


class VaSettings(Section):
    """Gives the undertaking's own terms in the volatility adjustment from 30 January 2027."""

    asset_pvbp: float = Field(ge=0)
    """The fall in the fixed-income assets per basis point of the notional VA."""
    liability_pvbp: float
    """The fall in the best estimate per basis point of the notional VA."""
    country_debt_share: float | None = Field(default=None, gt=0, le=1)
    """Debt as a share of all the assets of the country's insurers, for the macro VA."""


class ParameterSettings(Section):
    """Gives the CRA, UFR, VA and MA, or the facts that they are derived from."""

    cra_bp: int | None = Field(default=None, ge=0, le=100)
    """The credit risk adjustment in basis points, with any for a peg. Derived unless given."""
    floating_leg: Literal["ois", "1m", "3m", "6m", "12m"] | None = None
    """What the swaps' floating leg pays: the overnight rate, or the IBOR of this tenor."""
    peg: PegSettings | None = None
    """Derives the adjustment for a peg to the euro, in place of the published one."""
    ufr: float | None = Field(default=None, ge=0, le=0.2)
    """The ultimate forward rate, annually compounded. Derived unless given."""
    inflation_target: float | None = Field(default=None, ge=-0.05, le=0.5)
    """The central bank's target, or the middle of its band. The UFR follows from it."""
    inflation_outlook: InflationOutlook | None = None
    """Stands in for inflation_target where there is none."""
    previous_ufr: PreviousUfr | None = None
    """For a currency whose expected inflation has changed since 2017."""
    va_bp: int | None = Field(default=None, ge=LOWEST_ADJUSTMENT_BP, le=HIGHEST_ADJUSTMENT_BP)
    """The volatility adjustment in basis points. Otherwise from reference_portfolio, if any."""
    va: VaSettings | None = None
    """Needed to derive the volatility adjustment under the rules of 2027."""
    ma_bp: int | None = Field(default=None, ge=LOWEST_ADJUSTMENT_BP, le=HIGHEST_ADJUSTMENT_BP)
    """The matching adjustment in basis points. Otherwise from matching_portfolio, if any."""

    @model_validator(mode="after")
    def _one_way_to_each_parameter(self) -> Self:
        for key, other in _REPLACED_BY.items():
            if getattr(self, key) is not None and getattr(self, other) is not None:
                raise ValueError(f"{key} has no effect when {other} is given: remove one of them")
        return self


_ONLY_FOR_SOURCE = {
    "method": "bonds",
    "settlement_days": "bonds",
    "coupon_frequency": "swaps",
}
_NEED_A_SOURCE = ("stand_in", "va_bp", "va", "ma_bp")


class StandInSettings(Section):
    """Names a related currency whose curve is used when no maturity of this one is liquid."""

    currency: Currency
    """The related currency. It needs a curve of its own."""
    adjustment_bp: float = Field(ge=-2000, le=2000)
    """Added to each of its liquid spot rates."""
    reason: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
    """Why that market is similar, and why the adjustment is prudent."""


class CurveSettings(ExtrapolationSettings, ParameterSettings, MarketSettings, FitSettings):
    """Holds all the settings of one currency's curve."""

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
