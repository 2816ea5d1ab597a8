"""This step forecasts next year's lapse rate from lapse history and macro series."""

from dataclasses import asdict

import pandas as pd

from prudens.lapse.macro.history import history_for
from prudens.lapse.macro.selection import Selection, select
from prudens.settings import Settings
from prudens.stage import Stage
from prudens.tables.lapse import (
    LAPSE_BACKTEST,
    LAPSE_CANDIDATES,
    LAPSE_COMPARISON,
    LAPSE_CORRELOGRAM,
    LAPSE_DIAGNOSTICS,
    LAPSE_FIT,
    LAPSE_FORECAST,
    LAPSE_MODEL,
    macro_series,
)
from prudens.valuation.step import NotApplicable, Outputs, step


@step(
    Stage.LAPSE,
    LAPSE_CANDIDATES,
    LAPSE_MODEL,
    LAPSE_FORECAST,
    LAPSE_DIAGNOSTICS,
    LAPSE_COMPARISON,
    LAPSE_BACKTEST,
    LAPSE_FIT,
    LAPSE_CORRELOGRAM,
    settings=("lapse", "products", "valuation.date"),
)
def forecast_lapses(
    settings: Settings, lapse_history: pd.DataFrame, macro: pd.DataFrame
) -> Outputs:
    """Return the chosen macro series and lags, the fitted and tested GLM, and its forecast."""
    needed = any(product.lapse == "model" for product in settings.products.values())
    if lapse_history.empty and macro.empty and not needed:
        raise NotApplicable('There is no lapse history, and no product has lapse = "model".')

    from prudens.lapse.macro.comparison import backtest, compare
    from prudens.lapse.macro.diagnostics import correlograms, diagnose, residuals
    from prudens.lapse.macro.model import fit

    lapse = settings.lapse
    rates = lapse_history.set_index("year")["lapse_rate"].sort_index()
    history = history_for(rates, macro.set_index("year")[macro_series(macro)], lapse.series)
    selection = select(history, lapse.series)
    model = fit(history, selection.predictors, lapse.family, lapse.link)
    forecast = model.forecast()
    trials = backtest(history, lapse)
    scores = {score.measure: score for score in compare(model, trials)}

    path: dict[str, object] = {"long_run_mean": rates.mean()}
    figures = {f"Lapse rate forecast for {forecast.year}": f"{forecast.expected:.2%}"}
    if lapse.fade_years:
        path |= {"fade_years": lapse.fade_years, "fade_start": settings.valuation_date}
        figures[f"Long-run lapse rate, after year {lapse.fade_years}"] = f"{rates.mean():.2%}"
    if (tried := scores["backtest_rmse"]).years:
        figures["Lapse backtest error, model / constant"] = (
            f"{tried.model:.2%} / {tried.constant:.2%}"
        )
    return Outputs(
        {
            LAPSE_CANDIDATES: _candidates(selection),
            LAPSE_MODEL: pd.DataFrame(map(asdict, model.coefficients)),
            LAPSE_FORECAST: pd.DataFrame([asdict(forecast) | path]),
            LAPSE_DIAGNOSTICS: pd.DataFrame(map(asdict, diagnose(model))),
            LAPSE_COMPARISON: pd.DataFrame(
                asdict(score) | {"better": score.better} for score in scores.values()
            ),
            LAPSE_BACKTEST: pd.DataFrame(map(asdict, trials)),
            LAPSE_FIT: rates.to_frame("actual").join(residuals(model)).reset_index(names="year"),
            LAPSE_CORRELOGRAM: correlograms(model),
        },
        figures,
    )


def _candidates(selection: Selection) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "series": candidate.predictor.series,
            "lag": candidate.predictor.lag,
            "correlation": candidate.correlation,
            "is_selected": candidate.selected,
            "reason": candidate.reason,
        }
        for candidate in selection.candidates
    )
