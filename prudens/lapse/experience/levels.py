"""Reads each policy's level of each factor, alike from the experience and from the book.

A factor is a column that explains lapses, such as sex. A level is one of its values, and a class is
a combination of levels.
"""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from prudens.errors import InputError, Problem, PrudensError
from prudens.lapse.experience.settings import USUAL_FACTORS, ExperienceSettings
from prudens.tables.table import SOURCE_FILE, SOURCE_ROW
from prudens.values import Ints

FACTORS_KEY = "factors under [lapse.experience]"


def factors_of(records: pd.DataFrame, settings: ExperienceSettings) -> tuple[str, ...]:
    """Return the factors to fit: those in the settings, or else the usual ones that are filled."""
    if settings.factors is not None:
        return settings.factors
    return tuple(name for name in USUAL_FACTORS if _is_filled(records, name))


def _is_filled(records: pd.DataFrame, name: str) -> bool:
    return name in records and bool(records[name].notna().any())


def levels_of(
    records: pd.DataFrame, factors: Sequence[str], age_bands: Sequence[int], table: str
) -> pd.DataFrame:
    """Return a categorical column of text for each factor. An empty cell is refused."""
    if absent := [name for name in factors if not _is_filled(records, name)]:
        raise PrudensError(
            f"Lapse rates depend on {' and '.join(absent)}, which {table} does not give. "
            f"Add it as a column, or list the others as {FACTORS_KEY}."
        )
    refuse_empty_cells(records, factors)
    levels = {name: _levels(records[name], age_bands) for name in factors}
    return pd.DataFrame(levels, index=records.index)


def refuse_empty_cells(records: pd.DataFrame, factors: Sequence[str]) -> None:
    """Raise an input error that lists each empty cell in the factors' columns, if any."""
    remedy = f"Fill it in, or list the others as {FACTORS_KEY}."
    refuse(
        problem
        for name in factors
        if name in records
        for problem in row_problems(
            records[records[name].isna()], name, "is empty, and lapse rates depend on it", remedy
        )
    )


def _levels(values: "pd.Series[str]", age_bands: Sequence[int]) -> "pd.Series[Any]":
    if values.name == "entry_age":
        inner = [f"{first}-{following - 1}" for first, following in pairwise(age_bands)]
        labels = [f"0-{age_bands[0] - 1}", *inner, f"{age_bands[-1]}+"]
        bands = pd.cut(values, [-np.inf, *age_bands, np.inf], right=False, labels=labels)
        return bands.cat.remove_unused_categories()
    return values.astype("category").cat.rename_categories(str)


def classes_of(levels: pd.DataFrame) -> tuple[pd.DataFrame, Ints]:
    """Return the combinations of levels that occur, and each policy's position among them."""
    position = np.zeros(len(levels), dtype=np.int64)
    if not levels.columns.empty:
        groups = levels.groupby(list(levels.columns), observed=True).ngroup().to_numpy()
        position = groups.astype(np.int64)
    first = np.unique(position, return_index=True)[1]
    return levels.iloc[first].reset_index(drop=True), position


def row_problems(rows: pd.DataFrame, column: str, cause: str, remedy: str) -> Iterable[Problem]:
    """Yield a problem for each row, with its file, row number and value in the column."""
    cells = rows[column].astype("str")
    for file, row, cell in zip(rows[SOURCE_FILE], rows[SOURCE_ROW], cells, strict=True):
        name, number = (None, None) if pd.isna(row) else (file, int(row))
        yield Problem(cause, remedy, name, number, column, None if pd.isna(cell) else cell)


def refuse(problems: Iterable[Problem]) -> None:
    """Raise an input error with these problems, if there are any."""
    if found := tuple(problems):
        raise InputError(found)
