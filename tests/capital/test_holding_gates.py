"""Through the real gate: sound holdings pass, and each rule fails on what it guards against."""

import pandas as pd
import pytest

from prudens.errors import PrudensError
from prudens.inputs.parsing.cells import how_to_write
from prudens.tables.holdings import EQUITY_INDEX, HOLDINGS
from prudens.tables.holdings.risks import ASSET_CHARGES, HOLDING_RESULTS, MARKET_SCENARIOS
from tests.capital.portfolios import (
    assess,
    bond,
    charges,
    frame,
    government,
    holding,
    owed,
    settings,
    shocked,
)
from tests.gates import failures

SOUND = [government("AT"), bond(step=1, rating="AA"), holding("cash", rating="A2")]


def gate(rows, severity="error"):
    return failures(HOLDINGS, severity, settings=settings(), holdings=frame(rows))


def test_sound_holdings_pass():
    assert gate(SOUND) == gate(SOUND, "warning") == gate([holding("property")]) == []


def test_each_bad_cell_is_refused_once_in_its_own_row():
    cases = [
        (bond(maturity_date="2025-12-31"), "maturity_date"),
        (bond(maturity_date=None), "maturity_date"),
        (bond(coupon_rate=None), "coupon_rate"),
        (bond(nominal=None), "nominal"),
        (bond(nominal=1), "market_value"),
        (bond(coupon_frequency=5), "coupon_frequency"),
        (bond(coupon_frequency=0, coupon_rate=0.03), "coupon_frequency"),
        (government("AUSTRIA"), "country"),
        (government("EL"), "country"),
        (bond(rating="A-1+"), "rating"),
        (bond(rating="BBB", step=1), "credit_quality_step"),
        (bond(held_as="strategic"), "held_as"),
        (holding("property", held_as="matching_adjustment"), "held_as"),
        (bond(issuer_type="bank", issuer_solvency_ratio=1.5), "issuer_solvency_ratio"),
        (holding("equity_type1", held_as="long_term", fund="Growth"), "held_as"),
        (holding("property", currency="EURO"), "currency"),
    ]
    messages = gate([row for row, _ in cases])
    assert len(messages) == len(cases)
    for row, (_, column) in enumerate(cases, 2):
        assert any(m.startswith(f"holdings.csv, row {row}, column {column}") for m in messages)


def test_an_unrated_bank_is_told():
    (message,) = gate([holding("cash", rating="NR")], "warning")
    assert "charged as unrated" in message


def test_a_government_bond_without_its_country_is_told_how_it_is_charged():
    rows = [government(None, step=1), government(None, "USD", step=1)]
    assert gate(rows) == []
    domestic, foreign = gate(rows, "warning")
    assert "government of AT" in domestic
    assert "as a corporate bond" in foreign
    assert shocked(rows)["loss_spread"].tolist() == pytest.approx([0, 4 * 1.1])


def test_a_zero_coupon_bond_may_be_written_in_three_ways():
    rows = [bond(), bond(coupon_frequency=0), bond(coupon_frequency=0, coupon_rate=None)]
    assert gate(rows) == []
    assert shocked(rows)["value_interest_up"].tolist() == pytest.approx([100 / 1.01**4] * 3)


@pytest.mark.parametrize(("coupon", "value"), [(0.05, 100), (0, 99), (0, 101)])
def test_a_bond_due_tomorrow_at_a_stale_or_clean_price_is_valued_with_a_warning(coupon, value):
    rows = [bond(1 / 365.25, 2, coupon_rate=coupon, market_value=value), bond()]
    results = shocked(rows)
    up = [value / 1.01 ** (1 / 365.25), 100 / 1.01**4]
    assert results["value_interest_up"].tolist() == pytest.approx(up, rel=1e-12)
    assert results["loss_spread"][0] == pytest.approx(0.014 * value)
    known = {"holding_results": results, "holdings": frame(rows)}
    assert failures(HOLDING_RESULTS, **known) == []
    (warning,) = failures(HOLDING_RESULTS, "warning", **known)
    assert "accrued interest" in warning


def test_a_bond_that_is_sold_or_written_off_changes_no_charge():
    rows = [*SOUND, bond(value=0), bond(step=6, market_value=0, maturity_date="2020-01-01")]
    assert gate(rows) == []
    (warning,) = gate(rows, "warning")
    assert "row 6" in warning
    assert charges(rows) == charges(SOUND)
    known = {"holding_results": shocked(rows), "holdings": frame(rows)}
    assert failures(HOLDING_RESULTS, **known) == failures(HOLDING_RESULTS, "warning", **known) == []


def test_an_unknown_kind_is_told_what_is_not_covered():
    assert "securitisations, are not covered" in how_to_write(HOLDINGS.columns[1])


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (bond(currency="CHF"), "row 2, column currency, value 'CHF': There is no curve"),
        (bond(0.003, market_value=50), "row 2, .*No credible spread"),
    ],
)
def test_a_bond_that_cannot_be_valued_is_refused(row, message):
    with pytest.raises(PrudensError, match=message):
        shocked([row])


def test_wrong_holding_results_are_caught():
    wrong = shocked(SOUND).assign(spread=0.4, value_interest_up=200.0, market_value=99.0)
    known = {"holding_results": wrong, "holdings": frame(SOUND)}
    errors = " ".join(failures(HOLDING_RESULTS, **known))
    assert "reconciles" in errors
    assert "rates rise" in errors
    assert "valued at 40.00%" in failures(HOLDING_RESULTS, "warning", **known)[0]


def test_wrong_modules_are_caught_and_unchecked_parameters_told():
    table = assess([*SOUND, bond(step=0, kind="covered_bond")], regime="2027")["asset_charges"]
    assert not failures(ASSET_CHARGES, asset_charges=table)
    (warning,) = failures(ASSET_CHARGES, "warning", asset_charges=table)
    assert "Art. 180(1)" in warning
    table.loc[table["item"].isin(["market", "default"]), "amount"] = [0, 1000]
    assert len(failures(ASSET_CHARGES, asset_charges=table)) == 2


def test_a_jump_in_the_index_is_refused():
    def jumps(*levels):
        index = pd.DataFrame({"date": pd.bdate_range("2025-01-06", periods=3), "level": levels})
        return failures(EQUITY_INDEX, equity_index=EQUITY_INDEX.conform(index))

    assert not jumps(100, 90, 101)
    assert len(jumps(100, 101, 1020)) == 1


def test_a_best_estimate_left_out_of_the_scenarios_is_caught():
    tables = assess(SOUND, owed(80)) | {"settings": settings()}
    assert not failures(MARKET_SCENARIOS, **tables)
    tables["liability_scenarios"] = pd.DataFrame(owed(80) + owed(5, currency="USD"))
    assert "reach every best estimate" in failures(MARKET_SCENARIOS, **tables)[0]
