"""From the projection and the asset charges to the ratios, against calculations by hand."""

from math import sqrt

import numpy as np
import pandas as pd
import pytest

from prudens.errors import PrudensError
from prudens.tables.balance import BALANCE_ITEMS, STATED_TAX_ITEMS
from prudens.tables.capital import CAPITAL
from prudens.tables.policies import FLOW_COLUMNS, LOSS_COLUMNS
from tests.capital.insurer import ACCOUNTS, BOND, CASH, amounts, close, inputs
from tests.gates import failures

MARGIN = 0.06 * ((40 + 4) / 1.02 + (30 + 2) / 1.02**2)
BSCR = sqrt(40**2 + 30**2 + 10**2 + 2 * 0.25 * (40 * 30 + 40 * 10 + 30 * 10))
SCR = BSCR + 4
EXCESS = 1000 - 800 - MARGIN - 10
LINKED = {"earned_premium_unit_linked": 60, "earned_premium_unit_linked_previous": 90}
LINKED |= {"expenses_unit_linked": 8}


def assert_items(tables, expected, name="capital"):
    assert amounts(tables, name)[list(expected)].to_dict() == pytest.approx(expected)


def note(tables, item):
    return tables["capital"].set_index("item")["note"][item]


def with_unit_linked(tables):
    """Adds line 31: worth 500 and then 300, with expenses of 12 a year and no life risk."""
    for name in ("life_run_off", "life_charges", "policy_results", "cash_flows"):
        line = tables[name].assign(line_of_business=31)
        if name == "cash_flows":
            line = line.assign(expenses=12.0, commission=99.0)
        else:
            line = line.assign(loss_longevity=0.0, capital_at_risk=0.0)
            line["best_estimate"] = np.where(line["year"] == 0, 500.0, 300.0)
        tables[name] = pd.concat([tables[name], line], ignore_index=True)
    return tables


def test_the_close_equals_a_calculation_by_hand():
    mcr = 0.021 * 800 + 0.0007 * 1000
    expected = {"risk_margin": MARGIN, "bscr": BSCR, "scr": SCR, "mcr_linear": mcr, "mcr": mcr}
    expected |= {"own_funds": EXCESS, "solvency_ratio": EXCESS / SCR, "mcr_ratio": EXCESS / mcr}
    assert_items(close(inputs()), expected)


def test_intangibles_are_an_asset_charged_outside_the_square_root():
    tables = close(inputs(accounts=ACCOUNTS | {"intangible_assets": 50, "capital_add_on": 7}))
    expected = {"bscr": BSCR + 40, "scr": SCR + 47, "mcr": 0.25 * (SCR + 47)}
    assert_items(tables, expected | {"own_funds": EXCESS + 50})


def test_unit_linked_business_is_charged_on_its_expenses_alone():
    fund = CASH | {"holding_id": "F", "market_value": 520.0, "fund": "Growth"}
    tables = close(with_unit_linked(inputs([BOND, CASH, fund], ACCOUNTS | LINKED)))
    operational = 0.04 * (40 + (40 - 1.2 * 10))
    assert operational < 0.0045 * 800
    margin = 0.06 * ((40 + 3.6 + 2) / 1.02 + (30 + 2 + 3) / 1.02**2)
    expected = {"operational": 3.6 + 2, "risk_margin": margin}
    assert_items(tables, expected | {"mcr_linear": 0.021 * 800 + 0.007 * 500 + 0.7})
    lines = {"unit_linked_assets": 520, "cash": 100, "best_estimate.unit_linked": 500}
    lines["risk_margin.unit_linked"] = 0.06 * (2 / 1.02 + 3 / 1.02**2)
    assert_items(tables, lines, "balance_sheet")


def test_unit_linked_business_needs_its_items():
    with pytest.raises(PrudensError, match=r"balance\.csv: .* lacks earned_premium_unit_linked,"):
        close(with_unit_linked(inputs()))


