"""The fitted model's rates for the policies that are to be valued."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from prudens.errors import Problem, PrudensError
from prudens.lapse.experience.levels import (
    FACTORS_KEY,
    by_row,
    classes_of,
    levels_of,
    refuse,
    refuse_empty_cells,
)
from prudens.lapse.experience.model import annual_rates, factors_in, overall_rate, year_terms
from prudens.lapse.experience.settings import ExperienceSettings
from prudens.values import Floats, Ints


def forecast_scale(
    model: pd.DataFrame, settings: ExperienceSettings, forecast: float | None
) -> float:
    """It does not depend on the book, so no policy's value depends on another's."""
    if not settings.scale_to_forecast:
        return 1.0
    if forecast is None:
        raise PrudensError(
            "[lapse.experience] has scale_to_forecast, but there is no forecast. "
            "Supply the inputs lapse_history and macro, or remove the key."
        )
    return forecast / overall_rate(model)


def policy_rates(
    model: pd.DataFrame,
    policies: pd.DataFrame,
    policy_year: Ints,
    settings: ExperienceSettings,
    forecast: float | None,
) -> tuple[Ints, Floats]:
    """Each policy's class, and annual rates by class and policy year. `policy_year` is today's."""
    # These may be one batch, so a column that is empty here may be filled elsewhere.
    refuse_empty_cells(policies, factors_in(model))
    levels = levels_of(policies, factors_in(model), settings.age_bands, "policies")
    refuse(_never_seen(model, policies, levels, policy_year))
    classes, position = classes_of(levels)
    rates = annual_rates(model, classes) * forecast_scale(model, settings, forecast)
    return position, np.minimum(rates, 1)


def _never_seen(
    model: pd.DataFrame, policies: pd.DataFrame, levels: pd.DataFrame, policy_year: Ints
) -> Iterator[Problem]:
    for name in levels.columns:
        seen = model.loc[model["factor"] == name, "level"]
        yield from by_row(
            policies[~levels[name].isin(seen)],
            name,
            f"has no lapse rate, as the experience has only {', '.join(seen)}",
            f"Correct it, list the others as {FACTORS_KEY}, or give the product a list of rates.",
        )
    first = year_terms(model)["from_policy_year"].min()
    yield from by_row(
        policies[policy_year < first],
        "issue_date",
        f"has no lapse rate, as the experience begins with policy year {first:.0f}",
        "Supply the history of younger policies, or give the product a list of rates.",
    )
