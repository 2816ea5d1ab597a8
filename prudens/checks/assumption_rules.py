"""The rules on the input `assumptions`: no table is ambiguous, and its values suit their use."""

from collections.abc import Iterator

import pandas as pd

from prudens.assumptions.bands import BANDED, band_in
from prudens.assumptions.lookup import MOST_CELLS, AssumptionTables, key_columns, plain
from prudens.checks.rules import Rule, holds
from prudens.settings import Settings
from prudens.tables.policies import POLICIES
from prudens.tables.table import SOURCE_FILE, SOURCE_ROW

_DATES = {column.name for column in POLICIES.columns if column.kind == "date"}


def table_rules(assumptions: pd.DataFrame, settings: Settings) -> Iterator[Rule]:
    """Yield the rules that no case has two values, and the warning for an unknown product."""
    yield from _cell_rules(assumptions)
    yield from _overlap_rules(assumptions)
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
    too_large = [name for name in tables.names if tables[name].cell_count > MOST_CELLS]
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
        remedies[table.rows.index[overlaps]] = [
            f"It covers a case that {file}, row {row} covers too. An empty cell stands for all "
            "values, and a band includes both its ends. Leave one value for each case."
            for file, row in zip(others[SOURCE_FILE], others[SOURCE_ROW], strict=True)
        ]
    yield holds("No two rows of a table overlap", remedies == "", remedies).showing(names)
