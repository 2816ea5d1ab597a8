"""The checks that the assumption tables cover each policy, and that a rider has its main cover."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from prudens.assumptions.adjustments import left_by_improvement
from prudens.assumptions.lookup import classes_of
from prudens.assumptions.yearly import Yearly
from prudens.errors import did_you_mean
from prudens.policies.book import Book
from prudens.policies.checks.check import whole_years
from prudens.products.from_table import TableUse, is_ever_given
from prudens.products.settings import ProductSettings
from prudens.tables.mortality import AGES, BAND_COLUMNS
from prudens.values import Floats, Ints

_OF_DEATH = ("mortality_factor", "mortality_improvement")
_OF_DISABILITY = ("rates", "disability")
_WITH_PREMIUMS = ("commission", "commission_per_sum_assured", "expense_per_premium", "paid_up_rate")
_COMPLETE_IT = (
    "Add the row. For a value that goes on, write a band such as 6+, or give the table after_last "
    "under inputs.assumptions.tables."
)


class Refusal(NamedTuple):
    """Some policies that fail one requirement for one cause."""

    requirement: str
    rows: Ints
    column: str
    causes: list[str]
    """One for each row."""
    remedy: str


def table_refusals(book: Book) -> Iterator[Refusal]:
    """Yield a refusal for each setting that refers to a table, whether or not it has any rows."""
    if book.rider_products:
        rows = np.flatnonzero((book.product >= 0) & (book.main_covers.product < 0))
        yield Refusal(
            "a rider has one main cover in force",
            rows,
            "policy_id",
            ['the product has lapse = "main_cover", but the policy has none in force, or several']
            * len(rows),
            "If the policy has ended, give the rider its status too. Among several other rows, "
            "leave the main one's cover empty, as inputs.policies.codes.cover can.",
        )
    for position, (name, product) in enumerate(book.products.items()):
        for use in product.tables:
            requirement = f"the table {use.source.table} has the {use.key} of {name}"
            if use.key == "lapse":
                yield _refusal(requirement, book, book.main_covers, position, use)
                continue
            yield _refusal(requirement, book, book, position, use)
            if use.key in (*_OF_DEATH, *_OF_DISABILITY) and book.has_second_life.any():
                seconds = book.second_lives
                found = _refusal(
                    f"{requirement} for a second life", seconds, seconds, position, use
                )
                yield found._replace(rows=np.flatnonzero(book.has_second_life)[found.rows])


def _refusal(requirement: str, book: Book, terms: Book, position: int, use: TableUse) -> Refusal:
    """Return the policies that a table does not cover. `terms` is what they are looked up by."""
    name, rows = use.source.table, terms.rows_of(position)
    table, product = book.assumptions[name], list(book.products.values())[position]
    if not table.size:
        cause = f"the input assumptions has no table {name}"
        remedy = did_you_mean(name, book.assumptions.names) if book.assumptions.names else ""
        return Refusal(requirement, rows, "product", [cause] * len(rows), f"Add it. {remedy}")
    own = [column.name for column in BAND_COLUMNS]
    for column in (each for each in table.columns if each not in (*own, *book.policies)):
        cause = f"the table {name} goes by {column}, which the policies lack"
        remedy = (
            f"Map it in inputs.policies.columns, or rename it to one of {', '.join(own)}. "
            "If it only holds remarks, list it in inputs.assumptions.ignore."
        )
        return Refusal(requirement, rows, "product", [cause] * len(rows), remedy)
    if table.is_too_large or not len(rows):
        return Refusal(requirement, rows[:0], "product", [], _COMPLETE_IT)
    if use.key == "mortality_improvement":
        left = left_by_improvement(product, book.assumptions, book.key_columns(rows), len(rows))
        found = Yearly(*left.by_policy_year(book.entry_age[rows]))
    else:
        found = terms.looked_up(position, name)
    first, stop = _years_needed(book, rows, product, use)
    gap = _first_gaps(found, whole_years(first))
    # A missing age fails another check.
    lacking = (gap < whole_years(stop)) & ~np.isnan(terms.entry_age[rows])
    cases, examples = classes_of(found.classes[lacking], gap[lacking])
    rows, gap = rows[lacking], gap[lacking]
    years_before = ", or for a year between that and the base year" * (
        use.key == "mortality_improvement" and "calendar_year" in table.columns
    )
    causes = [
        f"the table {name} has no row for {case}{years_before}"
        for case in _cases(terms, table.columns, rows[examples], gap[examples])
    ]
    return Refusal(requirement, rows, "product", [causes[case] for case in cases], _COMPLETE_IT)


def _years_needed(
    book: Book, rows: Ints, product: ProductSettings, use: TableUse
) -> tuple[Floats, Floats]:
    """Return the first policy year, from 0, in which a setting counts, and that after the last."""
    months, entry_age = book.elapsed_months[rows], book.entry_age[rows]
    first = (np.maximum(months, 0) // 12).astype(float)
    stop = np.ceil(book.months_to_boundary[rows] / 12)
    alive = np.fmin(stop, book.last_age[rows] + 1 - entry_age)
    if use.key == "lapse":
        later = book.years_since_main_cover[rows]
        deferral = book.main_covers.numbers("deferral_years")[rows]
        return first + later, np.fmin(alive + later, np.where(deferral > 0, deferral, np.inf))
    if use.key in _OF_DEATH:
        return first, alive
    if use.key in _OF_DISABILITY and (cover := product.benefits.disability):
        return first, np.fmin(alive, (cover.end_age or AGES) - entry_age)
    if use.key.startswith("commission") and is_ever_given(product.clawback):
        first = np.zeros_like(first)  # What is clawed back was paid since issue.
    if use.key in _WITH_PREMIUMS:
        return first, np.fmin(stop, book.premium_years[rows])
    if use.event not in (None, "surrender") and use.key == "factor":
        # A reserve needs the sums from issue on.
        is_reserved = book.needs_reserve[rows]
        first = np.where(is_reserved, 0.0, np.maximum(months - 1, 0) // 12)
        return first, np.where(is_reserved, book.years[rows], stop)
    if use.key in ("factor", "surrender_factor", "clawback"):
        # Today's surrender value goes by the month just past.
        return (np.maximum(months - 1, 0) // 12).astype(float), stop
    return first, stop


def _first_gaps(found: Yearly, from_year: Ints) -> Ints:
    """Return each policy's first policy year with no value, from a year on, or else AGES."""
    gaps = np.where(np.isnan(found.values), np.arange(AGES), AGES)
    next_gaps = np.minimum.accumulate(gaps[:, ::-1], axis=1)[:, ::-1]
    return np.asarray(next_gaps[found.classes, np.minimum(from_year, AGES - 1)])


def _cases(book: Book, columns: list[str], rows: Ints, years: Ints) -> list[str]:
    """Return in words what some policies are looked up by, each in one policy year from 0."""
    column_of = book.key_columns(rows)
    moving = {
        "policy_year": years + 1,
        "age": column_of("entry_age") + years,
        "calendar_year": column_of("issue_year") + years,
    }
    values = [list(moving[name] if name in moving else column_of(name)) for name in columns]
    return [
        ", ".join(f"{name} {_text(value)}" for name, value in zip(columns, case, strict=True))
        for case in zip(*values, strict=True)
    ]


def _text(value: float | str) -> str:
    if pd.isna(value):
        return "empty"
    return value if isinstance(value, str) else "for life" if np.isinf(value) else f"{value:.12g}"
