"""The steps from the expected policies to the closing ones. Each returns its changes."""

from datetime import date
from typing import TYPE_CHECKING, Any

import numpy as np

from prudens.analysis.change.endpoints import SCENARIO_SOURCES, Endpoints, products_in
from prudens.analysis.change.matching import indexed_columns, positions_in, values_at
from prudens.assumptions.lookup import with_new_cases
from prudens.batches import Batches
from prudens.settings import Settings
from prudens.tables.balance import UNIT_LINKED_ITEMS
from prudens.tables.policies import POLICIES
from prudens.valuation.backing import filled_from, rates_of, rates_table
from prudens.valuation.roll_forward import FITTED_TABLES
from prudens.valuation.step import Known
from prudens.valuation.valuation import Valuation
from prudens.valuation.views import appended, no_rows, rows_where, whole_column, with_columns
from prudens.values import Floats

if TYPE_CHECKING:
    from prudens.projection.portfolio import Portfolio


def exits(ends: Endpoints, state: Valuation) -> Known:
    """Return the opening policies that are left, with their actual counts if those are no higher.

    No extract says why a policy left, so each exit more than expected is paid as a surrender.
    """
    policies, closing = state.rows("policies"), ends.closing.rows("policies")
    positions = positions_in(closing, policies)
    opening_counts = values_at(ends.opening.rows("policies"), "count", ends.books.opening_positions)
    remaining = np.minimum(opening_counts.to_numpy(), whole_column(closing, "count").to_numpy())
    actual = np.append(remaining, 0.0)[positions]  # the position -1 takes the 0
    changes = {"policies": rows_where(with_columns(policies, {"count": actual}), positions >= 0)}
    if not ends.moves_assets:
        return changes
    paid, retained = 0.0, np.ones(policies.rows)
    if state.settings.reinsurance:
        retained = np.concatenate(list(state.portfolios(_retained_shares)))
    for batch in state.rows("policy_results").only(["surrender_value", "count"]):
        per_policy = (batch["surrender_value"] / batch["count"]).fillna(0.0) * retained[batch.index]
        paid += float((batch["count"] - actual[batch.index]) @ per_policy)
    return ends.with_cash(state, changes, -paid)


def new_business(ends: Endpoints, state: Valuation) -> Known:
    """Return the book with the new policies, and the cash that they should have brought so far.

    That is their expected premiums less costs and claims since issue, on the opening assumptions.
    """
    if not ends.books.is_new_business.any():
        return {}
    book = state.rows("policies")
    sold = rows_where(ends.books.before_indexation, ends.books.is_new_business)
    # An opening cover that the closing product no longer has pays a new policy nothing.
    sold = with_columns(sold, {c: _column(sold, c).fillna(0.0) for c in _own_amounts(book)})
    changes = {**_needed_by(sold, ends, state), "policies": appended(book, sold)}
    if not ends.moves_assets:
        return changes
    unsold = with_columns(sold, {"fund_value": np.full(sold.rows, np.nan)})
    at_opening = ends.opening.with_changes(
        {**_needed_by(sold, ends, ends.opening), "policies": unsold}, keep=FITTED_TABLES
    )
    return ends.with_cash(state, changes, -sum(at_opening.portfolios(_outgo, day=ends.end)))


def data_changes(ends: Endpoints, state: Valuation) -> Known:
    """Return the closing policies, but for their fund values and indexation to a currency."""
    book, closing = state.rows("policies"), ends.books.before_indexation
    positions, given = positions_in(book, closing), whole_column(closing, "fund_value")
    # The opening products and lapse model may read what the closing extract no longer has.
    dropped = [str(name) for name in no_rows(book) if name not in no_rows(closing)]
    columns = {name: values_at(book, name, positions) for name in dropped}
    for name in _own_amounts(book):
        columns[name] = _column(closing, name).fillna(values_at(book, name, positions)).fillna(0.0)
    funds = values_at(book, "fund_value", positions).fillna(given).where(given.notna())
    policies = with_columns(closing, columns | {"fund_value": funds})
    return ends.with_fund_prices(state, {**_needed_by(closing, ends, state), "policies": policies})


