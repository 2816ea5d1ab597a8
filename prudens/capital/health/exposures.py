"""Health policies are exposed to catastrophes by their sums, and to premium risk by their premiums.

In a future year, a policy counts in full if its contract still runs. No lapse or death is allowed
for, which is prudent.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from prudens.errors import PrudensError
from prudens.policies.book import Book
from prudens.products.catastrophe import CatastropheSettings, missing_keys
from prudens.products.cover import Event
from prudens.products.settings import ProductSettings
from prudens.rules.health import PANDEMIC_CARE
from prudens.values import Bools, Floats


def missing_settings(name: str, product: ProductSettings) -> str:
    """Return the sentence that asks for what catastrophe risk needs of a product, or ""."""
    if not (keys := missing_keys(product.catastrophe, product.line, product.benefits)):
        return ""
    return (
        f"{name} is health insurance, and its catastrophe risk (Art. 160 to 163) cannot be told "
        f"from its covers. Under [products.{name}.catastrophe] in prudens.toml, give {keys}."
    )


def exposures(book: Book) -> pd.DataFrame:
    """Return the rows of the table `health_exposures` for a book of health policies."""
    rows = []
    for position in book.products_in_use:
        name, product = list(book.products.items())[position]
        if missing := missing_settings(name, product):
            raise PrudensError(missing)
        keys = {"product": name, "line_of_business": product.line}
        by_year = _by_year(book, book.product == position, product)
        rows += [keys | {"year": year} | amounts for year, amounts in enumerate(by_year)]
    return pd.DataFrame(rows)


def _by_year(book: Book, own: Bools, product: ProductSettings) -> Iterator[dict[str, float]]:
    """Yield one product's exposures, today and then at each year's end while a contract runs."""
    count, elapsed = book.numbers("count")[own], book.elapsed_months[own]
    months_left = 12 * book.years_to_boundary[own] - elapsed
    months_of_disability_cover = np.full(len(count), np.inf)
    if (cover := product.benefits.disability) and cover.end_age:
        months_of_disability_cover = 12 * (cover.end_age - book.entry_age[own]) - elapsed
    on_death, on_disability = (_sums(book, product, on)[own] for on in ("death", "disability"))

    premium, is_single = book.numbers("premium")[own], book.premium_frequency[own] == 0
    prepaid_a_year = np.where(is_single, premium / book.years[own], 0.0)
    months_of_premiums = np.where(is_single, 0, 12 * book.premium_years[own] - elapsed)

    pays = {key: amount or 0.0 for key, amount in product.catastrophe or CatastropheSettings()}
    cost_of_illness = sum(share * pays[care] for care, share in PANDEMIC_CARE.value.items())
    for month in range(0, max(int(months_left.max()), 1), 12):
        # A policy that renews tomorrow has no month left, and is exposed today all the same.
        persons = count * (months_left > month) if month else count
        disability = persons @ (on_disability * (months_of_disability_cover > month))
        yield {
            "persons": persons.sum(),
            "accident_death": pays["accident_death"] * (persons @ on_death),
            "accident_disability": pays["accident_disability"] * disability,
            "accident_12_months": pays["accident_12_months"] * disability,
            "accident_treatment": pays["accident_treatment"] * persons.sum(),
            "pandemic_disability": pays["pandemic_disability"] * disability,
            "pandemic_treatment": cost_of_illness * persons.sum(),
            "yearly_premiums": persons @ (premium * (months_of_premiums > month))
            + persons @ prepaid_a_year,
            "prepaid_premiums": persons
            @ (prepaid_a_year * np.clip(months_left - month, 0, 12) / 12),
        }


def _sums(book: Book, product: ProductSettings, event: Event) -> Floats:
    """Return the amounts that the covers on an event name, or sum_assured if they name none."""
    columns = [cover.amount for cover in product.benefits.on(event) if cover.amount]
    return np.asarray(sum(np.nan_to_num(book.numbers(c)) for c in columns or ["sum_assured"]))
