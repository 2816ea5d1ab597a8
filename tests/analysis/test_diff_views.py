"""Two books are matched, and a book's columns replaced, over many batches."""

import numpy as np
import pandas as pd
import pytest

from prudens.analysis.change.matching import positions_in
from prudens.batches import Batches
from prudens.valuation.views import with_columns


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr("prudens.batches.BATCH_ROWS", 7)


@pytest.mark.parametrize("rows", [(150, 120), (3, 120), (0, 5), (5, 0)])
def test_policies_are_found_by_id_and_cover_as_a_dictionary_finds_them(rows):
    keys = [(f"P{number}", cover) for number in range(60) for cover in (None, "1", "11")]
    random = np.random.default_rng(1)
    theirs, ours = ([keys[n] for n in random.permutation(len(keys))[:count]] for count in rows)
    books = (pd.DataFrame(k, columns=["policy_id", "cover"], dtype="str") for k in (theirs, ours))
    position = {key: number for number, key in enumerate(theirs)}
    found = positions_in(*map(Batches.of, books))
    assert found.tolist() == [position.get(key, -1) for key in ours]


def test_a_view_gives_its_columns_back_as_they_were_given():
    table = pd.DataFrame({"count": 1.0, "product": ["term"] * 20})
    values = {
        "count": np.where(np.arange(20) % 3, np.arange(20) / 7, np.nan),
        "cover": pd.array([None] * 15 + ["death"] * 5, "str"),
        "entry_age": pd.array([None, *range(19)], "Int64"),
        "birth_date": pd.date_range("1980-01-01", periods=20, unit="s"),
    }
    view, expected = with_columns(Batches.of(table), values), table.assign(**values)
    pd.testing.assert_frame_equal(pd.concat(view), expected, check_exact=True)
    for columns in ["cover", "product"], ["product"], ["count"]:
        pd.testing.assert_frame_equal(view.whole(columns), expected[columns])
