"""Tests the lapse model's assumptions, and gives the data for the plots that go with them."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.regression.linear_model import OLS, RegressionResults
from statsmodels.stats.diagnostic import acorr_ljungbox, het_breuschpagan
from statsmodels.stats.outliers_influence import variance_inflation_factor
from statsmodels.tools.sm_exceptions import InterpolationWarning
from statsmodels.tsa.stattools import acf, adfuller, kpss

from prudens.lapse.macro.history import SIGNIFICANCE
from prudens.lapse.macro.model import LapseModel
from prudens.values import Floats

# The customary limits. Pavlović uses the first.
MAX_VIF = 10
MAX_COOKS_DISTANCE = 1

RATE, RESIDUALS = "lapse_rate", "residuals"
_Outcome = Literal["holds", "violated", "inconclusive"]


@dataclass(frozen=True)
class Diagnostic:
    """Holds the result of one test of one assumption."""

    test: str
    subject: str
    assumption: str
    statistic: float
    p_value: float
    """Not a number where the statistic is judged by a limit."""
    verdict: _Outcome


def diagnose(model: LapseModel) -> Iterator[Diagnostic]:
    """Yield the result of each test of the model's assumptions."""
    yield from _stationarity(model.history.rates(model.history.years))
    yield from _unusual_years(residuals(model), model.glm.df_resid)
    yield from _collinearity(model)
    for subject, values in _rates_and_residuals(model).items():
        statistic, p_value = acorr_ljungbox(values, lags=[1]).iloc[0]
        assumption = "A year is not correlated with the one before"
        yield _judged_by_p_value("ljung_box", subject, assumption, statistic, p_value)
    errors, design = model.glm.resid_pearson, model.glm.model.exog
    for test, robust in ("breusch_pagan", False), ("breusch_pagan_studentised", True):
        statistic, p_value, *_ = het_breuschpagan(errors, design, robust=robust)
        yield _judged_by_p_value(
            test, RESIDUALS, "The variance is as the family has it", statistic, p_value
        )
    yield _judged_by_p_value(
        "shapiro_wilk", RESIDUALS, "The errors are normal", *stats.shapiro(errors)
    )


def residuals(model: LapseModel) -> pd.DataFrame:
    """Return each fitted year's residual, leverage, Cook's distance and normal quantile.

    A year that alone fixes a coefficient has no residual to standardise, and gets NaN.
    """
    influence = _linearised(model).get_influence()
    leverage = influence.hat_matrix_diag
    with np.errstate(divide="ignore", invalid="ignore"):
        scaled = pd.DataFrame(
            {
                "standardised_residual": influence.resid_studentized_internal,
                "cooks_distance": influence.cooks_distance[0],
            },
            index=list(model.years),
        )
    scaled.loc[np.isclose(leverage, 1)] = np.nan
    ranks = scaled["standardised_residual"].rank(method="first")
    # The plotting positions of R's qqnorm.
    offset = 3 / 8 if ranks.count() <= 10 else 1 / 2
    return scaled.assign(
        fitted=model.glm.mu,
        residual=model.glm.resid_response,
        leverage=leverage,
        normal_quantile=stats.norm.ppf((ranks - offset) / (ranks.count() + 1 - 2 * offset)),
    )


def correlograms(model: LapseModel) -> pd.DataFrame:
    """Return the autocorrelations of the rates and residuals by lag, with the 5% bound."""
    count = len(model.years)
    max_lag = min(math.floor(10 * math.log10(count)), count - 1)  # as R's acf
    bound = stats.norm.isf(SIGNIFICANCE / 2) / math.sqrt(count)
    return pd.DataFrame(
        {"subject": subject, "lag": lag, "autocorrelation": value, "bound": bound}
        for subject, values in _rates_and_residuals(model).items()
        for lag, value in enumerate(acf(values, nlags=max_lag, fft=False)[1:], start=1)
    )


def _rates_and_residuals(model: LapseModel) -> dict[str, Floats]:
    return {RATE: model.history.rates(model.years), RESIDUALS: model.glm.resid_pearson}


def _linearised(model: LapseModel) -> RegressionResults:
    """Return the least-squares fit at which the GLM converged. Its residuals are Pearson's."""
    glm = model.glm
    weighted = glm.model.exog * np.sqrt(glm.family.weights(glm.mu))[:, None]
    return OLS(glm.resid_pearson, weighted).fit()


def _judged_by_p_value(
    test: str, subject: str, assumption: str, statistic: float, p: float
) -> Diagnostic:
    """Return the result of a test whose null hypothesis is the assumption."""
    if math.isnan(p):
        return Diagnostic(test, subject, assumption, math.nan, math.nan, "inconclusive")
    verdict: _Outcome = "violated" if p < SIGNIFICANCE else "holds"
    return Diagnostic(test, subject, assumption, _finite(statistic), float(p), verdict)


def _judged_by_limit(
    test: str, subject: str, assumption: str, value: float, limit: float
) -> Diagnostic:
    """Return the result of a test that the assumption passes if `value` is within `limit`."""
    verdict: _Outcome = "holds" if value <= limit else "violated"
    return Diagnostic(test, subject, assumption, _finite(value), math.nan, verdict)


def _finite(value: float) -> float:
    return float(value) if math.isfinite(value) else math.nan


def _stationarity(rates: Floats) -> Iterator[Diagnostic]:
    assumption = "The lapse rate is stationary"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InterpolationWarning)  # its table covers 1% to 10%
        lags = math.floor(4 * (len(rates) / 100) ** 0.25)  # as R's kpss.test
        statistic, p_value, *_ = kpss(rates, nlags=lags, result_object=False)
    yield _judged_by_p_value("kpss", RATE, assumption, statistic, p_value)

    # The null hypothesis is a unit root, so failing to reject it shows nothing.
    statistic, p_value = math.nan, math.nan
    if not np.allclose(np.diff(rates[:-1], 2), 0):  # a straight line repeats the trend term
        with np.errstate(divide="ignore", invalid="ignore"):
            statistic, p_value, *_ = adfuller(
                rates, maxlag=1, regression="ct", autolag=None, result_object=False
            )
    verdict: _Outcome = "holds" if p_value < SIGNIFICANCE else "inconclusive"
    yield Diagnostic("adf", RATE, assumption, _finite(statistic), p_value, verdict)


def _unusual_years(by_year: pd.DataFrame, degrees_of_freedom: float) -> Iterator[Diagnostic]:
    standardised = by_year["standardised_residual"].dropna()
    year, largest = max(standardised.items(), key=lambda item: abs(item[1]))
    # Studentised by the variance of the other years, and corrected as Bonferroni does.
    rest = (degrees_of_freedom - largest**2) / (degrees_of_freedom - 1)
    statistic = largest / math.sqrt(rest) if rest > 0 else math.inf
    p_value = min(1, 2 * len(by_year) * float(stats.t.sf(abs(statistic), degrees_of_freedom - 1)))
    yield _judged_by_p_value("outlier", str(year), "No year is an outlier", statistic, p_value)

    distances = by_year["cooks_distance"].fillna(math.inf)
    yield _judged_by_limit(
        "cooks_distance",
        str(distances.idxmax()),
        "No single year decides the fit",
        distances.max(),
        MAX_COOKS_DISTANCE,
    )


def _collinearity(model: LapseModel) -> Iterator[Diagnostic]:
    for column, each in enumerate(model.predictors, start=1):
        inflation = variance_inflation_factor(model.glm.model.exog, column)
        yield _judged_by_limit(
            "vif", each.series, "The series are not collinear", inflation, MAX_VIF
        )
