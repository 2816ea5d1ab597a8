"""The rules on assumption tables: none is ambiguous, and each suits and covers its policies."""

import math
from collections.abc import Iterator

import pandas as pd

from prudens.assumptions.bands import BANDED, band_in
from prudens.assumptions.lookup import MOST_CELLS, AssumptionTables, key_columns, plain
from prudens.checks.rules import Rule, holds, one_of
from prudens.policies.book import Book
from prudens.policies.checks.assumptions import table_refusals
from prudens.settings import Settings
from prudens.tables.policies import POLICIES
from prudens.tables.table import SOURCE_FILE, SOURCE_ROW

_DATES = {column.name for column in POLICIES.columns if column.kind == "date"}


def table_rules(assumptions: pd.DataFrame, settings: Settings) -> Iterator[Rule]:
    """Yield the rules that no case has two values, and that each value suits its use."""
    yield from _cell_rules(assumptions)
    yield from _overlap_rules(assumptions)
    yield from _rules_of_use(assumptions, settings)
    products = assumptions.drop_duplicates(["table", "product"])["product"].dropna()
    yield (
        holds(
            "A table's products are known",
            products.map(plain).isin([plain(name) for name in settings.products]),
            "prudens.toml has no such product, so its rows have no effect. If it is the header of "
            "the values, call it value.",
        )
        .showing(products)
        .warning()
    )


def coverage_rules(book: Book) -> Iterator[Rule]:
    """Yield the rules that the tables cover each policy, and that a rider has its main cover."""
    for refusal in table_refusals(book):
        cells = book.policies[refusal.column].iloc[refusal.rows]
        remedies = pd.Series(refusal.causes, cells.index, dtype="str")
        name = refusal.requirement[0].upper() + refusal.requirement[1:]
        remedy = "Here " + remedies + f". {refusal.remedy}"
        yield holds(name, pd.Series(False, cells.index), remedy).showing(cells)


def _cell_rules(assumptions: pd.DataFrame) -> Iterator[Rule]:
    for column in key_columns(assumptions):
        cells = assumptions[column].dropna()
        if column in BANDED:
            readable = [text for text in cells.unique() if band_in(text, column)]
            remedy = (
                "Write 6, 6-9 or 6+, with no thousands separator, or leave it empty for all. "
                "Excel turns 6-9 into a date unless the cell is formatted as text."
            )
            name = f"{column} is a number or a band"
            yield holds(name, cells.isin(readable), remedy).showing(cells)
        if column in _DATES:
            remedy = "Go by issue_year, entry_age or term_years, or by a column of codes."
            yield holds(f"No table goes by {column}", cells.isna(), remedy).showing(cells)
    if "policy_year" in assumptions:
        years = assumptions["policy_year"].dropna()
        from_zero = [t for t in years.unique() if (b := band_in(t, "policy_year")) and b.first < 1]
        remedy = "The year from issue is policy year 1. Renumber them all."
        yield holds("Policy years count from 1", ~years.isin(from_zero), remedy).showing(years)


def _overlap_rules(assumptions: pd.DataFrame) -> Iterator[Rule]:
    tables, names = AssumptionTables(assumptions), assumptions["table"]
    too_large = [name for name in tables.names if tables[name].is_too_large]
    first_rows = names.drop_duplicates()
    yield holds(
        f"A table's columns make at most {MOST_CELLS:,} combinations",
        ~first_rows.isin(too_large),
        "Give each product a table of its own, or use wider bands.",
    ).showing(first_rows)
    remedies = pd.Series("", assumptions.index, dtype="str")
    for table in (tables[name] for name in tables.names if name not in too_large):
        overlaps = table.overlapped_rows >= 0
        others = table.rows.iloc[table.overlapped_rows[overlaps]]
        messages = [
            f"It covers a case that {file}, row {row} covers too. An empty cell stands for all "
            "values, and a band includes both its ends. Leave one value for each case."
            for file, row in zip(others[SOURCE_FILE], others[SOURCE_ROW], strict=True)
        ]
        remedies.update(pd.Series(messages, table.rows.index[overlaps], dtype="str"))
    yield holds("No two rows of a table overlap", remedies == "", remedies).showing(names)


def _rules_of_use(assumptions: pd.DataFrame, settings: Settings) -> Iterator[Rule]:
    names = assumptions["table"]
    for name, product in settings.products.items():
        is_own = assumptions["product"].fillna(name).map(plain) == plain(name)
        for use in product.tables:
            key, rows = (
                f"products.{name}.{use.key}",
                assumptions[is_own & (names == use.source.table)],
            )
            (low, high), values = use.bounds, rows["value"]
            allowed = (
                f"from {round(low, 9):g} to {high:g}" if high < math.inf else f"from {low:g} up"
            )
            yield holds(
                f"The values for {key} are in its range",
                (values * use.source.times).between(low, high),
                f"{key} takes {use.source}, and its range is {allowed}{', without 0' * (low > 0)}. "
                "Write 5% as 0.05 or 5%, or give the table units.value.",
            ).showing(values)
            if use.key == "mortality_improvement":
                years = rows["policy_year"]
                remedy = (
                    "Improvement goes by calendar_year and age. Selection is a mortality_factor."
                )
                yield holds(f"{key} does not go by policy_year", years.isna(), remedy).showing(
                    years
                )
    remedy = "No product in prudens.toml refers to this table, so it has no effect."
    first_rows = names.drop_duplicates()
    yield one_of("Each table is used", first_rows, settings.tables_in_use, remedy).warning()
