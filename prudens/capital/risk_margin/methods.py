"""The risk margin is calculated in full, or by one of four simplifications.

Art. 58 allows them, and EIOPA's Guideline 62 numbers them as methods 1 to 4.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from prudens.capital.health.module import loss_items
from prudens.capital.life import LAPSE_STRESSES, STRESSES
from prudens.capital.own_funds.balance import Accounts
from prudens.capital.risk_margin.cost_of_capital import (
    Discount,
    allocate,
    reference_scrs,
    risk_margin,
    taper,
)
from prudens.capital.risk_margin.run_off import RunOffByLine, total_best_estimate, total_losses
from prudens.capital.risk_margin.settings import Method
from prudens.errors import PrudensError
from prudens.rules.capital import (
    COST_OF_CAPITAL,
    DURATION_METHOD_DISCOUNT_YEARS,
    RISK_MARGIN_TAPER,
    RISK_MARGIN_TAPER_FLOOR,
)
from prudens.rules.cash_flows import OUTGO
from prudens.rules.lines_of_business import HEALTH_LINES, HEALTH_SLT
from prudens.rules.parameter import Regime, unchecked_note
from prudens.values import Floats

DRIVERS: Mapping[str, tuple[str, ...]] = {
    "mortality": ("death_benefits",),
    "catastrophe": ("death_benefits",),
    "longevity": ("annuities", "maturities"),
    "revision": ("annuities",),
    "disability": ("disability_benefits",),
    "expense": ("expenses", "claim_expenses"),
    **dict.fromkeys(LAPSE_STRESSES, ("premiums", "surrenders")),
}
"""The cash flows with whose present value each stress's loss runs off in method 1."""


class MethodRefused(PrudensError):
    """A simplification cannot be used on these policies. The message says why."""


@dataclass(frozen=True)
class ReferencePortfolio:
    """The reference undertaking takes over this portfolio, in the reporting currency (Art. 38)."""

    lines: RunOffByLine
    cash_flows: pd.DataFrame
    accounts: Accounts
    discount: Discount
    regime: Regime
    shares_of_best_estimate: Mapping[int, float]
    """Each line's margin as a share of its best estimate, for method 4."""

    def scrs(self) -> dict[str, Floats]:
        """Return the fully projected SCR and its parts, by item and year."""
        return reference_scrs(total_losses(self.lines), self.lines, self.accounts)

    def scrs_today(self) -> dict[str, Floats]:
        """Return the SCR and its parts in year 0, each as an array of one."""
        return {item: by_year[:1] for item, by_year in self.scrs().items()}

    def flows_by_year(self, lines: Collection[int]) -> pd.DataFrame:
        """Return these lines' total cash flows: a row for each year, a column for each flow."""
        own = self.cash_flows[self.cash_flows["line_of_business"].isin(lines)]
        totals = own.groupby("year").sum(numeric_only=True)
        return totals.reindex(range(1, int(self.cash_flows["year"].max()) + 1), fill_value=0.0)


@dataclass(frozen=True)
class Margin:
    """This is one method's risk margin by line of business, with the SCRs behind it."""

    by_line: Mapping[int, float]
    scrs: Mapping[str, Floats]
    """The SCRs by item and year. A method that projects none has only today's."""

    @property
    def total(self) -> float:
        """Return the risk margin of all lines together."""
        return sum(self.by_line.values())


def proportional_run_off(best_estimates: Floats) -> Floats:
    """Return each year's best estimate as a share of today's.

    Raise `MethodRefused` unless it is positive today and never negative later.
    """
    is_unusable = best_estimates < 0
    is_unusable[0] = best_estimates[0] <= 0
    if is_unusable.any():
        year = int(is_unusable.argmax())
        raise MethodRefused(
            "It needs a best estimate that is positive today and never negative later, and that "
            f"of year {year} is {best_estimates[year]:,.2f}."
        )
    return np.asarray(best_estimates / best_estimates[0])


def duration_margin(scr: float, flows: Floats, discount: Discount, regime: Regime) -> float:
    """Return the risk margin by method 3, from today's SCR and the liabilities' duration.

        cost-of-capital rate * SCR * modified duration * discount

    `flows` are the net outgo at the end of years 1, 2 and so on. The duration is at their internal
    rate on the curve, and weights each year by the taper. The discount is for one year before the
    review, and for none after it.
    """
    from scipy.optimize import brentq

    years = np.arange(1.0, len(flows) + 1)
    factors = np.append(1.0, discount(years))
    value, forwards = flows @ factors[1:], factors[:-1] / factors[1:] - 1
    # While the best estimate is never negative, the rate lies among the forward rates.
    low, high = forwards.min() - 1e-6, forwards.max() + 1e-6
    rate = brentq(lambda i: flows @ (1 + i) ** -years - value, low, high, xtol=1e-14)
    years_held = np.cumsum(taper(years - 1, regime))
    duration = years_held @ (flows * (1 + rate) ** -years) / (value * (1 + rate))
    delay = factors[DURATION_METHOD_DISCOUNT_YEARS.under(regime).value]
    return float(COST_OF_CAPITAL.under(regime).value * scr * duration * delay)


