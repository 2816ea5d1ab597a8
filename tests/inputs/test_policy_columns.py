"""The policies' status, cover and instalment, as a policy system exports them."""

from datetime import date

import pytest

from prudens.inputs.files import InputFile
from prudens.inputs.reader import read_input
from prudens.settings.sources import SourceSettings
from prudens.tables.policies import POLICIES

HEAD = "policy_id,product,issue_date,term_years,sum_assured,premium_frequency"


def read(more_headers, *rows, **source):
    lines = [f"{n},{'et'[n % 2]},2011-01-01,20,1000,{row}" for n, row in enumerate(rows)]
    file = InputFile("policies.csv", "\n".join([f"{HEAD},{more_headers}", *lines]).encode())
    return read_input(POLICIES, [file], date(2021, 12, 31), source=SourceSettings(**source))


def test_ended_policies_are_counted_and_left_out_whatever_their_cells_hold():
    rows = "12,60,In force", "12,60,lapsed", "?,,death", "12,60,Lapsed", "12,60,", "12,60,paid-up"
    reading = read("premium,status", *rows)
    assert not reading.errors
    assert not reading.warnings
    assert reading.rows["policy_id"].tolist() == ["0", "4", "5"]
    counts = [(each.reason, each.product, each.rows) for each in reading.account.left_out]
    assert counts == [("died", "e", 1), ("lapsed", "t", 2)]
    assert "2 rows left out as lapsed, 1 row left out as died" in reading.read_as[0]


def test_a_word_that_the_mapping_of_statuses_lacks_is_an_error():
    source = {
        "columns": {"status": "Stanje"},
        "codes": {"status": {"A": "in_force", "S": "lapsed"}},
    }
    reading = read("premium,Stanje", "12,60,A", "12,60,S", "12,60,X", **source)
    [error] = reading.errors
    assert (error.row, error.column, error.value) == (4, "Stanje", "X")
    assert "inputs.policies.codes.status" in error.remedy
    assert [each.reason for each in reading.account.left_out] == ["lapsed"]


def test_without_a_mapping_unknown_statuses_are_valued_as_before_and_named():
    reading = read("premium,status", "12,60,A", "12,60,A", "12,60,K")
    assert len(reading.rows) == 3
    assert 'count as in force: "A" (2 rows), "K" (1 row)' in str(reading.account.undecided[0])


@pytest.mark.parametrize(
    ("headers", "cells", "premium"),
    [
        ("premium_instalment", "12,375", 4500),
        ("premium_instalment", "0,375", 375),
        ("premium,premium_instalment", "4,,10", 40),
        ("premium,premium_instalment", "4,39,10", 39),
        ("premium,status", "12,4500,paid_up", 0),
        ("premium_instalment,status", "12,375,paid_up", 0),
        ("premium,status", "0,,paid_up", 0),
        ("premium,status", "0,9000,paid_up", 9000),
    ],
)
def test_the_premium_follows_from_the_instalment_and_the_status(headers, cells, premium):
    assert read(headers, cells).rows["premium"].tolist() == [premium]


def test_a_file_needs_a_premium_or_an_instalment():
    [error] = read("count", "12,1").errors
    assert "column premium: is missing. Add it, or premium_instalment." in str(error)


@pytest.mark.parametrize("joined", ["status", "product"])
def test_ended_policies_are_left_out_where_a_column_comes_from_a_joined_file(joined):
    cells = {"status": ["in force", "lapsed"], "product": ["e", "e"]}
    [own] = cells.keys() - {joined}
    book = f"policy_id,issue_date,term_years,sum_assured,premium_frequency,premium,{own}\n"
    book += "".join(f"{n},2011-01-01,20,1000,12,60,{cell}\n" for n, cell in enumerate(cells[own]))
    other = "id,value\n" + "".join(f"{n},{cell}\n" for n, cell in enumerate(cells[joined]))
    files = InputFile("policies.csv", book.encode()), InputFile("more.csv", other.encode())
    join = {"more.csv": {"on": {"policy_id": "id"}, "columns": {joined: "value"}}}
    reading = read_input(POLICIES, files, date(2021, 12, 31), source=SourceSettings(join=join))
    assert not reading.errors
    assert reading.rows["policy_id"].tolist() == ["0"]
    assert (reading.account.left_out[0].reason, reading.account.left_out[0].rows) == ("lapsed", 1)
