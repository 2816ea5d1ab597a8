"""These steps fill the supervisor's templates."""

import pandas as pd

from prudens.capital.solvency import REPORTED
from prudens.filing.taxonomy import taxonomy_for
from prudens.settings import Settings
from prudens.settings.visible import OF_THE_VERSION
from prudens.stage import Stage
from prudens.tables.audit import CLOSED_ENTRIES, TEMPLATE_ENTRIES, TEMPLATES
from prudens.templates.closed.cells import filled_cells
from prudens.templates.closed.close import Close
from prudens.templates.entries import together
from prudens.templates.facts.basic import BASIC, Methods, identity_of_undertaking
from prudens.templates.facts.completion import require_room_for_facts, with_facts
from prudens.templates.lists.currencies import liabilities_by_currency
from prudens.templates.lists.investments import INVESTMENT_LISTS, investment_lists
from prudens.templates.lists.products import life_obligations
from prudens.templates.lists.reinsurers import shares_of_reinsurers
from prudens.valuation.precondition import precondition
from prudens.valuation.step import Outputs, step

_TABLES_OF_THE_CLOSE = (
    *("balance", "holdings", "balance_sheet", "own_funds", "capital", "capital_coverage"),
    *("provisions", "product_results", "claims_provisions", "expected_profit"),
    *("cash_flows", "discounted_flows", "ceded_cash_flows"),
    *("solvency_by_basis", "solvency_without_measures", "provisions_without_measures"),
    *("holding_results", "market_scenarios", "reinsurer_exposures", "derivative_exposures"),
    *("stressed_liabilities", "ceded_liabilities", "health_volumes", "with_profit_market_shocks"),
    *("facts", "standing_facts"),
)


@step(Stage.CAPITAL, TEMPLATES, CLOSED_ENTRIES, reads=_TABLES_OF_THE_CLOSE, only_reports=True)
def fill_templates(settings: Settings, **tables: pd.DataFrame) -> Outputs:
    """Return the cells of EIOPA's templates that follow from the valuation."""
    numbers, entries = filled_cells(Close(settings, tables))
    return Outputs({TEMPLATES: numbers, CLOSED_ENTRIES: entries})


# The lists of assets go by how the holdings' columns are mapped.
@step(Stage.CAPITAL, TEMPLATE_ENTRIES, settings=(*OF_THE_VERSION, "inputs"), only_reports=True)
def fill_entries(
    settings: Settings,
    templates: pd.DataFrame,
    closed_entries: pd.DataFrame,
    holdings: pd.DataFrame,
    fund_holdings: pd.DataFrame,
    holding_results: pd.DataFrame,
    exchange_rates: pd.DataFrame,
    product_results: pd.DataFrame,
    liability_scenarios: pd.DataFrame,
    claims_provisions: pd.DataFrame,
    discounted_flows: pd.DataFrame,
    ceded_cash_flows: pd.DataFrame,
    reinsurer_exposures: pd.DataFrame,
    solvency_by_basis: pd.DataFrame,
    facts: pd.DataFrame,
    standing_facts: pd.DataFrame,
) -> Outputs:
    """Return the templates' lists, their tables of several sheets, and their cells of text."""
    taxonomy = taxonomy_for(settings.valuation_date, settings.regime)
    # Unlike product_results, these have each cash flow in the currency in which it is paid.
    unshocked = liability_scenarios.query(f"basis == '{REPORTED}' and scenario == 'base'")
    best_estimates = pd.concat([unshocked, claims_provisions])
    parts = [
        closed_entries,
        liabilities_by_currency(templates, best_estimates, holdings, settings.undertaking.currency),
        investment_lists(
            holdings, fund_holdings, holding_results, exchange_rates, settings, taxonomy
        ),
        life_obligations(product_results, discounted_flows, settings.products, taxonomy),
        shares_of_reinsurers(ceded_cash_flows, reinsurer_exposures, settings.reinsurance, taxonomy),
    ]
    methods = Methods.of(settings, product_results, solvency_by_basis, holdings)
    entries, unused = with_facts(
        together(parts), templates, facts, standing_facts, settings, methods, holdings
    )
    figures = {"Standing facts with no entry": unused} if unused else {}
    return Outputs({TEMPLATE_ENTRIES: entries}, figures)


@precondition(Stage.CAPITAL)
def facts_leave_known_cells_alone(
    settings: Settings,
    holdings: pd.DataFrame,
    fund_holdings: pd.DataFrame,
    holding_results: pd.DataFrame,
    exchange_rates: pd.DataFrame,
    facts: pd.DataFrame,
    standing_facts: pd.DataFrame,
) -> None:
    """Refuse a fact that contradicts the settings or the holdings, or names no holding."""
    if facts.empty and standing_facts.empty:
        return
    taxonomy = taxonomy_for(settings.valuation_date, settings.regime)
    lists = investment_lists(
        holdings, fund_holdings, holding_results, exchange_rates, settings, taxonomy
    )
    entries = together([identity_of_undertaking(settings, taxonomy), lists])
    require_room_for_facts(entries, (BASIC, *INVESTMENT_LISTS), facts, standing_facts, taxonomy)