def _full(portfolio: ReferencePortfolio) -> Margin:
    """Return the margin with every future SCR projected in full."""
    return _margin_on(portfolio.scrs(), portfolio)


def _risk_drivers(portfolio: ReferencePortfolio) -> Margin:
    """Return the margin by method 1: each loss runs off with the value of its `DRIVERS`.

    Life and SLT health each have their own flows. A stress whose drivers are worth nothing runs off
    with all outgo. NSLT health and health catastrophes rest on volumes, and stay as in full.
    """
    losses = total_losses(portfolio.lines)
    life_lines = [line for line in portfolio.lines if line not in HEALTH_LINES]
    modules = [(life_lines, {stress: stress for stress in STRESSES})]
    modules += [([HEALTH_SLT], loss_items(HEALTH_SLT))] if HEALTH_SLT in portfolio.lines else []
    for lines, names in modules:
        flows = portfolio.flows_by_year(lines)
        for stress, name in names.items():
            today, years = losses[name][0], len(losses[name])
            values = _present_values(flows[list(DRIVERS[stress])], portfolio.discount, years)
            if not values[0]:
                values = _present_values(flows[list(OUTGO)], portfolio.discount, years)
            if today and not values[0]:
                raise MethodRefused(f"No cash flow is left to drive the {name} charge.")
            losses[name] = today * values / (values[0] or 1.0)
    return _margin_on(reference_scrs(losses, portfolio.lines, portfolio.accounts), portfolio)


def _proportional(portfolio: ReferencePortfolio) -> Margin:
    """Return the margin by method 2: the SCR runs off in proportion to the best estimate."""
    shares = proportional_run_off(total_best_estimate(portfolio.lines))
    return _margin_on(
        {item: now * shares for item, now in portfolio.scrs_today().items()}, portfolio
    )


def _duration(portfolio: ReferencePortfolio) -> Margin:
    """Return the margin by method 3, on the net outgo that the best estimate's run-off implies."""
    shares = np.append(proportional_run_off(total_best_estimate(portfolio.lines)), 0.0)
    factors = portfolio.discount(np.arange(len(shares), dtype=np.float64))
    # Each year's net outgo, carried to its end, is what the best estimate earns and releases.
    flows = shares[:-1] * factors[:-1] / factors[1:] - shares[1:]
    scrs = portfolio.scrs_today()
    total = duration_margin(scrs["scr"][0], flows, portfolio.discount, portfolio.regime)
    return _allocated_margin(total, scrs, portfolio)


def _percentage(portfolio: ReferencePortfolio) -> Margin:
    """Return the margin by method 4: a given share of each line's best estimate."""
    by_line = {}
    for line, run_off in portfolio.lines.items():
        if line not in portfolio.shares_of_best_estimate:
            raise MethodRefused(f"share_of_best_estimate gives no share for line {line}.")
        best_estimate = float(run_off.retained_best_estimate[0])
        if best_estimate < 0:
            raise MethodRefused(
                f"It allows no negative best estimate, and line {line} has {best_estimate:,.2f}."
            )
        by_line[line] = portfolio.shares_of_best_estimate[line] * best_estimate
    return Margin(by_line, portfolio.scrs_today())


METHODS: Mapping[Method, Callable[[ReferencePortfolio], Margin]] = {
    "full": _full,
    "risk_drivers": _risk_drivers,
    "proportional": _proportional,
    "duration": _duration,
    "percentage": _percentage,
}


def method_note(method: Method, regime: Regime) -> str | None:
    """Return a note on the unchecked parameters that the method uses, or None if there are none."""
    if method == "percentage":
        return None
    used = [RISK_MARGIN_TAPER.under(regime), RISK_MARGIN_TAPER_FLOOR.under(regime)]
    extra = [DURATION_METHOD_DISCOUNT_YEARS.under(regime)] if method == "duration" else []
    return unchecked_note(*used, *extra)


def _margin_on(scrs: Mapping[str, Floats], portfolio: ReferencePortfolio) -> Margin:
    total = risk_margin(scrs["scr"], portfolio.discount, portfolio.regime)
    return _allocated_margin(total, scrs, portfolio)


def _allocated_margin(
    total: float, scrs: Mapping[str, Floats], portfolio: ReferencePortfolio
) -> Margin:
    lines, accounts = portfolio.lines, portfolio.accounts
    return Margin(allocate(total, lines, accounts, portfolio.discount, portfolio.regime), scrs)


def _present_values(yearly_flows: pd.DataFrame, discount: Discount, years: int) -> Floats:
    """Return the value of the later of these cash flows, at each of the first `years`.

    Each year's flows are taken to fall in its middle.
    """
    by_year = yearly_flows.sum(axis=1).to_numpy(float)
    horizon = max(years, len(by_year))
    flows = np.pad(by_year, (0, horizon - len(by_year)))
    starts = np.arange(horizon, dtype=np.float64)
    remaining = np.cumsum((flows * discount(starts + 0.5))[::-1])[::-1]
    return np.asarray(remaining / discount(starts))[:years]
