"""Builds the Portfolio that values a batch of policies, from the settings and the tables."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pandas as pd

from prudens.assumptions.lapses import ExperienceRates, Fade, LapseAssumptions, fading_rates
from prudens.assumptions.lookup import AssumptionTables
from prudens.errors import PrudensError
from prudens.lapse.experience.rates import policy_rates
from prudens.lapse.internal_model import quantile_shocks
from prudens.market.exchange import rates_on
from prudens.policies.book import Book
from prudens.policies.columns import age_last_birthday, months_in_force
from prudens.policies.currencies import currencies_in
from prudens.policies.riders import as_main_covers
from prudens.products.settings import ProductSettings
from prudens.projection.cache import ProjectionCache
from prudens.reinsurance.treaties import Programme, programme_of
from prudens.rules.stresses import STANDARD_SHOCKS, LapseShocks
from prudens.settings import Settings
from prudens.tables.lapse import STANDARD_FORMULA
from prudens.valuation.per_batch import each_batch

if TYPE_CHECKING:
    from prudens.projection.portfolio import Portfolio

Result = TypeVar("Result")

BOOK_TABLES = ("policies", "mortality", "schedules", "assumptions")
"""The tables on which a ProjectionCache rests. Its keys hold whatever else a projection reads."""

MOST_POLICIES_CACHED = 1_000_000
"""A larger book's projections would push each other out of the cache before they were reused."""


def portfolio_of(
    settings: Settings,
    policies: pd.DataFrame,
    mortality: pd.DataFrame,
    curves: pd.DataFrame,
    lapse_forecast: pd.DataFrame,
    lapse_experience_model: pd.DataFrame,
    exchange_rates: pd.DataFrame,
    schedules: pd.DataFrame,
    assumptions: pd.DataFrame,
) -> "Portfolio":
    """Return the policies with their curves and assumptions. Nothing is projected yet."""
    # Numba takes a while to import, so only a run that projects pays for it.
    from prudens.projection.portfolio import Portfolio

    day, currency = settings.valuation_date, settings.undertaking.currency
    require_policies(settings, len(policies))
    of_expenses = {each.expense_currency or currency for each in settings.products.values()}
    return Portfolio(
        Book(
            policies,
            mortality,
            settings.products,
            day,
            currency,
            schedules,
            assumptions=AssumptionTables(assumptions),
        ),
        curves,
        rates_on(exchange_rates, day, currency, currencies_in(policies) | of_expenses),
        expense_inflation(settings),
        replace(
            lapse_basis(settings, policies, lapse_forecast, lapse_experience_model),
            shocks=lapse_shocks(settings.approach, lapse_forecast),
        ),
        partial(may_use_va, settings),
        treaties=programme_in(settings, exchange_rates),
    )


def programme_in(settings: Settings, exchange_rates: pd.DataFrame) -> Programme:
    """Return the reinsurance treaties, with their retentions in the reporting currency."""
    day, currency = settings.valuation_date, settings.undertaking.currency
    needed = [each.retention_currency or currency for each in settings.reinsurance.values()]
    rates = rates_on(exchange_rates, day, currency, needed) if needed else {}
    return programme_of(settings.reinsurance, rates)


PORTFOLIO_ARGUMENTS = tuple(inspect.signature(portfolio_of).parameters)


def require_policies(settings: Settings, rows: int) -> None:
    """Refuse a book that has no rows."""
    if not rows:
        day = settings.valuation_date
        raise PrudensError(
            "There are no policies to value. "
            f"Put them in inputs/{day.year}Q{(day.month + 2) // 3}/policies.csv, "
            "or stop earlier with --until curves or --until lapse."
        )


def each_portfolio(
    function: Callable[..., Result],
    known: Mapping[str, Any],
    projections: ProjectionCache,
    only: Callable[[ProductSettings], object] | None,
    arguments: Mapping[str, Any],
) -> Iterator[Result]:
    """Yield `function(portfolio, **arguments)` for each batch with policies that `only` chooses."""
    products = known["settings"].products
    chosen = tuple(name for name in products if only(products[name])) if only else None
    if chosen == ():
        return
    cache = projections if known["policies"].rows <= MOST_POLICIES_CACHED else None
    tables = {name: known[name] for name in PORTFOLIO_ARGUMENTS if name != "policies"}
    on_batch = partial(_on_portfolio, function, tables, chosen, cache)
    for results in each_batch(on_batch, all_policies=known["policies"], **arguments):
        yield from results


