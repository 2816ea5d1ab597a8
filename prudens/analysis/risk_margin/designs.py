"""These are the designs of the risk margin in Kočović and Koprivica (2021, section V)."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np

from prudens.capital.aggregation import basic_scr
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
"""These stresses change an assumption for good. A catastrophe and a mass lapse are events."""


@dataclass(frozen=True)
class CurveGroup:
    """These policies have their best estimates discounted on the same curve."""

    curve: str
    """It is basic, va or ma."""
    life_charge: Floats
    """The life underwriting charge of these policies alone, by year from 0."""
    discount_ratio: Floats
    """That curve's discount factor over their basic curve's, at the end of each year."""


@dataclass(frozen=True)
class MarginInputs:
    """The designs need this of the policies, at one level of rates, in the reporting currency."""

    portfolio: ReferencePortfolio
    groups: Sequence[CurveGroup]
    rise_on_lowered_curve: float
    """The rise in the best estimate with basic spot rates `discount_reduction_bp` lower."""

    @cached_property
    def scrs(self) -> dict[str, Floats]:
        """Return the reference undertaking's SCR and its parts, by year from 0."""
        return self.portfolio.scrs()

    @property
    def years(self) -> Floats:
        """Return the years, from 0, for which an SCR is projected."""
        return np.arange(len(self.scrs["scr"]), dtype=np.float64)

    @property
    def underwriting_risk(self) -> float:
        """Return today's life module, diversified with the health module if there is one."""
        return basic_scr({m: self.scrs[m][0] for m in ("life", "health") if m in self.scrs})

    @property
    def cost_of_capital(self) -> float:
        """Return the yearly cost-of-capital rate under the rules in force (Art. 39)."""
        return COST_OF_CAPITAL.under(self.portfolio.regime).value

    def margin(self, discount: Discount | None = None) -> float:
        """Return the risk margin in force (Art. 37), on the basic curve or else on `discount`."""
        discount = discount or self.portfolio.discount
        return risk_margin(self.scrs["scr"], discount, self.portfolio.regime)

    def cost_at(self, rates: Floats) -> float:
        """Return Σ rates(t) × SCR(t) × discount(t + 1), with no taper."""
        return float(rates * self.scrs["scr"] @ self.portfolio.discount(self.years + 1))


@dataclass(frozen=True)
class Design:
    """A design is one way to find the risk margin, with the texts that describe it."""

    name: str
    label: str
    parameters: str
    margin: Callable[[MarginInputs], float]
    """Returns the margin, or raises MethodRefused where the design does not apply."""