def with_closing_amounts(ends: Endpoints, policies: Batches) -> Batches:
    """Return the policies with their closing amounts, and so with their indexation."""
    closing = ends.closing.rows("policies")
    if ends.books.before_indexation is ends.books.closing["policies"]:
        return policies
    positions = positions_in(closing, policies)
    for name in indexed_columns(policies):
        amounts = values_at(closing, name, positions).fillna(whole_column(policies, name))
        policies = with_columns(policies, {name: amounts})
    return policies


def fund_values(ends: Endpoints, state: Valuation) -> Known:
    """Return the closing policies, in which only the fund values still differ."""
    return ends.with_fund_prices(state, ends.closing.known(["policies"]))


def _outgo(portfolio: "Portfolio", day: date) -> float:
    # Numba takes a while to import, so only a run that projects pays for it.
    from prudens.provisions.expected import expected_outgo

    return expected_outgo(portfolio, day)


def _retained_shares(portfolio: "Portfolio") -> Floats:
    """Return the share of each policy's surrender value that no reinsurer pays."""
    portfolio, shares = portfolio.retained(), np.ones(len(portfolio.as_written.policies))
    for segment in portfolio.segments:
        for cession in portfolio.cessions(segment.book).values():
            shares[segment.rows] -= cession.benefits
    return shares


def _own_amounts(policies: Batches) -> list[str]:
    """Return the columns of money that are there only because a cover names them."""
    return [name for name in indexed_columns(policies) if name not in POLICIES.money_columns]


def _column(policies: Batches, name: str) -> Any:
    """Return a column, which is empty if the policies lack it."""
    return values_at(policies, name, np.arange(policies.rows))


def _needed_by(policies: Batches, ends: Endpoints, state: Valuation) -> Known:
    """Return the changes that bring in, as at closing, what the state lacks to value the policies.

    A new product, table, schedule or currency has no opening assumptions, and nor has a case that
    an assumption table did not cover.
    """
    closing, settings, later = ends.closing, state.settings, ends.closing.settings
    values: dict[str, Any] = {
        key: getattr(settings, key) | _lacking(getattr(settings, key), getattr(later, key))
        for key in ("products", "curves")
    }
    if settings.valuation.expense_inflation is None:
        values["valuation.expense_inflation"] = later.valuation.expense_inflation
    rates, later_rates = (
        rates_of(v.known(["settings", "exchange_rates"])) for v in (state, closing)
    )
    keys = {"mortality": "table", "schedules": "schedule", "curves": "currency"}
    keys |= {name: "currency" for name in SCENARIO_SOURCES if name in ends.tables}
    needed: dict[str, Any] = {
        name: filled_from(state.rows(name), closing.rows(name), key) for name, key in keys.items()
    }
    needed["assumptions"] = with_new_cases(state.rows("assumptions"), closing.rows("assumptions"))
    needed["settings"] = settings.with_values(values)
    if missing := _lacking(rates, later_rates):
        needed["exchange_rates"] = rates_table(rates | missing, settings.valuation_date)
    for name in ("lapse_forecast", "lapse_experience_model"):
        if state.rows(name).empty:
            needed[name] = closing.rows(name)
    if _are_linked(policies, later) and not _are_linked(state.rows("policies"), settings):
        balance = closing.rows("balance")
        items = balance[balance["item"].isin(UNIT_LINKED_ITEMS)]
        needed["balance"] = filled_from(state.rows("balance"), items, "item")
    return needed


def _lacking(first: dict[str, Any], second: dict[str, Any]) -> dict[str, Any]:
    """Return the entries of the second mapping whose keys the first lacks."""
    return {key: value for key, value in second.items() if key not in first}


def _are_linked(policies: Batches, settings: Settings) -> bool:
    return any(settings.products[name].benefits.has_fund for name in products_in(policies))
