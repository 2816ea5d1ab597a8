"""What follows from a column's declaration alone."""

from dataclasses import replace
from datetime import date

import pandas as pd
import pytest

from prudens.inputs.files import InputFile
from prudens.inputs.reader import read_input
from prudens.policies import currencies
from prudens.tables.catalogue import tables
from prudens.tables.policies import POLICIES
from prudens.tables.table import Column

AMOUNTS = {
    *("best_estimate", "risk_margin", "technical_provisions", "own_funds", "scr", "mcr"),
    *("sum_assured", "premium", "premiums", "market_value", "nominal", "present_value"),
    *("time_value", "discretionary_benefits", "statutory_reserve", "face_value", "turnover"),
}
NOT_AMOUNTS = ("count", "weight", "ratio", "rate", "_bp", "share", "clean_price", "dirty_price")


@pytest.mark.parametrize("table", tables().values(), ids=tables())
def test_amounts_are_money_and_counts_ratios_and_rates_are_not(table):
    names = {column.name for column in table.columns}
    assert names & AMOUNTS <= set(table.money_columns)
    assert not [name for name in table.money_columns if name.endswith(NOT_AMOUNTS)]


def test_a_new_column_is_read_from_its_declaration_and_converted_only_if_money(monkeypatch):
    added = (
        Column("fee", "money", "Per policy.", optional=True),
        Column("loading", "number", "A factor on the death rates.", default=1),
    )
    declared = replace(POLICIES, columns=(*POLICIES.columns, *added))
    monkeypatch.setattr(currencies, "POLICIES", declared)
    content = (
        b"policy_id;product;issue_date;term_years;premium_frequency;sum_assured;premium;"
        b"currency;Fee;Loading\n"
        b"1;term;2015-01-01;10;1;1000;10;EUR;2,5;1,25\n"
        b"2;term;2015-01-01;10;1;1000;10;;4;\n"
    )
    reading = read_input(declared, [InputFile("policies.csv", content)], date(2018, 12, 31))
    assert not reading.errors
    policies = currencies.converted(reading.rows, "RSD", {"RSD": 1.0, "EUR": 120.0})
    expected = pd.DataFrame({"fee": [300.0, 4.0], "loading": [1.25, 1.0], "count": [1.0, 1.0]})
    pd.testing.assert_frame_equal(policies[list(expected)], expected)
