"""Two copies of a table are compared by key, to a relative tolerance."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from pipeline.audit.verify.rows import differences, differences_in_batches
from prudens.batches import Batches
from prudens.tables.table import Column, Table

COLUMNS = Column("item", "text", ""), Column("amount", "number", ""), Column("n", "integer", "")
KEYED, UNKEYED = Table("t", "", COLUMNS, key=("item",)), Table("t", "", COLUMNS)


def rows(*cells):
    return KEYED.conform(pd.DataFrame(cells, columns=["item", "amount", "n"]))


@pytest.mark.parametrize(
    ("stored", "found", "agrees"),
    [
        (1e9, 1e9 + 0.9, True),
        (1e9, 1e9 + 1.1, False),
        (0.02, 0.02 + 1e-10, False),
        (1e-16, -2e-16, True),
        (np.nan, np.nan, True),
        (0.0, np.nan, False),
        (np.nan, 0.0, False),
        (np.inf, 1e300, False),
    ],
)
def test_numbers_agree_to_a_billionth(stored, found, agrees):
    one, other = (rows(("large", 1e15, 1), ("a", value, None)) for value in (stored, found))
    assert (differences(KEYED, one, other, exact=False) == []) == agrees


def test_a_diagnostic_agrees_to_a_millionth():
    column = replace(KEYED, columns=(COLUMNS[0], replace(COLUMNS[1], diagnostic=True), COLUMNS[2]))
    stored, near, far = (rows(("a", value, 1)) for value in (0.4, 0.4000003, 0.4000005))
    for table in column, replace(KEYED, diagnostic=True):
        assert differences(table, stored, near, exact=False) == []
        assert differences(table, stored, far, exact=False) != []
        assert differences(table, stored, near) != []


def test_changed_missing_and_added_rows_are_named():
    stored = rows(("a", 1.0, 1), ("b", 2.0, 1), ("c", 3.0, 1))
    found = rows(("c", 3.0, 1), ("a", 1.0, None), ("c", 3.0, 1))
    assert differences(KEYED, stored, found) == [
        "the row with item = a has n (empty), where 1 is stored",
        "the row with item = b is missing",
        "a row with item = c is added",
    ]


@pytest.mark.parametrize("table", [KEYED, UNKEYED])
def test_order_never_counts_and_the_last_bit_always_does(table):
    random = np.random.default_rng(6)
    for _ in range(10):
        stored = rows(*((random.choice(["a", "b", None]), random.normal(), 1) for _ in range(20)))
        found = stored.sample(frac=1, random_state=random).reset_index(drop=True)
        assert differences(table, stored, found) == []
        found.loc[3, "amount"] = np.nextafter(found.loc[3, "amount"], np.inf)
        assert len(differences(table, stored, found)) == 1


def test_only_the_first_rows_are_named():
    found = differences(KEYED, rows(*((str(n), 1.0, 1) for n in range(9))), KEYED.empty())
    assert found[5:] == ["4 more rows differ"]


@pytest.mark.parametrize(
    ("change", "phrases"),
    [
        (lambda f: f, 0),
        (lambda f: f[::-1], 0),
        (lambda f: f.drop(index=4), 1),
        (lambda f: f[:6], 3),
        (lambda f: pd.concat([f, f[:1]]), 1),
        (lambda f: f.replace({7.5: 7.6}), 1),
    ],
)
def test_batches_show_the_differences_of_the_whole(change, phrases):
    stored = rows(*((str(n), n + 0.5, 1) for n in range(9)))
    found = change(stored)
    blocks = (found.iloc[at : at + 2] for at in range(0, len(found), 2))
    named = differences_in_batches(KEYED, replace(Batches.of(stored), size=3), blocks)
    assert len(named) == phrases
    assert named == differences(KEYED, stored, found)
