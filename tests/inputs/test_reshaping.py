"""Wide files, joins, factors and rows that record nothing. All figures are made up."""

import random
import tomllib
from datetime import date

import pandas as pd
import pytest

from prudens.errors import InputError
from prudens.inputs.files import InputFile, input_files, unread_files
from prudens.inputs.reader import read_input
from prudens.inputs.settings import read_settings
from prudens.quarter import Quarter
from prudens.settings.sources import SourceSettings
from prudens.tables.balance import BALANCE
from prudens.tables.curves import RATES
from prudens.tables.experience import LAPSE_EXPERIENCE
from prudens.tables.holdings import HOLDINGS
from prudens.tables.market import BONDS, QUOTES, TRADES
from prudens.tables.policies import POLICIES
from prudens.workspace import Workspace
from tests.inputs.test_mapping import from_the_manual

ZEROS = 'constants = { currency = "EUR", instrument = "zero" }\nunits.rate = "percent"\n'


def read(table, text, settings="", **others):
    texts = {table.name: text, **others}
    files = [InputFile(f"inputs/{name}.csv", own.encode()) for name, own in texts.items()]
    source = SourceSettings(**tomllib.loads(settings))
    return read_input(table, files, date(2025, 12, 31), source=source)


def column(reading, name):
    assert not reading.errors
    return [None if pd.isna(value) else value for value in reading.rows[name]]


def places(problems):
    return [(problem.file, problem.row, problem.column) for problem in problems]


def counts(reading):
    return {count.reason: count.rows for count in reading.account.left_out}


@pytest.mark.parametrize(
    ("label", "years"),
    [("6M", 0.5), ("12m", 1), ("2 Yr", 2), ("1.5 Month", 0.125), ("1Y6M", 1.5), ("1w", 7 / 365)],
)
def test_a_tenor_as_the_market_writes_it(label, years):
    reading = read(RATES, f"date;tenor;rate\n2025-12-31;{label};2,1\n2025-12-31;2,5;2,2", ZEROS)
    assert column(reading, "tenor") == [pytest.approx(years), 2.5]


@pytest.mark.parametrize("seed", range(3))
def test_a_wide_file_equals_the_long_one(seed):
    chance = random.Random(seed)
    tenors, days = chance.sample(range(1, 50), 6), pd.date_range("2025-12-20", periods=9).date
    cells = {
        (d, t): chance.choice([f"{chance.random():.4f}"] * 4 + [""]) for d in days for t in tenors
    }
    wide = ["Date," + ",".join(f"{tenor}Y" for tenor in tenors)]
    wide += [",".join([str(day), *(cells[day, tenor] for tenor in tenors)]) for day in days]
    long = ["date,tenor,rate", *(f"{d},{t},{rate}" for (d, t), rate in cells.items() if rate)]
    found, expected = (read(RATES, "\n".join(lines), ZEROS) for lines in (wide, long))
    pd.testing.assert_frame_equal(*(r.rows.drop(columns="source_row") for r in (found, expected)))
    assert list(found.rows["source_row"]) == [day.day - 18 for day in found.rows["date"]]
    assert counts(found) == {"there is no observation": list(cells.values()).count("")}


def test_a_wide_file_has_one_decimal_mark_and_names_its_own_cells():
    assert column(read(RATES, "Date;2Y;5Y\n31.12.2025;2,110;2,4", ZEROS), "rate") == [0.0211, 0.024]
    reading = read(RATES, "Zero rates\nDate,2Y,5Y\n2025-12-30,2.1,x\nsoon,2.1,2.2", ZEROS)
    assert set(places(reading.errors)) == {
        ("inputs/rates.csv", 3, "5Y"),
        ("inputs/rates.csv", 4, "date"),
    }


def test_a_decimal_comma_cannot_shift_a_wide_file():
    reading = read(
        RATES, "Date,2Y,5Y\n2025-12-29,2.1,2.2\n2025-12-30,2.1,2.2\n2025-12-31,2,1,2.2", ZEROS
    )
    assert [error.row for error in reading.errors] == [4]


def test_titles_of_like_length_do_not_pass_for_aligned_columns():
    text = "Made up Life\nAccounts for 2025\nAmounts in euros\nitem,amount\nshare_capital,5"
    assert column(read(BALANCE, text), "amount") == [5]


def test_codes_give_the_tenors_of_series():
    reading = read(
        RATES, "date,Z2,Z5\n2025-12-31,2.1,2.2", ZEROS + "codes.tenor = {Z2 = 2, Z5 = 5}"
    )
    assert column(reading, "tenor") == [2, 5]


def test_a_holiday_is_counted_and_only_an_empty_latest_day_is_flagged():
    series = "date,rate\n2025-12-24,2.1\n2025-12-25,.\n2025-12-26,\n2025-12-31,{}\n2026-01-01,"
    settings = ZEROS.replace("}", ", tenor = 2 }")
    reading = read(RATES, series.format(2.2), settings)
    assert column(reading, "rate") == [0.021, 0.022]
    assert (counts(reading)["there is no observation"], reading.warnings) == (2, ())
    assert places(read(RATES, series.format("."), settings).warnings) == [
        ("inputs/rates.csv", 5, "rate")
    ]