def _on_portfolio(
    function: Callable[..., Result],
    tables: Mapping[str, Any],
    products: tuple[str, ...] | None,
    cache: ProjectionCache | None,
    /,
    all_policies: pd.DataFrame,
    **arguments: Any,
) -> list[Result]:
    """Return the function's one result, or none if the batch has no policy of these products."""
    policies = all_policies
    if products is not None:
        policies = policies[policies["product"].isin(products)]
        if policies.empty:
            return []
    portfolio = portfolio_of(policies=policies, **tables)
    if cache is not None:
        portfolio = portfolio.using(cache, (policies.index[0], len(policies), products))
    return [function(portfolio, **arguments)]


def lapse_shocks(approach: str, lapse_forecast: pd.DataFrame) -> LapseShocks:
    """Return the standard formula's lapse shocks, or those of the internal model."""
    if approach == STANDARD_FORMULA:
        return STANDARD_SHOCKS
    if lapse_forecast.empty:
        raise PrudensError(
            "[lapse.internal_model] records an approval, but there is no lapse model. "
            "Supply the inputs lapse_history and macro, or remove the approval."
        )
    columns = "expected", "lower_with_macro", "upper_with_macro"
    return LapseShocks(*quantile_shocks(*(lapse_forecast[column].item() for column in columns)))


def may_use_va(settings: Settings, currency: str) -> bool:
    """Return whether the undertaking applies a currency's VA, if its curve has one.

    That is its own choice. Before 2027, EIOPA's files bring a VA unasked, which is not applied.
    """
    if settings.valuation.volatility_adjustment is not None:
        return settings.valuation.volatility_adjustment
    curve = settings.curves.get(currency)
    published = curve is not None and curve.source == "eiopa" and curve.va_bp is None
    return not (published and settings.regime == "2016")


def expense_inflation(settings: Settings) -> float:
    """Return the yearly rate. It may be left out only if no product has running expenses."""
    if settings.valuation.expense_inflation is not None:
        return settings.valuation.expense_inflation
    with_expenses = [
        f"[products.{name}]"
        for name, product in settings.products.items()
        if product.has_running_expenses
    ]
    if with_expenses:
        raise PrudensError(
            f"There are running expenses in {', '.join(with_expenses)}, but no rate at which they "
            "grow. Give expense_inflation under [valuation] in prudens.toml: 0.02 for 2% a year, "
            "or 0 for none."
        )
    return 0.0


def lapse_basis(
    settings: Settings,
    policies: pd.DataFrame,
    lapse_forecast: pd.DataFrame,
    lapse_experience_model: pd.DataFrame,
) -> LapseAssumptions:
    """Return the lapse rates that the macro model and the experience study give the policies.

    A rider that lapses with its main cover gets that cover's.
    """
    policies = as_main_covers(policies, settings.rider_products)
    forecast, fade = expected_lapse_rate(lapse_forecast), _fade(settings, policies, lapse_forecast)
    own = policies[policies["product"].isin(products_on_experience(settings))]
    if own.empty or lapse_experience_model.empty:
        return LapseAssumptions(forecast, fade=fade)
    policy_year = np.maximum(months_in_force(own["issue_date"], settings.valuation_date), 0) // 12
    classes, rates = policy_rates(
        lapse_experience_model,
        with_entry_age(own),
        policy_year + 1,
        settings.lapse.experience,
        forecast,
    )
    experience = ExperienceRates(pd.Series(classes, own.index), rates)
    return LapseAssumptions(forecast, experience, fade=fade)


def _fade(settings: Settings, policies: pd.DataFrame, lapse_forecast: pd.DataFrame) -> Fade | None:
    """Return the path that the forecast was made with, or None if it is held flat."""
    if "fade_years" not in lapse_forecast or lapse_forecast["fade_years"].isna().all():
        return None
    row = lapse_forecast.iloc[0]
    start = row["fade_start"].date()
    rates = fading_rates(row["expected"], row["long_run_mean"], row["fade_years"])
    return Fade(
        tuple(rates / row["expected"]),
        start,
        pd.Series(months_in_force(policies["issue_date"], start), policies.index),
        moves_experience=settings.lapse.experience.scale_to_forecast,
    )


def products_on_experience(settings: Settings) -> list[str]:
    """Return the names of the products that have lapse = "experience"."""
    return [name for name, product in settings.products.items() if product.lapse == "experience"]


def expected_lapse_rate(lapse_forecast: pd.DataFrame) -> float | None:
    """Return the macro model's forecast for next year, or None if there is no model."""
    return None if lapse_forecast.empty else lapse_forecast["expected"].item()


def with_entry_age(policies: pd.DataFrame) -> pd.DataFrame:
    """Return the policies, with the entry age from the birth date where none is given."""
    by_birth = age_last_birthday(policies["birth_date"], policies["issue_date"])
    ages = policies["entry_age"].fillna(pd.Series(by_birth, policies.index).astype("Int64"))
    return policies.assign(entry_age=ages)
