"""The unit-linked policies, valued again for each move of their funds that market risk asks for."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from prudens.settings import Settings
from prudens.valuation.per_batch import each_batch
from prudens.valuation.portfolios import portfolio_of

if TYPE_CHECKING:
    from prudens.projection.portfolio import Portfolio

Amounts = Mapping[str, float]


@dataclass(frozen=True)
class Move:
    basis: str
    scenario: str
    """Of interest rates."""
    factors: frozenset[tuple[str, float]]
    """By which each fund's value moves. One that is not named stays."""


@dataclass(frozen=True)
class LinkedPolicies:
    funds: Amounts
    """The value of their units in each fund."""
    best_estimates: Callable[[Move], Amounts]
    """By their currency."""


NONE_LINKED = LinkedPolicies({}, lambda move: {})


def linked_in(portfolio: "Portfolio") -> LinkedPolicies:
    funds = portfolio.linked_funds()

    def best_estimates(move: Move) -> Amounts:
        factors = dict(move.factors)
        every_fund = {fund: factors.get(fund, 1.0) for fund in funds}
        return portfolio.linked_best_estimates(move.basis, move.scenario, every_fund)

    return LinkedPolicies(funds, best_estimates)


def linked_in_batches(moves: Sequence[Move], **arguments: Any) -> LinkedPolicies:
    """For these moves alone, in one pass over the book. The arguments are `portfolio_of`'s."""
    parts = each_batch(partial(_value_batch, moves), **arguments)
    funds, *values = map(_added, zip(*parts, strict=True))
    return LinkedPolicies(funds, dict(zip(moves, values, strict=True)).__getitem__)


def _value_batch(
    moves: Sequence[Move], settings: Settings, policies: pd.DataFrame, **others: pd.DataFrame
) -> list[Amounts]:
    with_fund = [name for name, product in settings.products.items() if product.benefits.has_fund]
    own = policies[policies["product"].isin(with_fund)]
    linked = NONE_LINKED if own.empty else linked_in(portfolio_of(settings, own, **others))
    return [linked.funds, *map(linked.best_estimates, moves)]


def _added(parts: Iterable[Amounts]) -> Amounts:
    totals: dict[str, float] = {}
    for part in parts:
        for name, amount in part.items():
            totals[name] = totals.get(name, 0.0) + amount
    return totals
