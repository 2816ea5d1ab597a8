"""Each policy's annual lapse rates: from its product's list, the macro model or experience."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from prudens.errors import PrudensError
from prudens.products.schedules import by_policy_year
from prudens.products.settings import ProductSettings
from prudens.rules.stresses import STANDARD_SHOCKS, LapseShocks
from prudens.values import Floats, Ints


@dataclass(frozen=True, eq=False)
class ExperienceRates:
    """The rates that the model of lapse experience gives the policies."""

    classes: "pd.Series[int]"
    """Each policy's row in `rates`, indexed like the policies."""
    rates: Floats
    """Annual, by class and policy year. The last year's repeats. Any above 1 counts as 1."""


@dataclass(frozen=True)
class Fade:
    """The path on which the macro model's forecast returns to the long-run mean."""

    shares: tuple[float, ...]
    """Each year's lapse rate over the forecast, from `start`. The last year's repeats."""
    start: date
    """The valuation date of the forecast. It stays when a valuation is rolled forward."""
    months_in_force: "pd.Series[int]" = field(compare=False, repr=False)
    """Each policy's, at `start`. They follow from the policies, so a cache's key omits them."""
    moves_experience: bool = False
    """Whether the rates from experience are scaled to the forecast, and so fade with it."""


@dataclass(frozen=True)
class LapseAssumptions:
    """What the lapse models hand to the projection, and the sizes of the lapse shocks."""

    model_rate: float | None = None
    """For products with lapse = "model"."""
    experience: ExperienceRates | None = None
    """For products with lapse = "experience"."""
    shocks: LapseShocks = STANDARD_SHOCKS
    fade: Fade | None = None
    """Without it, the forecast holds for every year."""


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
        rates, own = _rates_of(name, product, product_of.index[rows], lapses)
        positions[rows] = len(classes) + own
        classes += [LapseClass(product, tuple(each)) for each in np.minimum(rates, 1).tolist()]
    return classes, positions


def fading_rates(forecast: float, long_run_mean: float, fade_years: int) -> Floats:
    """Return the lapse rate of each year from the valuation date, until it reaches the mean.

    Year t, from 0, has forecast + (long_run_mean - forecast) * t / fade_years.
    """
    return np.linspace(forecast, long_run_mean, fade_years + 1)


def _rates_of(
    name: str, product: ProductSettings, policies: pd.Index, lapses: LapseAssumptions
) -> tuple[Floats, Ints]:
    """Return one product's annual rates by class and policy year, and each policy's class."""
    fade, classes = lapses.fade, np.zeros(len(policies), dtype=np.int64)
    if product.lapse == "experience":
        experience = _experience(name, lapses)
        used, classes = np.unique(experience.classes.loc[policies], return_inverse=True)
        rates, fade = experience.rates[used], fade if fade and fade.moves_experience else None
    elif product.lapse == "model":
        rates = np.array([[_model_rate(name, lapses)]])
    else:
        rates, fade = np.array([product.lapse]), None
    return _faded(rates, classes, policies, fade) if fade else (rates, classes)


def _faded(rates: Floats, classes: Ints, policies: pd.Index, fade: Fade) -> tuple[Floats, Ints]:
    """Return the rates on the path, with each class split by its policies' years in force.

    A policy's rate changes only on its anniversaries, so its path starts on the anniversary that
    is nearest to the path's own start.
    """
    years_in_force = (fade.months_in_force.loc[policies].to_numpy() + 6) // 12
    split, pairs = pd.factorize(years_in_force * len(rates) + classes, sort=True)
    first_years, parents = np.divmod(pairs, len(rates))
    by_year = np.array([by_policy_year(tuple(each)) for each in rates])
    path_years = np.arange(by_year.shape[1]) - first_years[:, None]
    return by_year[parents] * np.take(fade.shares, path_years, mode="clip"), split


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
