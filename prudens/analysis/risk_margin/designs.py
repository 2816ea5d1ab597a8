"""The designs of the risk margin that Kočović and Koprivica (2021, section V) set out."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np

from prudens.capital.risk_margin.cost_of_capital import Discount, risk_margin, taper
from prudens.capital.risk_margin.methods import METHODS, MethodRefused, ReferencePortfolio
from prudens.capital.risk_margin.run_off import total_losses
from prudens.rules.capital import COST_OF_CAPITAL
from prudens.rules.parameter import Regime
from prudens.settings.analysis import AlternativeSettings
from prudens.values import Floats

SCR_CONFIDENCE = 0.995  # Art. 101(3) of the Directive
LASTING_STRESSES = (
    *("mortality", "longevity", "disability", "expense", "revision", "lapse_up", "lapse_down"),
)
"""Those that change an assumption. A catastrophe and a mass lapse are events."""


@dataclass(frozen=True)
class Group:
    """Policies whose best estimates share a curve."""

    curve: str
    """basic, va or ma."""
    life: Floats
    """Their own life module, by year from 0."""
    adjustment: Floats
    """That curve's discount factor over their basic curve's, at the end of each year."""


@dataclass(frozen=True)
class Valuation:
    """The policies at one level of interest rates, in the reporting currency."""

    portfolio: ReferencePortfolio
    groups: Sequence[Group]
    rise_on_lowered_curve: float
    """Of the best estimate."""

    @cached_property
    def scrs(self) -> dict[str, Floats]:
        return self.portfolio.scrs()

    @property
    def years(self) -> Floats:
        return np.arange(len(self.scrs["scr"]), dtype=np.float64)

    @property
    def cost_of_capital(self) -> float:
        return COST_OF_CAPITAL.under(self.portfolio.regime).value

    def margin(self, discount: Discount | None = None) -> float:
        """Under the rules in force, on the basic curve unless another is given."""
        discount = discount or self.portfolio.discount
        return risk_margin(self.scrs["scr"], discount, self.portfolio.regime)

    def cost_at(self, rates: Floats) -> float:
        """Of the future SCRs at each year's own rate, with no other weight."""
        return float(rates * self.scrs["scr"] @ self.portfolio.discount(self.years + 1))


@dataclass(frozen=True)
class Design:
    name: str
    label: str
    parameters: str
    margin: Callable[[Valuation], float]
    """Raises MethodRefused where the design does not apply."""


def designs(given: AlternativeSettings, regime: Regime) -> tuple[Design, ...]:
    """In the paper's order. Each changes one thing in the rules in force, or replaces them."""
    rate = percent(COST_OF_CAPITAL.under(regime).value)
    by_line = {int(line): own for line, own in sorted(given.cost_of_capital_by_line.items())}
    confidence = percent(given.confidence)
    normal = (
        "The liabilities are normal about the best estimate, and their "
        f"{percent(SCR_CONFIDENCE)} quantile over one year exceeds it by today's life module."
    )
    return (
        Design(
            "lower_cost_of_capital",
            "Lower cost of capital",
            f"{percent(given.lower_cost_of_capital)} in place of {rate}.",
            lambda v: v.margin() * given.lower_cost_of_capital / v.cost_of_capital,
        ),
        Design(
            "floating_cost_of_capital",
            "Cost of capital that follows interest rates",
            f"{percent(given.floating_fixed_part)} plus {percent(given.floating_share_of_rate)} "
            "of each year's forward rate, and never below 0.",
            lambda v: _floating(v, given.floating_fixed_part, given.floating_share_of_rate),
        ),
        Design(
            "cost_of_capital_by_line",
            "Cost of capital by line of business",
            "On each line's share of the margin: "
            f"{', '.join(f'{percent(r)} for line {n}' for n, r in by_line.items()) or 'no rates'}.",
            lambda v: _by_line(v, by_line),
        ),
        Design(
            "falling_cost_of_capital",
            "Cost of capital that falls with term",
            f"{rate} times max({given.taper:g}^t, {given.taper_floor:g}) in year t, in place of "
            "any taper in the rules.",
            lambda v: v.cost_at(
                v.cost_of_capital * np.maximum(given.taper**v.years, given.taper_floor)
            ),
        ),
        Design(
            "discounted_with_va",
            "Discounted with the VA",
            "On the share of each future SCR that comes from policies valued with the VA.",
            lambda v: _adjusted(v, "va"),
        ),
        Design(
            "discounted_with_ma",
            "Discounted with the MA",
            "On the share of each future SCR that comes from policies valued with the MA.",
            lambda v: _adjusted(v, "ma"),
        ),
        Design(
            "discounted_at_cost_of_capital",
            "Discounted at the cost of capital",
            f"{rate} a year in place of the risk-free rates.",
            lambda v: v.margin(lambda years: (1 + v.cost_of_capital) ** -years),
        ),
        Design(
            "capped",
            "Capped at a share of the SCR",
            f"At most {percent(given.cap_share_of_scr)} of today's SCR of the reference "
            "undertaking, which has no market or default risk.",
            lambda v: min(v.margin(), given.cap_share_of_scr * float(v.scrs["scr"][0])),
        ),
        Design(
            "quantile",
            f"{confidence} quantile",
            normal,
            lambda v: normal_quantile(v.scrs["life"][0], given.confidence),
        ),
        Design(
            "tail_mean",
            f"Mean beyond the {confidence} quantile",
            normal,
            lambda v: normal_tail_mean(v.scrs["life"][0], given.confidence),
        ),
        Design(
            "prudent_assumptions",
            "Prudent assumptions",
            f"{percent(given.prudent_share_of_stresses)} of each policy's loss under the "
            "mortality, longevity, disability, expense, revision and lapse rate stresses, "
            "added up with no diversification.",
            lambda v: _prudent(v, given.prudent_share_of_stresses),
        ),
        Design(
            "lowered_discount_rate",
            "Lowered discount rate",
            f"The rise in the best estimate with basic spot rates {given.discount_reduction_bp} "
            "bp lower. Unit-linked funds earn the lower rates too.",
            lambda v: v.rise_on_lowered_curve,
        ),
    )


