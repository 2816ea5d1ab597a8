"""These are the settings under [sensitivities] and [value_at_risk].

Each analysis is off unless it is asked for, so that a plain close stays fast.
"""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from prudens.curves.settings import HIGHEST_ADJUSTMENT_BP, LOWEST_ADJUSTMENT_BP
from prudens.rules.capital import RISK_MARGIN_TAPER, RISK_MARGIN_TAPER_FLOOR
from prudens.values import Currency, Section

CostOfCapital = Annotated[float, Field(ge=0, le=0.25)]
Share = Annotated[float, Field(ge=0, le=1)]
Line = Literal["30", "31", "32"]


class AlternativeSettings(Section):
    """[sensitivities.risk_margin_alternatives] gives the parameters of the other designs."""

    lower_cost_of_capital: CostOfCapital = 0.03
    """The lower cost-of-capital rate that replaces the one in force."""
    floating_fixed_part: CostOfCapital = 0.03
    """The fixed part of a cost of capital that floats with interest rates."""
    floating_share_of_rate: Share = 0.5
    """The share of each year's forward rate that is added to it."""
    cost_of_capital_by_line: dict[Line, CostOfCapital] = {"30": 0.03, "31": 0.02, "32": 0.045}  # noqa: RUF012
    """Each line of business's own rate, as in { 30 = 0.03, 32 = 0.045 }."""
    taper: Share = RISK_MARGIN_TAPER.under("2027").value
    """A cost of capital that falls with term is multiplied by this each year."""
    taper_floor: Share = RISK_MARGIN_TAPER_FLOOR.under("2027").value
    """The share of the first year's rate at which it stops falling."""
    cap_share_of_scr: float = Field(default=0.4, gt=0, le=5)
    """The cap on a capped margin, as a share of today's SCR of the reference undertaking."""
    confidence: float = Field(default=0.75, ge=0.5, lt=1)
    """The confidence level of the quantile design, and of the mean beyond that quantile."""
    prudent_share_of_stresses: Share = 0.25
    """Prudent assumptions add this share of each life stress but catastrophe and mass lapse."""
    discount_reduction_bp: int = Field(default=50, ge=1, le=500)
    """By how much a lowered discount rate lies under the basic curve."""


class ValueAtRiskSettings(Section):
    """[value_at_risk] asks for the one-year loss that the history of the curves implies."""

    interest_rate: bool = False
    """Sets the one-year 99.5% loss from interest rates beside the standard formula's charge.

    It takes 12 quarterly changes, so 13 curves with the quarter's own, from `curve_history` or
    from the earlier quarters closed. With fewer, the result says so and gives no figure.
    """
    decay_years: float = Field(1.368, ge=0.25, le=10)
    """How slowly the slope and curvature factors fade. Diebold and Li take 0.0609 a month."""


_Adjustment = Annotated[int, Field(ge=LOWEST_ADJUSTMENT_BP, le=HIGHEST_ADJUSTMENT_BP)]


class SensitivitySettings(Section):
    """[sensitivities] says on which other curves and rules the quarter is valued again."""

    curves: bool = False
    """Revalues on other curve parameters, other extrapolations and rates 100 bp up and down."""
    currencies: tuple[Currency, ...] | None = Field(default=None, min_length=1)
    """The currencies whose curve is varied. It is the reporting currency unless given."""
    risk_margin: bool = False
    """Sets the alternatives to the risk margin side by side."""
    risk_margin_alternatives: AlternativeSettings = AlternativeSettings()
    """The parameters of those alternatives."""
    rules_2027: bool = False
    """Bridges the solvency ratio, rule by rule, to the same quarter under the rules of 2027."""
    va_bp_2027: dict[Currency, _Adjustment] | None = None
    """For that bridge, each currency's VA under the rules of 2027, where it cannot be derived."""

    @model_validator(mode="after")
    def _check_each_key_applies(self) -> Self:
        for key, switch in (("currencies", "curves"), ("va_bp_2027", "rules_2027")):
            if getattr(self, key) is not None and not getattr(self, switch):
                raise ValueError(f"{key} applies only with {switch} = true")
        return self
