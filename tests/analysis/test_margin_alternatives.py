"""Each design of the risk margin on given future SCRs: closed forms and the paper's figures."""

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError
from scipy import stats

from prudens.analysis.risk_margin.comparison import side_by_side
from prudens.analysis.risk_margin.designs import CurveGroup, MarginInputs
from prudens.capital.life import STRESSES
from prudens.capital.risk_margin.methods import ReferencePortfolio
from prudens.capital.risk_margin.run_off import RunOff
from prudens.settings.analysis import AlternativeSettings
from prudens.tables.analysis import RISK_MARGIN_ALTERNATIVES
from prudens.tables.policies import FLOW_COLUMNS
from tests.gates import failures

ACCOUNTS = {"earned_premium": 0, "earned_premium_previous": 0}


def line(scrs, best_estimate=0.0, stress="expense"):
    """With no best estimate there is no operational risk, so the SCRs are the losses."""
    zeros = np.zeros(len(scrs))
    losses = dict.fromkeys(STRESSES, zeros) | {stress: zeros + scrs}
    return RunOff(losses, zeros + best_estimate, zeros, zeros)


def valuation(lines, spot=0.02, regime="2016", groups=(), lowered=1.0):
    """`spot` is one rate, or those of 1, 2, … years."""
    rates = np.atleast_1d(spot)

    def discount(years):
        return (1 + np.interp(years, np.arange(1, len(rates) + 1), rates)) ** -years

    flows = pd.DataFrame(
        {"line_of_business": list(lines), "year": 1, **dict.fromkeys(FLOW_COLUMNS, 1.0)}
    )
    return MarginInputs(
        ReferencePortfolio(lines, flows, ACCOUNTS, discount, regime, {}), groups, lowered
    )


def table(today, down=None, up=None, **given):
    rows = side_by_side(today, down or today, up or today, AlternativeSettings(**given), {})
    return RISK_MARGIN_ALTERNATIVES.conform(rows).set_index("alternative")


def margins(today, **given):
    return table(today, **given)["risk_margin"]


def annuity(rate, years):
    return (1 - (1 + rate) ** -years) / rate


LEVEL = {32: line([100.0] * 30)}
PAPER = valuation({32: line([80, 48, 32, 16, 0])}, [0.01, 0.01, 0.0125, 0.015])


def test_the_papers_example():
    found = margins(PAPER)
    assert found["full"] == pytest.approx(10.33, abs=0.005)
    assert found["lower_cost_of_capital"] == pytest.approx(0.03 * 172.16, abs=0.001)


@pytest.mark.parametrize("rate", [0.02, 0.025, 0.045])
def test_a_lower_rate_lowers_the_margin_but_not_its_response_as_the_paper_says(rate):
    rows = table(*(valuation(LEVEL, r) for r in (0.02, 0.01, 0.03)), lower_cost_of_capital=rate)
    lower = rows.loc["lower_cost_of_capital"]
    assert lower["risk_margin"] == pytest.approx(100 * rate * annuity(0.02, 30))
    assert lower["against_full"] == pytest.approx(rate / 0.06 - 1)
    for column, moved in {"change_down": 0.01, "change_up": 0.03}.items():
        change = annuity(moved, 30) / annuity(0.02, 30) - 1
        assert [lower[column], rows.loc["full", column]] == pytest.approx([change, change])


def test_a_cost_of_capital_equal_to_the_forward_rates_telescopes():
    today = valuation({32: line([100.0] * 3)}, [0.01, 0.03, 0.04])
    found = margins(today, floating_fixed_part=0, floating_share_of_rate=1)
    assert found["floating_cost_of_capital"] == pytest.approx(100 * (1 - 1.04**-3))


@pytest.mark.parametrize(("spot", "rate"), [(0.02, 0.04), (-0.07, 0)])
def test_a_floating_cost_of_capital_on_a_flat_curve_is_never_negative(spot, rate):
    found = margins(valuation(LEVEL, spot))["floating_cost_of_capital"]
    assert found == pytest.approx(100 * rate * annuity(spot, 30))


def test_each_line_pays_its_own_rate_and_none_is_left_without():
    today = valuation({30: line([100.0] * 5), 32: line([50.0] * 5)})
    expected = (100 * 0.03 + 50 * 0.045) * annuity(0.02, 5)
    assert margins(today)["cost_of_capital_by_line"] == pytest.approx(expected)
    row = table(today, cost_of_capital_by_line={"30": 0.03}).loc["cost_of_capital_by_line"]
    assert np.isnan(row["risk_margin"])
    assert row["note"] == "cost_of_capital_by_line gives no rate for line 32."


def test_a_falling_cost_of_capital_is_a_geometric_series_down_to_its_floor():
    found = margins(valuation(LEVEL, 0.0))["falling_cost_of_capital"]
    assert found == pytest.approx(6 * ((1 - 0.96**17) / 0.04 + 13 * 0.5))


