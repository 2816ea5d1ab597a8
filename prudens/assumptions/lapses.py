"""Each policy's annual lapse rates: from its product's list, the macro model or experience."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from prudens.errors import PrudensError
from prudens.products.settings import ProductSettings
from prudens.rules.stresses import STANDARD_SHOCKS, LapseShocks
from prudens.values import Floats, Ints


@dataclass(frozen=True, eq=False)
class ExperienceRates:
    """The rates that the model of lapse experience gives the policies."""

    classes: "pd.Series[int]"
    """Each policy's row in `rates`, indexed like the policies."""
    rates: Floats
    """Annual, by class and policy year. The last year's repeats."""


@dataclass(frozen=True)
class LapseAssumptions:
    """What the lapse models hand to the projection, and the sizes of the lapse shocks."""

    model_rate: float | None = None
    """For products with lapse = "model"."""
    experience: ExperienceRates | None = None
    """For products with lapse = "experience"."""
    shocks: LapseShocks = STANDARD_SHOCKS


class LapseClass(NamedTuple):
    """Policies of one product that share their annual rates by policy year."""

    product: ProductSettings
    rates: tuple[float, ...]


def lapse_classes(
    products: Mapping[str, ProductSettings], product_of: "pd.Series[int]", lapses: LapseAssumptions
) -> tuple[list[LapseClass], Ints]:
    """Return the lapse classes of some policies, and each policy's position among them.

    `product_of` holds each policy's position in `products`, indexed like the policies.
    """
    classes: list[LapseClass] = []
    positions = np.zeros(len(product_of), dtype=np.int64)
    for index, (name, product) in enumerate(products.items()):
        rows = product_of.to_numpy() == index
        if not rows.any():
            continue
        positions[rows] = len(classes)
        if product.lapse == "experience":
            experience = _experience(name, lapses)
            own = experience.classes.loc[product_of.index[rows]]
            used, among_used = np.unique(own, return_inverse=True)
            positions[rows] += among_used
            classes += [LapseClass(product, tuple(rates)) for rates in experience.rates[used]]
        elif product.lapse == "model":
            classes.append(LapseClass(product, (_model_rate(name, lapses),)))
        else:
            classes.append(LapseClass(product, product.lapse))
    return classes, positions


def _experience(name: str, lapses: LapseAssumptions) -> ExperienceRates:
    if lapses.experience is None:
        raise PrudensError(
            f'[products.{name}] has lapse = "experience", but there is no experience. '
            "Supply the input lapse_experience, or give the product a list of rates."
        )
    return lapses.experience


def _model_rate(name: str, lapses: LapseAssumptions) -> float:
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
