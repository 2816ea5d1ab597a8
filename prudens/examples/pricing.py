"""Calculates the made-up insurer's premiums and reserves, by commutation functions.

They make the example's files believable. No result of a close is computed here.
"""

from dataclasses import dataclass

import numpy as np

from prudens.examples.mortality import AGES, death_rates
from prudens.products.settings import ProductSettings
from prudens.values import Floats, Ints

PROFIT_LOADING = 0.01


@dataclass(frozen=True)
class Contracts:
    """The terms of one product's policies, with an element per policy in each array."""

    sex: Ints
    entry_age: Ints
    end_age: Ints
    """For a policy that runs for life, this is one more than the table's last age."""
    premium_end_age: Ints
    """The age at which premiums stop. For a single premium, it is a year after entry."""
    annuity_age: Ints
    """The age from which an annuity, if it is one, is paid."""
    sum_assured: Floats


def premium(product: ProductSettings, contracts: Contracts) -> Floats:
    """Return the yearly or single premium by the equivalence principle, plus a profit loading."""
    benefit, while_covered, while_paying = _present_values(product, contracts, contracts.entry_age)
    # The examples' products use no assumption table.
    expense, commission = product.expense_per_policy, product.commission
    assert isinstance(expense, float)
    assert isinstance(commission, tuple)
    outgo = (
        contracts.sum_assured * (benefit + product.acquisition_per_sum_assured)
        + product.acquisition_per_policy
        + expense * while_covered
    )
    income = 1 - commission[0] + (1 - commission[-1]) * (while_paying - 1)
    return (1 + PROFIT_LOADING) * outgo / income


def reserve(product: ProductSettings, contracts: Contracts, years_in_force: Floats) -> Floats:
    """Return the net premium reserve.

    It runs in a straight line from just after one yearly premium to just before the next.
    """
    benefit, _, while_paying = _present_values(product, contracts, contracts.entry_age)
    net_premium = benefit / while_paying

    def at(age: Ints) -> Floats:
        benefit, _, while_paying = _present_values(product, contracts, age)
        return benefit - net_premium * while_paying

    part, whole = np.modf(years_in_force)
    age = contracts.entry_age + whole.astype(np.int64)
    opening = at(age) + net_premium * (age < contracts.premium_end_age)
    return np.asarray(contracts.sum_assured * ((1 - part) * opening + part * at(age + 1)))


def _present_values(
    product: ProductSettings, contracts: Contracts, age: Ints
) -> tuple[Floats, Floats, Floats]:
    """Return three present values at `age`.

    They are those of the benefits per unit assured, of 1 a year while covered, and of 1 a year
    while premiums are due.
    """
    discount, benefits = 1 / (1 + (product.technical_rate or 0.0)), product.benefits
    alive = np.cumprod(np.insert(1 - death_rates(), 0, 1, axis=1), axis=1)
    discounted = alive * discount ** np.arange(len(AGES) + 1)
    summed = np.cumsum(discounted[:, ::-1], axis=1)[:, ::-1]
    now = discounted[contracts.sex, age]

    def survival(to_age: Ints) -> Floats:
        return np.asarray(discounted[contracts.sex, to_age] / now)

    def annuity_due(from_age: Ints, to_age: Ints) -> Floats:
        return np.asarray((summed[contracts.sex, from_age] - summed[contracts.sex, to_age]) / now)

    while_covered, at_end = annuity_due(age, contracts.end_age), survival(contracts.end_age)
    benefit = benefits.has_sum_on_death * (1 - (1 - discount) * while_covered - at_end)
    benefit += benefits.pays("level", "maturity") * at_end
    if benefits.has_annuity:
        start = np.maximum(age, contracts.annuity_age)
        # Paid monthly: Woolhouse's approximation.
        benefit += annuity_due(start, contracts.end_age) - 11 / 24 * (survival(start) - at_end)
    return benefit, while_covered, annuity_due(age, np.maximum(age, contracts.premium_end_age))
