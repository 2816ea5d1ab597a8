"""The monthly projection of every policy, on the base and on every life stress."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from prudens.errors import PrudensError
from prudens.lapse.internal_model import quantile_shocks
from prudens.market.exchange import current_rates, rates_on
from prudens.policies.book import Book
from prudens.policies.currencies import currencies_in
from prudens.rules.stresses import STANDARD_SHOCKS, LapseShocks
from prudens.settings import Settings
from prudens.stage import Stage
from prudens.tables.lapse import STANDARD_FORMULA
from prudens.tables.projection import (
    CASH_FLOWS,
    CASH_FLOWS_IN_CURRENCY,
    LIABILITY_SCENARIOS,
    LIFE_CHARGES,
    LIFE_RUN_OFF,
    POLICY_RESULTS,
    PRODUCT_RESULTS,
)
from prudens.valuation.per_batch import Frames
from prudens.valuation.step import Known, Outputs, PerBatch, step
from prudens.valuation.steps.experience import lapse_basis
from prudens.valuation.steps.projection_sums import (
    by_segment,
    finished_life,
    life_parts,
    on_every_basis,
    on_own_bases,
)

if TYPE_CHECKING:
    from prudens.projection.portfolio import Portfolio


def _finish(sums: Frames, known: Known) -> Outputs:
    from prudens.provisions import completion
    from prudens.provisions.consolidation import in_currency

    settings: Settings = known["settings"]
    currency, products = settings.undertaking.currency, sums[PRODUCT_RESULTS]
    rates = current_rates(known["exchange_rates"], settings.valuation_date, currency)
    curves, run_off = known["curves"], known["guarantee_run_off"]
    flows = completion.cash_flows(sums[CASH_FLOWS], run_off, products, curves)
    cash_flows = by_segment(flows, settings)
    shocked = on_own_bases(sums[LIABILITY_SCENARIOS], products, curves)
    return Outputs(
        {
            PRODUCT_RESULTS: products,
            **finished_life(sums, products, curves, run_off),
            LIABILITY_SCENARIOS: completion.liability_scenarios(shocked, known["guarantee_values"]),
            CASH_FLOWS: cash_flows,
            CASH_FLOWS_IN_CURRENCY: in_currency(cash_flows, rates),
        },
        _figures(products, currency),
    )


@step(
    Stage.PROVISIONS,
    POLICY_RESULTS,
    PRODUCT_RESULTS,
    LIFE_CHARGES,
    LIFE_RUN_OFF,
    LIABILITY_SCENARIOS,
    CASH_FLOWS,
    CASH_FLOWS_IN_CURRENCY,
    per_batch=PerBatch(_finish),
)
def project_policies(
    settings: Settings,
    policies: pd.DataFrame,
    mortality: pd.DataFrame,
    curves: pd.DataFrame,
    lapse_forecast: pd.DataFrame,
    lapse_experience_model: pd.DataFrame,
    exchange_rates: pd.DataFrame,
    schedules: pd.DataFrame,
    guarantee_values: pd.DataFrame,
    guarantee_run_off: pd.DataFrame,
) -> Outputs:
    """Values each policy, and its loss under each life stress, today and in every future year."""
    from prudens.provisions import consolidation

    portfolio = portfolio_of(
        settings,
        policies,
        mortality,
        curves,
        lapse_forecast,
        lapse_experience_model,
        exchange_rates,
        schedules,
    )
    valued = consolidation.policy_results(portfolio, guarantee_values)
    return Outputs(
        {
            POLICY_RESULTS: valued.assign(approach=settings.approach),
            PRODUCT_RESULTS: consolidation.product_results(valued),
            **life_parts(portfolio, guarantee_values),
            LIABILITY_SCENARIOS: on_every_basis(consolidation.liability_scenarios(portfolio)),
            CASH_FLOWS: consolidation.cash_flows(portfolio),
        }
    )


def portfolio_of(
    settings: Settings,
    policies: pd.DataFrame,
    mortality: pd.DataFrame,
    curves: pd.DataFrame,
    lapse_forecast: pd.DataFrame,
    lapse_experience_model: pd.DataFrame,
    exchange_rates: pd.DataFrame,
    schedules: pd.DataFrame,
) -> "Portfolio":
    """Projects nothing until it is asked for a value."""
    from prudens.projection.portfolio import Portfolio

    day, currency = settings.valuation_date, settings.undertaking.currency
    if policies.empty:
        raise PrudensError(
            "There are no policies to value. "
            f"Put them in inputs/{day.year}Q{(day.month + 2) // 3}/policies.csv, "
            "or stop earlier with --until curves or --until lapse."
        )
    return Portfolio(
        Book(policies, mortality, settings.products, day, currency, schedules),
        curves,
        rates_on(exchange_rates, day, currency, currencies_in(policies)),
        _expense_inflation(settings),
        replace(
            lapse_basis(settings, policies, lapse_forecast, lapse_experience_model),
            shocks=lapse_shocks(settings.approach, lapse_forecast),
        ),
        partial(may_use_va, settings),
    )


def lapse_shocks(approach: str, lapse_forecast: pd.DataFrame) -> LapseShocks:
    if approach == STANDARD_FORMULA:
        return STANDARD_SHOCKS
    if lapse_forecast.empty:
        raise PrudensError(
            "[lapse.internal_model] records an approval, but there is no lapse model. "
            "Supply the inputs lapse_history and macro, or remove the approval."
        )
    forecast = (lapse_forecast[column].item() for column in ("expected", "lower", "upper"))
    return LapseShocks(*quantile_shocks(*forecast))


def may_use_va(settings: Settings, currency: str) -> bool:
    """The VA is the undertaking's choice. Before 2027, EIOPA's files bring one unasked."""
    if settings.valuation.volatility_adjustment is not None:
        return settings.valuation.volatility_adjustment
    curve = settings.curves.get(currency)
    published = curve is not None and curve.source == "eiopa" and curve.va_bp is None
    return not (published and settings.regime == "2016")


def _figures(valued: pd.DataFrame, currency: str) -> dict[str, str]:
    amounts = {"Best estimate": valued["best_estimate"]}
    parts = {"discretionary benefits": "discretionary_benefits", "time value": "time_value"}
    amounts |= {f"Of which {k}": valued[name] for k, name in parts.items() if valued[name].any()}
    if (valued["curve"] != "basic").any():
        amounts["Best estimate without VA or MA"] = valued["best_estimate_without_va"]
    totals = {label: f"{amount.sum():,.0f} {currency}" for label, amount in amounts.items()}
    return {"Policies": f"{valued['count'].sum():,.0f}", **totals}


def _expense_inflation(settings: Settings) -> float:
    """It may be left out only where it has nothing to act on."""
    if settings.valuation.expense_inflation is not None:
        return settings.valuation.expense_inflation
    with_expenses = [
        f"[products.{name}]"
        for name, product in settings.products.items()
        if product.expense_per_policy or product.expense_per_sum_assured
    ]
    if with_expenses:
        raise PrudensError(
            f"There are running expenses in {', '.join(with_expenses)}, but no rate at which they "
            "grow. Give expense_inflation under [valuation] in prudens.toml: 0.02 for 2% a year, "
            "or 0 for none."
        )
    return 0.0
