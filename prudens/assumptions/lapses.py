"""The lapse assumptions that come from outside a product's settings, and each policy's rates."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from prudens.errors import PrudensError
from prudens.policies.book import Book
from prudens.products.settings import ProductSettings
from prudens.rules import stresses as life
from prudens.values import Floats, Ints


class LapseShocks(NamedTuple):
    """Art. 142(2) and (3), or an internal model's."""

    rise: float
    """As a share of the annual rate."""
    fall: float
    """As a share of the annual rate."""
    fall_limit: float
    """The most by which an annual rate falls."""


STANDARD_SHOCKS = LapseShocks(
    life.LAPSE_INCREASE.value, life.LAPSE_DECREASE.value, life.LAPSE_DECREASE_LIMIT.value
)


@dataclass(frozen=True, eq=False)
class ExperienceRates:
    classes: "pd.Series[int]"
    """Each policy's row in `rates`, indexed like the policies."""
    rates: Floats
    """Annual, by class and policy year. The last year's repeats."""


@dataclass(frozen=True)
class LapseBasis:
    model_rate: float | None = None
    """For products with lapse = "model"."""
    experience: ExperienceRates | None = None
    """For products with lapse = "experience"."""
    shocks: LapseShocks = STANDARD_SHOCKS


class LapseClass(NamedTuple):
    """Policies of one product that share their annual rates by policy year."""

    product: ProductSettings
    rates: tuple[float, ...]


def lapse_classes(book: Book, lapses: LapseBasis) -> tuple[list[LapseClass], Ints]:
    """The classes, and each policy's position among them."""
    classes: list[LapseClass] = []
    positions = np.zeros(len(book.policies), dtype=np.int64)
    for index, (name, product) in enumerate(book.products.items()):
        rows = book.product == index
        if not rows.any():
            continue
        positions[rows] = len(classes)
        if product.lapse == "experience":
            experience = _experience(name, lapses)
            own = experience.classes.loc[book.policies.index[rows]]
            used, among_used = np.unique(own, return_inverse=True)
            positions[rows] += among_used
            classes += [LapseClass(product, tuple(rates)) for rates in experience.rates[used]]
        elif product.lapse == "model":
            classes.append(LapseClass(product, (_model_rate(name, lapses),)))
        else:
            classes.append(LapseClass(product, product.lapse))
    return classes, positions


def _experience(name: str, lapses: LapseBasis) -> ExperienceRates:
    if lapses.experience is None:
        raise PrudensError(
            f'[products.{name}] has lapse = "experience", but there is no experience. '
            "Supply the input lapse_experience, or give the product a list of rates."
        )
    return lapses.experience


def _model_rate(name: str, lapses: LapseBasis) -> float:
    if lapses.model_rate is None:
        raise PrudensError(
            f'[products.{name}] has lapse = "model", but there is no lapse model. '
            "Supply the inputs lapse_history and macro, or give the product a list of rates."
        )
    if not 0 <= lapses.model_rate <= 1:
        raise PrudensError(
            f"The lapse model forecasts {lapses.model_rate:.2%}, which is no lapse rate. "
            f"Change the model, or give [products.{name}] a list of rates."
        )
    return lapses.model_rate
