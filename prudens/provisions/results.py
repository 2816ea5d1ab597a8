"""Turns one book's projection into tables."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from prudens.policies.book import Book
from prudens.projection.project import OPTION_FLOWS, Discount, Projection
from prudens.tables.policies import FLOW_COLUMNS, LOSS_COLUMNS
from prudens.values import Floats, Ints


def policy_results(book: Book, projection: Projection) -> pd.DataFrame:
    """Return each policy's best estimate and losses."""
    names = {name: book.policies[name].array for name in ("policy_id", "product")}
    return pd.DataFrame(policy_amounts(book, projection) | names).assign(
        line_of_business=lines_of_business(book), currency=book.currency
    )


def policy_amounts(book: Book, projection: Projection) -> dict[str, Floats]:
    """Return each amount by policy. Net losses are among them only where bonuses can react."""
    count = book.numbers("count")
    values = _with_parts(dict(zip(projection.columns, projection.today.T, strict=True)))
    at_risk = projection.death_benefit * count - values["best_estimate"]
    return values | {
        "count": count,
        "sum_assured": book.numbers("sum_assured") * count,
        "surrender_value": projection.surrender_value,
        "capital_at_risk": np.maximum(at_risk, 0),
    }


def _with_parts(values: dict[str, Floats]) -> dict[str, Floats]:
    """Return the values with the three parts of the best estimate."""
    best_estimate = values["best_estimate"]
    none = np.zeros_like(best_estimate)
    values = {"discretionary_benefits": none, "time_value": none} | values
    guaranteed = best_estimate - values["discretionary_benefits"] - values["time_value"]
    return values | {"guaranteed_benefits": guaranteed}


def amounts_by_line(book: Book, projection: Projection, names: Sequence[str]) -> dict[str, Any]:
    """Return the column `line_of_business`, and the named `policy_amounts` added up by it."""
    amounts = policy_amounts(book, projection)
    own = [name for name in names if name in amounts]
    by_policy = pd.DataFrame(np.stack([amounts[name] for name in own]).T, copy=False)
    sums = by_policy.groupby(lines_of_business(book)).sum(skipna=False)
    by_line = _with_net_losses(dict(zip(own, sums.to_numpy().T, strict=True)))
    return {"line_of_business": sums.index.to_numpy(), **by_line}


def joined(parts: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    """Return one frame of parts with the same columns. A single value holds for all its part.

    That is much quicker than making a frame of each part.
    """
    sizes = [max(map(np.size, part.values())) for part in parts]
    return pd.DataFrame(
        {
            name: np.concatenate([np.full(n, p[name]) for p, n in zip(parts, sizes, strict=True)])
            for name in parts[0]
        }
    )


def lines_of_business(book: Book) -> Ints:
    """Return each policy's line of business."""
    return _lines(book)[book.product]


def life_run_off(book: Book, projection: Projection, years: int | None = None) -> pd.DataFrame:
    """Return each line's best estimate, losses and past year's premiums, by future year.

    `years` is the horizon of a longer book beside it, within which its last premiums count.
    """
    premiums = by_year(projection.flows[:, :, FLOW_COLUMNS.index("premiums")])
    parts = []
    for line, products in products_by_line(book).items():
        values = np.pad(projection.run_off[products].sum(axis=0), ((0, 1), (0, 0)))
        values = np.column_stack([values, np.append(0.0, premiums[products].sum(axis=0))])
        columns = until_run_off(values[: years or -1], (*projection.columns, "premiums"))
        year = np.arange(len(columns["premiums"]))
        parts.append(
            _with_net_losses(_with_parts(columns)) | {"line_of_business": line, "year": year}
        )
    return joined(parts)


def cash_flows(book: Book, projection: Projection, discount: Discount) -> pd.DataFrame:
    """Return each product's cash flows by year, with their present value."""
    flows = by_year(np.concatenate([projection.flows, projection.option_flows], axis=2))
    present_values = by_year(projection.present_values(discount))
    names, lines = list(book.products), _lines(book)
    parts = []
    for product in book.products_in_use:
        values = np.column_stack([flows[product], present_values[product]])
        columns = until_run_off(values, (*FLOW_COLUMNS, *OPTION_FLOWS, "present_value"))
        keys = {
            "product": names[product],
            "line_of_business": lines[product],
            "currency": book.currency,
            "year": np.arange(len(columns["present_value"])) + 1,
        }
        parts.append({**columns, **keys})
    return joined(parts)


def products_by_line(book: Book) -> dict[int, Ints]:
    """Return, by line of business, the positions of the products that have policies."""
    lines, in_use = _lines(book), book.products_in_use
    return {int(line): in_use[lines[in_use] == line] for line in np.unique(lines[in_use])}


def _with_net_losses(amounts: dict[str, Floats]) -> dict[str, Floats]:
    """Return the amounts with net losses, which are the gross ones where no bonus reacts."""
    return amounts | {f"net_{n}": amounts[n] for n in LOSS_COLUMNS if f"net_{n}" not in amounts}


def _lines(book: Book) -> Ints:
    return np.array([product.line for product in book.products.values()])


def by_year(monthly: Floats) -> Floats:
    """Return amounts by product and month, added up by product and year."""
    products, months, *rest = monthly.shape
    return np.asarray(monthly.reshape(products, months // 12, 12, *rest).sum(axis=2))


def until_run_off(years: Floats, columns: tuple[str, ...]) -> dict[str, Floats]:
    """Return the values by column, without the years of zeros at the end."""
    last = np.flatnonzero((years != 0).any(axis=1)).max(initial=0)
    return dict(zip(columns, years[: last + 1].T, strict=True))
