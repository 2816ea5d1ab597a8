"""The made-up insurer's premiums and reserves, by commutation functions.

They make the example's files believable. No result of a close is computed here.
"""

from dataclasses import dataclass

import numpy as np

from prudens.examples.mortality import AGES, death_rates
from prudens.products.settings import ProductSettings
from prudens.values import Floats, Ints

PROFIT_LOADING = 0.01


@dataclass(frozen=True)
class Cover:
    """Policies of one product. A cover for life ends after the table's last age."""

    sex: Ints
    entry_age: Ints
    end_age: Ints
    premium_end_age: Ints
    """A year after entry for a single premium."""
    annuity_age: Ints
    """The age from which an annuity, if it is one, is paid."""
    sum_assured: Floats


def premium(product: ProductSettings, cover: Cover) -> Floats:
    """Yearly or single, by the equivalence principle, plus profit."""
    benefit, while_covered, while_paying = _present_values(product, cover, cover.entry_age)
    outgo = (
        cover.sum_assured * (benefit + product.acquisition_per_sum_assured)
        + product.acquisition_per_policy
        + product.expense_per_policy * while_covered
    )
    income = 1 - product.commission[0] + (1 - product.commission[-1]) * (while_paying - 1)
    return (1 + PROFIT_LOADING) * outgo / income


def reserve(product: ProductSettings, cover: Cover, years_in_force: Floats) -> Floats:
    """The net premium reserve, linear from just after one premium to just before the next."""
    benefit, _, while_paying = _present_values(product, cover, cover.entry_age)
    net_premium = benefit / while_paying

    def at(age: Ints) -> Floats:
        benefit, _, while_paying = _present_values(product, cover, age)
        return benefit - net_premium * while_paying

    part, whole = np.modf(years_in_force)
    age = cover.entry_age + whole.astype(np.int64)
    opening = at(age) + net_premium * (age < cover.premium_end_age)
    return np.asarray(cover.sum_assured * ((1 - part) * opening + part * at(age + 1)))


def _present_values(
    product: ProductSettings, cover: Cover, age: Ints
) -> tuple[Floats, Floats, Floats]:
    """At `age`: of the benefits per unit assured, and of 1 a year while covered and paying."""
    discount, kind = 1 / (1 + (product.technical_rate or 0.0)), product.benefits
    survivors = np.cumprod(np.insert(1 - death_rates(), 0, 1, axis=1), axis=1)
    discounted = survivors * discount ** np.arange(len(AGES) + 1)
    summed = np.cumsum(discounted[:, ::-1], axis=1)[:, ::-1]
    now = discounted[cover.sex, age]

    def survival(to_age: Ints) -> Floats:
        return np.asarray(discounted[cover.sex, to_age] / now)

    def annuity_due(from_age: Ints, to_age: Ints) -> Floats:
        return np.asarray((summed[cover.sex, from_age] - summed[cover.sex, to_age]) / now)

    while_covered, at_end = annuity_due(age, cover.end_age), survival(cover.end_age)
    benefit = kind.has_sum_on_death * (1 - (1 - discount) * while_covered - at_end)
    benefit += kind.pays("level", "maturity") * at_end
    if kind.has_annuity:
        start = np.maximum(age, cover.annuity_age)
        # Paid monthly: Woolhouse's approximation.
        benefit += annuity_due(start, cover.end_age) - 11 / 24 * (survival(start) - at_end)
    return benefit, while_covered, annuity_due(age, np.maximum(age, cover.premium_end_age))
