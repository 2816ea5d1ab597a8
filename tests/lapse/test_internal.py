"""The partial internal model, on Pavlović's forecast and a made-up book."""

import math
from functools import cache
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from prudens.analysis.internal_model import compare_approaches
from prudens.errors import PrudensError
from prudens.examples import write_example
from prudens.lapse.internal_model import InternalModelSettings, quantile_shocks
from prudens.lapse.macro.history import History
from prudens.lapse.macro.model import fit
from prudens.lapse.macro.selection import select
from prudens.policies.book import Book
from prudens.projection.project import VALUE_COLUMNS
from prudens.tables.balance import BALANCE
from prudens.tables.catalogue import tables
from prudens.tables.lapse import COMPARED, SOLVENCY_BY_APPROACH
from prudens.valuation.portfolios import lapse_shocks
from prudens.valuation.step import NotApplicable
from prudens.valuation.steps.capital import assess_solvency
from prudens.valuation.steps.market import charge_assets, shock_holdings
from prudens.valuation.steps.projection import project_policies
from prudens.valuation.steps.provisions import add_risk_margin
from tests.capital.insurer import ACCOUNTS, amounts, from_file
from tests.capital.portfolios import CURVES, bond, frame
from tests.gates import NO_FUNDS, failures, make_settings, run_step
from tests.projection import books, brute_force

PAVLOVIC = (0.1375434, 0.0683231, 0.2067638)
WIDE = (0.10, 0.01, 0.17)  # 90% down and 70% up
APPROVAL = {"approved_by": "Made-up Authority", "reference": "IM-1"}
STEPS = (project_policies, add_risk_margin, shock_holdings, charge_assets, assess_solvency)
RANDOM = np.random.default_rng(5)
ROWS = [books.POLICY | books.random_policy(RANDOM, books.ALL_PRODUCTS) for _ in range(40)]
ROWS += [books.POLICY | {"product": "group", "fund_value": 5000.0}]
# Cheap cover, so that the down shock is the largest of the three.
ROWS += [books.POLICY | {"entry_age": 70, "premium": 20.0, "count": 2000.0}]


def forecast(quantiles):
    return pd.DataFrame([quantiles], columns=["expected", "lower_with_macro", "upper_with_macro"])


def inputs(quantiles, approved_from=None, **keys):
    if approved_from:
        keys |= APPROVAL | {"approved_from": approved_from}
    book = books.policies(*ROWS)
    funds = (book["fund_value"] * book["count"]).groupby(book["product"]).sum()
    holdings = [bond(12, 2, value=6e7), bond(value=funds["units"], fund="units")]
    holdings += [bond(value=funds["group"], fund="mixed")]
    accounts = ACCOUNTS | {"expenses_unit_linked": 900}
    accounts |= {"earned_premium_unit_linked": 10, "earned_premium_unit_linked_previous": 10}
    return {name: table.empty() for name, table in tables().items()} | {
        "settings": make_settings(
            books.TODAY,
            undertaking={"tax_rate": 0.2, "mcr_absolute_floor": 1000},
            valuation={"expense_inflation": 0.02},
            products=books.ALL_PRODUCTS,
            lapse={"internal_model": keys},
        ),
        "policies": book,
        "mortality": books.mortality(),
        "curves": CURVES,
        "lapse_forecast": forecast(quantiles) if quantiles else pd.DataFrame(),
        "lapse_experience_model": pd.DataFrame(),
        "holdings": frame(holdings),
        **NO_FUNDS,
        "balance": from_file(BALANCE, [{"item": k, "amount": v} for k, v in accounts.items()]),
    }


@cache
def closed(quantiles, approved_from=None):
    known = inputs(quantiles, approved_from)
    for step in (*STEPS, compare_approaches):
        known |= run_step(step, **known)
    return known


def compared(known):
    return known["solvency_by_approach"].set_index("approach")[list(COMPARED.values())]


def figures(step, known):
    return step.compute(**{name: known[name] for name in step.arguments}).figures


def test_pavlovics_quantiles_save_nothing_against_the_standard_shocks():
    assert quantile_shocks(*PAVLOVIC) == pytest.approx((0.50326, 0.50326, 0.2), abs=5e-6)


