"""Works tables out again on other inputs or settings, by the steps of the close and no gate."""

import inspect
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import pandas as pd

from prudens.batches import Batches
from prudens.tables.capital import CAPITAL, PROVISIONS
from prudens.valuation.headline import headline as headline
from prudens.valuation.portfolios import portfolio_of
from prudens.valuation.runner import nothing_of
from prudens.valuation.step import Known as Known
from prudens.valuation.step import NotApplicable, Step, writers
from prudens.valuation.valuation import Valuation

if TYPE_CHECKING:
    from prudens.projection.portfolio import Portfolio


def revalue(known: Known, wanted: Iterable[str] = (PROVISIONS.name, CAPITAL.name)) -> Known:
    """`known`, with the wanted tables and those computed on the way. A given table is kept.

    A batched table that is computed here is held whole, as a frame.
    """
    found = dict(known)

    def resolve(name: str) -> Any:
        if name not in found:
            step = writers()[name]
            for table, frame in _run(step, {a: resolve(a) for a in step.arguments}).items():
                found.setdefault(table, frame)
        value = found[name]
        return value.copy(deep=False) if isinstance(value, pd.DataFrame) else value

    for name in wanted:
        resolve(name)
    return found


def changed(known: Known, changes: Known, keep: Iterable[str] = ()) -> Known:
    """`known` with the changes made, and without the tables that they put out of date.

    Nearly every step reads the settings. Name in `keep` the tables that a change leaves as they
    are, such as the lapse model under another UFR, and they are not worked out again.
    """
    kept = set(keep)
    stale = dict.fromkeys(kept, False) | dict.fromkeys(changes, True)

    def is_stale(name: str) -> bool:
        if name not in stale:
            stale[name] = name in writers() and any(map(is_stale, writers()[name].arguments))
        return stale[name]

    return {name: value for name, value in known.items() if not is_stale(name)} | dict(changes)


def whole(table: pd.DataFrame | Batches) -> pd.DataFrame:
    return table.whole() if isinstance(table, Batches) else table


def with_whole_book(known: Known) -> dict[str, Any]:
    """For work that keeps every policy in memory, to share projections between valuations."""
    return {**known, "policies": whole(known["policies"])}


def portfolio_arguments(known: Known) -> dict[str, Any]:
    return {name: known[name] for name in inspect.signature(portfolio_of).parameters}


def portfolio_in(known: Known) -> "Portfolio":
    return portfolio_of(**portfolio_arguments(with_whole_book(known)))


def _run(step: Step, arguments: Known) -> dict[str, pd.DataFrame]:
    try:
        results = Valuation(arguments).run(step)
    except NotApplicable:
        results = nothing_of(step)
    return {table.name: whole(rows) for table, rows in results.tables.items()}
