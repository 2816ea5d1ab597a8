import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special
from statsmodels.regression.linear_model import OLS

from prudens.lapse.macro.history import History, LapseModelError
from prudens.lapse.macro.model import fit
from prudens.lapse.macro.selection import Predictor

PAVLOVIC = (Predictor("gdp_growth", 2), Predictor("reference_rate", 1))


def refused(cause):
    return pytest.raises(LapseModelError, match=f"{cause}.*To set the rate by hand")


def test_coefficients_are_the_published_ones(history):
    model = fit(history, PAVLOVIC)
    terms = model.coefficients
    assert model.years == tuple(range(2008, 2018))
    assert [(c.term, c.lag) for c in terms] == [
        ("intercept", None),
        ("gdp_growth", 2),
        ("reference_rate", 1),
    ]
    # Pavlović prints five decimals.
    assert [c.estimate for c in terms] == pytest.approx([0.10624, 0.44828, 0.47182], abs=5e-6)
    assert [c.std_error for c in terms] == pytest.approx([0.01437, 0.18940, 0.15264], abs=5e-6)
    assert model.glm.scale == pytest.approx(0.0002529083, abs=5e-11)
    assert model.glm.tvalues == pytest.approx([7.394, 2.367, 3.091], abs=5e-4)
    assert [c.p_value for c in terms] == pytest.approx([0.00015, 0.04983, 0.01754], abs=5e-6)
    deviances = model.glm.null_deviance, model.glm.deviance
    assert deviances == pytest.approx((0.0084011, 0.0017704), abs=5e-8)
    quartiles = np.percentile(model.glm.resid_deviance, [0, 25, 50, 75, 100])
    published = [-0.025582, -0.003458, 0.003365, 0.008776, 0.017722]
    # R rounds them twice, to seven decimals and then to six.
    assert quartiles == pytest.approx(published, abs=5e-8 + 5e-7)


def test_forecast_is_the_published_one_with_the_quantiles_of_a_new_year(history):
    forecast = fit(history, PAVLOVIC).forecast()
    assert forecast.year == 2018
    assert forecast.expected == pytest.approx(0.1375434, abs=5e-8)
    # Recomputed with R. What Pavlović calls the prediction interval is that of the mean.
    assert (forecast.lower, forecast.upper) == pytest.approx((0.0683231, 0.2067638), abs=5e-8)
    of_the_mean = (forecast.mean_lower, forecast.mean_upper)
    assert of_the_mean == pytest.approx((0.0901501, 0.1849368), abs=5e-8)


@pytest.mark.parametrize("seed", range(10))
def test_agrees_with_least_squares_and_uses_earlier_macro_years(seed):
    random = np.random.default_rng(seed)
    macro = pd.DataFrame(random.normal(0, 0.03, (20, 2)), range(2000, 2020), ["a", "b"])
    rates = pd.Series(random.uniform(0.1, 0.2, 15), range(2005, 2020))
    rows = np.array([[1, macro["a"][y - 3], macro["b"][y - 1]] for y in range(2005, 2021)])
    peer = OLS(rates.to_numpy(), rows[:-1]).fit()

    model = fit(History(rates, macro), [Predictor("a", 3), Predictor("b", 1)])
    forecast = model.forecast()
    assert [c.estimate for c in model.coefficients] == pytest.approx(peer.params)
    assert [c.p_value for c in model.coefficients] == pytest.approx(peer.pvalues)
    interval = peer.get_prediction(rows[-1:]).conf_int(obs=True, alpha=0.01)[0]
    assert [forecast.lower, forecast.upper] == pytest.approx(interval)


@pytest.mark.parametrize("family", ["gaussian", "quasibinomial"])
def test_the_logit_fit_solves_its_estimating_equations(history, rates, macro, family):
    rows = np.array(
        [[1, macro["gdp_growth"][y - 2], macro["reference_rate"][y - 1]] for y in range(2008, 2019)]
    )

    def score(coefficients):
        mean = special.expit(rows[:-1] @ coefficients)
        weight = mean * (1 - mean) if family == "gaussian" else 1
        return rows[:-1].T @ (weight * (rates.loc[2008:].to_numpy() - mean))

    solution = optimize.root(score, [-2, 3, 3], tol=1e-12).x
    model = fit(history, PAVLOVIC, family, "logit")
    assert [c.estimate for c in model.coefficients] == pytest.approx(solution, rel=1e-6)
    assert model.forecast().expected == pytest.approx(special.expit(rows[-1] @ solution))


@pytest.mark.parametrize("family", ["gaussian", "quasibinomial"])
def test_the_logit_keeps_a_rate_that_the_identity_loses(rates, macro, family):
    macro.loc[2017, "reference_rate"] = -0.5
    forecast = fit(History(rates, macro), PAVLOVIC, family, "logit").forecast()
    assert 0 <= forecast.lower < forecast.expected < forecast.upper <= 1
    macro.loc[2017, "reference_rate"] = 3.5
    with refused("so far beyond"):
        fit(History(rates, macro), PAVLOVIC, family, "logit").forecast()


def test_too_few_years_are_refused(rates, macro, history):
    with refused("at least 9 years.*has 8"):
        History(rates.loc[2010:], macro)
    with refused("has 7 years to fit"):
        fit(history, [Predictor("gdp_growth", 5)])


def test_gaps_are_refused(rates, macro):
    with refused("no lapse_rate for 2011"):
        History(rates.drop(2011), macro)
    with refused("gdp_growth for 2006, 2012"):
        History(rates, macro.drop([2006, 2012]))
    macro.loc[2017, "inflation"] = np.nan
    with refused("no value of inflation for 2017"):
        History(rates, macro)


def test_missing_series_and_a_constant_rate_are_refused(rates, macro):
    with refused("needs the input macro"):
        History(rates, macro[[]])
    with refused("same rate in every year"):
        History(rates * 0 + 0.1, macro)


@pytest.mark.parametrize("multiple", [0, 2])
def test_a_singular_fit_is_refused(rates, macro, multiple):
    macro["copy"] = multiple * macro["gdp_growth"]
    with refused("is singular"):
        fit(History(rates, macro), [Predictor("gdp_growth", 2), Predictor("copy", 2)])


def test_an_exact_fit_is_refused(rates, macro):
    macro["oracle"] = rates.shift(-1).fillna(0.15)
    with refused("fits every year exactly"):
        fit(History(rates, macro), [Predictor("oracle", 1)])


@pytest.mark.parametrize("reference_rate", [3.5, -0.5])
def test_a_forecast_that_is_no_rate_is_refused(rates, macro, reference_rate):
    macro.loc[2017, "reference_rate"] = reference_rate
    with refused("not a rate between 0 and 1"):
        fit(History(rates, macro), PAVLOVIC).forecast()
