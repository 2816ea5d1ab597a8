"""These steps work out market risk and counterparty default risk."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from functools import partial

import pandas as pd

from prudens.capital.credit import countries, may_lack_issuer_type
from prudens.capital.default import default_charges
from prudens.capital.look_through.shares import opened
from prudens.capital.market.asset_moves import ExposedAssets
from prudens.capital.market.derivatives import as_legs
from prudens.capital.market.equity import symmetric_adjustment, takes_adjustment
from prudens.capital.market.funds import match_funds
from prudens.capital.market.holdings import holdings_under_shocks, require_curves
from prudens.capital.market.matching import matching_shock
from prudens.capital.market.mitigation import derivative_exposures, shares_borne
from prudens.capital.market.module import market_module, unchecked_notes
from prudens.capital.market.scenarios import MarketExposure, Scenario
from prudens.capital.own_funds.balance import receivables_in
from prudens.errors import PrudensError
from prudens.provisions.claims import scenarios_with_claims
from prudens.reinsurance.retained import retained_scenarios, retained_time_value, retained_values
from prudens.rules.lines_of_business import UNIT_LINKED
from prudens.settings import Settings
from prudens.stage import Stage
from prudens.tables.holdings.risks import (
    ASSET_CHARGES,
    DERIVATIVE_EXPOSURES,
    FUND_MATCHING,
    HOLDING_RESULTS,
    MARKET_SCENARIOS,
    MATCHING_SHOCK,
)
from prudens.valuation.headline import BY_DURATION, UNTYPED_BONDS
from prudens.valuation.portfolios import PORTFOLIO_ARGUMENTS
from prudens.valuation.step import Outputs, step
from prudens.valuation.steps.funds import MARKET_SETTINGS
from prudens.valuation.steps.guarantees import FUND_RATES
from prudens.valuation.steps.linked import Amounts, Move, linked_values
from prudens.valuation.valuation import Valuation
from prudens.with_profit.shocks import reactions


@step(Stage.CAPITAL, HOLDING_RESULTS, settings=(*MARKET_SETTINGS, "undertaking"))
def shock_holdings(
    settings: Settings,
    holdings: pd.DataFrame,
    fund_holdings: pd.DataFrame,
    curves: pd.DataFrame,
    equity_index: pd.DataFrame,
) -> Outputs:
    """Return each holding under the interest, equity, property, spread and concentration shocks."""
    require_holdings(holdings)
    holdings = opened(holdings, fund_holdings)
    day, regime, given = (
        settings.valuation_date,
        settings.regime,
        settings.valuation.symmetric_adjustment,
    )
    home = settings.undertaking
    holdings = holdings.assign(country=countries(holdings, home.country, home.currency))
    require_curves(holdings, set(curves["currency"].unique()))
    holdings = as_legs(holdings, curves, day, home.currency)
    adjustment, figures = 0.0, {}
    if takes_adjustment(holdings).any():
        adjustment = symmetric_adjustment(given, equity_index, day, regime)
        source = "from the index" if given is None else "given"
        figures["Symmetric adjustment"] = f"{adjustment:.2%} ({source})"
    results = holdings_under_shocks(holdings, curves, day, regime, adjustment)
    if untyped := results.loc[may_lack_issuer_type(holdings, day), "market_value"].sum():
        figures[UNTYPED_BONDS] = f"{untyped:,.0f} {home.currency}"
    if by_duration := results.loc[results["by_duration"].notna(), "market_value"].sum():
        figures[BY_DURATION] = f"{by_duration:,.0f} {home.currency}"
    return Outputs({HOLDING_RESULTS: results}, figures)


def require_holdings(holdings: pd.DataFrame) -> None:
    """Refuse a quarter that has no holdings."""
    if holdings.empty:
        raise PrudensError(
            "There are no holdings, and the SCR and own funds need them. Put holdings.csv in the "
            "quarter's own folder under inputs/, or run with --until provisions."
        )


@step(
    Stage.CAPITAL,
    FUND_MATCHING,
    MATCHING_SHOCK,
    MARKET_SCENARIOS,
    DERIVATIVE_EXPOSURES,
    ASSET_CHARGES,
    reads=(*PORTFOLIO_ARGUMENTS, "group_values", "scenario_parameters", "scenarios", *FUND_RATES),
)
def charge_assets(
    settings: Settings,
    holding_results: pd.DataFrame,
    liability_scenarios: pd.DataFrame,
    claims_provisions: pd.DataFrame,
    product_results: pd.DataFrame,
    cash_flows: pd.DataFrame,
    curves: pd.DataFrame,
    recoverables: pd.DataFrame,
    ceded_cash_flows: pd.DataFrame,
    reinsurer_exposures: pd.DataFrame,
    balance: pd.DataFrame,
    with_profit_market_shocks: pd.DataFrame,
    valuation: Valuation,
) -> Outputs:
    """Return market risk on assets and liabilities together, and counterparty default risk."""
    assets = ExposedAssets(holding_results)
    funds: Amounts = {}
    linked: dict[Move, Amounts] = defaultdict(dict)
    if (liability_scenarios["line_of_business"] == UNIT_LINKED).any():
        moves = _moves_asked_for(settings, assets, liability_scenarios)
        funds, linked = linked_values(
            valuation, moves, retained_time_value(cash_flows, ceded_cash_flows)
        )
    matching = match_funds(holding_results, funds)
    currency, regime = settings.undertaking.currency, settings.regime
    notes = unchecked_notes(holding_results, regime)
    receivables = receivables_in(dict(zip(balance["item"], balance["amount"], strict=True)))
    charges, scenarios, derivatives = [], [], []
    retained_flows = retained_values(cash_flows, ceded_cash_flows)
    shock = matching_shock(holding_results, product_results, retained_flows, curves)
    before, after = (float(shock[name].sum()) for name in ("best_estimate", "best_estimate_after"))
    owed = scenarios_with_claims(liability_scenarios, claims_provisions)
    owed = retained_scenarios(owed, recoverables)
    positions = _positions(assets, owed, linked.__getitem__)
    for basis, position in positions.items():
        if basis != "basic":  # which has no matching adjustment
            position = replace(position, matched=Scenario(0.0, before, 0.0, after, after))
        of_funds = reactions(with_profit_market_shocks, basis, liability_scenarios, owed)
        position = replace(position, reactions=of_funds)
        market = market_module(position, currency, regime)
        reinsurers = reinsurer_exposures[reinsurer_exposures["basis"] == basis]
        contracts = derivative_exposures(position, market, currency, regime)
        derivatives.append(contracts.assign(basis=basis))
        default = default_charges(holding_results, reinsurers, contracts, receivables)
        charges += [
            {"basis": basis, "item": item, "amount": amount, "note": notes.get(item)}
            for item, amount in (market.charges | default).items()
        ]
        scenarios += [
            {"basis": basis, "item": item, **asdict(scenario)}
            for item, scenario in market.scenarios.items()
        ]
    return Outputs(
        {
            FUND_MATCHING: matching,
            MATCHING_SHOCK: shock,
            DERIVATIVE_EXPOSURES: pd.concat(derivatives),
            MARKET_SCENARIOS: pd.DataFrame(scenarios),
            ASSET_CHARGES: pd.DataFrame(charges),
        }
    )


def _moves_asked_for(
    settings: Settings, assets: ExposedAssets, liability_scenarios: pd.DataFrame
) -> list[Move]:
    """Return the moves that market risk will ask for, found by a dry run with no policy valued."""
    is_linked = liability_scenarios["line_of_business"] == UNIT_LINKED
    nothing = dict.fromkeys(liability_scenarios.loc[is_linked, "currency"], 0.0)
    asked: dict[Move, Amounts] = {}
    positions = _positions(assets, liability_scenarios, lambda m: asked.setdefault(m, nothing))
    for position in positions.values():
        market_module(position, settings.undertaking.currency, settings.regime)
        shares_borne(position)
    return list(asked)


def _positions(
    assets: ExposedAssets,
    liability_scenarios: pd.DataFrame,
    best_estimates: Callable[[Move], Amounts],
) -> dict[str, MarketExposure]:
    """Return the assets and liabilities that market risk shocks, on each basis."""

    def linked(basis: str, scenario: str, factors: Mapping[str, float]) -> Amounts:
        return best_estimates(Move(basis, scenario, frozenset(factors.items())))

    return {
        str(basis): MarketExposure(assets, liabilities, partial(linked, str(basis)))
        for basis, liabilities in liability_scenarios.groupby("basis", sort=False)
    }
