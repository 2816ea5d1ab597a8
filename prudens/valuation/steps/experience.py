"""This step fits the policy-level lapse model to the policies' history."""

import pandas as pd

from prudens.errors import PrudensError
from prudens.lapse.experience.exposure import observe
from prudens.lapse.experience.levels import factors_of, levels_of
from prudens.lapse.experience.model import fit, overall_rate
from prudens.lapse.experience.rates import forecast_scale
from prudens.lapse.experience.review import actual_against_expected, deviance
from prudens.lapse.experience.settings import USUAL_FACTORS
from prudens.settings import Settings
from prudens.stage import Stage
from prudens.tables.experience import LAPSE_ACTUAL_EXPECTED, LAPSE_EXPERIENCE_MODEL, LAPSE_STUDY
from prudens.valuation.portfolios import expected_lapse_rate, products_on_experience, with_entry_age
from prudens.valuation.step import NotApplicable, Outputs, step


@step(
    Stage.LAPSE,
    LAPSE_EXPERIENCE_MODEL,
    LAPSE_ACTUAL_EXPECTED,
    LAPSE_STUDY,
    settings=("lapse.experience", "products", "valuation.date"),
)
def study_lapses(
    settings: Settings, lapse_experience: pd.DataFrame, lapse_forecast: pd.DataFrame
) -> Outputs:
    """Return a binomial GLM of lapses by policy year, and actual against expected lapses."""
    if lapse_experience.empty and not products_on_experience(settings):
        raise NotApplicable('There is no lapse experience; no product has lapse = "experience".')
    chosen = settings.lapse.experience
    last_day = chosen.last_day(settings.valuation_date)
    study = observe(
        with_entry_age(lapse_experience), chosen.study_start, last_day, chosen.whole_policy_years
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
        "scale": forecast_scale(model, chosen, expected_lapse_rate(lapse_forecast)),
    }
    return Outputs(
        {
            LAPSE_EXPERIENCE_MODEL: model,
            LAPSE_ACTUAL_EXPECTED: actual_against_expected(study, levels, model, plain),
            LAPSE_STUDY: pd.DataFrame([summary]),
        },
        {"Lapse rate experienced": f"{overall_rate(model):.2%}"},
    )
