"""The statutory reserve beside the best estimate."""

import pandas as pd

from assets.projection import portfolio_of
from assets.step import Outputs, step
from prudens.curves.tabulated import curve_from
from prudens.liabilities.currencies import curve_currencies
from prudens.liabilities.statutory_limits import maximum_rates
from prudens.settings import Settings
from prudens.stage import Stage
from prudens.tables.statutory import STATUTORY_COMPARISON, STATUTORY_RESERVES


@step(Stage.PROVISIONS, STATUTORY_RESERVES, STATUTORY_COMPARISON)
def compare_statutory_reserves(
    settings: Settings,
    policies: pd.DataFrame,
    mortality: pd.DataFrame,
    curves: pd.DataFrame,
    lapse_forecast: pd.DataFrame,
    lapse_experience_model: pd.DataFrame,
    exchange_rates: pd.DataFrame,
    policy_results: pd.DataFrame,
) -> Outputs:
    """Values each policy at its technical rate, and prices it on the basic curve."""
    from prudens.liabilities.statutory import by_product, statutory_values

    undertaking = settings.undertaking
    portfolio = portfolio_of(
        settings,
        policies,
        mortality,
        curves,
        lapse_forecast,
        lapse_experience_model,
        exchange_rates,
    )
    values = pd.concat(
        statutory_values(
            book, curve_from(curves, currency, "basic").discount, portfolio.expense_inflation
        )
        for currency, book in portfolio.books().items()
    )
    # `policy_results` has the policies' rows in their order, which the gate checks.
    reserves = policy_results[["policy_id", "product", "best_estimate"]].join(values)
    reserves["maximum_technical_rate"] = maximum_rates(
        settings.statutory.limits(undertaking.country),
        policies["issue_date"].to_numpy(),
        portfolio.as_written.numbers("term_years"),
        (curve_currencies(policies, undertaking.currency) != undertaking.currency).to_numpy(),
    )
    comparison = by_product(reserves)
    total = comparison["statutory_reserve"].sum(skipna=False)
    return Outputs(
        {STATUTORY_RESERVES: reserves, STATUTORY_COMPARISON: comparison},
        {} if pd.isna(total) else {"Statutory reserve": f"{total:,.0f} {undertaking.currency}"},
    )
