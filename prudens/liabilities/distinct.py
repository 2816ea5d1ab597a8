"""Texts and dates repeat throughout a book, so each distinct one is worked on once."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prudens.values import Ints


def by_value(
    column: "pd.Series[Any]", function: Callable[[Any], Any], missing: float
) -> NDArray[Any]:
    """By row, what `function` gives for an index of the distinct values."""
    codes, values = column.factorize()
    results = np.append(function(values), missing) if len(values) else np.array([missing])
    return np.asarray(results[codes])


def positions(column: "pd.Series[str]", names: Iterable[str]) -> Ints:
    """Each row's position among the names; -1 if it is none of them."""
    known = {name: position for position, name in enumerate(names)}
    return by_value(column, lambda values: [known.get(value, -1) for value in values], -1)
