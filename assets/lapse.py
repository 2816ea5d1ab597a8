"""The lapse stage: from lapse history and macro series to next year's lapse rate."""

from dataclasses import asdict

import pandas as pd

from assets.step import NotApplicable, Outputs, step
from prudens.lapse.history import History
from prudens.lapse.selection import Selection, select
from prudens.settings import Settings
from prudens.stage import Stage
from prudens.tables.lapse import LAPSE_CANDIDATES, LAPSE_FORECAST, LAPSE_MODEL, macro_series


@step(Stage.LAPSE, LAPSE_CANDIDATES, LAPSE_MODEL, LAPSE_FORECAST)
def forecast_lapses(
    settings: Settings, lapse_history: pd.DataFrame, macro: pd.DataFrame
) -> Outputs:
    """Chooses macro series and lags as Pavlović does, fits the GLM and forecasts a year ahead."""
    needed = any(product.lapse == "model" for product in settings.products.values())
    if lapse_history.empty and macro.empty and not needed:
        raise NotApplicable('There is no lapse history, and no product has lapse = "model".')

    from prudens.lapse.model import fit

    history = History(
        lapse_history.set_index("year")["lapse_rate"], macro.set_index("year")[macro_series(macro)]
    )
    selection = select(history)
    model = fit(history, selection.predictors)
    forecast = model.forecast()
    return Outputs(
        {
            LAPSE_CANDIDATES: _candidates(selection),
            LAPSE_MODEL: pd.DataFrame(map(asdict, model.coefficients)),
            LAPSE_FORECAST: pd.DataFrame([asdict(forecast)]),
        },
        {f"Lapse rate forecast for {forecast.year}": f"{forecast.expected:.2%}"},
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
