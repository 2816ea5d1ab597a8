"""Great Expectations decides each table's declared suite, and notebooks' judge agrees with it."""

import os
from concurrent.futures import Future
from contextlib import closing
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from prudens.checks.expectations import Outcome, answered, plain_judge
from prudens.checks.form import column_expectations, declared_suite, key_expectations
from prudens.checks.gate import apply_gate
from prudens.checks.passes import RememberingJudge
from prudens.checks.rules import between, holds, reconciles, unique
from prudens.checks.side_judge import SideJudge
from prudens.faults import Fault
from prudens.tables.catalogue import tables
from prudens.tables.table import Column, Table
from quality.judge import as_great_expectation, great_expectations_judge, validate

MADE_UP = Table(
    "made_up",
    "One row per item and year.",
    (
        Column("item", "text", "", codes=("a", "b")),
        Column("year", "integer", "", low=0, high=9),
        Column("amount", "money", ""),
        Column("share", "rate", "", optional=True, low=0),
    ),
    key=("item", "year"),
)


def found(outcomes):
    return [(each.success, each.positions.tolist(), each.error) for each in outcomes]


def damaged_rows(table, seed):
    """Rows with values at, inside and beyond each bound, with gaps and with repeats."""
    random = np.random.default_rng(seed)

    def pool(column):
        bounds = [each for each in (column.low, column.high) if each is not None]
        near = [0, 1, *(bound + step for bound in bounds for step in (-1, 0, 1))]
        return {
            "text": [*column.codes, "A", "b"],
            "integer": [int(each) for each in near],
            "date": ["2020-01-01", "2021-06-30"],
            "flag": [True, False],
        }.get(column.kind, [*near, np.inf, -np.inf])

    pools = {column.name: [*pool(column), None] for column in table.columns}
    cells = {name: [p[n] for n in random.integers(len(p), size=6)] for name, p in pools.items()}
    return table.conform(pd.DataFrame(cells, dtype=object))


@pytest.mark.parametrize("judge", [great_expectations_judge, plain_judge])
def test_each_kind_of_expectation_fails_just_where_it_should(judge):
    rows = {
        "item": ["a", "a", "c", None, "b"],
        "year": [0, 0, 9, 10, None],
        "amount": [1, np.nan, np.inf, -np.inf, 0],
        "share": [0, None, -1e-9, np.inf, 5],
    }
    suite = declared_suite(MADE_UP)
    outcomes = judge("made_up", suite, MADE_UP.conform(pd.DataFrame(rows))).result()
    assert not any(each.success for each in outcomes)
    assert {e.name: o.positions.tolist() for e, o in zip(suite, outcomes, strict=True)} == {
        "Each item and year appears once": [0, 1],
        "item is never empty": [3],
        "item is a known code": [2],
        "year is never empty": [4],
        "year lies between 0 and 9": [3],
        "amount is never empty": [1],
        "amount is finite": [],
        "share is at least 0": [2, 3],
    }


@pytest.mark.parametrize(
    ("name", "seed"),
    [("policies", 1), ("bonds", 2), ("curves", 3), ("liquidity", 4), ("quotes", 5)],
)
def test_both_judges_agree_on_damaged_tables(name, seed):
    suite, rows = declared_suite(tables()[name]), damaged_rows(tables()[name], seed)
    theirs = validate(name, suite, rows)
    assert not all(each.success for each in theirs)
    assert found(plain_judge(name, suite, rows).result()) == found(theirs)


@pytest.mark.parametrize("judge", [great_expectations_judge, plain_judge])
def test_a_key_is_repeated_also_where_part_of_it_is_empty(judge):
    rows = pd.DataFrame({"policy_id": list("AABBC"), "cover": [None, None, None, "rider", None]})
    suite = key_expectations(tables()["policies"])
    assert found(judge("policies", suite, rows.astype("str")).result()) == [(False, [0, 1], "")]


def test_every_table_has_a_suite_of_the_librarys_own_expectations():
    for table in tables().values():
        homes = {type(as_great_expectation(each)).__module__ for each in declared_suite(table)}
        assert homes, table.name
        assert all(home.startswith("great_expectations.expectations.core.") for home in homes)


def test_the_gate_goes_by_the_judge_and_by_nothing_else():
    def saying(outcome):
        return lambda name, suite, rows: answered([outcome] * len(suite))

    table = tables()["curves"]
    known = {"curves": damaged_rows(table, 6)}
    assert all(r.success for r in apply_gate(table, known, saying(Outcome(True)), form_only=True))
    assert all(r.blocks for r in apply_gate(table, known, saying(Outcome(False)), form_only=True))
    with pytest.raises(RuntimeError, match="The gate of curves broke: why"):
        apply_gate(table, known, saying(Outcome(False, error="why")), form_only=True)


def test_a_pass_is_not_taken_for_other_values_and_no_failing_row_is_left_out():
    def rows(share):
        return MADE_UP.conform(pd.DataFrame({"item": "a", "year": 1, "amount": 1, "share": share}))

    suite = column_expectations(MADE_UP)
    passing, failing = (
        great_expectations_judge("made_up", suite, rows(sign * np.ones(5000))).result()
        for sign in (1, -1)
    )
    assert all(each.success for each in passing)
    assert len(failing[-1].positions) == 5000


