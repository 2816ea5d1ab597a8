"""Each gate from bonds to curves passes sound tables, and fails on what it guards against."""

import pytest

from prudens import PrudensError
from tests.curves.steps import INPUTS, STEPS, build, rates, swaps
from tests.gates import failures

TABLES = {t.name: t for t in (*INPUTS, *(table for step in STEPS for table in step.tables))}
SOUND = {
    "toml": swaps() + '[curves.PLN]\nsource = "bonds"\nmethod = "par_buckets"\n'
    'inflation_target = 0.02\nliquidity = {maturities = [2, 4, 6], reason = "Test"}',
    "bonds": "bond_id,currency,coupon_rate,maturity_date,face_value\n"
    "A,PLN,0.05,2026-01-25,1000\nB,PLN,0.05,2028-01-25,1000\nC,PLN,0.05,2030-01-25,1000",
    "trades": "trade_date,bond_id,quantity,unit_price\n2023-12-29,A,1,1040\n2023-12-28,A,1,1041",
    "quotes": "date,bond_id,bid,ask\n2023-12-29,B,99,100\n2023-12-29,C,98,99",
    "rates": rates("EUR", {"2023-12-29": [1, 2, 5, 10]}),
}


def edited(table, where, old, new, severity="error"):
    texts = SOUND | {where: SOUND[where].replace(old, new)}
    return failures(TABLES[table], severity, **build(**texts, until=table))


def test_sound_tables_pass():
    tables = build(**SOUND)
    for table in TABLES.values():
        assert failures(table, **tables) + failures(table, "warning", **tables) == []


def test_a_coupon_typed_as_10():
    (message,) = edited("bonds", "bonds", "B,PLN,0.05", "B,PLN,10")
    assert message.startswith("bonds.csv, row 3, column coupon_rate, value '10': ")
    assert "Write a coupon of 10% as 0.10 or as 10%." in message
    assert message.endswith('set inputs.bonds.units.coupon_rate = "percent".')


def test_a_price_per_bond_given_as_per_100():
    first, second = edited("prices", "trades", "unit_price", "dirty_price")
    assert first.startswith("trades.csv, row 2, column dirty_price, value '1040': ")
    assert second.startswith("trades.csv, row 3, column dirty_price, value '1041': ")
    assert "unit_price is per bond" in first


def test_a_price_per_100_given_as_per_bond():
    (message,) = edited("prices", "trades", "1041", "104.1")
    assert message.startswith("trades.csv, row 3, column unit_price, value '104.1': ")
    assert "plausible price per 100" in message


@pytest.mark.parametrize(
    ("table", "where", "old", "new", "place", "rule"),
    [
        ("prices", "trades", "1041", "1900", "row 3, column unit_price", "sensible yield"),
        ("prices", "quotes", "99,100", "990,1000", "quotes.csv, row 2, column mid", "plausible"),
        ("trades", "trades", "28,A", "28,Z", "row 3, column bond_id, value 'Z'", "is known"),
        ("trades", "trades", ",1041", ",", "trades.csv, row 3", "exactly one price"),
        ("quotes", "quotes", "99,100", "100,99", "row 2, column bid, value '100'", "not above"),
        ("rates", "rates", "10,0.022", "10,2.2", "row 5, column rate, value '2.2'", "as 3%"),
        ("curve_parameters", "toml", '"swaps"', '"swaps"\nalpha = 0.05', "EUR", "within 5 bp"),
    ],
)
def test_bad_input_is_refused(table, where, old, new, place, rule):
    (message,) = edited(table, where, old, new)
    assert place in message
    assert rule in message


@pytest.mark.parametrize(
    ("table", "where", "old", "new", "place", "rule"),
    [
        ("prices", "bonds", "B,PLN", "B,CZK", "quotes.csv, row 2", "left out"),
        ("prices", "bonds", "2028-01-25", "2023-01-25", "quotes.csv, row 2", "matures"),
        ("yields", "quotes", "99,100", "80,81", "bond_id B), column ytm", "within 3 points"),
        ("rates", "rates", "10,0.022", "10,0.09", "row 5, column rate, value '0.09'", "5 points"),
        ("rates", "rates", "swap,5,", "swap,0.5,", "row 4, column tenor, value '0.5'", "whole"),
        ("liquidity", "toml", "2, 4, 6", "2, 4", "(currency PLN), value '2'", "three or more"),
    ],
)
def test_doubtful_input_is_warned_of(table, where, old, new, place, rule):
    (message,) = edited(table, where, old, new, "warning")
    assert place in message
    assert rule in message


