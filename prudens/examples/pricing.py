"""The made-up insurer's premiums and statutory reserves, by commutation functions.

They make the example's files believable. No result of a close is computed here.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import BaseModel

from prudens.examples.mortality import AGES, death_rates
from prudens.values import Floats, Ints

PROFIT_LOADING = 0.01


class Tariff(BaseModel, frozen=True):
    """What pricing takes from a product's table in prudens.toml."""

    kind: Literal["term", "endowment", "annuity"]
    technical_rate: float
    commission: tuple[float, ...]
    """In the first year, and then in all later ones."""
    expense_per_policy: float
    acquisition_per_policy: float = 0
    acquisition_per_sum_assured: float = 0


@dataclass(frozen=True)
class Cover:
    """Policies of one product. A cover for life ends after the table's last age."""

    sex: Ints
    entry_age: Ints
    end_age: Ints
    sum_assured: Floats


def premium(tariff: Tariff, cover: Cover) -> Floats:
    """By the equivalence principle, plus profit: yearly, but single for an annuity."""
    benefit, annuity_due = _present_values(tariff, cover, cover.entry_age)
    outgo = (
        cover.sum_assured * (benefit + tariff.acquisition_per_sum_assured)
        + tariff.acquisition_per_policy
        + tariff.expense_per_policy * annuity_due
    )
    renewals = np.zeros_like(annuity_due) if tariff.kind == "annuity" else annuity_due - 1
    income = 1 - tariff.commission[0] + (1 - tariff.commission[-1]) * renewals
    return (1 + PROFIT_LOADING) * outgo / income


def reserve(tariff: Tariff, cover: Cover, years_in_force: Floats) -> Floats:
    """The net premium reserve, linear between anniversaries."""
    benefit, annuity_due = _present_values(tariff, cover, cover.entry_age)
    net_premium = 0 if tariff.kind == "annuity" else benefit / annuity_due

    def at(age: Ints) -> Floats:
        benefit, annuity_due = _present_values(tariff, cover, age)
        return cover.sum_assured * (benefit - net_premium * annuity_due)

    part, whole = np.modf(years_in_force)
    age = cover.entry_age + whole.astype(np.int64)
    return np.asarray((1 - part) * at(age) + part * at(age + 1))


def _present_values(tariff: Tariff, cover: Cover, age: Ints) -> tuple[Floats, Floats]:
    """At `age`: of the benefits per unit assured, and of 1 a year in advance while covered."""
    discount = 1 / (1 + tariff.technical_rate)
    survivors = np.cumprod(np.insert(1 - death_rates(), 0, 1, axis=1), axis=1)
    discounted = survivors * discount ** np.arange(len(AGES) + 1)
    summed = np.cumsum(discounted[:, ::-1], axis=1)[:, ::-1]

    now, end = (cover.sex, age), (cover.sex, cover.end_age)
    annuity_due = (summed[now] - summed[end]) / discounted[now]
    endowment = 1 - (1 - discount) * annuity_due
    benefit = {
        "endowment": endowment,
        "term": endowment - discounted[end] / discounted[now],
        "annuity": annuity_due - 11 / 24,  # Paid monthly: Woolhouse's approximation.
    }[tariff.kind]
    return benefit, annuity_due