def test_from_2027_the_taper_counts_once_in_every_cost_of_capital():
    given = {"floating_fixed_part": 0.0475, "floating_share_of_rate": 0}
    given |= {"lower_cost_of_capital": 0.0475, "cost_of_capital_by_line": {"32": 0.0475}}
    found = margins(valuation(LEVEL, 0.0, "2027"), **given)
    names = [f"{way}_cost_of_capital" for way in ("lower", "floating", "falling")]
    expected = 4.75 * ((1 - 0.96**17) / 0.04 + 13 * 0.5)
    assert list(found[["full", "cost_of_capital_by_line", *names]]) == pytest.approx([expected] * 5)


def test_the_va_and_the_ma_discount_only_their_own_policies():
    def group(curve, scr, years, spot):
        return CurveGroup(
            curve, np.full(years, scr), (1.02 / (1 + spot)) ** np.arange(1.0, years + 1)
        )

    groups = [group("basic", 50, 30, 0.02), group("va", 30, 30, 0.025), group("ma", 20, 10, 0.04)]
    found = margins(valuation({32: line([100.0] * 10 + [80] * 20)}, groups=groups))
    rest = 50 * annuity(0.02, 30)
    with_va = rest + 30 * annuity(0.025, 30) + 20 * annuity(0.02, 10)
    with_ma = rest + 30 * annuity(0.02, 30) + 20 * annuity(0.04, 10)
    assert found["discounted_with_va"] == pytest.approx(0.06 * with_va)
    assert found["discounted_with_ma"] == pytest.approx(0.06 * with_ma)


def test_discounted_at_the_cost_of_capital_a_level_scr_bounds_the_margin():
    rows = table(*(valuation(LEVEL, spot) for spot in (0.02, 0.01, 0.03)))
    row = rows.loc["discounted_at_cost_of_capital"]
    assert row["risk_margin"] == pytest.approx(100 * (1 - 1.06**-30))
    assert [row["change_down"], row["change_up"]] == [0, 0]


def test_the_cap_binds_only_above_its_share():
    assert margins(valuation(LEVEL))["capped"] == pytest.approx(40)
    assert margins(PAPER)["capped"] == pytest.approx(10.33, abs=0.005)


@pytest.mark.parametrize("confidence", [0.5, 0.75, 0.9, 0.995])
def test_quantile_and_tail_mean_by_numerical_integration(confidence):
    excess = stats.norm(scale=100 / 2.5758293035)
    quantile = excess.ppf(confidence)
    found = margins(valuation(LEVEL), confidence=confidence)
    assert found["quantile"] == pytest.approx(quantile)
    assert found["tail_mean"] == pytest.approx(excess.expect(lb=quantile, conditional=True))


@pytest.mark.parametrize("stress", STRESSES)
def test_prudent_assumptions_leave_out_events(stress):
    found = margins(valuation({32: line([100.0, 50], stress=stress)}))["prudent_assumptions"]
    assert found == (0 if stress in ("catastrophe", "lapse_mass") else 25)


def test_a_negative_margin_is_shown_with_a_warning_and_no_relative_change():
    row = table(valuation(LEVEL, lowered=-5.0)).loc["lowered_discount_rate"]
    assert row["risk_margin"] == -5
    assert row[["change_down", "change_up"]].isna().all()
    assert "not prudent" in row["note"]


def test_what_fails_only_after_a_move_says_so():
    today, negative = (valuation({32: line([100.0, 50], amount)}) for amount in (10, -10))
    row = table(today, "The curve does not converge.", negative).loc["proportional"]
    assert row["risk_margin"] > 0
    assert row[["risk_margin_down", "risk_margin_up"]].isna().all()
    assert "100 bp down: The curve does not converge. With rates 100 bp up: It needs" in row["note"]


def test_a_book_without_risk_has_no_ratios():
    rows = table(valuation({32: line([0.0, 0])}))
    assert rows.loc["full", "risk_margin"] == 0
    assert rows["against_full"].isna().all()


def test_rows_state_the_parameters_given():
    rows = table(PAPER, confidence=0.9, lower_cost_of_capital=0.025)
    assert rows.loc["lower_cost_of_capital", "parameters"] == "2.5% in place of 6%."
    assert rows.loc["quantile", "label"] == "90% quantile"
    assert "normal" in rows.loc["tail_mean", "parameters"]
    assert rows.loc["discounted_with_ma", "note"] == "No policy is valued with the MA."


@pytest.mark.parametrize(
    "given",
    [{"confidence": 1}, {"lower_cost_of_capital": 3}, {"cost_of_capital_by_line": {"33": 0.03}}],
)
def test_senseless_parameters_are_refused(given):
    with pytest.raises(ValidationError):
        AlternativeSettings(**given)


@pytest.mark.parametrize(
    ("row", "column", "wrong", "rule"),
    [
        ("full", "risk_margin", 11.0, "that of risk_margin_methods"),
        ("percentage", "risk_margin", 1.0, "that of risk_margin_methods"),
        ("capped", "risk_margin_up", np.nan, "has its reason"),
    ],
)
def test_the_gate_fails(row, column, wrong, rule):
    rows = table(PAPER)
    methods = rows["risk_margin"].rename_axis("method").reset_index()

    def failed():
        known = {"risk_margin_alternatives": rows.reset_index(), "risk_margin_methods": methods}
        return failures(RISK_MARGIN_ALTERNATIVES, **known)

    assert not failed()
    rows.loc[row, column] = wrong
    assert rule in " ".join(failed())