def test_a_quote_with_no_price_is_left_out_but_one_with_half_is_refused():
    quotes = "date,bond_id,bid,ask\n2025-12-31,A,99,100\n2025-12-31,B,N/A,{}"
    assert column(read(QUOTES, quotes.format("N/A")), "bond_id") == ["A"]
    assert places(read(QUOTES, quotes.format(100)).errors) == [("inputs/quotes.csv", 3, "bid")]


def test_a_trade_with_a_quantity_and_no_price_is_flagged():
    rows = "\n".join(f"2025-12-31,{row}" for row in ("A,5,99", "B,5,", "C,0,", "D,,"))
    reading = read(TRADES, f"trade_date,bond_id,quantity,clean_price\n{rows}")
    assert column(reading, "bond_id") == ["A"]
    assert [warning.row for warning in reading.warnings] == [3]


def test_bloombergs_blanks_but_not_its_errors():
    terms = "bond_id,currency,coupon_rate,maturity_date,day_count,issue_date\n"
    terms += "A,EUR,3%,2030-01-15,ISMA-30/360,"
    for blank in "#N/A Field Not Applicable", "#N/A N/A":
        reading = read(BONDS, terms + blank)
        assert column(reading, "issue_date") + column(reading, "day_count") == [None, "30E/360"]
    assert read(BONDS, terms + "#N/A Invalid Security").errors


@pytest.mark.parametrize(
    ("status", "settings"), [("In force", ""), ("A", 'codes.cause = { A = "" }')]
)
@pytest.mark.parametrize(
    ("day", "end", "cause"),
    [
        ("2025-12-31", None, None),
        ("", None, None),
        ("2025-06-30", pd.Timestamp("2025-06-30"), "other"),
    ],
)
def test_a_policy_in_force_is_seen_until_the_day_of_the_extract(status, settings, day, end, cause):
    text = f"issue_date,exit_date,cause\n2023-01-01,2024-03-01,Lapse\n2023-01-01,{day},{status}"
    reading = read(LAPSE_EXPERIENCE, text, settings)
    assert column(reading, "cause") == ["lapse", cause]
    assert column(reading, "exit_date")[1] == end


ASSETS = """holding_id,kind,issuer,currency,market_value,ISIN
1,government_bond,State,EUR,100,XX1
2,equity_type1,Firm,EUR,50,XX9
3,government_bond,State,EUR,70,xx1"""
TERMS = "Code;Coupon;Due\nXX1;2,375;09.07.2029.\nXX2;floating;01.01.2030."
JOIN = """[join."terms.csv"]
on.ISIN = "Code"
columns = { coupon_rate = "Coupon", maturity_date = "Due" }
units.coupon_rate = "percent"
decimal = ","
"""


def test_a_joined_file_is_read_in_its_own_way_and_its_unused_rows_are_counted():
    reading = read(HOLDINGS, ASSETS, JOIN + "partial = true", terms=TERMS)
    assert column(reading, "coupon_rate") == [0.02375, None, 0.02375]
    assert column(reading, "maturity_date")[0] == pd.Timestamp("2029-07-09")
    assert counts(reading) == {"no row refers to it": 1}
    assert "coupon_rate, maturity_date from inputs/terms.csv" in reading.read_as[0]
    assert "semicolon" in reading.read_as[1]
    assert not reading.account.unread + reading.warnings
    other_keys = read(HOLDINGS, ASSETS, JOIN + "partial = true", terms=TERMS.replace("XX", "YY"))
    assert [warning.cause for warning in other_keys.warnings] == ["matches no row"]


@pytest.mark.parametrize(
    ("terms", "partial", "place"),
    [
        (TERMS, "false", ("inputs/holdings.csv", 3, "ISIN")),
        (TERMS.replace("2,375", "two"), "true", ("inputs/terms.csv", 2, "Coupon")),
        (TERMS.replace("2,375", "2375"), "true", ("inputs/terms.csv", 2, "Coupon")),
        (TERMS + "\nXX1;3;09.07.2029.", "true", ("inputs/terms.csv", 4, None)),
        (TERMS.replace("Code", "Key"), "true", ("inputs/terms.csv", 1, "Code")),
    ],
)
def test_a_fault_in_a_join_is_named_in_the_file_that_has_it(terms, partial, place):
    reading = read(HOLDINGS, ASSETS, f"{JOIN}partial = {partial}", terms=terms)
    assert places(reading.errors) == [place]