def test_pavlovics_two_printed_intervals(rates):
    """Table 6 is the interval of the mean: hence the saving that the paper finds."""
    rise, fall, _ = quantile_shocks(0.1375434, 0.09015011, 0.1849368)
    assert (rise, fall) == pytest.approx((0.3446, 0.3446), abs=5e-5)
    standard = lapse_shocks("standard_formula", pd.DataFrame())
    interval = rates[2017] * np.array([1 - standard.fall, 1 + standard.rise])
    assert interval == pytest.approx([0.0755, 0.2264], abs=1e-4)  # printed to a basis point


def test_the_macro_move_widens_pavlovics_quantiles(history, macro):
    """From his printed coefficients. Student's t on 7 degrees of freedom has 3.49948 at 99.5%."""
    forecast = fit(history, select(history).predictors).forecast()
    fitted = [
        0.44828 * macro["gdp_growth"][year - 2] + 0.47182 * macro["reference_rate"][year - 1]
        for year in range(2008, 2019)
    ]
    move = math.sqrt(sum((b - a) ** 2 for a, b in pairwise(fitted)) / 10)
    expected, _, upper = PAVLOVIC
    reach = math.hypot(upper - expected, 3.49948 * move)
    assert forecast.macro_move == pytest.approx(move, rel=1e-4)
    shocks = lapse_shocks("internal_model", pd.DataFrame([vars(forecast)]))
    assert (shocks.rise, shocks.fall) == pytest.approx([reach / expected] * 2, rel=1e-4)


def test_in_the_history_example_next_years_forecast_stays_within_the_shocks(tmp_path):
    write_example("history", tmp_path, 50)
    rates, macro = (
        pd.read_csv(tmp_path / f"inputs/{name}.csv", index_col="year")
        for name in ("lapse_history", "macro")
    )
    history = History(rates["lapse_rate"], macro)
    named = select(history, {"unemployment": 1, "gdp_growth": 1}).predictors
    pairs = list(pairwise(fit(history.before(y), named).forecast() for y in range(2012, 2027)))
    outside = [b.year for a, b in pairs if not a.lower <= b.expected <= a.upper]
    assert outside == [2014, 2017, 2018, 2019, 2021, 2026]
    assert all(a.lower_with_macro < b.expected < a.upper_with_macro for a, b in pairs)


def test_the_shocks_take_any_forecast_to_its_quantiles_but_not_below_zero():
    for lower, expected, upper in np.sort(np.random.default_rng(1).uniform(-0.2, 1, (300, 3))):
        if expected > 0:
            rise, fall, limit = quantile_shocks(expected, lower, upper)
            assert expected * (1 + rise) == pytest.approx(upper)
            assert expected - min(expected * fall, limit) == pytest.approx(max(lower, 0))


@pytest.mark.parametrize("quantiles", [(0, -0.1, 0.1), (0.1, 0.2, 0.3), (0.1, np.nan, 0.2)])
def test_a_forecast_that_gives_no_shocks_is_refused(quantiles):
    with pytest.raises(PrudensError, match=r"no shocks.*compare = false"):
        run_step(compare_approaches, **inputs(quantiles))


