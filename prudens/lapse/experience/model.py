"""Fits a binomial GLM of annual lapse rates on policy year and the policies' own factors.

logit(rate) = the policy year's estimate + the estimate of the policy's level of each factor.
"""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from prudens.errors import PrudensError
from prudens.lapse.experience.exposure import Study
from prudens.lapse.experience.levels import FACTORS_KEY, classes_of
from prudens.values import Floats

POLICY_YEAR = "policy_year"
MIN_LAPSES = 10
"""Policy years share an estimate until they have this many, so that none gets a rate of 0."""
_MAX_DESIGN_SIZE = 10_000_000  # figures; statsmodels holds about ten copies of them
_MAX_STD_ERROR = 50  # of a log odds, reached only by an estimate on its way to infinity
_SIMPLIFY = f"Merge levels, or list fewer {FACTORS_KEY}."


def cells_of(study: Study, levels: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return two frames by cell: its levels and policy year, and its exposure and lapses.

    A cell is one combination of levels in one policy year.
    """
    classes, position = classes_of(levels)
    parts = []
    for year in study.policy_years():
        totals = pd.DataFrame({"exposure": year.exposure, "lapses": year.lapsed})
        parts.append(totals.groupby(position[year.rows]).sum().assign(year=year.number))
    cells = pd.concat(parts)
    keys = classes.iloc[cells.index].assign(**{POLICY_YEAR: cells.pop("year").to_numpy()})
    return keys.reset_index(drop=True), cells.reset_index(drop=True)


def fit(study: Study, levels: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of `lapse_experience_model`: an estimate in log odds for each level.

    Each factor's level with the most exposure is its base, whose estimate is 0.
    """
    keys, totals = cells_of(study, levels)
    if totals["lapses"].sum() < MIN_LAPSES:
        raise PrudensError(
            f"The study has {totals['lapses'].sum()} lapses, and a model needs {MIN_LAPSES}. "
            "Supply more history, or give the products lists of rates."
        )
    bands = _year_bands(totals["lapses"].groupby(keys[POLICY_YEAR]).sum())
    keys[POLICY_YEAR] = pd.cut(
        keys[POLICY_YEAR], [*bands.values(), np.inf], right=False, labels=list(bands)
    )
    terms = pd.concat(
        totals.groupby(keys[name].rename("level")).sum().reset_index().assign(factor=name)
        for name in (POLICY_YEAR, *levels.columns)
    ).reset_index(drop=True)
    is_year = terms["factor"] == POLICY_YEAR
    terms["from_policy_year"] = terms.loc[is_year, "level"].astype(str).map(bands)
    fitted = terms.drop(terms[~is_year].groupby("factor")["exposure"].idxmax())
    if len(keys) * len(fitted) > _MAX_DESIGN_SIZE:
        raise PrudensError(
            f"{len(fitted):,} estimates on {len(keys):,} cells are too many to fit. {_SIMPLIFY}"
        )
    _refuse_one_sided(terms)
    design = np.column_stack(
        [keys[name] == level for name, level in zip(fitted["factor"], fitted["level"], strict=True)]
    ).astype(float)
    _refuse_confounded(design, fitted)
    result = _estimate(design, totals, fitted)
    estimates = pd.DataFrame(
        {"estimate": result.params, "std_error": result.bse, "p_value": result.pvalues},
        index=fitted.index,
    )
    estimates.loc[is_year, "p_value"] = np.nan  # would test for a rate of one half
    return terms.join(estimates).fillna({"estimate": 0.0})


def _year_bands(lapses: "pd.Series[int]") -> dict[str, int]:
    """Return the first policy year of each band, by its label. The last band has no end."""
    bands, first, gathered = [], int(lapses.index[0]), 0
    for year, count in zip(lapses.index, lapses, strict=True):
        gathered += count
        if gathered >= MIN_LAPSES:
            bands.append((first, year))
            first, gathered = year + 1, 0
    *closed, (last, _) = bands
    labels = {f"{a}" if a == b else f"{a}-{b}": a for a, b in closed}
    return labels | {f"{last}+": last}


def _named(terms: pd.DataFrame) -> str:
    return ", ".join(f"{a} {b}" for a, b in zip(terms["factor"], terms["level"], strict=True))


def _refuse_one_sided(terms: pd.DataFrame) -> None:
    """Refuse a level in which no policy lapsed, or every one did."""
    for which, rows in {
        "No policy": terms["lapses"] == 0,
        "Every policy": terms["lapses"] >= terms["exposure"],
    }.items():
        if rows.any():
            raise PrudensError(
                f"{which} lapsed with {_named(terms[rows])}, so no rate can be estimated. "
                f"{_SIMPLIFY} Leave products that cannot lapse out of lapse_experience."
            )


def _refuse_confounded(design: Floats, terms: pd.DataFrame) -> None:
    """Refuse levels whose effects cannot be told apart, as one follows from the others."""
    sizes, directions = np.linalg.eigh(design.T @ design)
    involved = (np.abs(directions[:, sizes < 1e-11 * sizes.max()]) > 1e-6).any(axis=1)
    if involved.any():
        raise PrudensError(
            f"The experience cannot tell apart the effects of {_named(terms[involved])}: "
            f"one follows from the others. {_SIMPLIFY}"
        )


def _estimate(design: Floats, totals: pd.DataFrame, terms: pd.DataFrame) -> Any:
    from statsmodels.genmod.families import Binomial
    from statsmodels.genmod.generalized_linear_model import GLM

    exposure, lapses = totals["exposure"].to_numpy(), totals["lapses"].to_numpy()
    crude_log_odds = np.log(terms["lapses"] / (terms["exposure"] - terms["lapses"]))
    start = np.where(terms["factor"] == POLICY_YEAR, crude_log_odds, 0.0)
    with warnings.catch_warnings():
        # It warns of separation on every exact fit, as that of policy year alone is.
        warnings.simplefilter("ignore")
        model = GLM(lapses / exposure, design, Binomial(), var_weights=exposure)
        result = model.fit(start, maxiter=40, tol=1e-9, tol_criterion="params")
        runaway = ~(result.bse < _MAX_STD_ERROR)
    if runaway.any() or not result.converged:
        where = f" for {_named(terms[runaway])}" if runaway.any() else ""
        raise PrudensError(
            f"The lapse GLM does not converge{where}: in some combination of levels, "
            f"no policy lapsed or every one did. {_SIMPLIFY}"
        )
    return result


def year_terms(model: pd.DataFrame) -> pd.DataFrame:
    """Return the model's rows for the bands of policy years."""
    return model[model["factor"] == POLICY_YEAR]


def factors_in(model: pd.DataFrame) -> list[str]:
    """Return the names of the model's factors, other than the policy year."""
    return [name for name in model["factor"].unique() if name != POLICY_YEAR]


def overall_rate(model: pd.DataFrame) -> float:
    """Return the study's lapses over its exposure, as an annual rate."""
    years = year_terms(model)
    return float(years["lapses"].sum() / years["exposure"].sum())


def year_log_odds(model: pd.DataFrame) -> Floats:
    """Return the log odds of lapse from policy year 1 to the first year of the last band.

    Years before the first band take that band's.
    """
    years = year_terms(model)
    firsts = years["from_policy_year"].to_numpy(dtype=np.int64)
    band = np.searchsorted(firsts, np.arange(1, firsts[-1] + 1), side="right") - 1
    return np.asarray(years["estimate"].to_numpy()[band.clip(0)])


def annual_rates(model: pd.DataFrame, classes: pd.DataFrame) -> Floats:
    """Return the annual lapse rates by class and policy year. The last year's hold thereafter.

    A class with a level that the study did not see gets NaN.
    """
    effect = np.zeros(len(classes))
    for name in factors_in(model):
        estimates = model[model["factor"] == name].set_index("level")["estimate"]
        effect += classes[name].astype(str).map(estimates).to_numpy(dtype=float)
    return np.asarray(1 / (1 + np.exp(-effect[:, None] - year_log_odds(model))))
