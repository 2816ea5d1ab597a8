"""The steps from the expected policies to the closing ones."""

import pandas as pd

from pipeline.diff.backing import with_cash, with_fund_prices
from pipeline.diff.ends import (
    SCENARIO_SOURCES,
    Ends,
    completed,
    of_the_same,
    rates_in,
    replaced,
    settings_of,
)
from pipeline.diff.passing import rates_dated
from prudens.projection.expected import expected_outgo
from prudens.tables.balance import UNIT_LINKED_ITEMS
from prudens.valuation.revaluation import Known, portfolio_in, revalue


def exits(ends: Ends, state: Known) -> Known:
    """No extract says why a policy left, so each one more than expected counts as a surrender."""
    policies = state["policies"]
    before, after = (of_the_same(policies, end, "count") for end in (ends.opening, ends.closing))
    actual = before.clip(upper=after.fillna(0.0))
    changes = {"policies": policies.assign(count=actual)[after.notna()]}
    if not ends.moves_assets:
        return changes
    valued = revalue(state, ["policy_results"])["policy_results"]
    each = (valued["surrender_value"] / valued["count"]).fillna(0.0).to_numpy()
    return with_cash(ends, state, changes, -float((policies["count"] - actual) @ each))


def new_business(ends: Ends, state: Known) -> Known:
    """With the premiums less costs and claims that it should have brought since its issue."""
    sold = ends.new_business
    if sold.empty:
        return {}
    policies = pd.concat([state["policies"], sold], ignore_index=True)
    changes = {**_needed_by(sold, ends, state), "policies": policies}
    if not ends.moves_assets:
        return changes
    unsold = sold.assign(fund_value=float("nan")).reset_index(drop=True)
    at_opening = {**ends.opening, **_needed_by(sold, ends, ends.opening), "policies": unsold}
    return with_cash(ends, state, changes, -expected_outgo(portfolio_in(at_opening), ends.end))


def data_changes(ends: Ends, state: Known) -> Known:
    """All that still differs but the fund values and indexation to a currency."""
    policies = ends.before_indexation
    given = policies["fund_value"]
    funds = of_the_same(policies, state, "fund_value").fillna(given).where(given.notna())
    # The opening lapse model may rest on a column that the closing one no longer reads.
    factors = {c: of_the_same(policies, state, c) for c in state["policies"] if c not in policies}
    changes = {"policies": policies.assign(fund_value=funds, **factors)}
    return with_fund_prices(ends, state, {**_needed_by(policies, ends, state), **changes})


def fund_values(ends: Ends, state: Known) -> Known:
    return with_fund_prices(ends, state, {"policies": ends.closing["policies"]})


def _needed_by(policies: pd.DataFrame, ends: Ends, state: Known) -> Known:
    """A new product, table or currency has no opening basis, so it comes in on its closing one."""
    settings, closing = settings_of(state), ends.closing
    later = settings_of(closing)
    for key in ("products", "curves"):
        settings = replaced(settings, key, getattr(later, key) | getattr(settings, key))
    if settings.valuation.expense_inflation is None:
        inflation = later.valuation.expense_inflation
        settings = replaced(settings, "valuation.expense_inflation", inflation)
    rates = rates_in(closing) | rates_in(state)
    needed = {
        "settings": settings,
        "mortality": completed(state["mortality"], closing["mortality"], "table"),
        "schedules": completed(state["schedules"], closing["schedules"], "schedule"),
        "curves": completed(state["curves"], closing["curves"], "currency"),
        "exchange_rates": rates_dated(rates, pd.Timestamp(settings.valuation_date)),
    }
    needed |= {
        n: completed(state[n], closing[n], "currency") for n in SCENARIO_SOURCES if n in state
    }
    needed |= {
        n: closing[n] for n in ("lapse_forecast", "lapse_experience_model") if state[n].empty
    }
    if _are_linked(policies, closing) and not _are_linked(state["policies"], state):
        items = closing["balance"][closing["balance"]["item"].isin(UNIT_LINKED_ITEMS)]
        needed["balance"] = completed(state["balance"], items, "item")
    return needed


def _are_linked(policies: pd.DataFrame, known: Known) -> bool:
    products = settings_of(known).products
    return any(products[name].benefits.has_fund for name in policies["product"].unique())
