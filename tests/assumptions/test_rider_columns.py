"""Riders that an extract holds as columns of the main cover's row."""

import tomllib

import pandas as pd
import pytest

from prudens.inputs import opening
from prudens.inputs.source_checks import source_faults
from prudens.tables.policies import POLICIES
from prudens.valuation import work
from tests.assumptions.sheets import text_file
from tests.gates import make_settings

PRODUCTS = {name: {"kind": "term", "mortality": "t"} for name in ("term", "illness", "waiver")}
HEADER = "policy_id,product,status,sex,entry_age,issue_date,term_years,premium_frequency,"
RIDERS = """
[inputs.policies]
units.sum_assured = "thousands"
riders.CI.product = "illness"
riders.CI.columns = { sum_assured = "ci_sum", premium_instalment = "ci_premium" }
riders.WP = { product = "waiver", columns = { premium = "wp", term_years = "wp_term" } }
"""
WIDE = f"{HEADER}sum_assured,premium,booked_reserve,count,ci_sum,ci_premium,wp,wp_term\n"
WIDE_ROWS = """{0}1,term,,F,40,2015-03-01,20,12,50,600,77,2,20,3,9,15
{0}2,term,,M,30,2016-03-01,10,1,10,100,88,1,0,0,,
{0}3,term,lapsed,M,30,2016-03-01,10,1,10,100,0,1,5,1,,
{0}4,term,,M,35,2017-03-01,10,4,10,100,99,1,5,2,0,
"""
LONG = f"cover,{HEADER}sum_assured,premium,premium_instalment,booked_reserve,count\n"
LONG_ROWS = """,{0}1,term,,F,40,2015-03-01,20,12,50000,600,,77,2
CI,{0}1,illness,,F,40,2015-03-01,20,12,20000,,3,,2
WP,{0}1,waiver,,F,40,2015-03-01,15,12,0,9,,,2
,{0}2,term,,M,30,2016-03-01,10,1,10000,100,,88,1
,{0}4,term,,M,35,2017-03-01,10,4,10000,100,,99,1
CI,{0}4,illness,,M,35,2017-03-01,10,4,5000,,2,,1
"""


def settings_of(toml):
    return make_settings(products=PRODUCTS, **tomllib.loads(toml))


def read(text, toml=""):
    done = work.read(POLICIES, [text_file(text, "2018Q4/policies.csv")], settings_of(toml))
    messages = [line for check in done.checks for line in check.messages()]
    return done.frames[POLICIES].whole() if done.frames else None, messages


@pytest.mark.parametrize("copies", [1, 400])
def test_columns_give_the_rows_that_an_extract_by_cover_has(copies, monkeypatch):
    if copies > 1:
        monkeypatch.setattr(opening, "_PART_BYTES", 2**14)
    wide, messages = read(WIDE + "".join(map(WIDE_ROWS.format, range(copies))), RIDERS)
    long, _ = read(LONG + "".join(map(LONG_ROWS.format, range(copies))))
    assert not messages
    assert list(wide["source_row"][:6]) == [2, 2, 2, 3, 5, 5]
    pd.testing.assert_frame_equal(wide.drop(columns="source_row"), long.drop(columns="source_row"))


def test_a_riders_bad_cell_is_named_by_its_own_header():
    rows, [message] = read(WIDE + WIDE_ROWS.format("").replace(",20,3,", ",20,x,"), RIDERS)
    assert rows is None
    assert "row 2, column ci_premium, value 'x'" in message


@pytest.mark.parametrize(
    ("rider", "cause"),
    [
        ('product = "ilness", columns.premium = "a"', "is not under [products]"),
        ('product = "illness", columns.term_years = "a"', "has no amount"),
        ('product = "illness", columns = { premium = "a", sum = "b" }', "is no column"),
    ],
)
def test_a_mistaken_rider_is_refused(rider, cause):
    [(_, found, _)] = source_faults(settings_of(f"inputs.policies.riders.CI = {{ {rider} }}"))
    assert cause in found
