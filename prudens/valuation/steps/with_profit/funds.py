"""These steps choose the assets that back with-profit policies, and project the two together."""

from collections import defaultdict
from typing import Any

import pandas as pd

from prudens.batches import Batches
from prudens.capital.look_through.shares import opened
from prudens.capital.market.derivatives import as_legs
from prudens.capital.market.holdings import require_curves, under_interest_shocks
from prudens.curves.tabulated import curve_from
from prudens.errors import PrudensError
from prudens.guarantees.scenarios.economy import Economy
from prudens.settings import Settings
from prudens.stage import Stage
from prudens.tables.guarantees.with_profit import (
    CREDITED_RATES,
    WITH_PROFIT_ASSETS,
    WITH_PROFIT_BONDS,
    WITH_PROFIT_LAPSES,
    WITH_PROFIT_RETURNS,
    WITH_PROFIT_SHORTFALLS,
    WITH_PROFIT_VALUES,
    WITH_PROFIT_YEARS,
)
from prudens.tables.table import Table
from prudens.valuation.precondition import precondition
from prudens.valuation.step import Known, Outputs, step
from prudens.valuation.steps.funds import assets_of_funds
from prudens.valuation.steps.scenarios import currencies_of, generator_of
from prudens.valuation.steps.with_profit import runs
from prudens.valuation.with_profit_funds import FUND_TABLES, funds_in, liabilities_in, surplus_funds
from prudens.with_profit import results
from prudens.with_profit.assets import Markets
from prudens.with_profit.backing import (
    backing_holdings,
    bond_payments,
    classes_held,
    fund_assets,
)
from prudens.with_profit.fund import Fund, require_unmatched
from prudens.with_profit.ledger import project_fund


@step(Stage.PROVISIONS, WITH_PROFIT_ASSETS, WITH_PROFIT_BONDS, switch=runs.ON_ASSETS)
def back_with_profit_policies(
    settings: Settings,
    guarantee_groups: pd.DataFrame,
    curves: pd.DataFrame,
    holdings: pd.DataFrame,
    funds: pd.DataFrame,
    equity_index: pd.DataFrame,
) -> Outputs:
    """Return each with-profit fund's share of the holdings, and what its bonds promise to pay."""
    liabilities = liabilities_in(settings, guarantee_groups, curves)
    backing = priced_backing(settings, curves, holdings, funds, equity_index)
    surplus = surplus_funds(settings, liabilities)
    reserves = {own.currency: own.reserves for own in liabilities if own.is_reported}
    rows = fund_assets(backing, {code: reserves[code] + surplus[code] for code in reserves})
    bonds = bond_payments(backing, curves, settings.valuation_date)
    figures = {
        f"{currency} with-profit assets": f"{value:,.0f} {settings.undertaking.currency}"
        for currency, value in rows.groupby("currency")["market_value"].sum().items()
    }
    return Outputs({WITH_PROFIT_ASSETS: rows, WITH_PROFIT_BONDS: bonds}, figures)


def priced_backing(
    settings: Settings,
    curves: pd.DataFrame,
    holdings: pd.DataFrame,
    funds: pd.DataFrame,
    equity_index: pd.DataFrame,
) -> pd.DataFrame:
    """Return the holdings that may back bonuses, looked through and under the interest shocks."""
    if holdings.empty:
        raise PrudensError(
            '[profit_sharing] has crediting = "assets", so the provisions need the holdings, and '
            "there are none. Put holdings.csv in the quarter's own folder under inputs/."
        )
    if (holdings["kind"] == "fund").any():
        holdings = opened(
            holdings, assets_of_funds(settings, holdings, funds, curves, equity_index)
        )
    require_curves(holdings, set(curves["currency"].unique()))
    day = settings.valuation_date
    holdings = as_legs(holdings, curves, day, settings.undertaking.currency)
    return under_interest_shocks(backing_holdings(holdings), curves, day)


@precondition(Stage.CAPITAL)
def bonuses_have_their_assets(
    settings: Settings,
    policies: Batches,
    curves: pd.DataFrame,
    holdings: pd.DataFrame,
    funds: pd.DataFrame,
    equity_index: pd.DataFrame,
    scenario_parameters: pd.DataFrame,
    scenarios: pd.DataFrame,
) -> None:
    """Refuse a with-profit fund that has no holdings, or no scenarios for those that it has."""
    sharing = [name for name, product in settings.products.items() if product.profit_share]
    if not (
        settings.bonuses_follow_assets and (codes := currencies_of(sharing, settings, policies))
    ):
        return
    require_unmatched(settings.products)
    backing = priced_backing(settings, curves, holdings, funds, equity_index)
    rows = fund_assets(backing, dict.fromkeys(codes, 1.0))
    for code in codes:
        generator = generator_of(settings, scenario_parameters, scenarios, code)
        economy = generator.economy(curve_from(curves, code, "basic").discount, 1)
        held = classes_held(rows[rows["currency"] == code], settings.profit_sharing)
        Markets.of(economy, held, longest_bond=1, term=1)


@step(
    Stage.PROVISIONS,
    WITH_PROFIT_VALUES,
    WITH_PROFIT_SHORTFALLS,
    WITH_PROFIT_YEARS,
    CREDITED_RATES,
    WITH_PROFIT_RETURNS,
    WITH_PROFIT_LAPSES,
    reads=("settings", *FUND_TABLES),
    switch=runs.ON_ASSETS,
)
def project_with_profit_funds(**known: Any) -> Outputs:
    """Return the returns that each fund credits on every curve, and the test for leakage."""
    parts: dict[Table, list[pd.DataFrame]] = defaultdict(list)
    for fund in funds_in(known):
        owed = fund.liabilities
        keys = {"currency": owed.currency, "curve": owed.curve_name, "shock": owed.rate_shock}
        for table, rows in _tables_of(fund, known).items():
            parts[table].append(rows.assign(**keys))
    tables = {table: pd.concat(frames, ignore_index=True) for table, frames in parts.items()}
    reported = tables[WITH_PROFIT_VALUES].query("basis == 'reported' and shock == 'base'")
    figures = {
        f"{row['currency']} with-profit leakage": f"{row['leakage'] / row['assets']:z.2%}"
        for row in reported.to_dict("records")
        if row["assets"]
    }
    return Outputs(tables, figures)


def _tables_of(fund: Fund, known: Known) -> dict[Table, pd.DataFrame]:
    """Return one fund's rows for one curve, without their keys."""
    liabilities, position = fund.liabilities, fund.position
    certain = Economy.certain(liabilities.curve.discount, position.cohorts.years)
    forward = project_fund(position, fund.markets(certain), fund.rules)
    [ledger] = runs.projected(fund, [position], known)
    loadings = results.lapse_loadings(position, ledger)
    tables = {
        WITH_PROFIT_VALUES: pd.DataFrame(runs.value_rows(fund, position, ledger, known)),
        WITH_PROFIT_RETURNS: results.returns(forward, ledger),
        WITH_PROFIT_LAPSES: results.loadings_by_group(liabilities, loadings),
    }
    if "reported" in liabilities.bases:
        tables[WITH_PROFIT_SHORTFALLS] = results.shortfalls(fund, ledger)
    if liabilities.is_reported:
        tables[WITH_PROFIT_YEARS] = results.forward_years(forward)
        tables[CREDITED_RATES] = results.credited_rates(forward, ledger)
    return tables
