"""The aggregation against published figures and filed templates."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from prudens.capital.aggregation import aggregate, basic_scr
from prudens.capital.life import STRESSES, life_charges
from prudens.capital.market.module import market_risk
from prudens.capital.operational import operational_risk, premium_charge
from prudens.errors import PrudensError
from prudens.rules import capital as rules
from prudens.rules.market import MARKET_CORRELATIONS_RATES_DOWN, MARKET_CORRELATIONS_RATES_UP
from tests.shared import shared

MATRICES = [
    rules.BASIC_CORRELATIONS.value,
    rules.LIFE_CORRELATIONS.value,
    MARKET_CORRELATIONS_RATES_UP.value,
    MARKET_CORRELATIONS_RATES_DOWN.under("2016").value,
    MARKET_CORRELATIONS_RATES_DOWN.under("2027").value,
]


@pytest.mark.parametrize("rows", MATRICES)
def test_each_matrix_is_a_correlation_matrix(rows):
    matrix = np.array(list(rows.values()))
    assert (matrix == matrix.T).all()
    assert (np.diag(matrix) == 1).all()
    assert np.linalg.eigvalsh(matrix).min() > 0


def test_basic_scr_of_credit_agricole_vita():
    """Its report on 2025, in thousands of euros, so good to 1."""
    modules = {"market": 1_467_105, "default": 3_952, "life": 1_022_431}
    assert basic_scr(modules) == pytest.approx(1_988_141, abs=1)


def test_basic_scr_of_the_dutch_filings():
    """De Nederlandsche Bank's S.25.01 for 2016 to 2018. One filing does not add up."""
    filings = pd.read_excel(
        shared("data/dutch_insurers_2016_2018.xlsx"), "data_S2501", engine="calamine"
    )

    def gross(row):
        return filings[f"{row} , Gross solvency capital requirement"].fillna(0).to_numpy(float)

    modules = {
        "market": gross("Market risk"),
        "default": gross("Counterparty default risk"),
        "life": gross("Life underwriting risk"),
        "health": gross("Health underwriting risk"),
        "non_life": gross("Non-life underwriting risk"),
    }
    bscr = aggregate(modules, rules.BASIC_CORRELATIONS.value) + gross("Intangible asset risk")
    agrees = np.isclose(bscr, gross("Basic Solvency Capital Requirement"), rtol=1e-3)
    assert (agrees.sum(), len(agrees)) == (386, 387)


@pytest.mark.parametrize(
    ("up", "down", "regime", "expected"),
    [
        (100, 0, "2016", 242.178),
        (100, 0, "2027", 242.178),
        (0, 100, "2016", 285.745),
        (0, 100, "2027", 278.658),
    ],
)
def test_market_correlations_follow_the_binding_shock(up, down, regime, expected):
    charges = {"interest_up": up, "interest_down": down, "interest": 100, "equity": 100}
    charges |= {"property": 50, "spread": 80, "concentration": 20, "currency": 30}
    charges = {f"market.{name}": charge for name, charge in charges.items()}
    assert market_risk(charges, regime) == pytest.approx(expected, abs=1e-3)


def test_life_module_of_vienna_in_each_expected_year():
    expected = pd.read_csv(shared("workspaces/vienna/expected_with_commission/scr_projection.csv"))
    expected = expected.pivot(index="year", columns="item", values="amount")
    expected[["life.disability", "life.revision"]] = 0.0
    charges = life_charges({stress: expected[f"life.{stress}"].to_numpy() for stress in STRESSES})
    for item in ("life.lapse", "life"):
        assert charges[item] == pytest.approx(expected[item].to_numpy(), abs=0.02)


@settings(derandomize=True, deadline=None)
@given(st.lists(st.integers(0, 10**10), min_size=5, max_size=5))
def test_basic_scr_diversifies_and_scales(amounts):
    modules = dict(zip(rules.BASIC_CORRELATIONS.value, amounts, strict=True))
    bscr = basic_scr(modules)
    assert max(amounts) * (1 - 1e-12) <= bscr <= sum(amounts) * (1 + 1e-12)
    assert basic_scr({name: 2 * x for name, x in reversed(modules.items())}) == pytest.approx(
        2 * bscr
    )


@pytest.mark.parametrize(
    ("modules", "message"),
    [({"lif": 1}, "Did you mean life"), ({"life": -1}, "negative"), ({"life": np.nan}, "number")],
)
def test_a_charge_that_cannot_be_aggregated_is_refused(modules, message):
    with pytest.raises(PrudensError, match=message):
        basic_scr(modules)


@pytest.mark.parametrize(("previous", "expected"), [(1000, 40), (500, 40 + 16), (0, 80)])
def test_premium_growth_above_a_fifth_is_charged_twice(previous, expected):
    balance = {"earned_premium": 1000, "earned_premium_previous": previous}
    assert premium_charge(balance) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("bscr", "on_premiums", "best_estimate", "expected"),
    [(1000, 40, 2000, 40), (1000, 40, 20_000, 90), (100, 40, 20_000, 30), (1000, 0, -20_000, 0)],
)
def test_operational_risk(bscr, on_premiums, best_estimate, expected):
    assert operational_risk(bscr, on_premiums, best_estimate, 0) == pytest.approx(expected)


def test_unit_linked_expenses_are_charged_on_top_of_the_cap():
    assert operational_risk(100, 40, 0, 80) == pytest.approx(30 + 20)


def test_unit_linked_premiums_are_left_out_of_the_level_and_the_growth():
    accounts = {"earned_premium": 1000, "earned_premium_previous": 600}
    accounts |= {"earned_premium_unit_linked": 300, "earned_premium_unit_linked_previous": 100}
    assert premium_charge(accounts) == pytest.approx(0.04 * 700 + 0.04 * (1000 - 720 - (300 - 120)))