def designs(given: AlternativeSettings, regime: Regime) -> tuple[Design, ...]:
    """Return the alternative designs, in the paper's order.

    Each changes one thing in the rules in force, or replaces them.
    """
    rate = percent(COST_OF_CAPITAL.under(regime).value)
    by_line = {int(line): own for line, own in sorted(given.cost_of_capital_by_line.items())}
    confidence = percent(given.confidence)
    normal = (
        "The liabilities are normal about the best estimate, and their "
        f"{percent(SCR_CONFIDENCE)} quantile over one year exceeds it by today's underwriting risk."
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
            lambda v: _at_floating_rate(v, given.floating_fixed_part, given.floating_share_of_rate),
        ),
        Design(
            "cost_of_capital_by_line",
            "Cost of capital by line of business",
            "On each line's share of the margin: "
            f"{', '.join(f'{percent(r)} for line {n}' for n, r in by_line.items()) or 'no rates'}.",
            lambda v: _at_rates_by_line(v, by_line),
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
            lambda v: _discounted_with(v, "va"),
        ),
        Design(
            "discounted_with_ma",
            "Discounted with the MA",
            "On the share of each future SCR that comes from policies valued with the MA.",
            lambda v: _discounted_with(v, "ma"),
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
            "undertaking, which has no market risk.",
            lambda v: min(v.margin(), given.cap_share_of_scr * float(v.scrs["scr"][0])),
        ),
        Design(
            "quantile",
            f"{confidence} quantile",
            normal,
            lambda v: normal_quantile(v.underwriting_risk, given.confidence),
        ),
        Design(
            "tail_mean",
            f"Mean beyond the {confidence} quantile",
            normal,
            lambda v: normal_tail_mean(v.underwriting_risk, given.confidence),
        ),
        Design(
            "prudent_assumptions",
            "Prudent assumptions",
            f"{percent(given.prudent_share_of_stresses)} of each policy's loss under the "
            "mortality, longevity, disability, expense, revision and lapse rate stresses, "
            "added up with no diversification.",
            lambda v: _on_prudent_assumptions(v, given.prudent_share_of_stresses),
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
    """Return how far a quantile of the liabilities lies above their mean.

    They are taken to be normal, with the 99.5% quantile `charge` above the mean.
    """
    normal = NormalDist()
    return float(charge * normal.inv_cdf(confidence) / normal.inv_cdf(SCR_CONFIDENCE))


def normal_tail_mean(charge: float, confidence: float) -> float:
    """Return how far the mean beyond `normal_quantile` lies above the liabilities' mean."""
    normal = NormalDist()
    deviations = normal.pdf(normal.inv_cdf(confidence)) / (1 - confidence)
    return float(charge * deviations / normal.inv_cdf(SCR_CONFIDENCE))


def percent(share: float) -> str:
    """Return a share as text with no trailing zeros, such as 4.75%."""
    return f"{100 * share:g}%"


def _at_floating_rate(inputs: MarginInputs, fixed_part: float, share_of_rate: float) -> float:
    """Return the margin at a cost of capital of max(0, fixed part + share × forward rate)."""
    years, discount = inputs.years, inputs.portfolio.discount
    forwards = discount(years) / discount(years + 1) - 1
    rates = np.maximum(fixed_part + share_of_rate * forwards, 0.0)
    return inputs.cost_at(rates * taper(years, inputs.portfolio.regime))


def _at_rates_by_line(inputs: MarginInputs, rates: Mapping[int, float]) -> float:
    """Return the margin with each line of business's share of it at that line's own rate."""
    margins = METHODS["full"](inputs.portfolio).by_line
    if absent := [str(line) for line in margins if line not in rates]:
        raise MethodRefused(f"cost_of_capital_by_line gives no rate for line {', '.join(absent)}.")
    return sum(margins[line] * rates[line] for line in margins) / inputs.cost_of_capital


def _discounted_with(inputs: MarginInputs, curve: str) -> float:
    """Return the margin with the SCR of the policies valued on `curve` discounted on it too.

    The groups share each year's SCR in proportion to their own life charges, in which any health
    policies count as life.
    """
    adjusted = [group for group in inputs.groups if group.curve == curve]
    if not adjusted:
        raise MethodRefused(f"No policy is valued with the {curve.upper()}.")
    years = len(inputs.years)

    def total(parts: Iterable[Floats]) -> Floats:
        return np.asarray(sum(np.pad(part, (0, years))[:years] for part in parts))

    life = total(group.life_charge for group in inputs.groups)
    relief = total(group.life_charge * (1 - group.discount_ratio) for group in adjusted)
    left = 1 - np.divide(relief, life, out=np.zeros(years), where=life > 0)
    portfolio = inputs.portfolio
    return risk_margin(inputs.scrs["scr"] * left, portfolio.discount, portfolio.regime)


def _on_prudent_assumptions(inputs: MarginInputs, share: float) -> float:
    """Return a share of today's losses under the lasting stresses, with no diversification."""
    losses = total_losses(inputs.portfolio.lines)
    names = [*LASTING_STRESSES, *(f"health.slt.{stress}" for stress in LASTING_STRESSES)]
    return share * float(sum(losses[name][0] for name in names if name in losses))
