"""Market and default risk against the Regulation's tables, by hand, and published cases."""

from math import hypot, sqrt

import numpy as np
import pandas as pd
import pytest

from prudens.capital.credit import step_of_rating
from prudens.capital.default import type1_charge
from prudens.errors import PrudensError
from prudens.tables.holdings import BOND_KINDS, DERIVATIVE_KINDS, HOLDING_KINDS
from tests.capital.portfolios import DAY, assess, bond, charges, government, holding, owed, shocked


def test_spread_factors():
    cases = [
        (bond(0.25, 3), 2.5),  # a duration counts as at least one year
        (bond(4, 0), 3.6),
        (bond(8, 2), 7 + 3 * 0.7),
        (bond(12, 1), 8.5 + 2 * 0.5),
        (bond(16, 3), 26),
        (bond(20, 4), 46.5),  # the band's upper edge; just above it the table has 46.6
        (bond(24, 4), 48.6),
        (bond(96, 6), 100),
        (bond(12), 23.5 + 2 * 1.2),
        (bond(8, rating="Baa1"), 17),
        (bond(8, 0, "covered_bond"), 5),
        (bond(12, 1, "covered_bond"), 8),
        (bond(4, 2, "covered_bond"), 5.6),
        (bond(4, None, "covered_bond"), 12),
        (bond(4, None, "supranational_bond", currency="USD"), 0),
        (government("GR", step=4), 0),
        (government("DK", "DKK"), 0),
        (government("DK", "EUR", step=0), 3.6),
        (government("AT", "USD", step=1), 4.4),
        (government("US", "USD", step=1), 0),
        (government("RS", "RSD", step=4), 10),
        (government("RS", "RSD", step=2, years=12), 9.4),
        (government("RS", "RSD"), 12),
        (government("RS", "EUR", step=4), 18),
        (government("BG", "EUR", step=3), 10),  # the day before it took the euro
    ]
    rows, expected = zip(*cases, strict=True)
    assert shocked(rows)["loss_spread"].tolist() == pytest.approx(expected, abs=1e-8)
    assert shocked(rows[-1:], day="2026-03-31")["loss_spread"].item() == 0


def test_duration_is_modified_and_at_the_bonds_own_yield():
    assert shocked([bond(8, market_value=100 / 1.05**8)])["duration"].item() == pytest.approx(
        8 / 1.05
    )


def test_ratings_give_steps():
    steps = {"AAA": 0, "Aaa": 0, "AA-": 1, "Aa3": 1, "A (high)": 2, "A1": 2, "BBB+": 3, "Baa3": 3}
    steps |= {"Ba1": 4, "BB": 4, "b-": 5, "Caa2": 6, "D": 6, "NR": None, "NR; A": 2}
    steps |= {"AAA; A1": 2, "BBB; AAA; Aa2": 1}
    assert {rating: step_of_rating(rating) for rating in steps} == steps


def test_equity_and_property():
    rows = [holding(f"equity_{kind}") for kind in ("type1", "type2", "infrastructure")]
    rows += [holding("equity_infrastructure_corporate"), holding("property", 80)]
    rows += [holding("equity_type1", held_as="long_term")]
    rows += [holding("equity_type2", 50, held_as="strategic")]
    type1, others = 44 + 22, 54 + 11 + (30 + 0.77 * 5) + (36 + 0.92 * 5)
    result = charges(rows, symmetric_adjustment=0.05)
    assert result["market.equity"] == pytest.approx(
        sqrt(type1**2 + 1.5 * type1 * others + others**2)
    )
    assert result["market.property"] == pytest.approx(20)


def index(last):
    """Working days whose mean is 100, after older levels that must not count."""
    days = pd.bdate_range("2022-06-01", DAY)
    inside = days > "2022-12-31"
    levels = np.where(inside, 100 - (last - 100) / (inside.sum() - 1), 5.0)
    return pd.DataFrame({"date": days, "level": [*levels[:-1], last]})[::-1]


@pytest.mark.parametrize(
    ("last", "regime", "expected"),
    [(200, "2027", 0.13), (100, "2027", -0.04), (50, "2027", -0.13), (200, "2016", 0.1)],
)
def test_symmetric_adjustment_from_the_index(last, regime, expected):
    rows = [holding("equity_type1")]
    result = shocked(rows, index(last), regime=regime, symmetric_adjustment=None)
    assert result["loss_equity"].item() == pytest.approx(39 + 100 * expected)


@pytest.mark.parametrize(
    ("levels", "given", "message"),
    [
        (None, None, "needs the symmetric adjustment"),
        (None, 0.12, "limit it to ±0.1"),
        (index(100).query("date >= '2024-01-01'"), None, "between 2022-12-31 and 2024-01-01"),
        (index(100).query("date <= '2025-11-28'"), None, "between 2025-11-28 and 2025-12-31"),
    ],
)
def test_a_doubtful_symmetric_adjustment_is_refused(levels, given, message):
    with pytest.raises(PrudensError, match=message):
        shocked([holding("equity_type1")], levels, symmetric_adjustment=given)


@pytest.mark.parametrize(("names", "expected"), [(1, 98.70), (2, 65.34), (5, 32.87), (10, 13.28)])
def test_concentration_falls_with_more_names(names, expected):
    rows = [bond(step=2, value=500 / names)] * names + [government("AT", value=500)]
    assert charges(rows)["market.concentration"] == pytest.approx(expected, abs=0.005)


