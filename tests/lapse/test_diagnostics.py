import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.regression.linear_model import OLS

from prudens.lapse.macro.diagnostics import correlograms, diagnose, residuals
from prudens.lapse.macro.history import History
from prudens.lapse.macro.model import fit
from prudens.lapse.macro.selection import Predictor, select


@pytest.fixture
def model(history):
    return fit(history, select(history).predictors)


def test_diagnostics_are_the_published_ones(model):
    found = {(each.test, each.subject): each for each in diagnose(model)}
    assert found["ljung_box", "lapse_rate"].p_value == pytest.approx(0.07414, abs=5e-6)
    assert found["ljung_box", "residuals"].p_value == pytest.approx(0.6996, abs=5e-5)
    assert found["breusch_pagan", "residuals"].p_value == pytest.approx(0.6704, abs=5e-5)
    for series in "gdp_growth", "reference_rate":
        assert found["vif", series].statistic == pytest.approx(1.22409, abs=5e-6)
    # From R. The paper's KPSS and ADF statistics do not follow from its printed series.
    assert found["kpss", "lapse_rate"].statistic == pytest.approx(0.18454, abs=5e-6)
    assert found["adf", "lapse_rate"].statistic == pytest.approx(-3.1282, abs=5e-5)
    studentised = found["breusch_pagan_studentised", "residuals"]
    assert studentised.p_value == pytest.approx(0.5691, abs=5e-5)
    assert found.pop(("adf", "lapse_rate")).verdict == "inconclusive"
    assert {each.verdict for each in found.values()} == {"holds"}


def test_outliers_and_influence_agree_with_leaving_each_year_out(model):
    rates, design = model.glm.model.endog, model.glm.model.exog
    without = [OLS(np.delete(rates, i), np.delete(design, i, 0)).fit() for i in range(10)]
    moves = [((each.predict(design) - model.glm.mu) ** 2).sum() for each in without]
    distances = np.array(moves) / (3 * model.glm.scale)
    assert residuals(model)["cooks_distance"].to_numpy() == pytest.approx(distances)
    statistic, _, p_value = OLS(rates, design).fit().outlier_test()[2015 - 2008]
    (outlier,) = (each for each in diagnose(model) if each.test == "outlier")
    assert outlier.subject == "2015"
    assert (outlier.statistic, outlier.p_value) == pytest.approx((statistic, p_value))


def test_plot_data_follow_their_definitions(model):
    ordered = residuals(model).sort_values("standardised_residual")
    positions = (np.arange(1, 11) - 0.375) / 10.25
    assert ordered["normal_quantile"].to_numpy() == pytest.approx(stats.norm.ppf(positions))
    errors = model.glm.resid_response
    found = correlograms(model).query("subject == 'residuals'")
    expected = [errors[lag:] @ errors[:-lag] / (errors @ errors) for lag in range(1, 10)]
    assert found["autocorrelation"].to_numpy() == pytest.approx(expected)
    assert found["bound"].to_numpy() == pytest.approx(1.959964 / np.sqrt(10))


def verdicts(flaw, seed=1):
    """On 60 made-up years that break one assumption."""
    random = np.random.default_rng(seed)
    a, b, errors = random.normal(0, 0.01, (3, 60))
    if flaw == "trend":
        errors += np.linspace(0, 0.1, 60)
    elif flaw == "fan":
        errors *= np.exp(80 * a) / 3
    elif flaw == "spike":
        a[30], errors[30] = 0.05, 0.2
    elif flaw == "twins":
        b = a + b / 10
    elif flaw == "one_off":
        b = np.eye(60)[30]
    macro = pd.DataFrame({"a": [*a, 0], "b": [*b, 0]}, range(1959, 2020))
    history = History(pd.Series(0.2 + a + errors, range(1960, 2020)), macro)
    found = diagnose(fit(history, [Predictor("a", 1), Predictor("b", 1)]))
    return {(each.test, each.subject): each.verdict for each in found}


def test_sound_data_seldom_raise_an_alarm():
    found = [verdict for seed in range(20) for verdict in verdicts(None, seed).values()]
    # Most tests are at 5%, so a few false alarms are due.
    assert found.count("violated") < 0.1 * len(found)
    assert "inconclusive" not in found


@pytest.mark.parametrize(
    ("flaw", "test", "subject"),
    [
        ("trend", "kpss", "lapse_rate"),
        ("trend", "ljung_box", "lapse_rate"),
        ("trend", "ljung_box", "residuals"),
        ("fan", "breusch_pagan", "residuals"),
        ("fan", "breusch_pagan_studentised", "residuals"),
        ("spike", "outlier", "1990"),
        ("spike", "cooks_distance", "1990"),
        ("spike", "shapiro_wilk", "residuals"),
        ("one_off", "cooks_distance", "1990"),
        ("twins", "vif", "b"),
    ],
)
def test_each_test_finds_its_flaw(flaw, test, subject):
    assert verdicts(flaw)[test, subject] == "violated"
