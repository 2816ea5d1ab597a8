"""The settings behind a curve's CRA, UFR, VA and MA. They stand under [curves.CODE]."""

from typing import Literal, Self

from pydantic import Field, model_validator

from prudens.values import Section

LOWEST_ADJUSTMENT_BP, HIGHEST_ADJUSTMENT_BP = -100, 500  # beyond these, a unit is wrong

# A figure that is given leaves nothing for these to do.
_REPLACED_BY = {
    "floating_leg": "cra_bp",
    "peg": "cra_bp",
    "inflation_outlook": "inflation_target",
    "previous_ufr": "ufr",
    "va": "va_bp",
}


class PegSettings(Section):
    """The terms of the currency adjustment (Art. 48), over the undertakings in that currency."""

    currency_shock: float = Field(gt=0, le=0.25)
    """The stress on the exchange rate against the euro."""
    best_estimate: float = Field(gt=0)
    scr: float = Field(gt=0)
    """Today's SCR, as used for the risk margin."""
    loss_absorption: float = Field(gt=0, le=1)
    """The ratio for the loss-absorbing capacity of technical provisions."""
    duration: float = Field(gt=0, le=100)
    """The modified duration of the technical provisions, in years."""
    risk_margin: float = Field(ge=0)


class InflationOutlook(Section):
    """The evidence on inflation where the central bank has no target."""

    ten_year_mean: float = Field(ge=-0.05, le=1)
    projection: float = Field(ge=-0.05, le=1)
    """The long-run inflation that a time series model projects."""


class PreviousUfr(Section):
    """A UFR that was applied, from which later years are stepped."""

    year: int = Field(ge=2017, le=2200)
    ufr: float = Field(ge=0, le=0.2)


class VaSettings(Section):
    """The undertaking's own terms in the volatility adjustment from 30 January 2027."""

    asset_pvbp: float = Field(ge=0)
    """The fall in the fixed-income assets per basis point of the notional VA."""
    liability_pvbp: float
    """The fall in the best estimate per basis point of the notional VA."""
    country_debt_share: float | None = Field(default=None, gt=0, le=1)
    """Debt as a share of all the assets of the country's insurers, for the macro VA."""


class ParameterSettings(Section):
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
