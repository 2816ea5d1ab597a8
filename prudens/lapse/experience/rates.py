"""Gives the fitted model's lapse rates to the policies that are to be valued."""

from collections.abc import Iterator

import pandas as pd

from prudens.errors import Problem, PrudensError
from prudens.lapse.experience.levels import (
    FACTORS_KEY,
    classes_of,
    levels_of,
    refuse,
    refuse_empty_cells,
    row_problems,
)
from prudens.lapse.experience.model import annual_rates, factors_in, overall_rate, year_terms
from prudens.lapse.experience.settings import ExperienceSettings
from prudens.values import Floats, Ints


def forecast_scale(
    model: pd.DataFrame, settings: ExperienceSettings, forecast: float | None
) -> float:
    """Return the factor on every rate: the macro forecast over the study's overall rate.

    It is 1 without `scale_to_forecast`. It does not depend on the book, so no policy's value
    depends on another's.
    """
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
    """Return each policy's class, and the annual lapse rates by class and policy year.

    `policy_year` holds the year that each policy is in on the valuation date.
    """
    # These may be one batch, so a column that is empty here may be filled elsewhere.
    refuse_empty_cells(policies, factors_in(model))
    levels = levels_of(policies, factors_in(model), settings.age_bands, "policies")
    refuse(_outside_experience(model, policies, levels, policy_year))
    classes, position = classes_of(levels)
    return position, annual_rates(model, classes) * forecast_scale(model, settings, forecast)


def _outside_experience(
    model: pd.DataFrame, policies: pd.DataFrame, levels: pd.DataFrame, policy_year: Ints
) -> Iterator[Problem]:
    """Yield a problem for each policy with a level or policy year that the study lacks."""
    for name in levels.columns:
        seen = model.loc[model["factor"] == name, "level"]
        yield from row_problems(
            policies[~levels[name].isin(seen)],
            name,
            f"has no lapse rate, as the experience has only {', '.join(seen)}",
            f"Correct it, list the others as {FACTORS_KEY}, or give the product a list of rates.",
        )
    first = year_terms(model)["from_policy_year"].min()
    yield from row_problems(
        policies[policy_year < first],
        "issue_date",
        f"has no lapse rate, as the experience begins with policy year {first:.0f}",
        "Supply the history of younger policies, or give the product a list of rates.",
    )