def normal_quantile(charge: float, confidence: float) -> float:
    """Less the mean, of a normal whose 99.5% quantile exceeds its mean by `charge`."""
    normal = NormalDist()
    return float(charge * normal.inv_cdf(confidence) / normal.inv_cdf(SCR_CONFIDENCE))


def normal_tail_mean(charge: float, confidence: float) -> float:
    """The same for the mean of the outcomes beyond that quantile."""
    normal = NormalDist()
    deviations = normal.pdf(normal.inv_cdf(confidence)) / (1 - confidence)
    return float(charge * deviations / normal.inv_cdf(SCR_CONFIDENCE))


def percent(share: float) -> str:
    return f"{100 * share:g}%"


def _floating(valuation: Valuation, fixed_part: float, share_of_rate: float) -> float:
    years, discount = valuation.years, valuation.portfolio.discount
    forwards = discount(years) / discount(years + 1) - 1
    rates = np.maximum(fixed_part + share_of_rate * forwards, 0.0)
    return valuation.cost_at(rates * taper(years, valuation.portfolio.regime))


def _by_line(valuation: Valuation, rates: Mapping[int, float]) -> float:
    margins = METHODS["full"](valuation.portfolio).by_line
    if absent := [str(line) for line in margins if line not in rates]:
        raise MethodRefused(f"cost_of_capital_by_line gives no rate for line {', '.join(absent)}.")
    return sum(margins[line] * rates[line] for line in margins) / valuation.cost_of_capital


def _adjusted(valuation: Valuation, curve: str) -> float:
    """Groups share each year's SCR in proportion to their own life modules."""
    adjusted = [group for group in valuation.groups if group.curve == curve]
    if not adjusted:
        raise MethodRefused(f"No policy is valued with the {curve.upper()}.")
    years = len(valuation.years)

    def total(parts: Iterable[Floats]) -> Floats:
        return np.asarray(sum(np.pad(part, (0, years))[:years] for part in parts))

    life = total(group.life for group in valuation.groups)
    relief = total(group.life * (1 - group.adjustment) for group in adjusted)
    left = 1 - np.divide(relief, life, out=np.zeros(years), where=life > 0)
    portfolio = valuation.portfolio
    return risk_margin(valuation.scrs["scr"] * left, portfolio.discount, portfolio.regime)


def _prudent(valuation: Valuation, share: float) -> float:
    losses = total_losses(valuation.portfolio.lines)
    return share * float(sum(losses[stress][0] for stress in LASTING_STRESSES))