def test_a_caveat_is_told_in_its_own_words():
    tables = build(swaps(), rates=rates("EUR", {"2023-12-29": [1, 20, 30]}))
    (message,) = failures(TABLES["curve_caveats"], "warning", **tables)
    assert message.startswith("curve_caveats (currency EUR): ")
    assert message.endswith(f": {tables['curve_caveats']['caveat'].item()}")


@pytest.mark.parametrize(
    ("table", "column", "value", "rule"),
    [
        ("bonds", "coupon_frequency", 3, "frequency is known"),
        ("bonds", "coupon_frequency", 0, "has coupon dates"),
        ("bonds", "issue_date", "2027-01-01", "before it matures"),
        ("bonds", "first_coupon_date", "2024-03-01", "whole number of periods"),
        ("trades", "settlement_date", "2023-12-01", "on or after its trade date"),
        ("curve_inputs", "repricing_error", 1e-6, "reprices"),
        ("curves", "discount_factor", -0.1, "positive"),
        ("curves", "spot_rate", 0.5, "either side"),
    ],
)
def test_a_damaged_table_is_refused(table, column, value, rule):
    tables = build(**SOUND, until=table)
    tables[table].loc[0, column] = value
    messages = failures(TABLES[table], **tables)
    assert any(f"column {column}" in message and rule in message for message in messages)


def test_negative_discount_factors_reach_the_gate():
    steep = (
        "date,currency,instrument,tenor,rate\n2023-12-29,EUR,swap,1,0.1\n2023-12-29,EUR,swap,5,0.2"
    )
    tables = build(swaps(keys="alpha = 0.05"), rates=steep)
    assert "Discount factors are positive" in failures(TABLES["curve_parameters"], **tables)[0]
    assert failures(TABLES["curves"], **tables) == []


def two_swaps(first, last, keys=""):
    quoted = f"2023-12-29,EUR,swap,{first}\n2023-12-29,EUR,swap,{last}"
    return build(swaps(keys=keys), rates=f"date,currency,instrument,tenor,rate\n{quoted}")


def test_rates_too_steep_for_any_alpha_fail_with_the_options():
    tables = two_swaps("10,0.02", "20,0.15")
    (message,) = failures(TABLES["curve_parameters"], **tables)
    assert "Discount factors are positive" in message
    assert "too steeply for any curve" in message
    assert "shorten last_liquid_point" in message
    assert tables["curves"].empty


def test_a_curve_that_cannot_converge_fails_with_the_options():
    tables = two_swaps("1,0.05", "5,0.15", "convergence_point = 6")
    (message,) = failures(TABLES["curve_parameters"], **tables)
    assert "Some alpha makes the curve converge" in message
    assert "a later convergence_point" in message
    assert tables["curves"].empty


def test_rates_that_cannot_be_bootstrapped_are_refused():
    with pytest.raises(PrudensError, match=r"No positive discount factor at 20 years.*leave it"):
        two_swaps("10,0.02", "20,0.15", "[valuation]\nregime = 2027")


@pytest.mark.parametrize("name", ["va_down", "ma_down", "down_without_phase_in"])
def test_each_shock_is_held_against_its_own_curve(name):
    keys = "va_bp = 300\nma_bp = 400\nphase_in = true\n[valuation]\nregime = 2027"
    tables = two_swaps("1,0.02", "10,0.03", keys)
    assert failures(TABLES["curves"], **tables) == []
    curves = tables["curves"]
    curves.loc[(curves["curve"] == name) & (curves["maturity"] == 1), "spot_rate"] += 0.03
    (message,) = failures(TABLES["curves"], **tables)
    assert name in message