def test_what_makes_a_single_name():
    rows = [
        bond(step=2, value=90, issuer="Bank  A"),
        holding("equity_type1", 10, issuer="BANK A", credit_quality_step=2),  # 2.3, so step 3
        bond(step=0, kind="covered_bond", value=200, issuer="Bank A"),
        holding("cash", 5000, issuer="Bank A"),
        holding("property", 150),
        government("RS", "RSD", step=4, value=100),
        government("AT", "USD", step=1, value=50, issuer="Austria"),
        government("AT", step=1, value=400, issuer="Austria"),
    ]
    expected = hypot(0.27 * 85, 0.12 * 50, 0.12 * 50, 0.27 * 85, 0.12 * 20)
    assert charges(rows)["market.concentration"] == pytest.approx(expected)


def test_a_gain_in_one_currency_offsets_no_interest_loss_in_another():
    tables = assess([bond(currency="USD")], owed(80, 78, 81) + owed(80, 70, 90, basis="basic"))
    amount = tables["asset_charges"].set_index(["basis", "item"])["amount"]
    assert amount["reported", "market.interest_up"] == pytest.approx(100 - 100 / 1.01**4)
    assert amount["reported", "market.interest_down"] == pytest.approx(1)
    assert amount["basic", "market.interest"] == pytest.approx(10)
    row = tables["market_scenarios"].set_index(["basis", "item"]).loc["basic", "market.interest_up"]
    assert row.tolist() == pytest.approx([100, 80, 100 / 1.01**4, 70, 70])


def test_each_currency_is_charged_on_its_net_position():
    rows = [holding("cash", 100, currency=currency) for currency in ("USD", "DKK", "EUR")]
    liabilities = owed(60, currency="USD") + owed(20, currency="RSD")
    result = charges(rows, liabilities)
    assert result["market.currency_down"] == pytest.approx(10 + 0.39)
    assert result["market.currency_up"] == pytest.approx(5)
    assert result["market.currency"] == pytest.approx(15.39)
    assert charges(rows, currency="DKK")["market.currency"] == pytest.approx(25.39)
    assert charges(rows, currency="USD")["market.currency"] == pytest.approx(50)


def test_a_charge_on_an_unchecked_parameter_says_so():
    def noted(rows, **options):
        return set(assess(rows, **options)["asset_charges"].dropna()["item"])

    covered = bond(step=0, kind="covered_bond")
    assert noted([covered]) == set()
    assert noted([covered], regime="2027") == {"market.spread"}
    assert noted([bond(currency="DKK")], regime="2027") == set()
    serbia, old = government("RS", "RSD", step=3), government("RO", acquisition_date="2022-12-31")
    assert noted([serbia, old]) == noted([government("US", "USD", step=1)], regime="2027") == set()
    assert noted([serbia], regime="2027") == {"market.concentration"}
    assert noted([old], regime="2027") == {"market.spread"}


@pytest.mark.parametrize(
    ("probabilities", "expected"),
    [
        ([0.001], 9.482088377567464),
        ([0.01], 49.749371855331),
        ([0.1], 100),
        ([0.01, 0], 29.8496231131986),
    ],
)
def test_type_1_reference_cases(probabilities, expected):
    losses = np.full(len(probabilities), 100.0)
    assert type1_charge(losses, np.array(probabilities)) == pytest.approx(expected, rel=1e-12)


def test_default_of_one_bank_and_receivables():
    rows = [holding("cash", 50, issuer="Bank", credit_quality_step=step) for step in (2, 3)]
    rows += [holding("receivable"), holding("overdue_intermediary_receivable", 10)]
    type1 = 300 * sqrt(0.00145 * (1 - 0.00145))
    result = charges(rows)
    assert result["default"] == pytest.approx(sqrt(type1**2 + 1.5 * type1 * 24 + 24**2))
    assert result["market"] == 0


def test_an_unrated_bank_counts_as_regulated_only_in_the_eea():
    rows = [holding("cash", country=country) for country in ("AT", "RS", None)]
    rows.append(holding("cash", currency="USD"))  # with no country, only euros are domestic
    assert shocked(rows)["default_probability"].tolist() == [0.005, 0.042, 0.005, 0.042]


def random_holdings(random):
    def one():
        cells = {"issuer": f"Name {random.integers(5)}", "value": random.uniform(1, 500)}
        cells["currency"] = random.choice(["EUR", "EUR", "USD", "DKK", "RSD"])
        cells["country"] = random.choice(["AT", "US", "RS"])
        step = random.choice([None, *range(7)])
        kind = random.choice([each for each in HOLDING_KINDS if each not in DERIVATIVE_KINDS])
        if kind in BOND_KINDS:
            return bond(random.uniform(0.5, 30), step, kind, coupon_rate=0.03, **cells)
        return holding(kind, credit_quality_step=step, **cells)

    return [one() for _ in range(40)]


def scaled(row, factor):
    return row | {name: row[name] * factor for name in ("market_value", "nominal") if name in row}


@pytest.mark.parametrize("seed", range(4))
def test_doubling_reordering_and_splitting(seed):
    random = np.random.default_rng(seed)
    rows, regime = random_holdings(random), ("2016", "2027")[seed % 2]

    def result(rows, size=1):
        liabilities = owed(3000 * size, 2700 * size, 3400 * size) + owed(90 * size, currency="USD")
        return charges(rows, liabilities, regime=regime)

    base = result(rows)
    assert base["market.concentration"] > 0
    assert result([scaled(row, 2) for row in rows], 2) == pytest.approx(
        {k: 2 * base[k] for k in base}
    )
    assert result(random.permutation(rows)) == pytest.approx(base)
    assert result([scaled(row, share) for row in rows for share in (0.3, 0.7)]) == pytest.approx(
        base
    )
