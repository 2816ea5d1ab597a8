"""The shortcuts on the way from a table of policies to compiled code, each beside the long way."""

import itertools
from collections import Counter
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from prudens.assumptions.lookup import ranked
from prudens.policies.columns import months_in_force
from prudens.projection.arrays.policies import in_blocks
from prudens.projection.cession import on_table
from prudens.projection.project import as_arrays, run_passes
from tests.projection import books
from tests.projection.test_projection import book, random_rows


@pytest.mark.parametrize(
    "day", ["2024-02-28", "2024-02-29", "2025-02-28", "2025-03-30", "2025-06-30", "1969-12-01"]
)
def test_the_months_in_force_of_every_issue_date_are_those_of_the_calendar(day):
    day = date.fromisoformat(day)
    issued = pd.Series(pd.date_range(day - timedelta(1600), day + timedelta(100))[::-1])
    is_month_end = (day + timedelta(1)).day == 1
    expected = [
        12 * (day.year - each.year) + day.month - each.month + (each.day <= day.day or is_month_end)
        for each in issued
    ]
    assert months_in_force(issued, day).tolist() == expected
    assert months_in_force(issued.mask(issued.index == 3), day)[3] == 1
    assert not len(months_in_force(issued[:0], day))


@pytest.mark.parametrize("spread", [1, 7, 10**9])
def test_ranks_are_the_same_whether_values_are_counted_or_hashed(spread):
    values = np.random.default_rng(spread).integers(-spread, spread, 50) * 2
    distinct, ranks = np.unique(values, return_inverse=True)
    np.testing.assert_equal(ranked(values), (ranks, distinct))


def test_some_rows_of_a_book_are_those_that_pandas_chooses_and_share_no_later_change():
    policies = book(*random_rows(1, 40))
    chosen = np.arange(40) % 3 == 1
    part = policies.policies_where(chosen)
    pd.testing.assert_frame_equal(part, policies.policies[chosen])
    part.loc[1, "booked_reserve"] = 5.0
    assert part["booked_surrender_value"].isna().all()
    assert policies.policies["booked_reserve"].isna().all()


@pytest.mark.parametrize("share", [0.0, 0.4, 1.0])
def test_chosen_policies_are_projected_once_each_with_the_bits_that_they_have_among_all(share):
    rows = random_rows(2, 30) * 11
    policies, assumptions = as_arrays(book(*rows), books.discount, 0.02)
    only = np.random.default_rng(3).random(len(rows)) < share
    counts = Counter()
    for members, weights in in_blocks(policies, only):
        own = policies[members.astype(int)]
        assert len(set(own[["product", "months_left", "months_short"]].tolist())) == 1
        for row, weight in zip(members, weights, strict=True):
            counts[row] += weight
    assert counts == {row: policies["count"][row] for row in np.flatnonzero(only)}
    among_all = run_passes(policies, assumptions).today[:, 0]
    alone = run_passes(policies, assumptions, only=only).today[:, 0]
    np.testing.assert_array_equal(alone, np.where(only, among_all, 0))


def test_a_book_on_a_reinsurers_table_is_shared_only_for_the_same_book_rows_and_table():
    own, other = book(*random_rows(4, 6)), book(*random_rows(5, 6))
    first, last = np.arange(6) < 3, np.arange(6) >= 3
    assert on_table(own, first, "a") is on_table(own, first.copy(), "a")
    for policies, rows, table in itertools.product((own, other), (first, last), "ab"):
        found = on_table(policies, rows, table)
        pd.testing.assert_frame_equal(found.policies, policies.policies[rows])
        assert {product.mortality for product in found.products.values()} == {table}
