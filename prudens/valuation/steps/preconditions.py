"""What the steps of the provisions and of capital would refuse, found without projecting.

Each calls the function that its step calls, so that `check` and `run` say the same.
"""

from collections import Counter
from typing import TYPE_CHECKING

import pandas as pd

from prudens.assumptions.lapses import require_models
from prudens.batches import Batches
from prudens.capital.market.equity import symmetric_adjustment, takes_adjustment
from prudens.capital.market.funds import match_funds
from prudens.capital.market.holdings import require_curves
from prudens.capital.mcr import absolute_floor
from prudens.capital.own_funds.balance import accounts_from
from prudens.capital.transitional import deductions
from prudens.checks.gate import result_of
from prudens.checks.suites.balance import given_assets, ledger_rules
from prudens.curves.tabulated import curve_from
from prudens.errors import InputError, for_each
from prudens.settings import Settings
from prudens.stage import Stage
from prudens.tables.balance import BALANCE_SHEET
from prudens.valuation import portfolios
from prudens.valuation.per_batch import each_batch
from prudens.valuation.precondition import precondition
from prudens.valuation.steps import scenarios as scenario_steps
from prudens.valuation.steps.market import require_holdings
from prudens.valuation.steps.provisions import require_shares
from prudens.valuation.valuation import Valuation

if TYPE_CHECKING:
    from prudens.projection.portfolio import Portfolio


@precondition(Stage.PROVISIONS)
def there_are_policies(settings: Settings, policies: Batches) -> None:
    """Refuse a quarter with no policy in force."""
    portfolios.require_policies(settings, policies.rows)


@precondition(Stage.PROVISIONS)
def expenses_have_their_inflation(settings: Settings) -> None:
    """Refuse running expenses with no rate at which they grow."""
    portfolios.expense_inflation(settings)


@precondition(Stage.PROVISIONS)
def each_policy_has_lapse_rates(
    settings: Settings,
    policies: Batches,
    lapse_forecast: pd.DataFrame,
    lapse_experience_model: pd.DataFrame,
) -> None:
    """Refuse a policy whose model of lapses is missing, or has not seen its levels."""

    def find_rates(batch: pd.DataFrame) -> None:
        lapses = portfolios.lapse_basis(settings, batch, lapse_forecast, lapse_experience_model)
        in_use = set(batch["product"].unique())
        require_models({n: p for n, p in settings.products.items() if n in in_use}, lapses)

    if policies.rows:
        list(each_batch(find_rates, batch=policies))


@precondition(Stage.PROVISIONS)
def lapses_have_their_shocks(settings: Settings, lapse_forecast: pd.DataFrame) -> None:
    """Refuse an approved internal model that has no forecast to take its shocks from."""
    portfolios.lapse_shocks(settings.approach, lapse_forecast)


@precondition(Stage.PROVISIONS)
def the_reporting_currency_has_a_curve(settings: Settings, curves: pd.DataFrame) -> None:
    """Refuse a quarter with no curve on which to discount the risk margin."""
    curve_from(curves, settings.undertaking.currency, "basic")


@precondition(Stage.PROVISIONS)
def each_policy_has_its_curve(valuation: Valuation) -> None:
    """Refuse a policy whose curve, such as that with a matching adjustment, is not built."""
    list(valuation.portfolios(_find_curves))


def _find_curves(portfolio: "Portfolio") -> None:
    for segment in portfolio.segments:
        portfolio.curve(segment, "reported")


@precondition(Stage.PROVISIONS)
def guarantees_have_scenarios(
    settings: Settings, policies: Batches, scenarios: pd.DataFrame, swaptions: pd.DataFrame
) -> None:
    """Refuse guarantees that have no model under [scenarios], no swaptions and no paths."""
    currencies = scenario_steps.currencies_with_guarantees(settings, policies)
    without_paths = sorted(
        set(currencies) - set(scenarios["currency"]) - set(swaptions["currency"])
    )
    for_each(lambda currency: scenario_steps.require_model(settings, currency), without_paths)


