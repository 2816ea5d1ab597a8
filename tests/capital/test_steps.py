from math import sqrt

import pytest

from prudens.errors import PrudensError
from tests.capital.insurer import ACCOUNTS, BOND, CASH, close, inputs

LOSS_ON_BOND = 1000 / 1.03**4 - 1000 / 1.04**4


def amounts(tables):
    return tables["capital"].set_index("item")["amount"]


def modules(tables, status):
    return set(tables["capital_coverage"].query("status == @status")["module"])


def test_the_close_equals_a_calculation_by_hand():
    capital = amounts(close(inputs(accounts=ACCOUNTS | {"share_capital": 50})))
    margin = 0.06 * ((40 + 4) / 1.02 + (20 + 2) / 1.02**2)
    interest = LOSS_ON_BOND - 10
    scr = sqrt(40**2 + interest**2 + 2 * 0.25 * 40 * interest) + 4
    funds = 1000 / 1.03**4 + 100 - 800 - margin - 10
    expected = {"risk_margin": margin, "market.interest": interest, "market.interest_down": 0}
    expected |= {"scr": scr, "own_funds": funds, "solvency_ratio": funds / scr}
    expected |= {"own_funds.reconciliation_reserve": funds - 50}
    assert capital[list(expected)].to_dict() == pytest.approx(expected)


def test_a_gain_in_one_currency_does_not_offset_a_loss_in_another():
    tables = close(inputs([BOND | {"currency": "USD"}, CASH]))
    assert amounts(tables)["market.interest_up"] == pytest.approx(LOSS_ON_BOND)
    assert amounts(tables)["market.interest_down"] == pytest.approx(11)
    assert "market.currency" in modules(tables, "missing")


def test_missing_modules_are_named_and_have_no_amount():
    equity = CASH | {"holding_id": "E", "kind": "equity_type1"}
    tables = close(inputs([BOND, CASH, equity]), tax_rate=0.15)
    missing = {"market.equity", "market.spread", "market.concentration", "default", "mcr"}
    missing |= {"adjustment.deferred_taxes"}
    assert modules(tables, "missing") == missing
    assert set(tables["figures"]["Missing modules"].split(", ")) == missing
    assert not (missing | modules(tables, "not applicable")) & set(amounts(tables).index)
    partial = set(tables["capital"].query("is_partial")["item"])
    assert partial == {"market", "bscr", "operational", "scr", "solvency_ratio"}


def test_a_tax_rate_not_given_is_not_taken_for_zero():
    assert "adjustment.deferred_taxes" in modules(close(inputs(), tax_rate=None), "missing")


def test_an_insurer_with_only_cash_loses_when_rates_fall():
    tables = close(inputs([CASH]))
    assert amounts(tables)["market.interest"] == pytest.approx(11)
    assert modules(tables, "missing") == {"default", "mcr"}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"holdings": []}, "There are no holdings"),
        ({"accounts": {}}, "There is no balance"),
        (
            {"holdings": [CASH, BOND | {"currency": "CHF"}]},
            "holdings.csv, row 3, column currency, value 'CHF': There is no curve",
        ),
        ({"holdings": [BOND | {"maturity_date": "2026-01-01"}]}, "row 2, .*No credible spread"),
    ],
)
def test_what_cannot_be_valued_is_refused(changes, message):
    with pytest.raises(PrudensError, match=message):
        close(inputs(**changes))
