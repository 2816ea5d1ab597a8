"""A valuation that reads its own inputs, and uses no table before it has passed its gate."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Self

import pandas as pd

from prudens.batches import Batches
from prudens.checks.expectations import Judge, plain_judge
from prudens.checks.user_suites import UserSuites
from prudens.errors import PrudensError
from prudens.settings import Settings
from prudens.tables.catalogue import tables
from prudens.tables.table import Input
from prudens.valuation import work
from prudens.valuation.graph import SETTINGS_NODE, Node, nodes, writer_of
from prudens.valuation.step import Known
from prudens.valuation.valuation import Valuation
from prudens.warehouse.store import Store

Read = Callable[[Input, Sequence[str]], work.Work]
"""Returns an input as `work.read` does, given the columns that assumption tables go by."""
Recall = Callable[[Node, Callable[[], work.Work]], work.Work]
"""Returns a node's work from an earlier run, or else calls the function that does it."""


class Blocked(PrudensError):
    """Raised for a table that is asked for after its gate, or one before it, has failed."""


class GatedValuation(Valuation):
    """The resolver behind a close, `verify` and notebooks. It does each node's work once.

    With a `store`, tables with a row per policy are written there as their batches come.
    """

    def __init__(
        self,
        settings: Settings,
        read: Read,
        judge: Judge = plain_judge,
        store: Store | None = None,
        recall: Recall = lambda node, perform: perform(),
        user_suites: UserSuites | None = None,
    ) -> None:
        super().__init__({"settings": settings})
        self._read, self._judge, self._store, self._recall = read, judge, store, recall
        self._user_suites = user_suites
        self._done: dict[str, work.Work] = {}
        self._sound: dict[str, bool] = {}

    def has(self, name: str) -> bool:
        """Return True, because an input that no file holds is read as empty."""
        return True

    def resolve(self, node: Node) -> work.Work:
        """Return a node's tables and checks. An input is checked even if another has failed."""
        if node.name not in self._done:
            for parent in map(writer_of, node.parents_under(self.settings)):
                if node.step:
                    self.require(parent)
                self.resolve(parent)
            self._done[node.name] = self._recall(node, partial(self._perform, node))
        return self._done[node.name]

    def can_run(self, node: Node) -> bool:
        """Return whether every gate before the node passes."""
        return all(self.is_sound(writer_of(name)) for name in node.parents_under(self.settings))

    def is_sound(self, node: Node) -> bool:
        """Return whether the node's own gate passes, and every gate before it."""
        if node.name not in self._sound:
            self._sound[node.name] = self.can_run(node) and self.resolve(node).passed
        return self._sound[node.name]

    def require(self, node: Node) -> None:
        """Raise Blocked unless the node is sound."""
        if not self.is_sound(node):
            raise Blocked(f"The gate of {node.name}, or one before it, has failed.")

    def work_so_far(self) -> dict[Node, work.Work]:
        """Return the work of the nodes that have been resolved, in the order of the graph."""
        return {node: self._done[node.name] for node in nodes() if node.name in self._done}

    def readable(self, names: Iterable[str]) -> dict[str, Any]:
        """Return those of these tables that could be read, whether or not they passed."""
        found: dict[str, Any] = {}
        for name in names:
            if name in self._given:
                found[name] = self.rows(name)
            elif (rows := self.resolve(writer_of(name)).frames.get(tables()[name])) is not None:
                found[name] = rows.copy(deep=False) if isinstance(rows, pd.DataFrame) else rows
        return found

    def with_changes(
        self, changes: Known, keep: Iterable[str] = (), read: Read | None = None
    ) -> Self:
        """Return the changed valuation, which gates again whatever the change may touch.

        A change to an input needs a `read` that gives the new rows.
        """
        other = super().with_changes(changes, keep)
        other._read, other._done, other._sound = read or self._read, {}, {}
        touched = set(changes) - {"settings"}
        for node in nodes():
            own = {table.name for table in node.tables}
            if touched & {*own, *node.parents} or node.sees_change(self.settings, other.settings):
                touched |= own - {"settings"}
            elif node.name in self._done:
                other._done[node.name] = self._done[node.name]
        return other

    def _perform(self, node: Node) -> work.Work:
        done = self._with_own_gates(node)
        if self._user_suites is None:
            return done
        return replace(done, checks=done.checks + self._user_suites.apply(done.frames))

    def _with_own_gates(self, node: Node) -> work.Work:
        if node is SETTINGS_NODE:
            return work.tabulate_settings(self.settings, ())
        if node.step:
            return work.compute(node.step, self, self._judge, self._store)
        (table,) = node.tables
        assert isinstance(table, Input)
        known = self.readable(node.parents)
        reading = self._read(table, work.columns_for_tables(table, known))
        return work.gated(table, reading, known, self._judge)

    def _computed(self, name: str) -> pd.DataFrame | Batches:
        self.require(node := writer_of(name))
        return self.resolve(node).frames[tables()[name]]
