"""The only two functions that move a policy through a month.

With q, i and w for the month's rates of death, disability and lapse, v for its discount factor,
and a prime for the next month:

    step_forward:  in_force' = in_force × (1 − q) × (1 − i) × (1 − w)
    step_back:     V = outgo + v × (q × death + (1 − q) × i × disability
                                    + (1 − q) × (1 − i) × (w × surrender + (1 − w) × V'))

Where a disability claim does not end the policy, the factor (1 − i) is left out. The stresses, the
paid-up values, the statutory reserve, the expected policies, the groups' sums and the states of a
claim all call these with other rates or amounts.
"""

from typing import NamedTuple

from prudens.projection.simd.compiling import inlined
from prudens.projection.simd.lanes import Lanes


class Decrements(NamedTuple):
    """The chances of one month, for a policy in force at its start."""

    claim: Lanes
    """That a claim ends it: q + (1 − q) × i, or q alone if disability does not end it."""
    disability: Lanes
    """That it claims for disability: (1 − q) × i."""
    lapse: Lanes
    """That it lapses if no claim has ended it: w."""


class Payments(NamedTuple):
    """What one policy costs in a month. Claims are discounted to the month's start already."""

    at_start: Lanes
    """Expenses, commission and annuity, less the premium."""
    on_claim: Lanes
    """The cost of a death, which is also that of a disability but for the next field."""
    extra_on_disability: Lanes
    """What a disability costs beyond any death benefit that it brings forward."""
    has_extra: bool
    """False spares most products the work on that field."""
    on_surrender: Lanes
    """At the month's end."""


NOTHING_PAID = Payments(0.0, 0.0, 0.0, False, 0.0)


@inlined
def decrements(dying: Lanes, disabling: Lanes, lapsing: Lanes, disability_ends: bool) -> Decrements:
    """Return a month's chances from its rates q, i and w, which act in that order."""
    disability = (1.0 - dying) * disabling
    return Decrements(dying + disability if disability_ends else dying, disability, lapsing)


@inlined
def step_forward(in_force: Lanes, chances: Decrements) -> Lanes:
    """Return how many of the policies in force at a month's start are still so at its end."""
    return in_force * ((1.0 - chances.claim) * (1.0 - chances.lapse))


@inlined
def step_back(later: Lanes, chances: Decrements, payments: Payments, discount: Lanes) -> Lanes:
    """Return a policy's value at a month's start from `later`, its value at the month's end."""
    at_end = chances.lapse * payments.on_surrender + (1.0 - chances.lapse) * later
    value = payments.at_start + chances.claim * payments.on_claim
    if payments.has_extra:
        value = value + chances.disability * payments.extra_on_disability
    return value + (1.0 - chances.claim) * discount * at_end