@precondition(Stage.PROVISIONS)
def supplied_scenarios_are_long_enough(
    settings: Settings,
    scenario_parameters: pd.DataFrame,
    scenarios: pd.DataFrame,
    valuation: Valuation,
) -> None:
    """Refuse supplied paths that end before the policies do."""
    supplied = set(scenario_parameters.loc[scenario_parameters["source"] == "file", "currency"])
    if not supplied:
        return
    for horizons in valuation.portfolios(_horizons, only=lambda product: product.is_stochastic):
        for currency in sorted(supplied & horizons.keys()):
            paths = scenario_steps.generator_of(settings, scenario_parameters, scenarios, currency)
            discount = curve_from(valuation.rows("curves"), currency, "basic").discount
            paths.paths(discount, horizons[currency])


def _horizons(portfolio: "Portfolio") -> dict[str, int]:
    """Return, by currency, the months that a projection spans."""
    return {currency: book.horizon_months for currency, book in portfolio.books().items()}


@precondition(Stage.PROVISIONS)
def the_balance_has_its_items(
    settings: Settings, policies: Batches, claims_reserves: pd.DataFrame, balance: pd.DataFrame
) -> None:
    """Refuse a balance that is missing, or lacks what the policies' lines of business need."""
    accounts_from(balance, _lines_of_business(settings, policies, claims_reserves))


@precondition(Stage.PROVISIONS)
def the_risk_margin_has_its_shares(
    settings: Settings, policies: Batches, claims_reserves: pd.DataFrame
) -> None:
    """Refuse the percentage method if a line of business has no percentage."""
    require_shares(settings, _lines_of_business(settings, policies, claims_reserves))


@precondition(Stage.PROVISIONS)
def each_deduction_has_its_line(
    settings: Settings, policies: Batches, claims_reserves: pd.DataFrame
) -> None:
    """Refuse a transitional deduction for a line of business that has no provisions."""
    lines = _lines_of_business(settings, policies, claims_reserves)
    deductions(settings.transitional, settings.valuation_date, lines)


def _lines_of_business(settings: Settings, policies: Batches, claims: pd.DataFrame) -> set[int]:
    names = {name for batch in policies.only(["product"]) for name in batch["product"].unique()}
    return {settings.products[name].line for name in names} | {*claims["line_of_business"]}


@precondition(Stage.CAPITAL)
def there_are_holdings(holdings: pd.DataFrame) -> None:
    """Refuse a quarter with no holdings."""
    require_holdings(holdings)


@precondition(Stage.CAPITAL, row_by_row=True)
def each_bond_has_its_curve(settings: Settings, holdings: pd.DataFrame) -> None:
    """Refuse a bond, forward or swap in a currency that has no source under [curves]."""
    require_curves(holdings, {code for code, curve in settings.curves.items() if curve.source})


@precondition(Stage.CAPITAL)
def equities_have_their_adjustment(
    settings: Settings, holdings: pd.DataFrame, equity_index: pd.DataFrame
) -> None:
    """Refuse equities whose symmetric adjustment is neither given nor can be worked out."""
    if takes_adjustment(holdings).any():
        given = settings.valuation.symmetric_adjustment
        symmetric_adjustment(given, equity_index, settings.valuation_date, settings.regime)


@precondition(Stage.CAPITAL)
def funds_have_holdings_and_owners(holdings: pd.DataFrame, valuation: Valuation) -> None:
    """Refuse a unit-linked fund that only the holdings or only the policies know."""
    owned: Counter[str] = Counter()
    for funds in valuation.portfolios(_funds, only=lambda product: product.benefits.has_fund):
        owned.update(funds)
    if not holdings.empty:
        match_funds(holdings, owned)


def _funds(portfolio: "Portfolio") -> dict[str, float]:
    return dict(portfolio.linked_funds())


@precondition(Stage.CAPITAL)
def the_mcr_has_its_floor(settings: Settings, exchange_rates: pd.DataFrame) -> None:
    """Refuse a quarter in which the MCR's absolute floor cannot be converted."""
    home = settings.undertaking
    absolute_floor(settings.valuation_date, home.currency, exchange_rates, home.mcr_absolute_floor)


@precondition(Stage.CAPITAL)
def the_holdings_agree_with_the_ledger(holdings: pd.DataFrame, balance: pd.DataFrame) -> None:
    """Refuse holdings that do not add up to the ledger's assets."""
    if holdings.empty:
        return
    for rule in ledger_rules(given_assets(holdings, balance), holdings, balance):
        if problems := result_of(BALANCE_SHEET, BALANCE_SHEET.empty(), rule).problems:
            raise InputError(problems)
