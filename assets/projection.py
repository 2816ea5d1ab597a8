"""The monthly projection of every policy, on the base and on every life stress."""

import pandas as pd

from assets.step import Outputs, step
from prudens.curves.tabulated import curve_from
from prudens.errors import PrudensError
from prudens.liabilities.book import Book
from prudens.settings import Settings
from prudens.stage import Stage
from prudens.tables.projection import (
    CASH_FLOWS,
    LIABILITY_SCENARIOS,
    LIFE_RUN_OFF,
    POLICY_RESULTS,
    SCENARIO_CURVES,
)


@step(Stage.PROVISIONS, POLICY_RESULTS, LIFE_RUN_OFF, LIABILITY_SCENARIOS, CASH_FLOWS)
def project_policies(
    settings: Settings,
    policies: pd.DataFrame,
    mortality: pd.DataFrame,
    curves: pd.DataFrame,
    lapse_forecast: pd.DataFrame,
) -> Outputs:
    """Values each policy, and its loss under each life stress, today and in every future year."""
    day, currency = settings.valuation_date, settings.undertaking.currency
    if policies.empty:
        raise PrudensError(
            "There are no policies to value. "
            f"Put them in inputs/{day.year}Q{(day.month + 2) // 3}/policies.csv, "
            "or stop earlier with --until curves or --until lapse."
        )
    from prudens.liabilities import results
    from prudens.liabilities.projection import project

    discount = {
        scenario: curve_from(curves, currency, name).discount
        for scenario, name in SCENARIO_CURVES.items()
    }
    book = Book(policies, mortality, settings.products, day, currency)
    projection = project(
        book,
        discount["base"],
        expense_inflation=_expense_inflation(settings),
        model_lapse_rate=None if lapse_forecast.empty else lapse_forecast["expected"].item(),
    )
    valued = results.policy_results(book, projection)
    return Outputs(
        {
            POLICY_RESULTS: valued,
            LIFE_RUN_OFF: results.life_run_off(book, projection),
            LIABILITY_SCENARIOS: results.liability_scenarios(book, projection, discount),
            CASH_FLOWS: results.cash_flows(book, projection, discount["base"]),
        },
        {
            "Policies": f"{valued['count'].sum():,.0f}",
            "Best estimate": f"{valued['best_estimate'].sum():,.0f} {currency}",
        },
    )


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
