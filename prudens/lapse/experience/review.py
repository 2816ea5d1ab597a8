"""How well a fitted model explains a study: actual against expected, and deviance."""

from collections import defaultdict

import numpy as np
import pandas as pd

from prudens.lapse.experience.exposure import Study
from prudens.lapse.experience.levels import classes_of
from prudens.lapse.experience.model import POLICY_YEAR, annual_rates, cells_of
from prudens.values import Floats, Ints

CALENDAR_YEAR = "policy_year_began"


def actual_against_expected(
    study: Study, levels: pd.DataFrame, model: pd.DataFrame, plain: pd.DataFrame
) -> pd.DataFrame:
    """By each column of `levels`, fitted or not. `plain` is the model of policy year alone."""
    classes, position = classes_of(levels)
    rates, plain_rates = annual_rates(model, classes), annual_rates(plain, classes)
    issue_year = study.records["issue_date"].dt.year.to_numpy()
    parts = defaultdict(list)
    for year in study.policy_years():
        own = position[year.rows]
        expected = _in_year(rates, own, year.number)
        figures = pd.DataFrame(
            {
                "exposure": year.exposure,
                "actual": year.lapsed,
                "expected": year.exposure * expected,
                "variance": year.exposure * expected * (1 - expected),
                "expected_by_policy_year": year.exposure * _in_year(plain_rates, own, year.number),
            }
        )
        groups = {
            POLICY_YEAR: np.full(len(own), year.number),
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
    """Minus twice the log-likelihood of single policy years, whatever cells the model has."""
    keys, totals = cells_of(study, levels)
    rates = _in_year(annual_rates(model, keys), np.arange(len(keys)), keys[POLICY_YEAR].to_numpy())
    lapses, exposure = totals["lapses"].to_numpy(), totals["exposure"].to_numpy()
    return float(-2 * (lapses @ np.log(rates) + (exposure - lapses) @ np.log1p(-rates)))


def _in_year(rates: Floats, rows: Ints, policy_year: int | Ints) -> Floats:
    return np.asarray(rates[rows, np.minimum(policy_year, rates.shape[1]) - 1])
