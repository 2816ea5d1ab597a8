"""This module projects the reference undertaking's SCRs and prices them (Art. 37 to 39).

The reference undertaking is the insurer that is assumed to take over all the policies (Art. 38).
"""

from collections.abc import Callable, Mapping

import numpy as np

from prudens.capital.absorption import absorbed
from prudens.capital.aggregation import aggregate
from prudens.capital.default import reinsurer_loss, type1_charge
from prudens.capital.health.module import health_charges
from prudens.capital.life import life_charges
from prudens.capital.operational import operational_risk, premium_charge
from prudens.capital.own_funds.balance import Accounts
from prudens.capital.risk_margin.run_off import RunOffByLine, total_absorption, total_losses
from prudens.rules.capital import (
    BASIC_CORRELATIONS,
    COST_OF_CAPITAL,
    OPERATIONAL_PREMIUM_FACTOR,
    RISK_MARGIN_TAPER,
    RISK_MARGIN_TAPER_FLOOR,
)
from prudens.rules.health import OPERATIONAL_NSLT_FACTOR
from prudens.rules.lines_of_business import NSLT_LINES, UNIT_LINKED
from prudens.rules.parameter import Regime
from prudens.values import Floats

Discount = Callable[[Floats], Floats]
"""Returns the basic curve's discount factors for maturities in years."""


def reference_scrs(
    losses: Mapping[str, Floats], lines: RunOffByLine, accounts: Accounts
) -> dict[str, Floats]:
    """Return the reference undertaking's SCR and its parts, by item and year (Art. 38).

        SCR = life, health and default risk, diversified + operational risk - what bonuses absorb

    It has no market risk, and default risk only on reinsurers. Operational risk rests on the
    accounts in year 0, and on the projected premiums and expenses after that.
    """
    absorption = total_absorption(losses, lines)
    charges = life_charges(losses, absorption.net_losses if absorption else None)
    charges |= health_charges(losses) | _default_charges(lines)
    bscr = reference_bscr(charges)
    premiums, best_estimate, linked_expenses, nslt_premiums, nslt = np.zeros((5, len(bscr)))
    for line, run_off in lines.items():
        if line == UNIT_LINKED:
            # Once the last policy has gone, the year's expenses no longer stand for a risk.
            linked_expenses += np.where(run_off.best_estimate != 0, run_off.expenses, 0.0)
        elif line in NSLT_LINES:
            nslt_premiums += run_off.premiums
            nslt += run_off.best_estimate
        else:
            premiums += run_off.premiums
            best_estimate += run_off.best_estimate
    on_premiums = OPERATIONAL_PREMIUM_FACTOR.value * premiums
    on_premiums += OPERATIONAL_NSLT_FACTOR.value * nslt_premiums
    on_premiums[0] = premium_charge(accounts)
    linked_expenses[0] = accounts.get("expenses_unit_linked", 0.0)
    operational = operational_risk(bscr, on_premiums, best_estimate, linked_expenses, nslt)
    items, scr = charges | {"operational": operational}, bscr + operational
    if absorption:  # Bonuses absorb losses as in the undertaking itself (Art. 38(1)(j)).
        net = reference_bscr(charges | life_charges(absorption.net_losses))
        items["absorbed"] = absorbed(bscr, net, absorption.discretionary_benefits)
        scr = scr - items["absorbed"]
    return items | {"scr": scr}


def _default_charges(lines: RunOffByLine) -> dict[str, Floats]:
    """Return the charge on the reinsurers by year, if there are any (Art. 38(1)(i)(iii))."""
    if not (reinsurers := next(iter(lines.values())).reinsurers):
        return {}
    retained, losses = _underwriting_risk(lines), []
    for name in reinsurers:
        parts = {line: run_off.reinsurers[name] for line, run_off in lines.items()}
        without = _underwriting_risk({line: part.without for line, part in parts.items()})
        recoverable = sum(part.recoverable for part in parts.values())
        losses.append(reinsurer_loss(recoverable, np.maximum(without - retained, 0.0)))
    probabilities = np.array([each.default_probability for each in reinsurers.values()])
    return {"default": np.array([type1_charge(year, probabilities) for year in np.array(losses).T])}


def _underwriting_risk(lines: RunOffByLine) -> Floats:
    """Return the life module plus the health module, by year."""
    losses = total_losses(lines)
    absorption = total_absorption(losses, lines)
    life = life_charges(losses, absorption.net_losses if absorption else None)["life"]
    return life + health_charges(losses).get("health", 0.0)


def reference_bscr(charges: Mapping[str, Floats]) -> Floats:
    """Return the basic SCR by year: the modules among these charges, diversified (Art. 87)."""
    modules = {name: charges[name] for name in BASIC_CORRELATIONS.value if name in charges}
    return aggregate(modules, BASIC_CORRELATIONS.value) if len(modules) > 1 else charges["life"]


def taper(years: Floats, regime: Regime) -> Floats:
    """Return the weight of each year's SCR: 1 before the review, then max(0.96^years, 0.5)."""
    floor = RISK_MARGIN_TAPER_FLOOR.under(regime).value
    return np.asarray(np.maximum(RISK_MARGIN_TAPER.under(regime).value ** years, floor))


def risk_margin(scrs: Floats, discount: Discount, regime: Regime) -> float:
    """Return the cost of holding `scrs`, which go by year from 0 (Art. 37(1)).

    cost-of-capital rate * sum over t of taper(t) * SCR(t) * discount(t + 1)
    """
    years = np.arange(len(scrs), dtype=np.float64)
    weighted = taper(years, regime) * scrs * discount(years + 1)
    return COST_OF_CAPITAL.under(regime).value * float(weighted.sum())


def allocate(
    total: float, lines: RunOffByLine, accounts: Accounts, discount: Discount, regime: Regime
) -> dict[int, float]:
    """Return each line's share of the risk margin `total` (Art. 37(3)).

    The shares are in proportion to what each line's own SCRs would cost alone, or equal if none
    costs anything.
    """
    linked = {"earned_premium": 0.0, "earned_premium_previous": 0.0}
    linked["expenses_unit_linked"] = accounts.get("expenses_unit_linked", 0.0)
    others = {**accounts, "expenses_unit_linked": 0.0}
    alone = {}
    for line, run_off in lines.items():
        own = linked if line == UNIT_LINKED else others
        scrs = reference_scrs(total_losses({line: run_off}), {line: run_off}, own)["scr"]
        alone[line] = risk_margin(scrs, discount, regime)
    together = sum(alone.values())
    return {
        line: total * (cost / together if together else 1 / len(alone))
        for line, cost in alone.items()
    }
