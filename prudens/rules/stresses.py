"""The life underwriting stresses (Art. 137 to 143), each with its shock, loss and article.

The loss columns of the tables, the text of `prudens explain` and the projection all follow from
`STRESSES`. The projection compiles the loss functions as they stand here, so they use nothing but
arithmetic and `max`. The 2027 review leaves these stresses as they are.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from prudens.values import Floats


class Values(NamedTuple):
    """What one policy in force is worth to its holder at a month's start, with and without shocks.

    The first eight are best estimates. The others are parts of the unshocked one.
    """

    base: float
    mortality: float
    longevity: float
    catastrophe: float
    disability: float
    later_disability: float
    """With the milder rise in inception rates from the start. It is a step towards `disability`."""
    lapse_up: float
    lapse_down: float
    annuities: float
    inflating_expenses: float
    """Running and claim expenses."""
    stressed_inflating_expenses: float
    """The same with the stressed inflation, counted from the valuation date."""
    level_expenses: float
    """Commission, and acquisition and investment expenses, which inflation does not raise."""
    policy_expenses: float
    """The running expenses per policy alone. 0 unless some product has overhead_share."""


class PolicyState(NamedTuple):
    """What the losses need to know of a policy on the day on which the stresses start."""

    surrender_value: float
    """Less any commission that a surrender repays."""
    paid_up_value: float
    """Its best estimate if premiums stop that day. Minus infinity if they cannot."""
    more_paid_up: float
    fewer_paid_up: float
    """What the lapse shocks add through the policies that are expected to become paid up."""
    may_leave: float
    """0 for an annuity or a claim in payment, and otherwise 1."""
    mass_lapse_share: float
    overhead_share: float
    """The share of its running expenses per policy that the insurer still has if it leaves."""
    revision_share: float
    past_inflation_ratio: float
    """That day's price level over the one that the stressed inflation would have reached."""


@dataclass(frozen=True)
class Stress:
    """One stress of the life underwriting module."""

    name: str
    article: str
    summary: str
    """Completes "The rise in the best estimate ...", for the comment on its column."""
    event: str
    """Completes "If ...", with the size of the shock."""
    loss: Callable[[Values, PolicyState], float]
    """Returns the loss on one policy in force. A gain counts as no loss, policy by policy."""
    first_year_rates: str = "base"
    later_rates: str = "base"
    """The names in `Values` of the decrement rates in the first twelve months, and after them."""

    @property
    def column(self) -> str:
        """Return the name of the column that holds its loss."""
        return f"loss_{self.name}"


# Mortality

MORTALITY_INCREASE = 0.15


def higher_death_rates(annual: Floats) -> Floats:
    """Return annual death rates × 1.15 (Art. 137)."""
    return annual * (1 + MORTALITY_INCREASE)


def mortality_loss(value: Values, policy: PolicyState) -> float:
    """Return the rise in the best estimate on `higher_death_rates` (Art. 137)."""
    return max(0.0, value.mortality - value.base)


MORTALITY = Stress(
    "mortality",
    "Art. 137",
    "with higher death rates",
    f"death rates rise {MORTALITY_INCREASE:.0%}",
    mortality_loss,
    first_year_rates="mortality",
    later_rates="mortality",
)

# Longevity

LONGEVITY_DECREASE = 0.20


def lower_death_rates(annual: Floats) -> Floats:
    """Return annual death rates × 0.80 (Art. 138)."""
    return annual * (1 - LONGEVITY_DECREASE)


def longevity_loss(value: Values, policy: PolicyState) -> float:
    """Return the rise in the best estimate on `lower_death_rates` (Art. 138)."""
    return max(0.0, value.longevity - value.base)


LONGEVITY = Stress(
    "longevity",
    "Art. 138",
    "with lower death rates",
    f"death rates fall {LONGEVITY_DECREASE:.0%}",
    longevity_loss,
    first_year_rates="longevity",
    later_rates="longevity",
)

# Disability

DISABILITY_FIRST_INCREASE = 0.35
DISABILITY_LATER_INCREASE = 0.25
RECOVERY_DECREASE = 0.20


