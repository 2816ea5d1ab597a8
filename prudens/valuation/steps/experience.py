"""The policy-level lapse model: from each policy's history to each policy's rates."""

import numpy as np
import pandas as pd

from prudens.assumptions.lapses import ExperienceRates, LapseAssumptions
from prudens.errors import PrudensError
from prudens.lapse.experience.exposure import observe
from prudens.lapse.experience.levels import factors_of, levels_of
from prudens.lapse.experience.model import fit, overall_rate
from prudens.lapse.experience.rates import forecast_scale, policy_rates
from prudens.lapse.experience.review import actual_against_expected, deviance
from prudens.lapse.experience.settings import USUAL_FACTORS
from prudens.policies.book import age_last_birthday, months_in_force
from prudens.settings import Settings
from prudens.stage import Stage
from prudens.tables.experience import LAPSE_ACTUAL_EXPECTED, LAPSE_EXPERIENCE_MODEL, LAPSE_STUDY
from prudens.valuation.step import NotApplicable, Outputs, step


@step(Stage.LAPSE, LAPSE_EXPERIENCE_MODEL, LAPSE_ACTUAL_EXPECTED, LAPSE_STUDY)
def study_lapses(
    settings: Settings, lapse_experience: pd.DataFrame, lapse_forecast: pd.DataFrame
) -> Outputs:
    """Builds exposure by policy year, fits a binomial GLM, and sets actual against expected."""
    if lapse_experience.empty and not products_on_experience(settings):
        raise NotApplicable('There is no lapse experience; no product has lapse = "experience".')
    chosen = settings.lapse.experience
    last_day = chosen.last_day(settings.valuation_date)
    study = observe(
        _with_entry_age(lapse_experience), chosen.study_start, last_day, chosen.whole_policy_years
    )
    records = study.records
    if records.empty:
        raise PrudensError(
            f"lapse_experience has no policy in force from {chosen.study_start or 'issue'} to "
            f'{last_day}. Supply it, or replace lapse = "experience" by lists of rates.'
        )
    factors = factors_of(records, chosen)
    complete = [name for name in USUAL_FACTORS if name in records and records[name].notna().all()]
    reviewed = list(dict.fromkeys([*factors, *complete]))
    levels = levels_of(records, reviewed, chosen.age_bands, "lapse_experience")
    model, plain = fit(study, levels[list(factors)]), fit(study, levels[[]])
    summary = {
        "last_day": last_day,
        "policies": len(records),
        "exposure": plain["exposure"].sum(),
        "lapses": plain["lapses"].sum(),
        "deviance": deviance(study, levels, model),
        "deviance_by_policy_year": deviance(study, levels[[]], plain),
        "scale": forecast_scale(model, chosen, _expected(lapse_forecast)),
    }
    return Outputs(
        {
            LAPSE_EXPERIENCE_MODEL: model,
            LAPSE_ACTUAL_EXPECTED: actual_against_expected(study, levels, model, plain),
            LAPSE_STUDY: pd.DataFrame([summary]),
        },
        {"Lapse rate experienced": f"{overall_rate(model):.2%}"},
    )


def lapse_basis(
    settings: Settings,
    policies: pd.DataFrame,
    lapse_forecast: pd.DataFrame,
    lapse_experience_model: pd.DataFrame,
) -> LapseAssumptions:
    """What the lapse stage hands to the projection."""
    forecast = _expected(lapse_forecast)
    own = policies[policies["product"].isin(products_on_experience(settings))]
    if own.empty or lapse_experience_model.empty:
        return LapseAssumptions(forecast)
    policy_year = np.maximum(months_in_force(own["issue_date"], settings.valuation_date), 0) // 12
    classes, rates = policy_rates(
        lapse_experience_model,
        _with_entry_age(own),
        policy_year + 1,
        settings.lapse.experience,
        forecast,
    )
    return LapseAssumptions(forecast, ExperienceRates(pd.Series(classes, own.index), rates))


def products_on_experience(settings: Settings) -> list[str]:
    return [name for name, product in settings.products.items() if product.lapse == "experience"]


def _expected(lapse_forecast: pd.DataFrame) -> float | None:
    return None if lapse_forecast.empty else lapse_forecast["expected"].item()


def _with_entry_age(policies: pd.DataFrame) -> pd.DataFrame:
    by_birth = age_last_birthday(policies["birth_date"], policies["issue_date"])
    ages = policies["entry_age"].fillna(pd.Series(by_birth, policies.index).astype("Int64"))
    return policies.assign(entry_age=ages)
