"""Each policy's annual lapse rates: from a list, a table, a model or its main cover."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd

from prudens.assumptions.lookup import classes_of, ranked
from prudens.assumptions.yearly import Policies
from prudens.errors import PrudensError
from prudens.products.from_table import FromTable
from prudens.products.schedules import by_policy_year
from prudens.products.settings import ProductSettings
from prudens.rules.stresses import STANDARD_SHOCKS, LapseShocks
from prudens.tables.mortality import AGES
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


class LapseClasses(NamedTuple):
    """Some policies' annual lapse rates. The policies of a class are of one product."""

    classes: Ints
    """Each policy's row in `rates`."""
    rates: Floats
    """By class and policy year, from 0."""
    products: Ints
    """Each class's position among the products."""


class LapsingPolicies(Policies, Protocol):
    """What this module uses of a Book, which imports it."""

    @property
    def policies(self) -> pd.DataFrame:
        """Return the rows."""

    @property
    def main_covers(self) -> "LapsingPolicies":
        """Return the same rows, with its main cover's terms in place of each rider's."""

    @property
    def years_since_main_cover(self) -> Ints:
        """Return the policy years by which each rider lags its main cover."""

    def numbers(self, column: str) -> Floats:
        """Return a column as an array."""


def lapse_classes(book: LapsingPolicies, lapses: LapseAssumptions) -> LapseClasses:
    """Return a book's lapse rates. A rider with lapse = "main_cover" has those of that cover."""
    mains, parts, products = book.main_covers, [], list[int]()
    classes = np.zeros(len(book.product), dtype=np.int64)
    for position, (name, product) in enumerate(book.products.items()):
        if not len(rows := mains.rows_of(position)):
            continue
        if isinstance(product.lapse, FromTable):
            own, rates = mains.looked_up(position, product.lapse.table)
            # The checks on the policies keep each of them out of the gaps.
            rates = np.nan_to_num(product.lapse.times * rates)
        else:
            rates, own = _rates_of(name, product, book.policies.index, rows, lapses)
        classes[rows] = len(products) + own
        parts.append(np.minimum(rates, 1).take(np.arange(AGES), axis=1, mode="clip"))
        products += [position] * len(rates)
    if mains is book:
        return LapseClasses(classes, np.concatenate(parts), np.array(products))
    return _for_riders(book, classes, np.concatenate(parts))


def _for_riders(book: LapsingPolicies, classes: Ints, rates: Floats) -> LapseClasses:
    """Return the main covers' rates in each row's own policy years, and by its own product.

    An annuity in payment cannot lapse, and so nor can its rider.
    """
    is_rider, later = book.product != book.main_covers.product, book.years_since_main_cover
    deferral = book.main_covers.numbers("deferral_years")
    in_payment = np.where(is_rider & (deferral > 0), deferral, np.inf)
    split, examples = classes_of(classes, book.product, later, in_payment)
    years = later[examples, None] + np.arange(AGES)
    own = rates[classes[examples, None], years.clip(0, AGES - 1)]
    return LapseClasses(split, own * (years < in_payment[examples, None]), book.product[examples])


def require_models(products: Mapping[str, ProductSettings], lapses: LapseAssumptions) -> None:
    """Refuse products that take their rates from a model which is missing."""
    for name, product in products.items():
        if product.lapse == "experience":
            _experience(name, lapses)
        elif product.lapse == "model":
            _model_rate(name, lapses)


def fading_rates(forecast: float, long_run_mean: float, fade_years: int) -> Floats:
    """Return the lapse rate of each year from the valuation date, until it reaches the mean.

    Year t, from 0, has forecast + (long_run_mean - forecast) * t / fade_years.
    """
    return np.linspace(forecast, long_run_mean, fade_years + 1)


def _rates_of(
    name: str, product: ProductSettings, index: pd.Index, rows: Ints, lapses: LapseAssumptions
) -> tuple[Floats, Ints]:
    """Return one product's annual rates by class and policy year, and the class of its rows."""
    fade, classes = lapses.fade, np.zeros(len(rows), dtype=np.int64)
    if product.lapse == "experience":
        experience = _experience(name, lapses)
        classes, used = ranked(np.asarray(experience.classes.loc[index[rows]], np.int64))
        rates, fade = experience.rates[used], fade if fade and fade.moves_experience else None
    elif product.lapse == "model":
        rates = np.array([[_model_rate(name, lapses)]])
    else:
        rates, fade = np.array([product.lapse]), None
    return _faded(rates, classes, index[rows], fade) if fade else (rates, classes)


def _faded(rates: Floats, classes: Ints, policies: pd.Index, fade: Fade) -> tuple[Floats, Ints]:
    """Return the rates on the path, with each class split by its policies' years in force.

    A policy's rate changes only on its anniversaries, so its path starts on the anniversary that
    is nearest to the path's own start.
    """
    years_in_force = (fade.months_in_force.loc[policies].to_numpy() + 6) // 12
    split, pairs = ranked(years_in_force * len(rates) + classes)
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
