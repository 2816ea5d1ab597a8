"""The standard formula and the partial internal model of lapse risk are set side by side."""

import pandas as pd

from prudens.analysis.sensitivities.changes import FITTED_MODELS
from prudens.errors import PrudensError
from prudens.reports.numbers import WHOLE_RATIO
from prudens.settings import Settings
from prudens.stage import Stage
from prudens.tables.capital import CAPITAL
from prudens.tables.lapse import APPROACHES, COMPARED, INTERNAL_MODEL, SOLVENCY_BY_APPROACH
from prudens.valuation.portfolios import lapse_shocks
from prudens.valuation.precondition import precondition
from prudens.valuation.step import NotApplicable, Outputs, step
from prudens.valuation.valuation import Valuation

_KEPT = (*FITTED_MODELS, "curves")


@step(Stage.CAPITAL, SOLVENCY_BY_APPROACH, revalues=(CAPITAL,))
def compare_approaches(valuation: Valuation) -> Outputs:
    """Value the book again on the lapse shocks that are not reported, and show both results."""
    settings, lapse_forecast = valuation.settings, valuation.table("lapse_forecast")
    if not settings.lapse.internal_model.compare:
        raise NotApplicable("[lapse.internal_model] has compare = false.")
    if lapse_forecast.empty:
        raise NotApplicable("There is no lapse model.")

    (other,) = set(APPROACHES) - {settings.approach}
    # Lapse shocks change no best estimate, and so no market risk. They do change how much risk a
    # reinsurer takes away, and with that default risk.
    kept = _KEPT if settings.reinsurance else (*_KEPT, "asset_charges")
    changed = valuation.with_changes({"settings": _reporting(settings, other)}, keep=kept)
    try:
        capitals = {settings.approach: valuation.table("capital"), other: changed.table("capital")}
    except PrudensError as error:
        raise _refusal(other, error) from error

    rows = {each: _row(settings, lapse_forecast, each, capitals[each]) for each in APPROACHES}
    name, currency = f"{other.replace('_', ' ')} (not reported)", settings.undertaking.currency
    ratio = capitals[other].set_index("item")["amount"]["solvency_ratio"]
    return Outputs(
        {SOLVENCY_BY_APPROACH: pd.DataFrame(list(rows.values()))},
        {
            f"SCR, {name}": f"{rows[other]['scr']:,.0f} {currency}",
            f"Solvency ratio, {name}": WHOLE_RATIO(ratio),
        },
    )


@precondition(Stage.CAPITAL)
def the_other_approach_has_shocks(settings: Settings, lapse_forecast: pd.DataFrame) -> None:
    """Refuse a comparison with an internal model whose forecast gives no shocks."""
    if settings.lapse.internal_model.compare and not lapse_forecast.empty:
        (other,) = set(APPROACHES) - {settings.approach}
        try:
            lapse_shocks(other, lapse_forecast)
        except PrudensError as error:
            raise _refusal(other, error) from error


def _refusal(approach: str, error: PrudensError) -> PrudensError:
    return PrudensError(
        f"The book cannot be valued under the {approach.replace('_', ' ')}. {error} To close "
        "without the comparison, set compare = false under [lapse.internal_model]."
    )


def _reporting(settings: Settings, approach: str) -> Settings:
    """Return the settings with this approach as the reported one."""
    approved_from = settings.valuation_date if approach == INTERNAL_MODEL else None
    model = settings.lapse.internal_model.model_copy(update={"approved_from": approved_from})
    lapse = settings.lapse.model_copy(update={"internal_model": model})
    return settings.model_copy(update={"lapse": lapse})


def _row(
    settings: Settings, lapse_forecast: pd.DataFrame, approach: str, capital: pd.DataFrame
) -> dict[str, object]:
    """Return one approach's row of `solvency_by_approach`, from its table `capital`."""
    shocks, amount = lapse_shocks(approach, lapse_forecast), capital.set_index("item")["amount"]
    return {
        "approach": approach,
        "is_reported": approach == settings.approach,
        "shock_up": shocks.rise,
        "shock_down": shocks.fall,
        **{column: amount[item] for item, column in COMPARED.items()},
        "note": settings.lapse.internal_model.approval if approach == INTERNAL_MODEL else None,
    }
