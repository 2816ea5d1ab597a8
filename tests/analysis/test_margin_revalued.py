"""The alternatives on projected policies, against closes on changed rates and assumptions."""

import numpy as np
import pandas as pd
import pytest

from prudens.analysis.risk_margin.alternatives import compare_risk_margins
from prudens.tables import catalogue
from prudens.tables.analysis import RISK_MARGIN_ALTERNATIVES
from prudens.tables.balance import BALANCE, UNIT_LINKED_ITEMS
from prudens.tables.curves import RATES
from prudens.valuation.step import NotApplicable
from prudens.valuation.valuation import Valuation
from tests.analysis.quarters import tables_behind
from tests.capital.insurer import ACCOUNTS, from_file
from tests.gates import failures, make_settings
from tests.projection import books

PRODUCTS = {
    "annuity": {"kind": "annuity", "mortality": "by_sex"},
    "term": {"kind": "term", "mortality": "by_sex"},
    "units": {"kind": "unit_linked", "mortality": "by_sex", "surrender_factor": [1], **books.UNITS},
}
ANNUITY = {"product": "annuity", "entry_age": 65, "term_years": None, "premium_frequency": 0}
TERM = {"product": "term", "entry_age": 55}
UNITS = {"product": "units", "fund_value": 8_000.0}


def inputs(*policies, zero_rate=0.03, products=PRODUCTS, curve=None, **sections):
    rates = {"date": pd.Timestamp(books.TODAY), "currency": "EUR", "instrument": "zero"}
    accounts = ACCOUNTS | dict.fromkeys(UNIT_LINKED_ITEMS, 0)
    given = {"source": "zeros", "cra_bp": 0, "ufr": 0.033, "last_liquid_point": 20}
    return {table.name: table.empty() for table in catalogue.inputs()} | {
        "settings": make_settings(
            books.TODAY,
            products={p["product"]: products[p["product"]] for p in policies},
            curves={"EUR": given | (curve or {})},
            valuation={"expense_inflation": 0.02},
            **{"sensitivities": {"risk_margin": True}} | sections,
        ),
        "rates": from_file(RATES, rates | {"tenor": np.arange(1.0, 21), "rate": zero_rate}),
        "policies": books.policies(*policies),
        "mortality": books.mortality(),
        "balance": from_file(BALANCE, [{"item": k, "amount": v} for k, v in accounts.items()]),
    }


def compared(given):
    known = tables_behind(
        Valuation(given), RISK_MARGIN_ALTERNATIVES.name, "provisions", "scr_projection"
    )
    return known, known[RISK_MARGIN_ALTERNATIVES.name].set_index("alternative")


def best_estimate(given, **changes):
    return Valuation(given).with_changes(changes).table("policy_results")["best_estimate"].sum()


def test_each_method_responds_as_a_close_on_moved_market_rates():
    shares = {"share_of_best_estimate": {"31": 0.01, "32": 0.04}}
    options = {"risk_margin": shares, "curve": {"va_bp": 30}}
    known, rows = compared(inputs(ANNUITY, TERM, UNITS, **options))
    assert not failures(RISK_MARGIN_ALTERNATIVES, **known)
    for way, rate in {"down": 0.02, "up": 0.04}.items():
        closed = Valuation(inputs(ANNUITY, TERM, UNITS, zero_rate=rate, **options))
        expected = closed.table("risk_margin_methods").set_index("method")["risk_margin"]
        assert expected.notna().all()
        found = rows.loc[expected.index, f"risk_margin_{way}"]
        assert list(found) == pytest.approx(list(expected), rel=1e-9)
    assert rows.loc["full", "change_down"] > -rows.loc["full", "change_up"] > 0


@pytest.mark.parametrize("curve", ["va", "ma"])
def test_one_group_discounts_every_scr_on_its_adjusted_curve(curve):
    products = {"annuity": PRODUCTS["annuity"] | {"matching_adjustment": curve == "ma"}}
    known, rows = compared(inputs(ANNUITY, products=products, curve={f"{curve}_bp": 60}))
    scrs = known["scr_projection"].query("item == 'scr'")["amount"].to_numpy()
    factors = known["curves"].query("curve == @curve")["discount_factor"].to_numpy()
    expected = 0.06 * scrs @ factors[: len(scrs)]
    assert rows.loc[f"discounted_with_{curve}", "risk_margin"] == pytest.approx(expected)


def test_a_lowered_discount_rate_is_a_valuation_on_the_lowered_curve():
    known, rows = compared(inputs(ANNUITY, TERM, UNITS))
    curves = known["curves"].assign(spot_rate=known["curves"]["spot_rate"] - 0.005)
    rise = best_estimate(known, curves=curves) - best_estimate(known)
    assert rows.loc["lowered_discount_rate", "risk_margin"] == pytest.approx(rise)


def test_prudent_assumptions_are_near_a_valuation_on_them():
    """A quarter of each stress: 5% fewer deaths of annuitants, and 3.75% more of the insured."""
    known, rows = compared(inputs(ANNUITY, TERM))
    factors = {"annuity": 0.95, "term": 1.0375}
    products = {name: PRODUCTS[name] | {"mortality_factor": f} for name, f in factors.items()}
    rise = best_estimate(inputs(ANNUITY, TERM, products=products)) - best_estimate(known)
    # An annuity is convex in its death rates, so the interpolation lies above.
    assert rise < rows.loc["prudent_assumptions", "risk_margin"] < 1.1 * rise


def test_it_is_off_unless_chosen():
    with pytest.raises(NotApplicable, match="risk_margin = true"):
        compare_risk_margins.compute(Valuation({"settings": make_settings()}))
