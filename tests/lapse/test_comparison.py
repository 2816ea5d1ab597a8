import math
from dataclasses import replace

import numpy as np
import pytest

from prudens.lapse.macro.comparison import backtest, compare
from prudens.lapse.macro.history import History
from prudens.lapse.macro.model import fit
from prudens.lapse.macro.selection import select
from prudens.lapse.settings import LapseSettings


def scores(history, trials=()):
    return {s.measure: s for s in compare(fit(history, select(history).predictors), trials)}


def rmse(errors):
    return np.sqrt(np.mean(np.square(errors)))


def test_measures_of_fit_are_the_published_ones(history):
    found = scores(history)
    assert found["r_squared"].model == pytest.approx(0.7893, abs=5e-5)
    assert found["adjusted_r_squared"].model == pytest.approx(0.7291, abs=5e-5)
    assert found["aic"].model == pytest.approx(-50.013, abs=5e-4)
    assert found["bic"].model == pytest.approx(-50.013 + 4 * (math.log(10) - 2), abs=5e-4)
    from_null_deviance = 10 * (math.log(2 * math.pi * 0.0084011 / 10) + 1) + 2 * 2
    assert found["aic"].constant == pytest.approx(from_null_deviance, abs=5e-4)
    assert [each.better for each in found.values()] == 5 * ["model"] + [None]


def test_the_split_fits_seven_years_and_forecasts_three(history, rates, macro):
    rows = np.array(
        [[1, macro["gdp_growth"][y - 2], macro["reference_rate"][y - 1]] for y in range(2008, 2018)]
    )
    earlier, later = rates.loc[2008:2014].to_numpy(), rates.loc[2015:].to_numpy()
    split = scores(history)["split_rmse"]
    assert split.model == pytest.approx(
        rmse(rows[7:] @ np.linalg.lstsq(rows[:7], earlier)[0] - later)
    )
    assert split.constant == pytest.approx(rmse(earlier.mean() - later))


def test_the_backtest_chooses_again_in_each_window_and_the_constant_wins(history, rates):
    trials = backtest(history, LapseSettings())
    assert [trial.year for trial in trials] == [2015, 2016, 2017]
    assert len({trial.chosen for trial in trials}) == 3
    score = scores(history, trials)["backtest_rmse"]
    errors = (rates.expanding().mean().shift() - rates).loc[2015:]
    assert score.constant == pytest.approx(rmse(errors))
    assert score.better == "constant"


def test_a_backtest_forecast_knows_nothing_of_its_own_year_or_later(history, rates, macro):
    before = backtest(history, LapseSettings())
    other_rates, other_macro = rates.copy(), macro.copy()
    other_rates.loc[2016:] *= 2
    other_macro.loc[2016:] *= -3
    after = backtest(History(other_rates, other_macro), LapseSettings())
    assert replace(after[1], actual=before[1].actual) == before[1]
    assert after[2].expected != before[2].expected


def test_a_window_without_a_forecast_says_why_and_counts_for_neither_model(history, rates):
    trials = backtest(history, LapseSettings(series={"gdp_growth": 3}))
    assert "has 6 years to fit" in trials[0].chosen
    score = scores(history, trials)["backtest_rmse"]
    assert score.years == 1
    assert score.constant == pytest.approx(abs(rates.loc[:2016].mean() - rates[2017]))
