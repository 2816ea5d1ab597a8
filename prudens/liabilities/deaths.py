"""Death rates as the kernel reads them: by month, on the base and on each stress."""

import numpy as np
from numpy.typing import NDArray

from prudens.liabilities.book import Book
from prudens.liabilities.mortality import AGES
from prudens.rules import life

_RATES = np.dtype(
    [(name, float) for name in ("annual_table", "base", "mortality", "longevity", "catastrophe")]
)


def death_rates(book: Book) -> NDArray[np.void]:
    """By `book.life`, duration and attained age. `annual_table` is the unadjusted rate."""
    durations = max(len(table.rates) for table in book.tables if table)
    deaths = np.full((len(book.tables), durations, AGES), np.nan, _RATES)
    for rates, lives in zip(deaths, book.lives, strict=True):
        if (table := lives.table) is None:
            continue
        rates["annual_table"] = table.at_durations(durations)
        best = np.minimum(rates["annual_table"] * lives.adjustment, 1)
        for name, annual in {
            "base": best,
            "mortality": best * (1 + life.MORTALITY_INCREASE.value),
            "longevity": best * (1 - life.LONGEVITY_DECREASE.value),
            "catastrophe": best + life.CATASTROPHE_ADDITION.value,
        }.items():
            rates[name] = 1 - (1 - np.minimum(annual, 1)) ** (1 / 12)
            rates[name][:, table.last_age + 1 :] = 1.0
    return deaths
