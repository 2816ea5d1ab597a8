"""The value at risk from interest rates, on made-up histories, against closed forms."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy.stats import t as student

from prudens.analysis.value_at_risk import Surplus, at_whole_years, measure_value_at_risk
from prudens.capital.market.holdings import holdings_under_shocks
from prudens.curves.fitting.diebold_li import FactorChanges, FactorShape, factor_changes
from prudens.curves.tabulated import MATURITIES, TabulatedCurve
from prudens.tables.analysis import VALUE_AT_RISK
from prudens.tables.curves import CURVE_HISTORY
from prudens.tables.holdings.risks import HOLDING_RESULTS
from prudens.valuation.step import NotApplicable
from tests.capital.portfolios import bond, frame
from tests.gates import failures, make_settings, run_step

DAY, SHAPE = date(2025, 12, 31), FactorShape(1.368, 20, 0.1)
TODAY = TabulatedCurve(np.full(150, 0.03))
ON = make_settings(DAY, value_at_risk={"interest_rate": True})


def diebold_li(years):
    """Formula 2.18 of the thesis."""
    scaled = np.asarray(years) / 1.368
    slope = (1 - np.exp(-scaled)) / scaled
    return np.column_stack([np.ones_like(slope), slope, slope - np.exp(-scaled)])


def history_of(changes, years=MATURITIES[:30]):
    """The curves that lead to TODAY by these changes in the factors, the latest first."""
    parts = [
        pd.DataFrame(
            {"maturity": years, "spot_rate": 1.03 * np.exp(-diebold_li(years) @ moved) - 1}
        ).assign(date=pd.Timestamp(DAY) - pd.offsets.QuarterEnd(back), currency="EUR")
        for back, moved in enumerate(np.cumsum(changes, axis=0), 1)
    ]
    return CURVE_HISTORY.conform(pd.concat(parts))


def random_changes(count, seed=1):
    return np.random.default_rng(seed).normal(0, 0.003, (count, 3))


def parallel(count):
    return np.resize([[0.004, 0, 0], [-0.004, 0, 0]], (count, 3))


def due(years, value):
    return at_whole_years(np.array([years], float), np.array([value], float))


@pytest.mark.parametrize("years", [MATURITIES[:30], np.array([0.25, 1, 2, 5, 10, 30])])
def test_the_factors_behind_a_history_are_found_again(years):
    changes = random_changes(15)
    found = factor_changes(history_of(changes, years), TODAY, DAY, SHAPE)
    assert found.quarterly == pytest.approx(changes, abs=1e-12)


def test_only_fresh_curves_a_quarter_apart_count_and_no_gap_is_filled():
    changes = random_changes(15)
    history = history_of(changes)
    history.loc[history["date"] == "2024-12-31", "date"] = pd.Timestamp("2024-12-20")
    history.loc[history["date"] == "2024-03-31", "date"] = pd.Timestamp("2024-03-28")
    found = factor_changes(history, TODAY, DAY, SHAPE)
    assert found.quarterly == pytest.approx(np.delete(changes, [3, 4], axis=0), abs=1e-12)


def test_curves_that_end_before_the_last_liquid_point_are_not_extended():
    assert not factor_changes(history_of(parallel(15), MATURITIES[:10]), TODAY, DAY, SHAPE)


@pytest.mark.parametrize("count", [12, 40])
@pytest.mark.parametrize("is_owed", [False, True])
def test_one_payment_under_parallel_moves_has_a_closed_form(count, is_owed):
    move = 2 * 0.004 * student.ppf(0.995, count)
    sides = [due(10, 100), due(10, 0)]
    expected = 100 * (np.exp(10 * move) - 1 if is_owed else 1 - np.exp(-10 * move))
    surplus = Surplus(*(sides[::-1] if is_owed else sides))
    found = surplus.value_at_risk(FactorChanges(parallel(count), np.empty(0)), SHAPE)
    assert found == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_small_moves_agree_with_the_variance_of_past_losses(seed):
    changes, years = random_changes(20, seed) / 100, np.array([3.0, 15])
    past_losses = changes @ diebold_li(years).T @ (years * [100, -60])
    expected = 2 * np.sqrt(np.mean(past_losses**2)) * student.ppf(0.995, 20)
    surplus = Surplus(due(3, 100), due(15, 60))
    found = surplus.value_at_risk(FactorChanges(changes, np.empty(0)), SHAPE)
    assert found == pytest.approx(expected, rel=0.015)


def test_a_move_in_forward_rates_fades_beyond_the_last_liquid_point():
    forwards = np.diff(SHAPE.falls_in_log_discount()[:, 0])
    assert forwards[:20] == pytest.approx(1)
    assert forwards[20:] == pytest.approx(np.exp(-0.1 * (np.arange(130) + 0.5)), rel=1e-3)


def tables(history):
    rates = {"basic": 0.03, "up": 0.04, "down": 0.02}
    curves = pd.concat(
        pd.DataFrame({"currency": "EUR", "curve": name, "maturity": MATURITIES, "spot_rate": rate})
        for name, rate in rates.items()
    )
    holdings = frame([bond(years=8), bond(years=3, fund="linked")])
    flows = {"line_of_business": [32, 31], "year": 15, "present_value": [80.0, 500]}
    scenarios = {
        "item": ["market.interest_up.EUR", "market.interest_down.EUR"],
        "assets_after": [93, 108],
        "liabilities_after": [70, 92],
    }
    return {
        "curve_history": history,
        "ceded_cash_flows": pd.DataFrame(),
        "curves": curves,
        "curve_parameters": pd.DataFrame(
            [{"currency": "EUR", "last_liquid_point": 20, "alpha": 0.1}]
        ),
        "holdings": holdings,
        "holding_results": HOLDING_RESULTS.conform(
            holdings_under_shocks(holdings, curves, DAY, "2016", 0)
        ),
        "cash_flows": pd.DataFrame(flows).assign(currency="EUR"),
        "market_scenarios": pd.DataFrame(scenarios).assign(
            basis="reported", assets_before=100, liabilities_before=80
        ),
    }


def measured(history):
    known = tables(history)
    return known | run_step(measure_value_at_risk, ON, **known)


def test_the_step_leaves_linked_business_out_and_sets_the_standard_formula_beside():
    known = measured(history_of(parallel(12)))
    row, held = known["value_at_risk"].iloc[0], known["holding_results"].iloc[0]
    assert list(row[["bonds", "best_estimate", "standard_formula"]]) == pytest.approx([100, 80, 4])
    loss = 80 * ((1.03 / 1.02) ** 14.5 - 1) - (held["value_interest_down"] - 100)
    assert row["standard_formula_on_cash_flows"] == pytest.approx(loss, rel=0.02)
    assert row["value_at_risk"] > row["standard_formula_on_cash_flows"]
    assert not failures(VALUE_AT_RISK, **known) + failures(VALUE_AT_RISK, "warning", **known)
    known["value_at_risk"]["best_estimate"] += 1
    assert failures(VALUE_AT_RISK, **known)


@pytest.mark.parametrize("count", [0, 11])
def test_too_short_a_history_is_said_and_stops_nothing(count):
    known = measured(history_of(parallel(count)) if count else CURVE_HISTORY.empty())
    assert known["value_at_risk"]["value_at_risk"].isna().all()
    assert not failures(VALUE_AT_RISK, **known)
    assert f"{count} of the 12" in failures(VALUE_AT_RISK, "warning", **known)[0]


def test_it_is_off_unless_chosen():
    settings = make_settings(DAY)
    assert not settings.needs_curve_history
    with pytest.raises(NotApplicable):
        measure_value_at_risk.compute(settings, fund_holdings=None, **tables(CURVE_HISTORY.empty()))


def test_a_wild_rate_in_the_history_is_pointed_out():
    history = history_of(parallel(4))
    assert not failures(CURVE_HISTORY, "warning", curve_history=history)
    history.loc[35, "spot_rate"] = 0.3
    assert "'0.3'" in " ".join(failures(CURVE_HISTORY, "warning", curve_history=history))
