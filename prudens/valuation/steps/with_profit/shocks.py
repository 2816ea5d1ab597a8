"""These steps project the with-profit funds again, under each life stress and each asset shock."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from prudens.guarantees.payoffs import Crediting
from prudens.guarantees.scenarios.paths import Generator
from prudens.guarantees.values import value_groups
from prudens.mapping import map_batches
from prudens.settings import Settings
from prudens.stage import Stage
from prudens.tables.guarantees.with_profit import (
    WITH_PROFIT_LIFE_SHOCKS,
    WITH_PROFIT_MARKET_SHOCKS,
    WITH_PROFIT_STRESSES,
)
from prudens.valuation.step import Known, Outputs, PerBatch, step
from prudens.valuation.steps.guarantees import with_options
from prudens.valuation.steps.with_profit import runs
from prudens.valuation.with_profit_funds import FUND_TABLES, funds_in
from prudens.values import Floats
from prudens.with_profit import results
from prudens.with_profit.fund import Fund, Liabilities
from prudens.with_profit.ledger import Position, bonuses_at
from prudens.with_profit.shocks import AssetShock, asset_shocks

if TYPE_CHECKING:
    from prudens.projection.portfolio import Portfolio

_ROUNDING = 1e-12


@step(Stage.PROVISIONS, WITH_PROFIT_STRESSES, per_batch=PerBatch(), switch=runs.ON_ASSETS)
def stress_with_profit_groups(
    portfolio: "Portfolio",
    settings: Settings,
    option_loadings: pd.DataFrame,
    scenario_parameters: pd.DataFrame,
    scenarios: pd.DataFrame,
    with_profit_returns: pd.DataFrame,
) -> Outputs:
    """Return what each life stress changes in the groups' yearly payments and reserves."""
    from prudens.guarantees.group_sums import stress_changes

    tables = option_loadings, scenario_parameters, scenarios, with_profit_returns
    return Outputs(
        {WITH_PROFIT_STRESSES: stress_changes(with_options(portfolio, settings, *tables))}
    )


@step(
    Stage.PROVISIONS,
    WITH_PROFIT_LIFE_SHOCKS,
    reads=("settings", *FUND_TABLES, "with_profit_stresses"),
    switch=runs.ON_ASSETS,
)
def shock_with_profit_lives(**known: Any) -> Outputs:
    """Return what each fund's reaction adds to the policies' net loss under each life stress.

    The policies' own losses hold the credited returns and the cost of dynamic lapses unchanged.
    """
    rows = [row for fund in _unshocked_funds(known) for row in _under_life_stresses(fund, known)]
    return Outputs({WITH_PROFIT_LIFE_SHOCKS: pd.DataFrame(rows)})


def _under_life_stresses(fund: Fund, known: Known) -> Iterator[dict[str, object]]:
    """Yield one fund's rows of with_profit_life_shocks."""
    owed, changes = fund.liabilities, known["with_profit_stresses"]
    own = changes[(changes["currency"] == owed.currency) & (changes["curve"] == owed.curve_name)]
    stressed = {name: fund.after_stress(rows) for name, rows in own.groupby("shock")}
    ledgers = runs.projected(fund, [fund.position, *stressed.values()], known)
    base = next(ledgers)
    loadings = results.lapse_loadings(fund.position, base)
    for (name, position), ledger in zip(stressed.items(), ledgers, strict=True):
        bonuses = bonuses_at(base.crediting, position.cohorts, base.deflators).mean()
        lapses = (loadings * position.cohorts.option_weight[:-1, :, 0]).sum()
        reaction = (ledger.discretionary + ledger.dynamic_lapses).mean() - bonuses - lapses
        yield from runs.value_rows(fund, position, ledger, known, shock=name, reaction=reaction)


@step(
    Stage.CAPITAL,
    WITH_PROFIT_MARKET_SHOCKS,
    reads=("settings", *FUND_TABLES, "holding_results", "liability_scenarios"),
    switch=runs.ON_ASSETS,
)
def shock_with_profit_assets(**known: Any) -> Outputs:
    """Return how each fund's bonuses and lapses react to each market shock to its assets."""
    # A sensitivity asks for the reported basis alone.
    bases = set(known["liability_scenarios"]["basis"])
    funds = [fund for fund in _unshocked_funds(known) if bases & set(fund.liabilities.bases)]
    rows = [row for fund in funds for row in _under_asset_shocks(fund, known)]
    return Outputs({WITH_PROFIT_MARKET_SHOCKS: pd.DataFrame(rows)})


def _under_asset_shocks(fund: Fund, known: Known) -> Iterator[dict[str, object]]:
    """Yield one fund's rows of with_profit_market_shocks."""
    if not (shocked := list(_after_shocks(fund, known))):
        return
    positions = [fund.position, *(position for _, position in shocked)]
    rows, bonuses, lapses, creditings = [], [], [], []
    for position, ledger in zip(positions, runs.projected(fund, positions, known), strict=True):
        rows.append(runs.value_rows(fund, position, ledger, known))
        bonuses.append(ledger.discretionary.mean())
        lapses.append(ledger.dynamic_lapses.mean())
        creditings.append(ledger.crediting)
    time_values = np.array(lapses) + _rational_lapses(fund, creditings, known)
    for after, (shock, _) in enumerate(shocked, 1):
        changes = {
            "shock": shock.item,
            "discretionary_change": shock.exchange_factor * (bonuses[after] - bonuses[0]),
            "time_value_change": shock.exchange_factor * (time_values[after] - time_values[0]),
        }
        yield from (row | changes for row in rows[after])


def _after_shocks(fund: Fund, known: Known) -> Iterator[tuple[AssetShock, Position]]:
    """Yield each shock that moves the fund's assets, with the position that it leaves."""
    holdings, own = known["holding_results"], fund.holdings
    currencies = fund.liabilities.currency, known["settings"].undertaking.currency
    for shock in asset_shocks(holdings, *currencies):
        change = shock.change.set_axis(holdings["holding_id"]).loc[own["holding_id"]]
        gains = change.to_numpy(float) * own["share"].to_numpy(float)
        if np.abs(gains).sum() > _ROUNDING * own["market_value"].abs().sum():
            yield shock, fund.after_gains(gains)


class _Groups(NamedTuple):
    liabilities: Liabilities
    generator: Generator


def _rational_lapses(fund: Fund, creditings: Sequence[Crediting], known: Known) -> Floats:
    """Return the value of the fund's rational lapses under each of these sets of returns."""
    own = fund.liabilities
    if not any(own.products[name].rational_lapse for name in own.rows["product"].unique()):
        return np.zeros(len(creditings))
    groups = _Groups(own, runs.generator_for(fund, known))
    return np.array(list(map_batches(_time_value, creditings, groups)))


def _time_value(crediting: Crediting, groups: _Groups) -> float:
    own, total = groups.liabilities, 0.0
    for name, rows in own.rows.groupby("product"):
        if (product := own.products[str(name)]).rational_lapse:
            valued = value_groups(rows, product, own.curve.discount, groups.generator, crediting)
            total += float(valued.groups["time_value"].sum())
    return total


def _unshocked_funds(known: Known) -> list[Fund]:
    return [fund for fund in funds_in(known) if fund.liabilities.rate_shock == "base"]
