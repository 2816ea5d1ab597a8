"""The vectorised lookup against a plain loop over the rows, on random tables."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest

from prudens.assumptions.bands import Band, band_in
from prudens.assumptions.lookup import AssumptionTables
from tests.assumptions.sheets import assumptions

RANGES = {
    "policy_year": (1, 12),
    "age": (20, 70),
    "calendar_year": (2010, 2040),
    "entry_age": (20, 50),
    "term_years": (5, 30),
    "sum_assured": (0, 50),
}
WORDS = {"sex": ["M", "F"], "channel": ["bank", "agent", "web"]}


def random_cells(rng, column):
    """Cells that do not overlap, with a gap here and there."""
    if column in WORDS:
        return [word for word in WORDS[column] if rng.random() < 0.9]
    starts = sorted(rng.choice(range(*RANGES[column]), 4, replace=False))
    closed = [f"{a}-{b - 1}" if b > a + 1 else str(a) for a, b in itertools.pairwise(starts)]
    return [cell for cell in (*closed, f"{starts[-1]}+") if rng.random() < 0.9]


def random_rows(rng, columns):
    """Rows that do not overlap. Each branch has its own bands, and may not go by a column."""
    if not columns:
        return [{"value": rng.random()}]
    cells = [None] if rng.random() < 0.2 else random_cells(rng, columns[0])
    return [{columns[0]: c} | row for c in cells for row in random_rows(rng, columns[1:])]


def covers(cell, value):
    if cell is None or cell.isalpha():
        return cell in (None, value)
    first, _, last = cell.rstrip("+").partition("-")
    return int(first) <= value <= (math.inf if "+" in cell else int(last or first))


def rows_for(rows, case):
    return [r for r in rows if all(covers(r[name], case[name]) for name in r if name != "value")]


@pytest.mark.parametrize("seed", range(25))
def test_each_policy_gets_the_value_of_the_one_row_that_covers_it(seed):
    rng = np.random.default_rng(seed)
    rows = random_rows(rng, list(rng.permutation([*RANGES, *WORDS])[: seed % 5]))
    policies = {
        "entry_age": rng.integers(18, 55, 30).astype(float),
        "issue_year": rng.integers(2005, 2025, 30).astype(float),
        "term_years": rng.choice([*range(3, 33), np.inf], 30),
        "sum_assured": rng.choice([*np.arange(0, 55, 0.5), np.nan], 30),
        "sex": pd.Series(rng.choice(["M", "F", None], 30), dtype="str"),
        "channel": pd.Series(rng.choice([*WORDS["channel"], "post"], 30), dtype="str"),
    }
    table = AssumptionTables(assumptions(t=rows))["t"]
    assert (table.overlapped_rows < 0).all()
    classes, values = table.by_policy_year(policies.__getitem__, 30)
    for number, year in itertools.product(range(30), range(0, 45, 2)):
        case = {name: column[number] for name, column in policies.items()}
        case |= {"policy_year": year + 1, "age": case["entry_age"] + year}
        found = rows_for(rows, case | {"calendar_year": case["issue_year"] + year})
        np.testing.assert_equal(
            values[classes[number], year], found[0]["value"] if found else np.nan
        )


@pytest.mark.parametrize("seed", range(40))
def test_rows_overlap_if_and_only_if_some_case_has_two(seed):
    rng = np.random.default_rng(seed)
    ages, sexes = [None, "1", "2", "3", "4", "1-2", "3-4", "2-3", "4+", "5+"], [None, *"MFMF"]
    rows = [{"age": rng.choice(ages), "sex": rng.choice(sexes), "value": 0} for _ in range(3)]
    cases = [{"age": age, "sex": sex} for age in range(7) for sex in ("M", "F", None)]
    overlapped = AssumptionTables(assumptions(t=rows))["t"].overlapped_rows
    assert (overlapped >= 0).any() == any(len(rows_for(rows, case)) > 1 for case in cases)
    for row, other in enumerate(overlapped):
        pair = [rows[row], rows[other]]
        assert other < 0 or (other != row and any(len(rows_for(pair, c)) == 2 for c in cases))


@pytest.mark.parametrize(
    ("text", "column", "band"),
    [
        ("6.", "policy_year", (6, 6)),
        ("6.0", "policy_year", (6, 6)),
        ("20 – 29", "age", (20, 29)),
        ("2030 and later", "calendar_year", (2030, math.inf)),
        ("0-9999,99", "sum_assured", (0, 9999.99)),
        ("1.1250", "count", (1.125, 1.125)),
        ("2,75%", "technical_rate", (0.0275, 0.0275)),
        ("2-3%", "technical_rate", None),
        ("5%", "age", None),
    ],
)
def test_a_band_is_read_and_written_back_to_the_same(text, column, band):
    assert band_in(text, column) == band
    assert band is None or band_in(str(Band(*band)), column) == band
