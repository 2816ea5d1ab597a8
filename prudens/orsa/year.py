"""Takes the undertaking through one year of business, to the inputs of its next close."""

from datetime import date
from typing import TYPE_CHECKING

import pandas as pd

from prudens.batches import Batches
from prudens.curves.tabulated import curve_from
from prudens.errors import PrudensError
from prudens.orsa.accounts import (
    accounts_in,
    as_balance,
    by_line,
    next_years_accounts,
    next_years_claims,
    policies_by_line,
)
from prudens.orsa.investments import renewed, with_cash
from prudens.products.settings import with_whole_terms
from prudens.settings import Settings
from prudens.tables.balance import SUBORDINATED_ITEMS
from prudens.valuation.earnings import funds_return, own_return, share_of_spreads, with_more_surplus
from prudens.valuation.roll_forward import (
    liabilities_until,
    months_after,
    settings_on,
    with_expenses_times,
    with_later_book_values,
)
from prudens.valuation.step import Known
from prudens.valuation.valuation import Valuation
from prudens.valuation.views import appended

if TYPE_CHECKING:
    from prudens.projection.portfolio import Portfolio


class BookRunOff(PrudensError):
    """No policy is left to value."""


def a_year_later(opening: Known, sold: pd.DataFrame, curves: pd.DataFrame, tax_due: float) -> Known:
    """Return the tables after a year in which `sold` is issued and all goes as they expect.

    `curves` are those of the year's end. Last year's tax and dividend are paid as the year begins.
    """
    settings: Settings = opening["settings"]
    day, book = months_after(settings.valuation_date, 12), opening["policies"]
    if len(sold):
        book = appended(book, Batches.of(sold))
    # The cash of a year knows no contract boundary. Lifted once here, all passes share the books.
    unbounded = settings.with_values({"products": with_whole_terms(settings.products)})
    valuation = Valuation({**opening, "policies": book, "settings": unbounded})
    changes, outgo = liabilities_until(valuation, day)
    if not changes["policies"].rows:
        raise BookRunOff("no policy is left")
    batches = valuation.portfolios(_premiums, day=day)
    premiums = by_line((pair for each in batches for pair in each.items()), settings)

    before, after = policies_by_line(opening), policies_by_line(changes)
    growth = {line: after.get(line, 0.0) / count for line, count in before.items() if count}
    prices = 1 + (settings.valuation.expense_inflation or 0.0)
    claims_reserves, claims_paid = next_years_claims(opening, growth)
    accounts = next_years_accounts(accounts_in(opening), premiums, growth, prices)
    dividend = accounts.pop("foreseeable_dividends", 0.0)
    if tax_due:
        accounts["other_liabilities"] -= tax_due

    risk_free = float(curve_from(opening["curves"], settings.undertaking.currency, "basic").spot(1))
    coupon = settings.orsa.subordinated_interest
    debt = sum(accounts.get(item, 0.0) for item in SUBORDINATED_ITEMS)
    cash = own_return(opening, day, changes["curves"])
    cash += funds_return(valuation, opening["holdings"], day)
    cash -= outgo + claims_paid + debt * (risk_free if coupon is None else coupon)
    cash -= (dividend + tax_due) * (1 + risk_free)

    lines = {*after, *claims_reserves["line_of_business"]}
    later = settings_on(day, settings, 1)
    later = later.with_values({"profit_sharing": changes["settings"].profit_sharing})
    closing = {
        **opening,
        **changes,
        "settings": _for_the_later_book(later, prices, lines),
        "curves": curves,
        "holdings": renewed(opening, day, curves),
        "balance": as_balance(accounts),
        "claims_reserves": claims_reserves,
    }
    holdings = with_later_book_values(with_cash(opening, closing, cash), valuation, day)
    spreads = share_of_spreads(valuation, opening["holdings"], day, changes["curves"])
    return with_more_surplus({**closing, "holdings": holdings}, spreads)


def _premiums(portfolio: "Portfolio", day: date) -> dict[str, float]:
    # Numba takes a while to import, so only a run that projects pays for it.
    from prudens.provisions.expected import expected_premiums

    return expected_premiums(portfolio, day)


def _for_the_later_book(settings: Settings, prices: float, lines: set[int]) -> Settings:
    """Return the settings with dearer acquisition, and no deduction for lines that have run off."""
    deduction = settings.transitional.deduction
    return settings.with_values(
        {
            "products": with_expenses_times(prices, ["acquisition_per_policy"], settings.products),
            "transitional.deduction": {k: v for k, v in deduction.items() if int(k) in lines},
        }
    )
