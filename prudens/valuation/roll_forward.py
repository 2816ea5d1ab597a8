"""Lets time pass for a valuation, with everything going as that valuation expected."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from prudens.capital.look_through.shares import opened
from prudens.capital.market.equity import symmetric_adjustment, takes_adjustment
from prudens.capital.market.repricing import repriced
from prudens.curves.rolling import rolled_curves
from prudens.errors import PrudensError
from prudens.products.settings import INFLATING_EXPENSES, ProductSettings
from prudens.settings import Settings
from prudens.tables.curves import CURVES
from prudens.tables.lapse import STANDARD_FORMULA
from prudens.valuation.backing import holdings_after_cash, rates_of, with_rates_on
from prudens.valuation.earnings import (
    Rollable,
    funds_return,
    share_of_spreads,
    with_more_surplus,
    years_until,
)
from prudens.valuation.step import Known
from prudens.valuation.views import rows_where, with_batches
from prudens.with_profit.rolling import surplus_fund_after, with_book_values_after

if TYPE_CHECKING:
    from prudens.projection.portfolio import Portfolio

FITTED_TABLES = ("curves", "curve_parameters", "lapse_forecast", "lapse_experience_model")
"""What the provisions take from the stages before them. A later day has no data to refit them."""


def changes_over(valuation: Rollable, months: int) -> Known:
    """Return the changes that move a valuation on by whole months."""
    if isinstance(months, bool) or not isinstance(months, Integral) or months < 1:
        raise PrudensError(f"Cannot roll forward by {months!r} months. Give a whole number from 1.")
    day = months_after(valuation.known(["settings"])["settings"].valuation_date, months)
    changes = changes_until(valuation, day)
    if not changes["policies"].rows:
        raise PrudensError(f"No policy is left on {day}. Roll forward by fewer months.")
    return changes


def months_after(day: date, months: int) -> date:
    """Return the day so many months later. A month's end stays one."""
    start = pd.Timestamp(day)
    offset = pd.offsets.MonthEnd(months) if start.is_month_end else pd.DateOffset(months=months)
    return (start + offset).date()


def changes_until(
    valuation: Rollable,
    day: date,
    *,
    with_holdings: bool = True,
    later_holdings: pd.DataFrame | None = None,
) -> Known:
    """Return the settings and tables that a valuation expects to have on a later day.

    The curves move to their forward rates, and the policies to their expected counts, funds and
    declared bonuses. The holdings, if there are any, earn interest and meet the expected payments.
    The policyholders' part of the spreads does not go to the undertaking. `later_holdings` gives
    the mix of what is bought for a fund that has none, or once all its own have matured.
    """
    with_holdings = with_holdings and valuation.has("holdings")
    adjustment = symmetric_adjustment_of(valuation) if with_holdings else None
    changes, outgo = liabilities_until(valuation, day)
    before = valuation.known(["settings", "policies", "exchange_rates", "curves"])
    settings: Settings = before["settings"]
    changes["settings"] = _under_the_same_rules(changes["settings"], settings, adjustment)
    if not with_holdings or (holdings := looked_through(valuation)).empty:
        return changes
    at_start, at_end = (settings.valuation_date, before["curves"]), (day, changes["curves"])
    currency, in_funds = settings.undertaking.currency, holdings["fund"].notna()
    own, received = repriced(holdings[~in_funds], at_start, at_end, currency)
    funds, _ = repriced(holdings[in_funds], at_start, at_end, currency)
    # Whatever of the funds' return is not in their holdings' later prices has been paid in cash.
    gain_in_price = funds["market_value"].sum() - holdings.loc[in_funds, "market_value"].sum()
    received += funds_return(valuation, holdings, day) - gain_in_price
    left = pd.concat([own, funds], ignore_index=True)
    later = holdings_after_cash(
        before | {"holdings": holdings},
        changes | {"holdings": left},
        received - outgo,
        holdings.iloc[:0] if later_holdings is None else later_holdings,
    )
    changes["holdings"] = with_later_book_values(later, valuation, day)
    return with_more_surplus(changes, share_of_spreads(valuation, holdings, day, changes["curves"]))