@pytest.mark.parametrize(
    ("items", "net_liability", "absorbed"),
    [
        ({}, 0, 0),
        ({"deferred_tax_liabilities": 5}, 5, 5),
        ({"deferred_tax_liabilities": 50}, 50, 0.25 * SCR),
        ({"deferred_tax_liabilities": 5, "deferred_tax_assets": 2}, 3, 3),
        ({"deferred_tax_liabilities": 5, "justified_tax_credit": 4}, 5, 9),
        ({"deferred_tax_assets": 6}, -6, 0),
        ({"tax_value_of_net_assets": EXCESS - 40}, 10, 10),
        ({"tax_value_of_net_assets": EXCESS + 40}, 0, 0),
        ({"tax_value_of_net_assets": EXCESS + 40, "justified_tax_credit": 13}, -10, 3),
    ],
)
def test_deferred_taxes_absorb_only_what_is_owed_or_justified(items, net_liability, absorbed):
    tables = close(inputs(accounts=ACCOUNTS | items), tax_rate=0.25)
    expected = {"adjustment.deferred_taxes": -absorbed, "scr": SCR - absorbed}
    assert_items(tables, expected | {"excess_of_assets": EXCESS - net_liability})
    basic = tables["own_funds"].set_index("item").loc["basic"]
    assert basic["tier3"] == pytest.approx(max(0, -net_liability))


def test_own_funds_by_tier():
    items = {"share_capital": 20, "foreseeable_dividends": 15, "subordinated_tier1": 30}
    items |= {"subordinated_tier2": 60, "ancillary_tier2": 9, "deferred_tax_assets": 6}
    funds = close(inputs(accounts=ACCOUNTS | items))["own_funds"].set_index("item")
    funds = funds.drop(columns="total").T.to_dict("list")
    tier1 = EXCESS - 90 - 15
    assert funds["reconciliation_reserve"] == pytest.approx([tier1 - 20, 0, 0, 0])
    assert funds["available_scr"] == pytest.approx([tier1, 30, 69, 6])
    assert funds["eligible_scr"] == pytest.approx([tier1, tier1 / 4, SCR / 2, 0])
    assert funds["eligible_mcr"] == pytest.approx([tier1, tier1 / 4, 0.2 * 17.5, 0])


def test_without_the_va_provisions_rise_and_tax_falls_but_the_margin_stays():
    accounts = ACCOUNTS | {"deferred_tax_liabilities": 12}
    tables = close(inputs(accounts=accounts, va_effect=20), tax_rate=0.25)
    by_basis = tables["solvency_by_basis"].set_index("basis")
    figures = by_basis[["technical_provisions", "own_funds", "scr"]].T.to_dict("list")
    assert figures["reported"] == pytest.approx([780 + MARGIN, EXCESS + 20 - 12, SCR - 12])
    assert figures["basic"] == pytest.approx([800 + MARGIN, EXCESS - 7, SCR - 7])


def test_a_module_that_does_not_apply_is_zero_and_says_why():
    tables = close(inputs())
    for item in ("life.revision", "life.disability", "adjustment.technical_provisions"):
        assert amounts(tables)[item] == 0
        assert note(tables, item).startswith("Not applicable. No product")


def in_dinars(date, euro_rates):
    tables = inputs()
    tables["curves"]["currency"] = "RSD"
    rates = {"date": pd.to_datetime(list(euro_rates)), "rate": list(euro_rates.values())}
    tables["exchange_rates"] = pd.DataFrame(rates).assign(currency="EUR")
    return close(tables, date=date, currency="RSD", mcr_absolute_floor=None)


@pytest.mark.parametrize(
    ("date", "october", "euros", "checked"),
    [
        ("2022-09-30", "2021-10-29", 3.7e6, False),  # the 31st was a Sunday
        ("2022-12-30", "2021-10-31", 4e6, True),
        ("2022-12-31", "2022-10-31", 4e6, True),
        ("2027-03-31", "2026-10-30", 4e6, False),
    ],
)
def test_the_absolute_floor_is_dated_and_converted_at_octobers_rate(date, october, euros, checked):
    others = dict.fromkeys(("2021-10-28", "2021-11-01", "2022-10-31", date), 120.0)
    tables = in_dinars(date, others | {october: 117.0})
    assert amounts(tables)["mcr"] == 117 * euros
    assert pd.isna(note(tables, "mcr")) == pd.isna(note(tables, "mcr_ratio")) == checked


