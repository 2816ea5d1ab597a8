"""Measures whether the macro model does any better than a constant lapse rate."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from prudens.lapse.macro.history import MIN_YEARS, History, LapseModelError
from prudens.lapse.macro.model import LapseModel, fit, fit_on
from prudens.lapse.macro.selection import select
from prudens.lapse.settings import LapseSettings

TRAINING_SHARE = 0.7


@dataclass(frozen=True)
class Trial:
    """Holds one year of the backtest, forecast from the years before it alone."""

    year: int
    actual: float
    constant: float
    """The mean of the earlier years, which is the constant-rate forecast."""
    chosen: str
    """The series and lags, or why there was no forecast."""
    expected: float = math.nan
    lower: float = math.nan
    upper: float = math.nan


@dataclass(frozen=True)
class Score:
    """Holds one measure of fit, for the model and for a constant rate."""

    measure: str
    years: int
    model: float
    constant: float
    lower_is_better: bool = True

    @property
    def better(self) -> Literal["model", "constant"] | None:
        """Return which of the two scores better, or None if the model has no score."""
        if math.isnan(self.model):
            return None
        gain = self.constant - self.model if self.lower_is_better else self.model - self.constant
        return "model" if gain > 0 else "constant"


def backtest(history: History, settings: LapseSettings) -> tuple[Trial, ...]:
    """Return a forecast of each year that has enough years before it.

    Each repeats the whole method, including the choice of series.
    """
    return tuple(_trial(history, year, settings) for year in history.years[MIN_YEARS:])


def compare(model: LapseModel, trials: Sequence[Trial]) -> Iterator[Score]:
    """Yield the scores: R², adjusted R², AIC, BIC, and the errors of a split and the backtest."""
    constant = fit_on(model.years, model.history, (), model.family, model.link)
    count = len(model.years)
    explained = 1 - model.glm.deviance / constant.glm.deviance
    adjusted = 1 - (1 - explained) * constant.glm.df_resid / model.glm.df_resid
    yield Score("r_squared", count, explained, 0, lower_is_better=False)
    yield Score("adjusted_r_squared", count, adjusted, 0, lower_is_better=False)
    for measure, penalty in ("aic", 2), ("bic", math.log(count)):
        yield Score(
            measure,
            count,
            _information_criterion(model, penalty),
            _information_criterion(constant, penalty),
        )
    yield _split_score(model)
    made = [trial for trial in trials if not math.isnan(trial.expected)]
    yield Score(
        "backtest_rmse",
        len(made),
        _rmse(trial.expected - trial.actual for trial in made),
        _rmse(trial.constant - trial.actual for trial in made),
    )


def _trial(history: History, year: int, settings: LapseSettings) -> Trial:
    actual = history.rates([year]).item()
    mean = float(history.rates(range(history.years.start, year)).mean())
    try:
        known = history.before(year)
        predictors = select(known, settings.series).predictors
        forecast = fit(known, predictors, settings.family, settings.link).forecast()
    except LapseModelError as refusal:
        return Trial(year, actual, mean, refusal.args[0])
    chosen = " and ".join(map(str, predictors))
    return Trial(year, actual, mean, chosen, forecast.expected, forecast.lower, forecast.upper)


def _information_criterion(model: LapseModel, penalty: float) -> float:
    """Return the AIC or BIC, by `penalty`. As in R, the dispersion counts as a parameter.

    The quasibinomial family has no likelihood, so it takes the normal one with its variances.
    """
    glm = model.glm
    variances = glm.pearson_chi2 / glm.nobs * glm.family.variance(glm.mu)
    return float(np.log(2 * np.pi * variances).sum() + glm.nobs + penalty * (len(glm.params) + 1))


def _split_score(model: LapseModel) -> Score:
    """Return the error in the later years of a fit to the earlier ones, with the same series."""
    cut = round(TRAINING_SHARE * len(model.years))
    earlier, later, history = model.years[:cut], model.years[cut:], model.history
    try:
        trained = fit_on(earlier, history, model.predictors, model.family, model.link)
    except LapseModelError:
        return Score("split_rmse", 0, math.nan, math.nan)
    actual, mean = history.rates(later), history.rates(earlier).mean()
    return Score(
        "split_rmse", len(later), _rmse(trained.predict(later) - actual), _rmse(mean - actual)
    )


def _rmse(errors: Iterable[float]) -> float:
    squares = [error**2 for error in errors]
    return math.sqrt(sum(squares) / len(squares)) if squares else math.nan
