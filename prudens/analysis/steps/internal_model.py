"""The standard formula and the partial internal model of lapse risk, side by side."""

from dataclasses import replace
from typing import Any

import pandas as pd

from prudens.errors import PrudensError
from prudens.rules.stresses import LapseShocks
from prudens.settings import Settings
from prudens.stage import Stage
from prudens.tables.capital import CAPITAL
from prudens.tables.lapse import APPROACHES, COMPARED, INTERNAL_MODEL, SOLVENCY_BY_APPROACH
from prudens.valuation.per_batch import Frames, each_batch, summed
from prudens.valuation.portfolios import lapse_shocks, portfolio_of
from prudens.valuation.revaluation import changed, portfolio_arguments, revalue
from prudens.valuation.step import NotApplicable, Outputs, step
from prudens.valuation.steps.projection_sums import finished_life, life_parts
from prudens.valuation.steps.stochastic import with_guarantees_revalued


@step(Stage.CAPITAL, SOLVENCY_BY_APPROACH, revalues=(CAPITAL,))
def compare_approaches(**known: Any) -> Outputs:
    """Revalues the book on the lapse shocks that are not reported, and sets both side by side."""
    settings, lapse_forecast = known["settings"], known["lapse_forecast"]
    if not settings.lapse.internal_model.compare:
        raise NotApplicable("[lapse.internal_model] has compare = false.")
    if lapse_forecast.empty:
        raise NotApplicable("There is no lapse model.")

    (other,) = set(APPROACHES) - {settings.approach}
    # Lapse shocks change no best estimate, so cash flows and market risk stay as reported.
    try:
        shocks = lapse_shocks(other, lapse_forecast)
        again = with_guarantees_revalued({**known, "settings": _as_if(settings, other)})
        values, run_off = again["guarantee_values"], again["guarantee_run_off"]
        book = portfolio_arguments(known)
        sums = summed(each_batch(_project_under, shocks=shocks, values=values, **book))
        life = finished_life(sums, known["product_results"], known["curves"], run_off)
        changes = {table.name: table.conform(rows) for table, rows in life.items()}
        revalued = revalue(changed(known, changes))
    except PrudensError as error:
        raise PrudensError(
            f"The book cannot be valued under the {other.replace('_', ' ')}. {error} To close "
            "without the comparison, set compare = false under [lapse.internal_model]."
        ) from error

    capitals = {settings.approach: known["capital"], other: revalued["capital"]}
    rows = {each: _row(settings, lapse_forecast, each, capitals[each]) for each in APPROACHES}
    name, currency = f"{other.replace('_', ' ')} (not reported)", settings.undertaking.currency
    return Outputs(
        {SOLVENCY_BY_APPROACH: pd.DataFrame(list(rows.values()))},
        {
            f"SCR, {name}": f"{rows[other]['scr']:,.0f} {currency}",
            f"Solvency ratio, {name}": f"{rows[other]['solvency_ratio']:.0%}",
        },
    )


def _as_if(settings: Settings, approach: str) -> Settings:
    """With that approach as the reported one."""
    approved_from = settings.valuation_date if approach == INTERNAL_MODEL else None
    model = settings.lapse.internal_model.model_copy(update={"approved_from": approved_from})
    lapse = settings.lapse.model_copy(update={"internal_model": model})
    return settings.model_copy(update={"lapse": lapse})


def _project_under(shocks: LapseShocks, values: pd.DataFrame, **arguments: Any) -> Frames:
    reported = portfolio_of(**arguments)
    lapses = replace(reported.lapses, shocks=shocks)
    return life_parts(replace(reported, lapses=lapses), values)


def _row(
    settings: Settings, lapse_forecast: pd.DataFrame, approach: str, capital: pd.DataFrame
) -> dict[str, object]:
    shocks, amount = lapse_shocks(approach, lapse_forecast), capital.set_index("item")["amount"]
    return {
        "approach": approach,
        "is_reported": approach == settings.approach,
        "shock_up": shocks.rise,
        "shock_down": shocks.fall,
        **{column: amount[item] for item, column in COMPARED.items()},
        "note": settings.lapse.internal_model.approval if approach == INTERNAL_MODEL else None,
    }