def first_year_inception_rates(annual: Floats) -> Floats:
    """Return annual inception rates × 1.35, for the first twelve months (Art. 139(a))."""
    return annual * (1 + DISABILITY_FIRST_INCREASE)


def later_inception_rates(annual: Floats) -> Floats:
    """Return annual inception rates × 1.25, for all later months (Art. 139(b))."""
    return annual * (1 + DISABILITY_LATER_INCREASE)


def lower_recovery_rates(annual: Floats, *, is_health: bool) -> Floats:
    """Return annual recovery rates × 0.80 (Art. 139(c), 156(c)).

    In health insurance, where half or more recover, those who do not rise by 20% (Art. 156(d)).
    """
    lower = annual * (1 - RECOVERY_DECREASE)
    return np.where(is_health & (annual >= 0.5), 1 - (1 - annual) * (1 + RECOVERY_DECREASE), lower)


def disability_loss(value: Values, policy: PolicyState) -> float:
    """Return the rise in the best estimate on higher inception and lower recovery (Art. 139)."""
    return max(0.0, value.disability - value.base)


DISABILITY = Stress(
    "disability",
    "Art. 139",
    "with higher disability inception rates and fewer recoveries",
    f"inception rates rise {DISABILITY_FIRST_INCREASE:.0%} for a year, "
    f"then {DISABILITY_LATER_INCREASE:.0%}, and recovery rates fall {RECOVERY_DECREASE:.0%}",
    disability_loss,
    first_year_rates="disability",
    later_rates="later_disability",
)

# Expenses

EXPENSE_INCREASE = 0.10
EXPENSE_INFLATION_INCREASE = 0.01


def expense_loss(value: Values, policy: PolicyState) -> float:
    """Return the cost of 10% more expenses, and of one point more inflation on them (Art. 140).

    Commission is an expense too. It takes the 10%, and no inflation (EIOPA's Q&A 1995).
    """
    # The extra inflation starts with the stress, which may be years after the valuation date.
    stressed = (
        (1 + EXPENSE_INCREASE) * policy.past_inflation_ratio * value.stressed_inflating_expenses
    )
    return max(0.0, stressed - value.inflating_expenses + EXPENSE_INCREASE * value.level_expenses)


EXPENSE = Stress(
    "expense",
    "Art. 140",
    "with higher expenses and inflation",
    f"expenses and commission rise {EXPENSE_INCREASE:.0%}, "
    f"and expense inflation by {100 * EXPENSE_INFLATION_INCREASE:g} point",
    expense_loss,
)

# Revision

REVISION_INCREASE = 0.03
HEALTH_REVISION_INCREASE = 0.04


def revision_share(*, is_health: bool) -> float:
    """Return the share by which a revisable annuity rises (Art. 141 and 158)."""
    return HEALTH_REVISION_INCREASE if is_health else REVISION_INCREASE


def revision_loss(value: Values, policy: PolicyState) -> float:
    """Return `revision_share` of the value of an annuity that law or health can raise."""
    return policy.revision_share * value.annuities


REVISION = Stress(
    "revision",
    "Art. 141",
    "with annuities revised upwards",
    f"revisable annuities rise {REVISION_INCREASE:.0%} ({HEALTH_REVISION_INCREASE:.0%} in health)",
    revision_loss,
)

# Lapses up and down


class LapseShocks(NamedTuple):
    """The sizes of the lapse shocks: those of Art. 142(2) and (3), or an internal model's."""

    rise: float
    """As a share of the annual rate."""
    fall: float
    """As a share of the annual rate."""
    fall_limit: float
    """The most by which an annual rate falls."""


STANDARD_SHOCKS = LapseShocks(rise=0.50, fall=0.50, fall_limit=0.20)


def higher_lapse_rates(annual: Floats, shocks: LapseShocks) -> Floats:
    """Return annual lapse rates × 1.5, at most 1 (Art. 142(2))."""
    return np.minimum(annual * (1 + shocks.rise), 1)


def lower_lapse_rates(annual: Floats, shocks: LapseShocks) -> Floats:
    """Return annual lapse rates × 0.5, but at most 20 points lower (Art. 142(3))."""
    return np.asarray(annual - np.minimum(annual * shocks.fall, shocks.fall_limit))