class OnWideShocks(brute_force.Policy):
    def rates(self, t, stress="", first_year=False):
        death, disability, lapse = super().rates(t, stress, first_year)
        if not stress.startswith("lapse") or not lapse:
            return death, disability, lapse
        m = self.elapsed + t
        annual = brute_force.in_year(self.product.lapse, m // 12)
        strain = self.surrender_value(m) - self.value(t + 1)
        if stress == "lapse_up" and strain > 0:
            annual *= 1.7
        if stress == "lapse_down" and strain < 0:
            annual = max(0.1 * annual, annual - 0.2)
        return death, disability, brute_force.monthly(annual)


def test_losses_today_and_later_equal_a_brute_force_revaluation(monkeypatch):
    monkeypatch.setattr(brute_force, "FACTORS", [1.02 ** (-t / 12) for t in range(480)])
    known = inputs(WIDE, "2025-12-31") | {"curves": CURVES.assign(spot_rate=0.02)}
    known |= run_step(project_policies, **known)
    book = Book(known["policies"], known["mortality"], books.ALL_PRODUCTS, books.TODAY, "EUR")
    slow = [
        OnWideShocks({"premium_term_years": None, "technical_rate": None} | row, int(months), 0.02)
        for row, months in zip(ROWS, book.elapsed_months, strict=True)
    ]
    today = known["policy_results"][list(VALUE_COLUMNS)]
    assert (today[["loss_lapse_up", "loss_lapse_down"]].sum() > 0).all()
    np.testing.assert_allclose(today, [p.figures(0) for p in slow], rtol=1e-9, atol=1e-5)
    later = known["life_run_off"].groupby("year")[list(VALUE_COLUMNS)].sum().loc[3]
    np.testing.assert_allclose(later, np.sum([p.figures(3) for p in slow], axis=0), rtol=1e-9)


def test_quantiles_at_half_the_forecast_give_the_standard_formula():
    standard, internal = compared(closed((0.12, 0.06, 0.18))).to_numpy()
    assert internal == pytest.approx(standard, rel=1e-12)


def test_wider_quantiles_cost_capital_and_leave_mass_lapse_alone():
    standard, internal = (row for _, row in compared(closed(WIDE)).iterrows())
    higher = ["lapse_up", "lapse_down", "lapse", "life", "scr", "risk_margin"]
    assert (internal[higher] > standard[higher]).all()
    assert internal["lapse_mass"] == standard["lapse_mass"] > 0
    assert internal["solvency_ratio"] < standard["solvency_ratio"]


@pytest.mark.parametrize(
    ("approved_from", "approach"),
    [
        (None, "standard_formula"),
        ("2026-01-01", "standard_formula"),
        ("2025-12-31", "internal_model"),
    ],
)
def test_an_approval_decides_what_is_reported_and_not_what_is_compared(approved_from, approach):
    known = closed(WIDE, approved_from)
    pd.testing.assert_frame_equal(compared(known), compared(closed(WIDE)), rtol=1e-12)
    assert known["solvency_by_approach"].query("is_reported")["approach"].item() == approach
    assert amounts(known)[list(COMPARED)].tolist() == compared(known).loc[approach].tolist()
    assert {*known["policy_results"]["approach"], *known["provisions"]["approach"]} == {approach}

    notes = known["capital"].set_index("item")["note"][["life.lapse_up", "scr", "risk_margin"]]
    texts = [*notes, known["capital_coverage"].set_index("module")["note"]["life.lapse"]]
    texts += [figures(step, known) for step in (add_risk_margin, assess_solvency)]
    assert {"internal model" in str(text) for text in texts} == {approach == "internal_model"}


def test_an_approval_without_a_lapse_model_is_refused():
    with pytest.raises(PrudensError, match="records an approval, but there is no lapse model"):
        run_step(project_policies, **inputs(None, "2025-01-01"))


@pytest.mark.parametrize(
    "keys", [APPROVAL, {"approved_from": "2025-01-01"}, {"approved_by": " ", "reference": ""}]
)
def test_half_an_approval_is_refused(keys):
    with pytest.raises(ValidationError):
        InternalModelSettings(**keys)


def test_nothing_is_compared_without_a_model_or_when_turned_off():
    for known in (inputs(None), inputs(WIDE, compare=False)):
        with pytest.raises(NotApplicable):
            run_step(compare_approaches, **known)


def test_an_approval_that_is_not_yet_in_force_warns():
    [message] = failures(SOLVENCY_BY_APPROACH, "warning", **closed(WIDE, "2026-01-01"))
    assert "from 2026-01-01, so at 2025-12-31 the standard formula is reported" in message


def test_each_gate_passes_and_can_fail():
    known = closed(WIDE)
    for severity in ("error", "warning"):
        assert failures(SOLVENCY_BY_APPROACH, severity, **known) == []
    broken = known["solvency_by_approach"].assign(
        scr=1.0, lapse_mass=[1.0, 2], shock_down=[0.5, 1], solvency_ratio=[2, 0.9]
    )
    for severity in ("error", "warning"):
        given = known | {"solvency_by_approach": broken}
        assert len(failures(SOLVENCY_BY_APPROACH, severity, **given)) == 2
