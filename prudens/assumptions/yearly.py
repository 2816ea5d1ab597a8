"""Settings that go by policy year, as arrays with a row for each class of like policies."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd

from prudens.products.from_table import FromTable
from prudens.products.schedules import by_policy_year
from prudens.products.settings import ProductSettings
from prudens.values import Floats, Ints

Setting = float | tuple[float, ...] | FromTable
"""A number, a list by policy year whose last value repeats, or an assumption table."""


class Policies(Protocol):
    """What this module uses of a Book, which imports it."""

    @property
    def products(self) -> Mapping[str, ProductSettings]:
        """Return the products by name."""

    @property
    def product(self) -> Ints:
        """Return each policy's position in `products`."""

    def rows_of(self, position: int) -> Ints:
        """Return the positions of one product's policies."""

    def looked_up(self, position: int, table: str) -> "Yearly":
        """Return a table's values for `rows_of` a product, with NaN where it has none."""


class Yearly(NamedTuple):
    """One figure for each policy and policy year."""

    classes: Ints
    """Each policy's row in `values`."""
    values: Floats
    """By class and policy year, from 0."""


def for_product(book: Policies, position: int, setting: Setting) -> Yearly:
    """Return a setting of one product. The classes of other products' policies mean nothing."""
    if isinstance(setting, FromTable):
        classes = np.zeros(len(book.product), dtype=np.int64)
        if not len(rows := book.rows_of(position)):
            return Yearly(classes, by_policy_year((0.0,))[None])
        classes[rows], values = book.looked_up(position, setting.table)
        # The checks on the policies keep each of them out of the gaps.
        return Yearly(classes, np.nan_to_num(setting.times * values))
    return Yearly(np.broadcast_to(np.int64(0), book.product.shape), by_policy_year(setting)[None])


def yearly(book: Policies, choose: Callable[[ProductSettings], Setting]) -> Yearly:
    """Return, for each policy, the setting that `choose` takes from its product."""
    settings = list(map(choose, book.products.values()))
    plain = [each for each in settings if not isinstance(each, FromTable)]
    if len(plain) == len(settings):
        return Yearly(book.product, np.array(list(map(by_policy_year, plain))))
    parts = [for_product(book, position, each) for position, each in enumerate(settings)]
    values = np.concatenate([part.values for part in parts])
    if len(values) == len(parts):
        return Yearly(book.product, values)
    classes, first = np.zeros(len(book.product), dtype=np.int64), 0
    for position, part in enumerate(parts):
        classes = np.where(book.product == position, first + part.classes, classes)
        first += len(part.values)
    return Yearly(classes, values)


def in_common_classes(figures: Sequence[Yearly]) -> tuple[Ints, list[Floats]]:
    """Return each policy's class among those that share all the figures, and their values."""
    if all(each.classes is figures[0].classes for each in figures):
        return figures[0].classes, [each.values for each in figures]
    classes = np.zeros(len(figures[0].classes), dtype=np.int64)
    for each in {id(each.classes): each for each in figures}.values():
        classes, _ = pd.factorize(classes * len(each.values) + each.classes)
    members = np.empty(classes.max() + 1, dtype=np.int64)
    members[classes] = np.arange(len(classes))
    return classes, [each.values[each.classes[members]] for each in figures]
