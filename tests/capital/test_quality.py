"""Through the real gate: each suite passes a sound close, and fails on what it guards against."""

import pytest

from prudens.tables import balance, capital
from tests.capital.insurer import ACCOUNTS, close, inputs, settings
from tests.gates import failures

DECLARED = vars(balance) | vars(capital)
GATED = "balance provisions scr_projection risk_margin_methods balance_sheet own_funds capital"
GATED += " capital_coverage solvency_by_basis"


def gate(name, tables, severity="error", **options):
    return failures(DECLARED[name.upper()], severity, settings=settings(**options), **tables)


@pytest.fixture(scope="module")
def sound():
    items = {"ledger_assets": 1005, "intangible_assets": 5, "subordinated_tier2": 9}
    return close(inputs(accounts=ACCOUNTS | items | {"deferred_tax_assets": 2}, va_effect=3))


@pytest.mark.parametrize("name", GATED.split())
def test_a_sound_close_passes_without_a_warning(sound, name):
    assert gate(name, sound) + gate(name, sound, "warning") == []


def test_premiums_are_required_and_other_liabilities_are_asked_for():
    tables = inputs(accounts={"earned_premium": ACCOUNTS["earned_premium"]})
    (error,), (warning,) = gate("balance", tables), gate("balance", tables, "warning")
    assert "earned_premium_previous" in error
    assert "other_liabilities" in warning


@pytest.mark.parametrize(
    ("items", "tax_rate", "told"),
    [
        ({"earned_premium_unit_linked": 101}, 0, "are a part of earned_premium"),
        ({"deferred_tax_assets": 1, "tax_value_of_net_assets": 1}, 0.2, "stated or calculated"),
        ({"justified_tax_credit": 1}, None, "Give tax_rate"),
    ],
)
def test_items_that_contradict_are_refused_in_their_row(items, tax_rate, told):
    (message,) = gate("balance", inputs(accounts=ACCOUNTS | items), tax_rate=tax_rate)
    assert message.startswith("balance.csv, row 5")
    assert told in message


def test_a_ledger_that_differs_stops_the_close():
    (message,) = gate("balance_sheet", close(inputs(accounts=ACCOUNTS | {"ledger_assets": 1003})))
    assert "1,000.000000 against 1,003.000000" in message


@pytest.mark.parametrize(
    ("name", "options", "told"),
    [
        ("risk_margin_methods", {"regime": "2027"}, "uses 0.96"),
        ("risk_margin_methods", {"risk_margin": {"method": "proportional"}}, "Art. 56"),
        ("capital", {"date": "2018-12-31", "mcr_absolute_floor": None}, "uses 3,700,000"),
        ("balance_sheet", {"tax_rate": None}, "Deferred taxes are known"),
        ("balance_sheet", {"tax_rate": 0.2}, "Deferred taxes are known"),
    ],
)
def test_what_the_signer_must_know_is_told(name, options, told):
    warnings = gate(name, close(inputs(), **options), "warning", **options)
    assert any(told in message for message in warnings)


@pytest.mark.parametrize(
    ("name", "rows", "column", "wrong", "severity", "told"),
    [
        ("provisions", "index == 0", "best_estimate", 801, "error", "reconciles"),
        ("provisions", "index == 0", "risk_margin", 0, "error", "plus the risk margin"),
        ("scr_projection", "item == 'scr' and year == 1", "amount", 1, "error", "(year 1)"),
        ("scr_projection", "item == 'operational'", "amount", 13, "error", "its cap"),
        ("balance_sheet", "item == 'cash'", "amount", 99, "error", "to holdings"),
        ("balance_sheet", "item == 'best_estimate.life'", "amount", 800, "error", "policy_res"),
        ("balance_sheet", "item == 'risk_margin.life'", "amount", 0, "error", "to provisions"),
        ("balance_sheet", "item == 'other_liabilities'", "amount", 0, "error", "Other liab"),
        ("balance_sheet", "item == 'deferred_tax_assets'", "amount", 0, "error", "Deferred"),
        ("own_funds", "item == 'basic'", "total", 1, "error", "to the balance sheet"),
        ("own_funds", "item == 'eligible_mcr'", "total", 999, "error", "than is available"),
        ("capital", "item == 'bscr'", "amount", 39, "error", "largest module"),
        ("capital", "item == 'bscr'", "amount", 99, "error", "largest module"),
        ("capital", "item == 'life'", "amount", 41, "error", "sum of its parts"),
        ("capital", "item == 'scr'", "amount", 41, "error", "sum of its terms"),
        ("capital", "item == 'mcr'", "amount", 6, "error", "corridor"),
        ("capital", "item == 'solvency_ratio'", "amount", 0.9, "warning", "cover the SCR"),
        ("capital", "item == 'mcr_ratio'", "amount", 0.9, "warning", "cover the MCR"),
        ("capital_coverage", "module == 'mcr'", "status", "not applicable", "error", "a charge"),
        ("capital_coverage", "module == 'health'", "status", "calculated", "error", "an amount"),
        ("solvency_by_basis", "basis == 'reported'", "solvency_ratio", 9, "error", "in capital"),
        ("solvency_by_basis", "basis == 'basic'", "solvency_ratio", 0.9, "warning", "without"),
    ],
)
def test_a_wrong_figure_is_caught(sound, name, rows, column, wrong, severity, told):
    table = sound[name].copy()
    table.loc[table.query(rows).index, column] = wrong
    assert any(told in message for message in gate(name, sound | {name: table}, severity))
