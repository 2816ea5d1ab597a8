"""Through the real gate: each suite passes a sound close, and fails on what it guards against."""

import pytest

from prudens.tables import capital as declared
from tests.capital.insurer import ACCOUNTS, BOND, CASH, close, inputs, settings
from tests.gates import failures


def gate(name, tables, severity="error", **options):
    table = getattr(declared, name.upper())
    return failures(table, severity, settings=settings(**options), **tables)


def test_a_sound_close_passes_and_is_told_only_what_it_lacks():
    tables = close(inputs())
    names = "holdings balance provisions scr_projection holding_results capital capital_coverage"
    assert not [message for name in names.split() for message in gate(name, tables)]
    partial, *missing = (m for name in names.split() for m in gate(name, tables, "warning"))
    assert "The SCR is complete" in partial
    expected = {"market.spread": 175, "market.concentration": 182, "default": 189, "mcr": 248}
    for message, (module, article) in zip(missing, expected.items(), strict=True):
        assert f"(module {module})" in message
        assert f"Art. {article}" in message


@pytest.mark.parametrize(
    ("change", "place"),
    [
        ({"maturity_date": "2025-12-31"}, "maturity_date, value '2025-12-31'"),
        ({"maturity_date": None}, "maturity_date"),
        ({"coupon_rate": None}, "coupon_rate"),
        ({"nominal": None}, "nominal"),
        ({"coupon_frequency": 5}, "coupon_frequency, value '5'"),
        ({"nominal": 1}, "market_value"),
        ({"nominal": 0}, "market_value"),
    ],
)
def test_a_bad_bond_is_refused_once_in_its_own_cell(change, place):
    (message,) = gate("holdings", inputs([CASH, BOND | change]))
    assert message.startswith(f"holdings.csv, row 3, column {place}")


def test_premiums_are_required_and_other_liabilities_are_asked_for():
    tables = inputs(accounts={"earned_premium": ACCOUNTS["earned_premium"]})
    (error,), (warning,) = gate("balance", tables), gate("balance", tables, "warning")
    assert "earned_premium_previous" in error
    assert "other_liabilities" in warning


def test_the_unchecked_taper_is_told():
    taper, floor = gate("provisions", close(inputs(), regime="2027"), "warning", regime="2027")
    assert "uses 0.96" in taper
    assert "uses 0.5" in floor


@pytest.mark.parametrize(
    ("name", "rows", "column", "wrong", "severity", "told"),
    [
        ("provisions", "index == 0", "best_estimate", 801, "error", "reconciles"),
        ("provisions", "index == 0", "risk_margin", 0, "error", "plus the risk margin"),
        ("scr_projection", "item == 'scr' and year == 1", "amount", 1, "error", "(year 1)"),
        ("scr_projection", "item == 'operational'", "amount", 13, "error", "its cap"),
        ("holding_results", "index == 0", "spread", 0.4, "warning", "valued at 40.00%"),
        ("holding_results", "index == 0", "value_interest_up", 2000, "error", "rates rise"),
        ("holding_results", "index == 1", "market_value", 101, "error", "reconciles"),
        ("capital", "item == 'bscr'", "amount", 39, "error", "largest module"),
        ("capital", "item == 'bscr'", "amount", 99, "error", "largest module"),
        ("capital", "item == 'life'", "amount", 41, "error", "sum of its parts"),
        ("capital", "item == 'solvency_ratio'", "amount", 0.9, "warning", "cover the SCR"),
        ("capital_coverage", "module == 'mcr'", "status", "calculated", "error", "an amount"),
    ],
)
def test_a_wrong_figure_is_caught(name, rows, column, wrong, severity, told):
    tables = close(inputs())
    tables[name].loc[tables[name].query(rows).index, column] = wrong
    assert any(told in message for message in gate(name, tables, severity))
