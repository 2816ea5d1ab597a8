"""Derives death rates from a life table's column of survivors, lx."""

import math
from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from prudens.errors import InputError, Problem
from prudens.inputs.mortality.life_layout import SETTING
from prudens.tables.mortality import MORTALITY
from prudens.tables.table import SOURCE_FILE, SOURCE_ROW, Column

LX = Column("lx", "number", "Survivors, out of any number of lives.")
SURVIVORS = replace(MORTALITY, columns=(*(c for c in MORTALITY.columns if c.name != "qx"), LX))


def looks_like_survivors(rows: pd.DataFrame) -> bool:
    """Return whether the values fall with age from a power of ten.

    Life expectancies fall with age too, but they do not start from a round radix.
    """
    lives = rows.sort_values("age")["lx"]
    if lives.empty or lives.iloc[0] < 1:
        return False
    return bool(lives.iloc[-1] < lives.iloc[0]) and math.log10(lives.iloc[0]) % 1 == 0


def death_rates(rows: pd.DataFrame, header: str, *, at_year_end: bool) -> pd.DataFrame:
    """Return qx = 1 - l(x+1) / l(x), at each age where both are known and someone is alive.

    With `at_year_end`, the row of age x holds l(x+1), and l(0) is the next power of ten.
    """
    rows = rows.sort_values("age", kind="stable")
    lives = rows.groupby(["table", "sex"], dropna=False, sort=False)
    problems = [
        problem for _, life in lives for problem in _survivor_problems(life, header, at_year_end)
    ]
    if problems:
        raise InputError(problems)
    if at_year_end:
        radix = rows["lx"].map(_radix).where(rows["age"] == 0)
        start, end = lives["lx"].shift().fillna(radix), rows["lx"]
    else:
        start, end = rows["lx"], lives["lx"].shift(-1)
    rates = rows.assign(qx=(start - end) / start)[(start > 0) & end.notna()]
    return MORTALITY.conform(rates.sort_index())


def _radix(lives: float) -> float:
    """Return the smallest power of ten that is at least this number of lives."""
    return 10.0 ** math.ceil(math.log10(lives)) if lives > 0 else math.nan


def _survivor_problems(life: pd.DataFrame, header: str, at_year_end: bool) -> Iterator[Problem]:
    lives, ages = life["lx"], life["age"]
    after_infancy = (lives / lives.map(_radix)).between(0.8, 1, inclusive="neither")
    is_first = ages.index == ages.index[0]
    checks = (
        (life["duration"].notna(), "has a duration", "Give a select table as qx."),
        (lives < 0, "is negative", "Correct it."),
        (lives.diff() > 0, "is more than at the age before", "Survivors cannot grow: correct it."),
        (
            ages.diff().fillna(1) != 1,
            "is not one year of age after the one before",
            "Give each age once, with no gaps.",
        ),
        (
            is_first & ((lives == 0) | (len(life) == 1)),
            "gives no death rate",
            "Give the survivors at two ages or more.",
        ),
        (
            (ages == 0) & after_infancy & (not at_year_end),
            "is a little under a round number, as if a year's deaths were already taken off",
            f"If it counts those who reach the next age, name it as lx_end in {SETTING}.",
        ),
        (
            (ages == 0) & ~after_infancy & at_year_end,
            "is not what a year leaves of 1, 1,000 or 100,000 births",
            f"If it counts those alive at the start of each age, name it as lx in {SETTING}.",
        ),
    )
    for failed, cause, remedy in checks:
        for file, row, value in life.loc[failed, [SOURCE_FILE, SOURCE_ROW, "lx"]].to_numpy():
            yield Problem(cause, remedy, file, int(row), header, f"{value:.12g}")
