"""The cost of holding the reference undertaking's SCR until the last policy ends (Art. 37-39)."""

from collections.abc import Callable, Mapping

import numpy as np

from prudens.capital.life import life_charges
from prudens.capital.operational import operational_risk
from prudens.capital.run_off import RunOff
from prudens.errors import PrudensError
from prudens.rules.capital import (
    COST_OF_CAPITAL,
    OPERATIONAL_PREMIUM_FACTOR,
    RISK_MARGIN_TAPER,
    RISK_MARGIN_TAPER_FLOOR,
)
from prudens.rules.parameter import Regime
from prudens.values import Floats

Discount = Callable[[Floats], Floats]
"""The basic curve's discount factors, by years."""


def projected_scrs(run_off: RunOff, premium_charge_today: float) -> dict[str, Floats]:
    """The reference undertaking's SCR and its parts, by year. It has no market or default risk."""
    charges = life_charges(run_off.losses)
    on_premiums = OPERATIONAL_PREMIUM_FACTOR.value * run_off.premiums
    on_premiums[0] = premium_charge_today
    operational = operational_risk(charges["life"], on_premiums, run_off.best_estimate)
    return charges | {"operational": operational, "scr": charges["life"] + operational}


def proportional_scrs(scr_today: float, best_estimates: Floats) -> Floats:
    """Future SCRs that run off as the best estimate does (Guideline 62, method 2)."""
    if best_estimates[0] <= 0 or (best_estimates < 0).any():
        raise PrudensError(
            "The proportional method needs a best estimate that is positive today and never "
            "negative later. Project the future SCRs in full."
        )
    return np.asarray(scr_today * best_estimates / best_estimates[0])


def risk_margin(scrs: Floats, discount: Discount, regime: Regime) -> float:
    """The cost of `scrs`, which go by year from 0. Each year's cost falls at its end."""
    years = np.arange(len(scrs), dtype=np.float64)
    taper = np.maximum(
        RISK_MARGIN_TAPER.under(regime).value ** years, RISK_MARGIN_TAPER_FLOOR.under(regime).value
    )
    return COST_OF_CAPITAL.under(regime).value * float(np.sum(taper * scrs * discount(years + 1)))


def allocate(
    total: float, lines: Mapping[int, RunOff], discount: Discount, regime: Regime
) -> dict[int, float]:
    """Shares the risk margin by what each line's life risk would cost alone (Art. 37(3))."""
    alone = {
        line: risk_margin(life_charges(run_off.losses)["life"], discount, regime)
        for line, run_off in lines.items()
    }
    together = sum(alone.values())
    # With no life risk there is no operational risk either, so nothing is left to share.
    return {line: total * cost / together if together else 0.0 for line, cost in alone.items()}
