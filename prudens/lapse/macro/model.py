"""Fits the lapse rate as a generalised linear model (GLM) on lagged series (Pavlović, 2021)."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import stats
from statsmodels.genmod.families import Binomial, Gaussian, links
from statsmodels.genmod.generalized_linear_model import GLM, GLMResults
from statsmodels.tools.sm_exceptions import DomainWarning, PerfectSeparationWarning

from prudens.lapse.macro.history import MIN_FITTED_YEARS, History, LapseModelError
from prudens.lapse.macro.selection import Predictor
from prudens.lapse.settings import Family, Link
from prudens.values import Floats

INTERCEPT = "intercept"
# The level of the SCR: Directive 2009/138/EC, Art. 101(3).
CONFIDENCE = 0.995
# On columns of unit length. Beyond it, series differ by little more than their rounding.
MAX_CONDITION_NUMBER = 1e6
MIN_DEGREES_OF_FREEDOM = 5
# The forecast year's leverage: beyond it, the mean is ten times as uncertain as a year's scatter.
MAX_LEVERAGE = 100


@dataclass(frozen=True)
class Coefficient:
    """Holds the estimate of the intercept, or of one lagged series' effect."""

    term: str
    lag: int | None
    estimate: float
    std_error: float
    p_value: float


@dataclass(frozen=True)
class Forecast:
    """Holds one year's expected lapse rate and its uncertainty."""

    year: int
    expected: float
    lower: float
    upper: float
    """The 0.5% and 99.5% quantiles of a new observation."""
    mean_lower: float
    mean_upper: float
    """The two-sided 99.5% confidence interval of the mean, which is what Pavlović prints."""
    macro_move: float
    """How far the macro series move the model's rate in a year."""
    lower_with_macro: float
    upper_with_macro: float
    """The same quantiles of an observation a year later, whose macro figures are not yet known."""


@dataclass(frozen=True)
class LapseModel:
    """Holds a fitted model with the history that it was fitted to."""

    history: History
    predictors: tuple[Predictor, ...]
    years: tuple[int, ...]
    """The years fitted: those for which every lagged series has a value."""
    family: Family
    link: Link
    glm: GLMResults = field(repr=False)

    @property
    def coefficients(self) -> tuple[Coefficient, ...]:
        """Return the intercept's estimate, and then each predictor's."""
        terms = [(INTERCEPT, None), *((each.series, each.lag) for each in self.predictors)]
        figures = zip(self.glm.params, self.glm.bse, self.glm.pvalues, strict=True)
        return tuple(
            Coefficient(term, lag, float(estimate), float(std_error), float(p_value))
            for (term, lag), (estimate, std_error, p_value) in zip(terms, figures, strict=True)
        )

    def predict(self, years: Iterable[int]) -> Floats:
        """Return the expected lapse rate of each of these years."""
        return np.asarray(self.glm.predict(_design(self.history, self.predictors, years)))

    def forecast(self) -> Forecast:
        """Return the forecast for the year after the last lapse rate."""
        year = self.history.forecast_year
        (row,) = _design(self.history, self.predictors, [year])
        check = f"Check the latest figures of {_names(self.predictors)} in macro."
        # The logit would turn even a wild figure, such as 3.5 for 3.5%, into a rate.
        if self.link == "logit" and self._leverage(row) > MAX_LEVERAGE:
            raise LapseModelError(
                f"The lapse model cannot forecast {year} from figures so far beyond those that it "
                f"was fitted to. {check}"
            )
        expected = float(self.predict([year])[0])
        if not 0 < expected < 1:
            raise LapseModelError(
                f"The lapse model forecasts {expected:.4f} for {year}, which is not a rate "
                f"between 0 and 1. {check}"
            )
        slope = float(self.glm.family.link.deriv(expected))
        mean_variance = float(row @ self.glm.cov_params() @ row) / slope**2
        own_variance = self.glm.scale * self.glm.family.variance(np.array([expected])).item()
        variance, move = mean_variance + own_variance, self._macro_move()
        return Forecast(
            year,
            expected,
            *self._interval(expected, variance, CONFIDENCE),
            *self._interval(expected, mean_variance, (1 + CONFIDENCE) / 2),
            move,
            *self._interval(expected, variance + move**2, CONFIDENCE),
        )

    def _macro_move(self) -> float:
        """Return the root mean square of the yearly changes in the model's rate, to the forecast.

        Only the macro series change that rate, so this holds their trends and their correlation
        with each other, and needs no model of them.
        """
        changes = np.diff(self.predict([*self.years, self.history.forecast_year]))
        return float(np.sqrt(np.mean(changes**2)))

    def _leverage(self, row: Floats) -> float:
        return float(np.sum((row @ np.linalg.pinv(self.glm.model.exog)) ** 2))

    def _interval(self, rate: float, variance: float, level: float) -> tuple[float, float]:
        """Return the quantiles at 1 - `level` and at `level` of a rate with this variance.

        They are exact for the Gaussian family with the identity link, and otherwise follow the
        delta method.
        """
        scores = stats.t.ppf([1 - level, level], self.glm.df_resid)
        if self.family == "quasibinomial":
            # The beta distribution has this family's variance. Student's t moves the level
            # outwards, because the dispersion is estimated.
            size = rate * (1 - rate) / variance - 1
            if size <= 0:
                return 0.0, 1.0
            beta = stats.beta(rate * size, (1 - rate) * size)
            ends = np.asarray(beta.ppf(stats.norm.cdf(scores)))
        else:
            # Gaussian errors are symmetric in the rate, whatever the link.
            ends = rate + scores * np.sqrt(variance)
            if self.link == "logit":
                ends = np.clip(ends, 0, 1)
        return float(ends[0]), float(ends[1])


