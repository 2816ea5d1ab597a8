"""Each kind of holding reaches its row of the balance sheet, and participations their deduction."""

import numpy as np
import pandas as pd
import pytest

from prudens.capital.own_funds.participations import Participations
from prudens.lineage.tree import figure_tree
from prudens.tables.audit import TEMPLATES
from prudens.tables.balance import BALANCE, BALANCE_SHEET, OWN_FUNDS
from prudens.tables.capital import CAPITAL_COVERAGE
from prudens.tables.catalogue import tables as all_tables
from prudens.tables.holdings import HOLDINGS
from prudens.valuation.steps.capital import assess_solvency
from prudens.valuation.steps.market import charge_assets, shock_holdings
from tests.capital.insurer import BOND, CASH, amounts, close, from_file, inputs, settings
from tests.capital.portfolios import bond, charges, frame, holding
from tests.gates import failures, run_step
from tests.templates.closes import cells, closed, filled

STAKE = BOND | {"kind": "equity_type2", "participation": "financial"}


@pytest.mark.parametrize(
    ("stakes", "deducted"),
    [([10], 0), ([11], 11), ([6, 7], 3), ([30, 6, 7], 33), ([30, 9], 30)],
)
def test_a_large_participation_is_deducted_in_full_and_small_ones_above_a_tenth(stakes, deducted):
    assert Participations(dict(enumerate(stakes))).deduction(100.0) == pytest.approx(deducted)


def test_with_no_tier_1_every_participation_is_deducted():
    assert Participations({"a": 3.0}, marked=2.0).deduction(-50.0) == 5


def test_a_deduction_lies_between_nothing_and_all_and_falls_as_tier_1_grows():
    rng = np.random.default_rng(68)
    for stakes in rng.exponential(10, (200, 4)):
        found = [Participations(dict(enumerate(stakes))).deduction(t) for t in range(0, 900, 30)]
        assert found[0] == pytest.approx(stakes.sum())
        assert (np.diff(found) <= 1e-9).all()
        assert found[-1] >= 0


def with_stakes(*stakes):
    rows = [
        STAKE | {"holding_id": f"P{n}", "issuer": f"Bank {n}"} | s for n, s in enumerate(stakes)
    ]
    return close(inputs([BOND, CASH, *rows]))


def told(tables):
    found = failures(CAPITAL_COVERAGE, "warning", **tables, settings=settings())
    return "\n".join(message for message in found if "Art. 68" in message)


def test_two_lots_of_one_bank_are_one_participation_and_leave_tier_1():
    lots = [{"market_value": 15.0, "issuer": name} for name in ("A Bank", "a bank")]
    tables, other = with_stakes(*lots), with_stakes(*(s | {"participation": "other"} for s in lots))
    assert 150 < amounts(other)["basic_own_funds"] < 300  # so that only the two together are large
    for item in "basic_own_funds", "own_funds", "own_funds_mcr":
        assert amounts(tables)[item] == pytest.approx(amounts(other)[item] - 30)
    assert amounts(tables)["excess_of_assets"] == amounts(other)["excess_of_assets"]
    assert not failures(OWN_FUNDS, **tables)
    assert "deducts 30 of participations" in told(tables)
    assert not told(other)


def test_a_participation_that_is_marked_as_deducted_is_told_only_if_it_is_small():
    assert not told(with_stakes({"market_value": 50.0, "participation": "deducted"}))
    assert "too low" in told(with_stakes({"market_value": 5.0, "participation": "deducted"}))


def test_a_deducted_participation_bears_no_market_risk():
    others = [bond(step=2), holding("equity_type1", 50)]
    stake = holding("equity_type2", 900, currency="USD", participation="deducted")
    assert charges([*others, stake]) == charges(others)


def test_a_payable_offsets_a_receivable_in_currency_risk_but_not_in_default_risk():
    owed = holding("payable", -60, currency="USD")
    found = charges([holding("insurance_receivable", currency="USD"), owed])
    assert (found["market.currency"], found["default.type2"]) == pytest.approx((10, 15))
    assert charges([owed])["market.currency_up"] == pytest.approx(15)
    wrong_sign = frame([holding("payable", 60)])
    assert "minus sign" in failures(HOLDINGS, holdings=wrong_sign, settings=settings())[0]


@pytest.fixture(scope="module")
def every_kind():
    """Each amount is a power of two, so that a sum shows what it holds."""
    base = closed(bare=True)
    rows = [
        holding("own_use_property", 1),
        holding("equipment", 2),
        holding("equity_type1", 4, listed=True),
        holding("equity_type2", 8, listed=False),
        holding("equity_type2", 16, participation="other"),
        holding("equity_type2", 2**26, participation="deducted"),
        holding("other_investment", 32),
        bond(kind="deposit", value=64),
        holding("policy_loan", 128),
        bond(kind="mortgage", value=256, property_value=0.0),
        bond(kind="personal_loan", value=512),
        holding("loan", 1024, duration=3),
        holding("insurance_receivable", 2048),
        holding("cash_in_hand", 4096),
        holding("insurance_payable", -8192, currency="USD"),
        holding("payable", -16384),
    ]
    held = frame([row | {"holding_id": f"N{n}"} for n, row in enumerate(rows)])
    stated = {"insurance_receivables": 2**15, "trade_receivables": 2**16, "trade_payables": 2**17}
    accounts = [*base["balance"].to_dict("records")]
    accounts += [{"item": item, "amount": amount} for item, amount in stated.items()]
    tables = base | {
        "holdings": pd.concat([base["holdings"], held], ignore_index=True),
        "balance": from_file(BALANCE, accounts),
    }
    for step in shock_holdings, charge_assets, assess_solvency:
        tables |= run_step(step, **tables)
    return filled(tables)


def test_each_kind_has_its_row(every_kind):
    expected = {"R0060": 3, "R0090": 16 + 2**26, "R0100": 12, "R0110": 4, "R0120": 8, "R0200": 64}
    expected |= {"R0210": 32, "R0230": 1920, "R0240": 128, "R0250": 768, "R0260": 1024}
    expected |= {"R0360": 2048 + 2**15, "R0380": 2**16, "R0410": 9e7 + 4096}
    expected |= {"R0820": 8192, "R0840": 16384 + 2**17}
    found = cells(every_kind, "S.02.01")
    assert {row: found[f"{row} C0010"] for row in expected} == expected
    assert cells(every_kind, "S.23.01")["R0230 C0020"] == 2**26


def test_receivables_in_the_accounts_bear_default_risk(every_kind):
    exposed = 128 + 256 + 2048 + 2**15 + 2**16
    assert amounts(every_kind)["default.type2"] == pytest.approx(0.15 * exposed)


@pytest.mark.parametrize("table", [BALANCE_SHEET, OWN_FUNDS, TEMPLATES], ids=lambda t: t.name)
def test_the_results_reconcile(every_kind, table):
    assert failures(table, **every_kind) == []


def test_the_deduction_is_explained(every_kind):
    empty = {table.name: table.empty() for table in all_tables().values()}
    tree = figure_tree(every_kind["settings"], (empty | every_kind).__getitem__)
    assert "participations_deducted" in tree["basic_own_funds"].parts
    assert tree["participations_deducted"].amount == 2**26