def test_a_joined_file_is_found_for_a_quarterly_table_and_is_not_called_unread(tmp_path):
    (tmp_path / "inputs/2025Q4").mkdir(parents=True)
    paths = [tmp_path / "inputs/2025Q4/holdings.csv", tmp_path / "inputs/bond.csv"]
    for path in paths:
        path.touch()
    source = SourceSettings(**tomllib.loads(JOIN.replace("terms", "bond")))
    space, quarter = Workspace(tmp_path), Quarter.parse("2025Q4")
    assert input_files(space, quarter, HOLDINGS, source) == paths
    assert not list(unread_files(space, quarter, {"holdings": source}))


LEDGER = "Account;Balance\n7500;-1.200,5\n7510;-300\n2200;-40\n1000;999"
CHART = "Account,Item\n7500,earned_premium\n7510,earned_premium\n2200,trade_payables"
TO_ITEMS = """columns.amount = "Balance"
units.amount = "thousands"
multiply_by.amount = -1
where_not.Account = 1000
combine = "sum"
join.chart = { on = "Account", columns.item = "Item" }
"""


def test_a_ledgers_accounts_add_up_to_items():
    reading = read(BALANCE, LEDGER, TO_ITEMS, chart=CHART)
    assert column(reading, "item") == ["earned_premium", "trade_payables"]
    assert column(reading, "amount") == [1_500_500, 40_000]
    assert column(reading, "source_row") == [2, 4]
    new_account = read(BALANCE, LEDGER + "\n2300;-5", TO_ITEMS, chart=CHART)
    assert places(new_account.errors) == [("inputs/balance.csv", 6, "Account")]


def test_the_manuals_ledger():
    settings = SourceSettings(**tomllib.loads(from_the_manual("chart.csv"))["inputs"]["balance"])
    ledger = b"Account,Debit,Credit\n1000,70,\n7500,1,9\n7510,,2"
    files = [InputFile("inputs/balance.csv", ledger), InputFile("inputs/chart.csv", CHART.encode())]
    reading = read_input(BALANCE, files, date(2025, 12, 31), source=settings)
    assert column(reading, "amount") == [10_000]
    assert counts(reading) == {"Account is 1000 or 1100": 1, "no row refers to it": 1}


def test_credits_less_debits():
    ledger = "item,Debit,Credit\nearned_premium,,9\nearned_premium,2,-\ntrade_payables,{},4"
    settings = 'columns.amount = "Credit"\nsubtract.amount = "Debit"\nunits.amount = "thousands"\n'
    settings += 'combine = "sum"'
    assert column(read(BALANCE, ledger.format(1), settings), "amount") == [7000, 3000]
    errors = read(BALANCE, ledger.format("#N/A"), settings).errors
    assert places(errors) == [("inputs/balance.csv", 4, "Debit")]


def test_rows_that_are_combined_must_agree_in_all_else():
    lots = "holding_id,kind,issuer,currency,market_value\nA,cash,X,EUR,1\nA,cash,{},EUR,2"
    assert column(read(HOLDINGS, lots.format("X"), 'combine = "sum"'), "market_value") == [3]
    errors = read(HOLDINGS, lots.format("Y"), 'combine = "sum"').errors
    assert places(errors) == [("inputs/holdings.csv", 3, "issuer")]


EXTRACT = """\
policy_id,product,issue_date,term_years,premium_frequency,sum_assured,premium,Units,Price
1,annuity,2020-01-01,,0,500,0,,
2,linked,2020-01-01,10,1,1000,50,20,{}"""
FACTORS = """columns.fund_value = "Units"
multiply_by = { fund_value = "Price", sum_assured.product.annuity = 12 }"""


def test_factors_by_column_and_by_word():
    reading = read(POLICIES, EXTRACT.format(1.5), FACTORS)
    assert column(reading, "sum_assured") + column(reading, "fund_value") == [6000, 1000, None, 30]
    assert not reading.warnings
    mistyped = read(POLICIES, EXTRACT.format(1.5), FACTORS.replace("annuity", "anuity"))
    assert [warning.cause for warning in mistyped.warnings] == ["no row has anuity"]


@pytest.mark.parametrize("price", ["", "dear"])
def test_a_factor_that_is_needed_must_be_there(price):
    errors = read(POLICIES, EXTRACT.format(price), FACTORS).errors
    assert places(errors) == [("inputs/policies.csv", 3, "Price")]


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ('macro.preset = "eurostats"', "Did you mean eurostat"),
        ('policies.combine = "sum"', "does not apply to policies"),
        ('rates.base_currency = "EUR"', "does not apply to rates"),
        ('rates.across = "rate"', "no column of the key"),
        ("rates.divide_by.rate = 0", "is 0"),
        ("rates.multiply_by.date = 2", "not a rate or an amount"),
        ('holdings.join.x = { on = "A", columns.cupon_rate = "B" }', "Did you mean coupon_rate"),
    ],
)
def test_a_setting_that_cannot_apply_is_refused(setting, words):
    text = f'[undertaking]\nname = "X"\ncountry = "AT"\ncurrency = "EUR"\n[inputs]\n{setting}'
    with pytest.raises(InputError, match=words):
        read_settings([InputFile("prudens.toml", text.encode())], Quarter.parse("2025Q4"))
