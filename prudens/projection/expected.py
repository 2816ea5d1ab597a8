"""What a valuation expects to have become of its policies by a later day."""

from datetime import date

import numpy as np
import pandas as pd

from prudens.policies.book import months_in_force
from prudens.policies.currencies import amount_currencies
from prudens.projection.portfolio import Portfolio, Segment
from prudens.projection.project import as_arrays, run_passes
from prudens.values import Floats


def months_between(start: date, end: date) -> int:
    """Return the nearest whole number of months between two days."""
    return round((end - start).days * 12 / 365.25)


def expected_outgo(portfolio: Portfolio, day: date) -> float:
    """Return benefits and costs less premiums until a day, with interest at the forward rates."""
    months, total = months_between(portfolio.as_written.valuation_date, day), 0.0
    for segment in portfolio.segments:
        discount = portfolio.curve(segment, "reported").discount
        values = portfolio.projection(segment, "reported").present_values(discount)
        total += float(values[:, :months].sum() / discount(np.array(months / 12)))
    return total


def expected_policies(portfolio: Portfolio, day: date) -> pd.DataFrame:
    """Return each policy's expected `count` and `fund_value` on a day, and if it `still_runs`."""
    book = portfolio.as_written
    staying, funds = np.zeros((2, len(book.policies)))
    for segment in portfolio.segments:
        staying[segment.rows], funds[segment.rows] = _on_a_later_day(portfolio, segment, day)
    rates = amount_currencies(book.policies, book.currency).map(dict(portfolio.exchange_rates))
    has_units = ~np.isnan(book.numbers("fund_value")) | (funds > 0)
    columns = {
        "count": book.numbers("count") * staying,
        "fund_value": np.where(has_units, funds / rates.to_numpy(float), np.nan),
        "still_runs": staying > 0,
    }
    return pd.DataFrame(columns)


def _on_a_later_day(portfolio: Portfolio, segment: Segment, day: date) -> tuple[Floats, Floats]:
    """Return each policy's chance of being in force on that day, and its fund then."""
    book, discount = segment.book, portfolio.curve(segment, "reported").discount
    policies, assumptions = as_arrays(book, discount, portfolio.expense_inflation, portfolio.lapses)
    policy_month = months_in_force(book.policies["issue_date"], day)
    policies["months_ahead"] = policy_month - book.elapsed_months
    facts = run_passes(policies, assumptions).facts
    still_runs = policy_month <= 12 * book.years
    return still_runs * facts["in_force_ahead"], segment.is_linked * facts["fund_ahead"]