def test_a_floor_at_another_rate_than_octobers_is_warned_of():
    tables = in_dinars("2025-12-31", {"2025-10-30": 117.0, "2025-12-31": 120.0})
    assert amounts(tables)["mcr"] == 120 * 4e6
    (warning,) = (m for m in failures(CAPITAL, "warning", **tables) if "Art. 299" in m)
    assert "current rate of 120" in warning
    assert "date 2025-10-31" in warning


def test_a_net_basic_scr_above_the_gross_is_warned_of_with_the_amount():
    def closed(net_longevity):
        tables = inputs()
        tables["life_charges"]["discretionary_benefits"] = 100.0
        tables["life_charges"]["net_loss_longevity"] = net_longevity
        market = tables["asset_charges"].query("item != 'default'")
        net = market.assign(item="net." + market["item"])
        tables["asset_charges"] = pd.concat([tables["asset_charges"], net])
        return close(tables)

    tables = closed(90.0)
    net_bscr = sqrt(90**2 + 30**2 + 10**2 + 2 * 0.25 * (90 * 30 + 90 * 10 + 30 * 10))
    assert amounts(tables)["scr"] == pytest.approx(SCR)
    (warning,) = failures(CAPITAL, "warning", **tables)
    assert f"by {net_bscr - BSCR:.0f}," in warning
    assert "life.longevity costs own funds 90 and is charged 40" in warning
    assert note(tables, "adjustment.technical_provisions") in warning
    for net_longevity in (40.0, 10.0):
        assert failures(CAPITAL, "warning", **closed(net_longevity)) == []


@pytest.mark.parametrize(
    ("options", "message"),
    [({"currency": "RSD"}, "no exchange rate for EUR"), ({"date": "2015-12-31"}, "yet")],
)
def test_the_absolute_floor_is_never_guessed(options, message):
    tables = inputs()
    tables["curves"]["currency"] = options.get("currency", "EUR")
    with pytest.raises(PrudensError, match=f"{message}.*mcr_absolute_floor"):
        close(tables, mcr_absolute_floor=None, **options)


def test_a_close_without_a_balance_is_refused():
    with pytest.raises(PrudensError, match="There is no balance"):
        close(inputs(accounts={}))


@pytest.mark.parametrize("seed", range(6))
def test_doubling_every_amount_doubles_every_figure_but_the_floor_and_the_ratios(seed):
    def closed(scale):
        rng = np.random.default_rng(seed)
        unused = STATED_TAX_ITEMS if seed % 2 else ("tax_value_of_net_assets",)
        accounts = {item: rng.uniform(1, 20) for item in BALANCE_ITEMS if item not in unused}
        accounts |= {"earned_premium": 300, "earned_premium_previous": rng.uniform(20, 300)}
        tables = with_unit_linked(inputs(accounts=accounts))
        scaled = {"amount", "market_value", "best_estimate", "capital_at_risk"}
        for frame in tables.values():
            for column in sorted({*scaled, *LOSS_COLUMNS, *FLOW_COLUMNS} & set(frame)):
                extra = rng.uniform(0, 30, len(frame)) if column in LOSS_COLUMNS else 0
                frame[column] = scale * (frame[column] + extra)
        return amounts(close(tables, tax_rate=0.2, regime=("2016", "2027")[seed // 3]))

    single, double = closed(1), closed(2)
    fixed = single.index.isin(["mcr_absolute_floor", "solvency_ratio", "mcr_ratio"])
    assert double.to_dict() == pytest.approx((single * np.where(fixed, 1, 2)).to_dict())
