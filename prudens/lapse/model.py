"""The lapse rate as a Gaussian GLM with identity link on lagged macro series (Pavlović, 2021)."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.genmod.families import Gaussian
from statsmodels.genmod.generalized_linear_model import GLM, GLMResults
from statsmodels.tools.sm_exceptions import PerfectSeparationWarning

from prudens.lapse.history import MIN_FITTED_YEARS, History, LapseModelError
from prudens.lapse.selection import Predictor
from prudens.values import Floats

INTERCEPT = "intercept"
# The level of the SCR: Directive 2009/138/EC, Art. 101(3).
CONFIDENCE = 0.995
# On columns of unit length. Beyond it, series differ by little more than their rounding.
MAX_CONDITION_NUMBER = 1e6


@dataclass(frozen=True)
class Coefficient:
    term: str
    lag: int | None
    estimate: float
    std_error: float
    p_value: float


@dataclass(frozen=True)
class Forecast:
    year: int
    expected: float
    lower: float
    upper: float
    """The 0.5% and 99.5% quantiles of a new observation."""
    mean_lower: float
    mean_upper: float
    """The two-sided 99.5% confidence interval of the mean, which is what Pavlović prints."""


@dataclass(frozen=True)
class LapseModel:
    history: History
    predictors: tuple[Predictor, ...]
    years: tuple[int, ...]
    """The years fitted: those for which every lagged series has a value."""
    glm: GLMResults = field(repr=False)

    @property
    def coefficients(self) -> tuple[Coefficient, ...]:
        terms = [(INTERCEPT, None), *((each.series, each.lag) for each in self.predictors)]
        figures = zip(self.glm.params, self.glm.bse, self.glm.pvalues, strict=True)
        return tuple(
            Coefficient(term, lag, float(estimate), float(std_error), float(p_value))
            for (term, lag), (estimate, std_error, p_value) in zip(terms, figures, strict=True)
        )

    def forecast(self) -> Forecast:
        """For the year after the last lapse rate."""
        year = self.history.forecast_year
        (row,) = _design(self.history, self.predictors, [year])
        expected = float(row @ self.glm.params)
        if not 0 <= expected <= 1:
            raise LapseModelError(
                f"The lapse model forecasts {expected:.4f} for {year}, which is not a rate "
                f"between 0 and 1. Check the latest figures of {_names(self.predictors)} in macro."
            )
        mean_variance = row @ self.glm.cov_params() @ row
        student = stats.t(self.glm.df_resid)
        spread = float(student.ppf(CONFIDENCE) * np.sqrt(mean_variance + self.glm.scale))
        mean_spread = float(student.ppf((1 + CONFIDENCE) / 2) * np.sqrt(mean_variance))
        return Forecast(
            year,
            expected,
            lower=expected - spread,
            upper=expected + spread,
            mean_lower=expected - mean_spread,
            mean_upper=expected + mean_spread,
        )


def fit(history: History, predictors: Sequence[Predictor]) -> LapseModel:
    design = _design(history, predictors, history.years)
    complete = ~np.isnan(design).any(axis=1)
    design, years = design[complete], np.array(history.years)[complete]
    subject = f"The lapse model on {_names(predictors)}"
    if len(years) < MIN_FITTED_YEARS:
        raise LapseModelError(
            f"{subject} has {len(years)} years to fit and needs {MIN_FITTED_YEARS}. Add years."
        )
    if _is_singular(design):
        raise LapseModelError(
            f"{subject} is singular: from {years[0]} to {years[-1]} a series is constant or "
            "repeats the other. Remove it from macro."
        )
    rates = history.lapse_rates.reindex(years).to_numpy(dtype=np.float64)
    with warnings.catch_warnings():
        # statsmodels only warns of an exact fit, whose quantiles would claim certainty.
        warnings.simplefilter("error", PerfectSeparationWarning)
        try:
            # The dispersion is estimated, so tests use Student's t, as R's do.
            glm = GLM(rates, design, family=Gaussian()).fit(use_t=True)
        except PerfectSeparationWarning:
            raise LapseModelError(
                f"{subject} fits every year exactly, so it cannot measure its own error. "
                "Check that macro holds no copy of the lapse rate."
            ) from None
    if not glm.converged:
        raise LapseModelError(f"{subject} does not converge.")
    return LapseModel(history, tuple(predictors), tuple(years.tolist()), glm)


def _design(history: History, predictors: Sequence[Predictor], years: Iterable[int]) -> Floats:
    intercept = pd.Series(1.0, index=list(years))
    lagged = [history.lagged(each.series, each.lag, intercept.index) for each in predictors]
    return np.column_stack([intercept, *lagged])


def _is_singular(design: Floats) -> bool:
    lengths = np.linalg.norm(design, axis=0)
    return not lengths.all() or bool(np.linalg.cond(design / lengths) > MAX_CONDITION_NUMBER)


def _names(predictors: Sequence[Predictor]) -> str:
    return " and ".join(f"{each.series} (lag {each.lag})" for each in predictors)