def test_only_failures_and_new_values_or_bounds_are_asked_about_again():
    asked = []

    def listening(name, suite, rows):
        asked.append([each.name for each in suite])
        return plain_judge(name, suite, rows)

    judge, suite = RememberingJudge(listening), declared_suite(MADE_UP)
    rows = MADE_UP.conform(pd.DataFrame({"item": "a", "year": [1, 2], "amount": 1, "share": 0.5}))
    stricter = [replace(suite[-1], kwargs={**suite[-1].kwargs, "min_value": 1})]
    other_year = MADE_UP.conform(rows.assign(year=[1, 10]))
    for request in [(suite, rows)] * 2 + [(suite, other_year)] * 2 + [(stricter, rows)]:
        answer = judge("made_up", *request).result()
        assert found(answer) == found(plain_judge("made_up", *request).result())
    assert asked[1:] == [
        ["Each item and year appears once", "year is never empty", "year lies between 0 and 9"],
        ["year lies between 0 and 9"],
        ["share is at least 0"],
    ]


def test_a_judge_that_breaks_leaves_no_pass_behind():
    broken = Future()
    judge = RememberingJudge(lambda *_: broken)
    promise = judge("made_up", declared_suite(MADE_UP), damaged_rows(MADE_UP, 8))
    broken.set_exception(Fault("It has ended."))
    with pytest.raises(Fault, match="It has ended"):
        promise.result()
    assert not judge.passes


@pytest.mark.parametrize(
    ("column", "value"),
    [(name, None) for name in ("text", "date", "flag", "integer", "money", "rate")]
    + [("integer", 10), ("money", -1e-300), ("rate", np.inf)],
)
def test_one_bad_cell_is_found_among_columns_that_are_judged_as_one(column, value):
    good = {"text": "a", "date": "2020-01-01", "flag": True, "integer": 1, "money": 1, "rate": 1}
    bounds = {name: {"low": 0, "high": 9} for name in ("integer", "money", "rate")}
    table = Table("alike", "", tuple(Column(n, n, "", **bounds.get(n, {})) for n in good))
    rows = table.conform(pd.DataFrame([good, good | {column: value}, good], dtype=object))
    suite = column_expectations(table)
    outcomes = zip(suite, validate("alike", suite, rows), strict=True)
    assert [(e.columns, o.positions.tolist()) for e, o in outcomes if not o.success] == [
        ((column,), [1])
    ]


@pytest.mark.parametrize(
    ("one", "other", "failing"),
    [
        ([1, -2], [3, None], []),
        ([1, np.inf], [3, 4], ["one"]),
        ([1, np.inf], [-np.inf, 4], ["one", "other"]),
        ([-1e308, 0], [1e308, 1e308], ["other"]),
        ([1e308, 0], [1e308, 0], []),
    ],
)
def test_a_sum_that_is_not_finite_is_found_among_columns_judged_as_one(one, other, failing):
    table = Table(
        "sums", "", tuple(Column(n, "money", "", optional=True) for n in ("one", "other"))
    )
    rows = table.conform(pd.DataFrame({"one": one, "other": other}))
    suite = column_expectations(table)
    outcomes = zip(suite, validate("sums", suite, rows), strict=True)
    assert [e.columns[0] for e, o in outcomes if not o.success] == failing


@pytest.mark.slow
def test_a_side_process_answers_alike_and_its_death_passes_nothing(tmp_path, monkeypatch):
    (tmp_path / "pandas.py").write_text("raise SystemExit", encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    suite, rows = declared_suite(MADE_UP), damaged_rows(MADE_UP, 7)
    with closing(SideJudge()) as judge:
        judge.start().kill()
        with pytest.raises(Fault, match="a gate got no answer"):
            judge("made_up", suite, rows).result()
        assert found(judge("made_up", suite, rows).result()) == found(
            validate("made_up", suite, rows)
        )
        process = judge.start()
        assert process.pid != os.getpid()
        process.stdin.close()  # as when Prudens is killed
        assert process.wait(60) == 0


def test_named_rules_fail_where_plain_comparisons_do():
    values = pd.Series([-np.inf, -2, -1, 0, 0, 2, np.inf, np.nan])
    assert between("", values, -1, 2, "").failing_positions().tolist() == [0, 1, 6, 7]
    assert between("", values, None, None, "").failing_positions().tolist() == [0, 6, 7]
    assert holds("", values > 0, "").failing_positions().tolist() == [0, 1, 2, 3, 4, 7]
    assert unique("", values, "").failing_positions().tolist() == [3, 4]


def test_a_missing_total_or_tolerance_fails():
    rules = [reconciles("", np.nan, 1, ""), reconciles("", 1, 1, "", absolute=np.nan)]
    assert [len(rule.failing_positions()) for rule in rules] == [1, 1]
