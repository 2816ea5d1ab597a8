import io
from datetime import date

import pandas as pd
import pytest

from prudens.inputs.files import InputFile
from prudens.inputs.reader import read_input
from prudens.tables.lapse import MACRO
from prudens.tables.market import BONDS, TRADES

HEADER = "bond_id,currency,coupon_rate,maturity_date"


def read(table, content, name="input.csv", day=date(2018, 11, 22)):
    content = content.encode() if isinstance(content, str) else content
    return read_input(table, [InputFile(name, content)], day)


def test_values_defaults_and_places():
    bond = read(BONDS, f"{HEADER}\n\n007,rsd,5.875%,2028-02-08\n").rows.iloc[0]
    assert (bond.bond_id, bond.currency, bond.coupon_rate) == ("007", "RSD", 0.05875)
    assert (bond.face_value, bond.day_count, bond.source_row) == (100, "ACT/ACT", 3)


@pytest.mark.parametrize("suffix", ["xlsx", "parquet"])
def test_workbooks_and_parquet_read_as_csv_does(suffix):
    frame = pd.DataFrame([["A", "RSD", 0.1, date(2028, 2, 8)]], columns=HEADER.split(","))
    saved = io.BytesIO()
    (frame.to_excel if suffix == "xlsx" else frame.to_parquet)(saved, index=False)
    rows = read(BONDS, saved.getvalue(), f"bonds.{suffix}").rows
    expected = read(BONDS, frame.to_csv(index=False)).rows
    assert rows.drop(columns="source_file").equals(expected.drop(columns="source_file"))


def test_nothing_after_the_valuation_date_is_read():
    text = "trade_date,bond_id,quantity\n2018-11-22,A,1\n2018-11-23,B,unreadable\n"
    reading = read(TRADES, text)
    assert (reading.rows["bond_id"].tolist(), reading.errors) == (["A"], ())


@pytest.mark.parametrize(("day", "last"), [(date(2018, 12, 30), 2017), (date(2018, 12, 31), 2018)])
def test_a_year_counts_from_its_last_day(day, last):
    assert read(MACRO, "year,gdp\n2017,0.02\n2018,0.04\n", day=day).rows["year"].max() == last


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{HEADER}\nA,RSD,ten,2028-02-08", "row 2, column coupon_rate, value 'ten'"),
        (f"{HEADER}\nA,RSD,0.1,2028-02-30", "row 2, column maturity_date, value '2028-02-30'"),
        (f"{HEADER}\nA,RSD,,2028-02-08", "row 2, column coupon_rate: is empty"),
        (f"{HEADER}\nA,RSD,0,1,2028-02-08", "row 2: has 5 cells"),
        ("bond_id,currency,maturity_date\nA,RSD,2028-02-08", "column coupon_rate: is missing"),
        (f"{HEADER},currency\nA,RSD,0.1,2028-02-08,EUR", "column currency: appears twice"),
    ],
)
def test_refusals_name_the_cell(text, message):
    [error] = read(BONDS, text).errors
    assert message in str(error)


def test_a_near_miss_of_a_column_has_a_hint():
    unread = read(BONDS, f"{HEADER},face_valu,isin\nA,RSD,0.1,2028-02-08,10,X").account.unread
    assert [each.hint for each in unread] == ["Did you mean face_value?", ""]
