"""What a valuation expects to have become of its policies by a later day."""

from datetime import date

import numpy as np
import pandas as pd

from prudens.assumptions.lapses import lapse_classes
from prudens.policies.book import months_in_force
from prudens.policies.currencies import amount_currencies
from prudens.projection.arrays import basis, contracts
from prudens.projection.portfolio import Portfolio, Segment
from prudens.values import Floats


def months_between(start: date, end: date) -> int:
    return round((end - start).days * 12 / 365.25)


def expected_outgo(portfolio: Portfolio, day: date) -> float:
    """Benefits and costs less premiums until that day, with interest at the forward rates."""
    months, total = months_between(portfolio.as_written.valuation_date, day), 0.0
    for segment in portfolio.segments:
        discount = portfolio.curve(segment, "reported").discount
        values = portfolio.projection(segment, "reported").present_values(discount)
        total += float(values[:, :months].sum() / discount(np.array(months / 12)))
    return total


def expected_policies(portfolio: Portfolio, day: date) -> pd.DataFrame:
    """Those that have not run out by that day, with their expected counts and fund values."""
    book = portfolio.as_written
    staying, funds = np.zeros((2, len(book.policies)))
    for segment in portfolio.segments:
        staying[segment.rows], funds[segment.rows] = _roll(portfolio, segment, day)
    rates = amount_currencies(book.policies, book.currency).map(dict(portfolio.exchange_rates))
    has_units = ~np.isnan(book.numbers("fund_value")) | (funds > 0)
    rolled = book.policies.assign(
        count=book.numbers("count") * staying,
        fund_value=np.where(has_units, funds / rates.to_numpy(float), np.nan),
    )
    return rolled[staying > 0].reset_index(drop=True)


def _roll(portfolio: Portfolio, segment: Segment, day: date) -> tuple[Floats, Floats]:
    """The kernel keeps no policy's own schedule, so this repeats its decrements and its fund."""
    book, lapses = segment.book, portfolio.lapses
    classes, lapse_class = lapse_classes(book, lapses)
    policy = contracts(book, {}, lapse_class)
    start, end = book.elapsed_months, months_in_force(book.policies["issue_date"], day)
    months = int((end - start).max())
    factors = portfolio.curve(segment, "reported").discount(np.arange(months + 1) / 12)
    on = basis(book, factors, portfolio.expense_inflation, classes, lapses.shocks, False)
    product = on.products[policy["product"]]
    staying, fund = (end <= 12 * policy["years"]).astype(float), policy["fund_value"]
    for t in range(months):
        month = start + t
        running = (month >= 0) & (month < end)
        k = np.clip(month // 12, 0, policy["years"] - 1)
        year, age = on.policy_years[lapse_class, k], policy["entry_age"] + k
        stays = 1 - year["lapse"] * (k < policy["annuity_from_year"])
        for rates, table in (on.deaths, policy["life"]), (on.inceptions, policy["inceptions"]):
            stays *= 1 - rates["base"][table, np.minimum(k, rates.shape[1] - 1), age]
        staying *= np.where(running, stays, 1.0)

        is_due = (month * policy["frequency"] % 12 == 0) & (k < policy["premium_years"])
        allocated = is_due * policy["premium"] / policy["frequency"] * year["allocation"]
        invested = np.maximum(fund + allocated - product["monthly_policy_charge"], 0)
        grown = invested / on.months["discount"][t] * product["left_by_fund_charge"]
        fund = np.where(running & product["has_fund"], grown, fund)
    return staying, fund