def fit(
    history: History,
    predictors: Sequence[Predictor],
    family: Family = "gaussian",
    link: Link = "identity",
) -> LapseModel:
    """Return the model fitted to every year in which all its predictors are known."""
    complete = ~np.isnan(_design(history, predictors, history.years)).any(axis=1)
    years = np.array(history.years)[complete].tolist()
    needed = max(MIN_FITTED_YEARS, 1 + len(predictors) + MIN_DEGREES_OF_FREEDOM)
    if len(years) < needed:
        raise LapseModelError(
            f"The lapse model on {_names(predictors)} has {len(years)} years to fit and needs "
            f"{needed}. Add years, or name fewer series or shorter lags under [lapse]."
        )
    return fit_on(years, history, predictors, family, link)


def fit_on(
    years: Sequence[int],
    history: History,
    predictors: Sequence[Predictor],
    family: Family,
    link: Link,
) -> LapseModel:
    """Return the model fitted to these years, however few. Without predictors it is a constant."""
    design = _design(history, predictors, years)
    subject = f"The lapse model on {_names(predictors)}"
    if _is_singular(design):
        raise LapseModelError(
            f"{subject} is singular: from {years[0]} to {years[-1]} a series is constant or "
            "repeats another. Remove it from macro, or name other series under [lapse]."
        )
    errors = Gaussian if family == "gaussian" else Binomial
    function = links.Identity() if link == "identity" else links.Logit()
    with warnings.catch_warnings(), np.errstate(over="ignore"):
        # statsmodels only warns of an exact fit, whose quantiles would claim certainty.
        warnings.simplefilter("error", PerfectSeparationWarning)
        warnings.simplefilter("ignore", DomainWarning)
        try:
            # The dispersion is estimated, so tests use Student's t, as R's do. The deviance is
            # scaled by it and hardly moves, so convergence is judged on the coefficients.
            glm = GLM(history.rates(years), design, errors(function, check_link=False)).fit(
                scale="X2", use_t=True, tol_criterion="params", rtol=1e-8
            )
        except PerfectSeparationWarning:
            raise LapseModelError(
                f"{subject} fits every year exactly, so it cannot measure its own error. "
                "Check that macro holds no copy of the lapse rate."
            ) from None
    if not glm.converged:
        raise LapseModelError(f"{subject} does not converge. Try another link under [lapse].")
    return LapseModel(history, tuple(predictors), tuple(years), family, link, glm)


def _design(history: History, predictors: Sequence[Predictor], years: Iterable[int]) -> Floats:
    """Return the design matrix: a row per year, with a 1 and then each lagged series."""
    years = list(years)
    lagged = [history.lagged(each.series, each.lag, years) for each in predictors]
    return np.column_stack([np.ones(len(years)), *lagged])


def _is_singular(design: Floats) -> bool:
    lengths = np.linalg.norm(design, axis=0)
    return not lengths.all() or bool(np.linalg.cond(design / lengths) > MAX_CONDITION_NUMBER)


def _names(predictors: Sequence[Predictor]) -> str:
    return " and ".join(map(str, predictors)) or "a constant"
