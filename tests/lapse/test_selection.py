import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from prudens.lapse.macro.history import History, LapseModelError
from prudens.lapse.macro.selection import Predictor, cross_correlations, mutual_correlation, select

PAVLOVIC = (Predictor("gdp_growth", 2), Predictor("reference_rate", 1))


def reasons(history):
    return {(c.predictor.series, c.predictor.lag): c.reason for c in select(history).candidates}


# Pavlović's table 3, to its seven decimals. He prints R's lags, whose sign is the opposite.
@pytest.mark.parametrize(
    ("series", "correlation", "lag"),
    [
        ("gdp_growth", 0.6524230, 2),
        ("inflation", -0.5494015, -6),
        ("wage_growth", 0.7072750, 2),
        ("unemployment", 0.6741854, -2),
        ("belexline_growth", -0.4468971, 1),
        ("reference_rate", 0.6088886, 1),
    ],
)
def test_largest_cross_correlations_are_the_published_ones(history, series, correlation, lag):
    own = [c for c in select(history).candidates if c.predictor.series == series]
    largest = max(own, key=lambda c: abs(c.correlation))
    assert [c.predictor.lag for c in own] == list(range(-7, 8))
    assert largest.predictor.lag == lag
    assert largest.correlation == pytest.approx(correlation, abs=5e-8)


# The table's other rows do not follow exactly from the printed series, which are rounded to 0.1%.
# The tolerance is the most that this rounding can move a correlation, to first order.
@pytest.mark.parametrize(
    ("series", "published"),
    [
        ("nonlife_premium_growth", 0.5922836),
        ("life_premium_growth", 0.5805626),
        ("total_premium_growth", 0.5887550),
    ],
)
def test_premium_series_agree_within_their_rounding(rates, macro, series, published):
    printed, lapses = macro[series].to_numpy(), rates.to_numpy()
    by_lag = cross_correlations(printed, lapses)
    moved = [cross_correlations(printed + step, lapses)[2] for step in 0.0005 * np.eye(12)]
    assert max(by_lag.values(), key=abs) == by_lag[2]
    assert by_lag[2] == pytest.approx(published, abs=sum(abs(m - by_lag[2]) for m in moved))


# Pavlović's table 4 above its diagonal: the largest cross-correlation and its lag.
TABLE_4 = [
    [(0.59, 4), (0.88, 0), (0.56, 5), (0.75, -1), (0.38, 2), (0.82, 0), (0.74, 0), (0.83, 0)],
    [(0.49, -4), (-0.55, -3), (0.55, -5), (0.69, 1), (0.62, -4), (0.56, -4), (0.62, -4)],
    [(0.53, 5), (0.66, -1), (0.52, 1), (0.77, 0), (0.67, 0), (0.78, 0)],
    [(-0.44, -3), (-0.49, 4), (-0.67, -1), (-0.66, -1), (-0.71, -1)],
    [(-0.41, 0), (0.85, 1), (0.54, 1), (0.85, 1)],
    [(0.41, -5), (0.42, 0), (0.42, -5)],
    [(0.65, 0), (0.99, 0)],
    [(0.74, 0)],
]


def test_the_series_correlate_with_each_other_as_published(macro):
    series = macro.to_numpy().T
    for row, published in enumerate(TABLE_4):
        for column, (correlation, lag) in enumerate(published, start=row + 1):
            by_lag = cross_correlations(series[row], series[column])
            assert max(by_lag.values(), key=abs) == by_lag[lag]
            # Two decimals, and for the premium series the 0.0011 by which table 3 is off.
            tolerance = 0.005 + 0.0011 * ("premium" in macro.columns[column])
            assert by_lag[lag] == pytest.approx(correlation, abs=tolerance)


def test_the_published_pair_wins(history):
    assert select(history).predictors == PAVLOVIC
    mutual = mutual_correlation(history, "gdp_growth", "reference_rate")
    assert mutual == pytest.approx(0.3777358, abs=5e-8)


def test_each_candidate_says_why_it_won_or_lost(history):
    why = reasons(history)
    assert "0.3777, with reference_rate" in why["gdp_growth", 2]
    assert "stronger at lag 2" in why["gdp_growth", 1]
    assert "does not beat the chosen pair's 0.3777" in why["wage_growth", 2]
    assert "2020, not known" in why["unemployment", -2]
    assert "Leaves 7 years" in why["gdp_growth", 5]
    assert "Ranks 5 of 9" in why["total_premium_growth", 2]


@pytest.mark.parametrize("lead", [0, 1])
def test_a_series_that_is_not_known_in_time_never_wins(rates, macro, lead):
    macro["oracle"] = rates.shift(-lead).fillna(0.15)
    assert all(each.lag >= 1 for each in select(History(rates, macro)).predictors)


def test_order_of_rows_and_units_of_series_do_not_matter(rates, macro):
    assert select(History(rates[::-1], 100 * macro[::-1])).predictors == PAVLOVIC


def test_a_constant_series_loses_and_a_lone_one_wins(rates, macro):
    history = History(rates, macro[["gdp_growth"]].assign(target=0.03))
    assert select(history).predictors == PAVLOVIC[:1]
    assert reasons(history)["target", 1] == "The series never changes."


def test_constant_series_alone_are_refused(rates, macro):
    with pytest.raises(LapseModelError, match="No series of macro changes"):
        select(History(rates, macro * 0 + 0.03))


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.integers(0, 2**32), st.integers(9, 40))
def test_cross_correlations_follow_their_definition(seed, count):
    x, y = np.random.default_rng(seed).normal(size=(2, count))
    dx, dy = x - x.mean(), y - y.mean()
    for lag, correlation in cross_correlations(x, y).items():
        total = sum(dx[t - lag] * dy[t] for t in range(count) if 0 <= t - lag < count)
        assert correlation == pytest.approx(total / np.sqrt(dx @ dx * (dy @ dy)), abs=1e-12)
