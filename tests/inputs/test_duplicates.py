"""Made-up trades."""

import random

import pandas as pd
import pytest

from prudens.inputs.duplicates import counted_once, possible_copies
from prudens.tables.market import BONDS, QUOTES, TRADES
from prudens.tables.policies import POLICIES

TRADE = {"trade_date": "2018-11-22", "bond_id": "A", "quantity": 10, "clean_price": 101.5}


def rows_of(table, general, **files):
    rows = [
        general | row | {"source_file": f"{name}.csv", "source_row": number}
        for name, own in files.items()
        for number, row in enumerate(own, start=2)
    ]
    return table.conform(pd.DataFrame(rows))


def trades(**files):
    return rows_of(TRADES, TRADE, **files)


@pytest.mark.parametrize("seed", range(5))
def test_overlapping_downloads_give_each_trade_once(seed):
    chance = random.Random(seed)
    tape = [
        {"trade_date": f"2018-11-{day}", "venue": venue, "trade_id": str(number)}
        | {"quantity": chance.randint(1, 3)}
        for day in (20, 21, 22)
        for venue in ("exchange", "otc")
        for number in range(1, 6)
    ]
    start, end = sorted(chance.sample(range(1, len(tape)), 2))
    distinct = counted_once(TRADES, trades(a=tape[:end], b=tape[start:]))
    assert distinct.rows["quantity"].tolist() == [trade["quantity"] for trade in tape]
    assert (distinct.copies, distinct.conflicts) == ({"b.csv": end - start}, ())
    assert possible_copies(distinct.rows) == []


@pytest.mark.parametrize("change", [{"quantity": 11}, {"bond_id": "B"}, {"clean_price": 101.6}])
def test_one_id_on_two_different_trades_is_an_error(change):
    rows = trades(a=[{"trade_id": "007"}], b=[{}, {"trade_id": "007"} | change])
    (problem,) = counted_once(TRADES, rows).conflicts
    assert (problem.file, problem.row, problem.column) == ("b.csv", 3, *change)
    assert "differs from a.csv, row 2" in problem.cause
    assert "trade_id 007" in problem.cause


@pytest.mark.parametrize(
    ("first", "second", "is_flagged"),
    [
        ({}, {}, True),
        ({"trade_id": "1"}, {}, True),
        ({"trade_id": "1", "venue": "otc"}, {"trade_id": "1"}, True),
        ({"trade_id": "1"}, {"trade_id": "2"}, False),
        ({"venue": "otc"}, {"venue": "exchange"}, False),
        ({}, {"quantity": 11}, False),
    ],
)
def test_a_trade_in_two_files_is_kept_and_flagged_where_ids_do_not_tell(first, second, is_flagged):
    rows = counted_once(TRADES, trades(a=[first], b=[second])).rows
    assert len(rows) == 2
    flagged = [(each.file, each.cause) for each in possible_copies(rows)]
    assert flagged == [("b.csv", "looks like the trade in a.csv, row 2")] * is_flagged


def test_like_trades_in_one_file_are_two_trades():
    rows = counted_once(TRADES, trades(a=[{}, {}])).rows
    assert (len(rows), possible_copies(rows)) == (2, [])


def test_terms_that_disagree_are_an_error_by_row():
    bond = {"bond_id": "A", "currency": "RSD", "coupon_rate": 0.1, "maturity_date": "2022-02-05"}
    rows = rows_of(BONDS, bond, a=[{}, {}, {"coupon_rate": 0.01}, {"issue_date": "2015-02-05"}])
    distinct = counted_once(BONDS, rows)
    assert [(p.row, p.column) for p in distinct.conflicts] == [
        (4, "coupon_rate"),
        (5, "issue_date"),
    ]
    assert (len(distinct.rows), distinct.copies) == (1, {"a.csv": 1})


def test_a_quote_in_two_files_counts_once_but_twice_in_one_is_left_to_the_gate():
    quote = {"date": "2018-11-22", "bond_id": "A", "bid": 99, "ask": 100}
    assert len(counted_once(QUOTES, rows_of(QUOTES, quote, a=[{}], b=[{}])).rows) == 1
    assert len(counted_once(QUOTES, rows_of(QUOTES, quote, a=[{}, {}])).rows) == 2


def test_a_policy_is_never_merged():
    rows = pd.DataFrame({"policy_id": "P", "source_file": ["a.csv", "b.csv"], "source_row": 2})
    assert len(counted_once(POLICIES, rows).rows) == 2