def lapse_up_loss(value: Values, policy: PolicyState) -> float:
    """Return the rise in the best estimate on `higher_lapse_rates` (Art. 142(2)).

    They apply only in months at whose end the surrender value exceeds the best estimate.
    """
    return max(0.0, value.lapse_up + policy.more_paid_up - value.base)


def lapse_down_loss(value: Values, policy: PolicyState) -> float:
    """Return the rise in the best estimate on `lower_lapse_rates` (Art. 142(3)).

    They apply only in months at whose end the surrender value is below the best estimate.
    """
    return max(0.0, value.lapse_down + policy.fewer_paid_up - value.base)


LAPSE_UP = Stress(
    "lapse_up",
    "Art. 142(2)",
    "with higher lapse rates",
    f"lapse rates rise {STANDARD_SHOCKS.rise:.0%}",
    lapse_up_loss,
    first_year_rates="lapse_up",
    later_rates="lapse_up",
)
LAPSE_DOWN = Stress(
    "lapse_down",
    "Art. 142(3)",
    "with lower lapse rates",
    f"lapse rates fall {STANDARD_SHOCKS.fall:.0%}, "
    f"by at most {100 * STANDARD_SHOCKS.fall_limit:g} points",
    lapse_down_loss,
    first_year_rates="lapse_down",
    later_rates="lapse_down",
)

# Mass lapse

MASS_LAPSE_SHARE = 0.40
GROUP_PENSION_MASS_LAPSE_SHARE = 0.70


def mass_lapse_share(*, is_group_pension_fund: bool) -> float:
    """Return the share of policies that leave at once (Art. 142(6)(a) and (b))."""
    return GROUP_PENSION_MASS_LAPSE_SHARE if is_group_pension_fund else MASS_LAPSE_SHARE


def mass_lapse_loss(value: Values, policy: PolicyState) -> float:
    """Return the loss on a policy in a mass lapse (Art. 142(6)).

    loss = 40% × max(0, max(surrender value + overhead that stays, paid-up value) − best estimate)

    The share is 70% for group pension funds. Each policy leaves in the way that costs the insurer
    most (Art. 142(6), last sentence). An annuity in payment cannot leave. Not all expenses go with
    the policies that leave (EIOPA's Q&A 1678), so the product's overhead_share of them stays.
    """
    overhead = policy.overhead_share * value.policy_expenses
    on_leaving = max(policy.surrender_value + overhead, policy.paid_up_value)
    return policy.may_leave * policy.mass_lapse_share * max(0.0, on_leaving - value.base)


MASS_LAPSE = Stress(
    "lapse_mass",
    "Art. 142(6)",
    "in a mass lapse",
    f"{MASS_LAPSE_SHARE:.0%} leave at once "
    f"({GROUP_PENSION_MASS_LAPSE_SHARE:.0%} of group pension funds)",
    mass_lapse_loss,
)

# Catastrophe

CATASTROPHE_ADDITION = 0.0015


def catastrophe_death_rates(annual: Floats) -> Floats:
    """Return annual death rates + 0.15 points, for the first twelve months (Art. 143)."""
    return annual + CATASTROPHE_ADDITION


def catastrophe_loss(value: Values, policy: PolicyState) -> float:
    """Return the rise in the best estimate on `catastrophe_death_rates` (Art. 143)."""
    return max(0.0, value.catastrophe - value.base)


CATASTROPHE = Stress(
    "catastrophe",
    "Art. 143",
    "with twelve months of extra deaths",
    f"death rates rise {100 * CATASTROPHE_ADDITION:g} points for a year",
    catastrophe_loss,
    first_year_rates="catastrophe",
)

STRESSES = (
    MORTALITY,
    LONGEVITY,
    CATASTROPHE,
    EXPENSE,
    LAPSE_UP,
    LAPSE_DOWN,
    MASS_LAPSE,
    DISABILITY,
    REVISION,
)
"""In the order of their columns in the tables."""

LAPSE_STRESSES = (LAPSE_UP, LAPSE_DOWN, MASS_LAPSE)
"""The largest of the three is the charge for lapse risk (Art. 142(1))."""
