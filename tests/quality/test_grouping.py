"""Errors are grouped by column and cause, on made-up problems and files."""

import random

from prudens.errors import Problem
from prudens.inputs import rows
from prudens.inputs.files import InputFile
from prudens.inputs.reader import read_input
from prudens.quarter import Quarter
from prudens.tables.market import TRADES
from prudens.warehouse.records import FEW, SAMPLE_SIZE, CheckResult


def bad(row, column="premium", cause="cannot be read", file="a.csv", value="x"):
    return Problem(cause, "Mend it.", file, row, column, value)


def printed(problems):
    return CheckResult.of("policies", "Readable", problems).sampled().messages(FEW)


def test_thousands_of_one_kind_hide_no_other_column_or_cause():
    others = [bad(6000, cause="is empty", value=None), bad(6001, "issue_date")]
    lines = printed([*map(bad, range(2, 5002)), *others])
    assert lines[FEW:] == [
        "… and 4,995 more in policies, column premium: 5,000 in all. Values: 'x' (5,000).",
        *map(str, others),
    ]


def test_the_examples_show_the_last_file_and_the_rare_value():
    rare = [bad(9000, value="y"), bad(2, file="b.csv")]
    lines = printed([*map(bad, range(2, 5002)), *rare])
    assert set(map(str, rare)) < set(lines)
    assert lines[-1].endswith("5,002 in all, in 2 files. Values: 'x' (5,001), 'y' (1).")


def test_causes_that_differ_only_in_their_row_are_one_kind():
    lines = printed([bad(row, cause=f"differs from row {row - 1}") for row in range(3, 103)])
    assert len(lines) == FEW + 1


def test_every_kind_is_shown_and_the_counts_add_up():
    chance = random.Random(5)
    for _ in range(20):
        problems = [
            bad(row, chance.choice("aaaaaaabc"), chance.choice(["is odd"] * 50 + ["is empty"]))
            for row in range(2, chance.randrange(3, 400))
        ]
        check = CheckResult.of("policies", "Readable", problems).sampled()
        assert {(p.column, p.cause) for p in check.problems} == {
            (p.column, p.cause) for p in problems
        }
        assert sum(group.count for group in check.groups) == len(problems)
        assert all(group.kept == min(group.count, SAMPLE_SIZE) for group in check.groups)
        stored = CheckResult.model_validate_json(check.model_dump_json())
        assert stored.sampled().messages(FEW) == check.messages(FEW)


def test_an_earlier_record_keeps_its_words():
    old = CheckResult(
        table="trades", expectation="", severity="error", unexpected_count=30, problems=(bad(2),)
    )
    assert old.sampled().messages() == [str(bad(2)), "… and 29 more in trades."]


def test_a_column_with_too_many_errors_to_list_hides_no_other(monkeypatch):
    monkeypatch.setattr(rows, "MOST_PROBLEMS_IN_A_COLUMN", 10)
    text = "trade_date,bond_id,quantity,clean_price\n" + "2018-11-22,A,many,101\n" * 11
    file = InputFile("trades.csv", (text + "2018-11-22,A,1,dear\n").encode())
    errors = read_input(TRADES, [file], Quarter(2018, 4).last_day, ()).errors
    assert [(each.row, each.column) for each in errors] == [(2, "quantity"), (13, "clean_price")]
    assert "over 10 cells in its column fail" in errors[0].cause
