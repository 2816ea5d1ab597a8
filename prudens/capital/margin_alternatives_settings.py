"""The parameters of other designs of the risk margin: [sensitivities.risk_margin_alternatives].

Kočović and Koprivica (2021) give the lower rate and the confidence. The rest illustrate.
"""

from typing import Annotated, Literal

from pydantic import Field

from prudens.rules.capital import RISK_MARGIN_TAPER, RISK_MARGIN_TAPER_FLOOR
from prudens.values import Section

CostOfCapital = Annotated[float, Field(ge=0, le=0.25)]
Share = Annotated[float, Field(ge=0, le=1)]
Line = Literal["30", "31", "32"]


class AlternativeSettings(Section):
    lower_cost_of_capital: CostOfCapital = 0.03
    """Replaces the rate in force."""
    floating_fixed_part: CostOfCapital = 0.03
    """A floating cost of capital when interest rates are zero."""
    floating_share_of_rate: Share = 0.5
    """The share of each year's forward rate that is added to it."""
    cost_of_capital_by_line: dict[Line, CostOfCapital] = {"30": 0.03, "31": 0.02, "32": 0.045}  # noqa: RUF012
    """Each line of business's own rate, as in { 30 = 0.03, 32 = 0.045 }."""
    taper: Share = RISK_MARGIN_TAPER.under("2027").value
    """A cost of capital that falls with term is multiplied by this each year."""
    taper_floor: Share = RISK_MARGIN_TAPER_FLOOR.under("2027").value
    """The share of the first year's rate at which it stops falling."""
    cap_share_of_scr: float = Field(default=0.4, gt=0, le=5)
    """The most that a capped margin can be, over today's SCR of the reference undertaking."""
    confidence: float = Field(default=0.75, ge=0.5, lt=1)
    """Of the quantile, and of the mean beyond it."""
    prudent_share_of_stresses: Share = 0.25
    """How far prudent assumptions go towards each lasting life stress."""
    discount_reduction_bp: int = Field(default=50, ge=1, le=500)
    """By how much a lowered discount rate lies under the basic curve."""
