"""Measures how well a fitted model explains a study: actual against expected, and deviance."""

from collections import defaultdict

import numpy as np
import pandas as pd

from prudens.lapse.experience.exposure import Study
from prudens.lapse.experience.levels import classes_of
from prudens.lapse.experience.model import POLICY_YEAR, annual_rates, cells_of
from prudens.values import Floats, Ints

CALENDAR_YEAR = "policy_year_began"


def actual_against_expected(
    study: Study, levels: pd.DataFrame, model: pd.DataFrame, year_only_model: pd.DataFrame
) -> pd.DataFrame:
    """Return the actual and expected lapses by level, with their ratio and z-score.

    The rows cover the policy year, the calendar year in which it began, and each column of
    `levels`, whether fitted or not. `year_only_model` is the model of policy year alone.
    """
    classes, position = classes_of(levels)
    rates, year_only_rates = annual_rates(model, classes), annual_rates(year_only_model, classes)
    issue_year = study.records["issue_date"].dt.year.to_numpy()
    parts = defaultdict(list)
    for year in study.policy_years():
        class_of_policy = position[year.rows]
        expected = _in_year(rates, class_of_policy, year.number)
        figures = pd.DataFrame(
            {
                "exposure": year.exposure,
                "actual": year.lapsed,
                "expected": year.exposure * expected,
                "variance": year.exposure * expected * (1 - expected),
                "expected_by_policy_year": year.exposure
                * _in_year(year_only_rates, class_of_policy, year.number),
            }
        )
        groups = {
            POLICY_YEAR: np.full(len(class_of_policy), year.number),
            CALENDAR_YEAR: issue_year[year.rows] + year.number - 1,
            **{name: levels[name].array[year.rows] for name in levels.columns},
        }
        for name, group in groups.items():
            parts[name].append(figures.groupby(group).sum())
    table = pd.concat(
        {name: pd.concat(part).groupby(level=0).sum() for name, part in parts.items()},
        names=["factor", "level"],
    ).reset_index()
    return table.assign(
        level=table["level"].astype(str),
        ratio=table["actual"] / table["expected"],
        z_score=(table["actual"] - table["expected"]) / np.sqrt(table["variance"]),
    )


def deviance(study: Study, levels: pd.DataFrame, model: pd.DataFrame) -> float:
    """Return minus twice the log-likelihood of the single policy years.

    It does not depend on how a model groups them into cells, so models can be compared by it.
    """
    keys, totals = cells_of(study, levels)
    rates = _in_year(annual_rates(model, keys), np.arange(len(keys)), keys[POLICY_YEAR].to_numpy())
    lapses, exposure = totals["lapses"].to_numpy(), totals["exposure"].to_numpy()
    return float(-2 * (lapses @ np.log(rates) + (exposure - lapses) @ np.log1p(-rates)))


def _in_year(rates: Floats, rows: Ints, policy_year: int | Ints) -> Floats:
    return np.asarray(rates[rows, np.minimum(policy_year, rates.shape[1]) - 1])