def liabilities_until(valuation: Rollable, day: date) -> tuple[dict[str, Any], float]:
    """Return the settings, curves and policies expected on a later day, and the outgo until then.

    The outgo is benefits and costs less premiums, after reinsurance and with interest. Whatever
    goes by the date in the settings, such as the regime, goes by the later one.
    """
    before = valuation.known(["settings", "policies", "exchange_rates", *FITTED_TABLES])
    settings, years = before["settings"], years_until(day, valuation)
    returns = valuation.known(["with_profit_returns"])["with_profit_returns"].query("scenario == 0")
    outgo, still_runs = [], []

    def later_policies() -> Iterator[pd.DataFrame]:
        for policies, paid in valuation.portfolios(_expected, day=day, returns=returns):
            outgo.append(paid)
            still_runs.append(policies.pop("still_runs").to_numpy())
            yield policies

    policies = with_batches(before["policies"], later_policies())
    changes: dict[str, Any] = {name: before[name] for name in FITTED_TABLES}
    changes |= {
        "settings": _with_surplus_fund(settings_on(day, settings, years), valuation, years),
        "policies": rows_where(policies, np.concatenate(still_runs)),
        "curves": CURVES.conform(rolled_curves(before["curves"], years)),
        "exchange_rates": with_rates_on(day, rates_of(before), before["exchange_rates"]),
    }
    return changes, sum(outgo)


def with_later_book_values(later: pd.DataFrame, valuation: Rollable, day: date) -> pd.DataFrame:
    """Return a later day's holdings with the book values that the with-profit funds expect."""
    funds = valuation.known(["with_profit_assets", "with_profit_years"]).values()
    return with_book_values_after(years_until(day, valuation), day, later, *funds)


def _with_surplus_fund(settings: Settings, valuation: Rollable, years: float) -> Settings:
    """Return the settings with the surplus fund that the valuation expects after so many years."""
    accounts = valuation.known(["with_profit_years"])["with_profit_years"]
    amount = surplus_fund_after(years, settings.profit_sharing.surplus_fund, accounts)
    return settings.with_values({"profit_sharing.surplus_fund": amount})


def looked_through(valuation: Rollable) -> pd.DataFrame:
    """Return the holdings with each investment fund replaced by its assets, which time can move.

    Given back as `holdings`, they leave every figure as it is: `held_through` keeps them funds.
    Where bonuses follow the assets, each has a book value, which stays when its price is moved.
    """
    holdings: pd.DataFrame = valuation.known(["holdings"])["holdings"]
    if (holdings["kind"] == "fund").any():
        holdings = opened(holdings, valuation.known(["fund_holdings"])["fund_holdings"])
    if valuation.known(["settings"])["settings"].bonuses_follow_assets:
        return holdings.fillna({"book_value": holdings["market_value"]})
    return holdings


def symmetric_adjustment_of(valuation: Rollable) -> float | None:
    """Return the symmetric adjustment in force, or None if no holding needs one."""
    settings, index = valuation.known(["settings", "equity_index"]).values()
    if not takes_adjustment(looked_through(valuation)).any():
        return None
    given = settings.valuation.symmetric_adjustment
    return symmetric_adjustment(given, index, settings.valuation_date, settings.regime)


def _expected(
    portfolio: "Portfolio", day: date, returns: pd.DataFrame
) -> tuple[pd.DataFrame, float]:
    """Return what a batch's policies have become by a day, and its net payments until then."""
    # Numba takes a while to import, so only a run that projects pays for it.
    from prudens.provisions.expected import expected_outgo, expected_policies

    return expected_policies(portfolio, day, returns), expected_outgo(portfolio, day, returns)


def settings_on(day: date, settings: Settings, years: float) -> Settings:
    """Return the settings on a later day, with inflated expenses."""
    prices = (1 + (settings.valuation.expense_inflation or 0.0)) ** years
    products = with_expenses_times(prices, INFLATING_EXPENSES, settings.products)
    return settings.with_values({"valuation.date": day, "products": products})


def _under_the_same_rules(later: Settings, today: Settings, adjustment: float | None) -> Settings:
    """Return the later settings with today's regime, approach and symmetric adjustment."""
    values: dict[str, Any] = {"valuation.symmetric_adjustment": adjustment}
    if later.regime != today.regime:
        values["valuation.regime"] = today.regime
    if today.approach == STANDARD_FORMULA:
        values["lapse.internal_model.approved_from"] = None
    return later.with_values(values)


def with_expenses_times(
    factor: float, keys: Sequence[str], products: Mapping[str, ProductSettings]
) -> dict[str, ProductSettings]:
    """Return the products with these of their expenses multiplied by a factor."""

    def dearer(product: ProductSettings) -> ProductSettings:
        given = (key for key in keys if getattr(product, key))
        return product.model_copy(update={key: getattr(product, key) * factor for key in given})

    return {name: dearer(product) for name, product in products.items()}
