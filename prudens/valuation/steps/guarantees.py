"""These steps group the policies, and value their bonuses, rational lapses and guarantees."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from prudens.curves.tabulated import curve_from
from prudens.guarantees.scenarios.paths import Generator
from prudens.guarantees.values import value_groups
from prudens.settings import Settings
from prudens.stage import Stage
from prudens.tables.guarantees import GUARANTEE_GROUPS, GUARANTEE_RUN_OFF, GUARANTEE_VALUES
from prudens.valuation.mapping import map_batches
from prudens.valuation.per_batch import Frames
from prudens.valuation.step import Known, NotApplicable, Outputs, PerBatch, step
from prudens.valuation.steps.scenarios import generator_of

if TYPE_CHECKING:
    from prudens.projection.portfolio import Portfolio

_NONE = "no policy has profit_share, rational_lapse or fund_volatility"


def _finish(sums: Frames, known: Known) -> Outputs:
    if GUARANTEE_GROUPS not in sums:
        raise NotApplicable(_NONE)
    return Outputs(sums)


@step(
    Stage.PROVISIONS,
    GUARANTEE_GROUPS,
    per_batch=PerBatch(_finish, only=lambda product: product.is_stochastic),
)
def group_policies(portfolio: "Portfolio") -> Outputs:
    """Return the policies that need scenarios, summed into groups, year by year."""
    from prudens.guarantees.group_sums import group_years

    return Outputs({GUARANTEE_GROUPS: group_years(portfolio)})


class _Shared(NamedTuple):
    settings: Settings
    curves: pd.DataFrame
    generators: Mapping[str, Generator]


@step(Stage.PROVISIONS, GUARANTEE_VALUES, GUARANTEE_RUN_OFF)
def value_guarantees(
    settings: Settings,
    guarantee_groups: pd.DataFrame,
    curves: pd.DataFrame,
    scenario_parameters: pd.DataFrame,
    scenarios: pd.DataFrame,
) -> Outputs:
    """Return the value of each group's bonuses and options, for every curve and stress."""
    if guarantee_groups.empty:
        raise NotApplicable(_NONE)
    generators = {
        currency: generator_of(settings, scenario_parameters, scenarios, currency)
        for currency in guarantee_groups["currency"].unique()
    }
    parts = (
        rows for _, rows in guarantee_groups.groupby(["product", "currency", "curve", "bases"])
    )
    valued = map_batches(_value_part, parts, _Shared(settings, curves, generators))
    values, run_off = (pd.concat(frames) for frames in zip(*valued, strict=True))
    return Outputs({GUARANTEE_VALUES: values, GUARANTEE_RUN_OFF: run_off})


def _value_part(rows: pd.DataFrame, shared: _Shared) -> list[pd.DataFrame]:
    name, currency, curve, bases = rows[["product", "currency", "curve", "bases"]].iloc[0]
    product, rates = shared.settings.products[name], curve_from(shared.curves, currency, curve)
    keys = {"product": name, "currency": currency, "line_of_business": product.line_of_business}
    return [
        pd.concat(frame.assign(**keys, basis=basis) for basis in bases.split())
        for frame in value_groups(rows, product, rates.discount, shared.generators[currency])
    ]
