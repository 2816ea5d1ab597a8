"""One valuation: the settings and some tables, and every table that the steps make of them."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from copy import copy
from dataclasses import dataclass
from typing import Any, Self, TypeVar

import pandas as pd

from prudens.batches import Batches
from prudens.products.settings import ProductSettings
from prudens.projection.cache import ProjectionCache
from prudens.settings import Settings, visible
from prudens.tables.catalogue import tables
from prudens.valuation.portfolios import BOOK_TABLES, PORTFOLIO_ARGUMENTS, each_portfolio
from prudens.valuation.roll_forward import changes_over
from prudens.valuation.runner import IN_SPOOL, Keep, Results, nothing_of, run
from prudens.valuation.step import Known, NotApplicable, Step, behind, writers

Result = TypeVar("Result")


@dataclass
class _Slot:
    """Holds a step's results once they are computed. Valuations that agree on them share it."""

    results: Results | None = None


class Valuation:
    """The tables of one quarter, each computed when it is first asked for. It never changes.

    `given` maps `settings` to the Settings, and names to tables: the inputs, and any results that
    are known already.
    """

    def __init__(self, given: Known) -> None:
        self._given = dict(given)
        self._replaced: frozenset[str] = frozenset()
        self._step_settings: Mapping[Step, Settings] = {}
        self._slots = {step: _Slot() for step in writers().values()}
        self._projections = ProjectionCache()

    @property
    def settings(self) -> Settings:
        """Return the settings in force."""
        settings: Settings = self._given["settings"]
        return settings

    def has(self, name: str) -> bool:
        """Return whether an input can be asked for."""
        return name in self._given

    def rows(self, name: str) -> Any:
        """Return a table as a step gets it: `Batches` if it has a row per policy, or a frame."""
        rows = self._given[name] if name in self._given else self._computed(name)
        if name in tables() and tables()[name].batched:
            return Batches.of(rows)
        return rows.copy(deep=False) if isinstance(rows, pd.DataFrame) else rows

    def table(self, name: str) -> pd.DataFrame:
        """Return a whole table as one frame."""
        return Batches.of(self.rows(name)).whole()

    def known(self, names: Iterable[str]) -> dict[str, Any]:
        """Return the `rows` of these tables by name, and under `settings` the Settings."""
        return {name: self.rows(name) for name in names}

    def with_changes(self, changes: Known, keep: Iterable[str] = ()) -> Self:
        """Return a valuation with these tables, or these `settings`, in place of its own.

        The two share every result that the change does not reach. The tables named in `keep` stay
        as they are here even if it does. A replaced table also stays through later changes.
        """
        return self._changed(changes, keep, {})

    def with_settings_for(self, names: Iterable[str], settings: Settings) -> Self:
        """Return a valuation in which only the steps that write these tables see these settings.

        It puts one part of a close under other rules. The steps keep them through later changes.
        """
        return self._changed({}, (), {writers()[name]: settings for name in names})

    def _changed(
        self, changes: Known, keep: Iterable[str], step_settings: Mapping[Step, Settings]
    ) -> Self:
        kept = self.known(name for name in keep if name not in changes)
        before, after = self.settings, changes.get("settings", self.settings)
        reached = dict.fromkeys([*self._replaced, *kept], False) | dict.fromkeys(changes, True)
        steps_reached = dict.fromkeys(step_settings, True)

        def reaches_table(name: str) -> bool:
            if name not in reached:
                reached[name] = name in writers() and reaches(writers()[name])
            return reached[name]

        def reaches(step: Step) -> bool:
            if step not in steps_reached:
                read = [name for name in step.arguments if name != "settings"]
                if step.is_off(before) and step.is_off(after):
                    return False
                steps_reached[step] = any(map(reaches_table, read)) or visible.differ(
                    before, after, step.settings_seen
                )
            return steps_reached[step]

        other = copy(self)
        unreached = {name: rows for name, rows in self._given.items() if not reaches_table(name)}
        other._given = {**unreached, **kept, **changes}
        other._replaced = self._replaced | set(changes)
        other._step_settings = {**self._step_settings, **step_settings}
        other._slots = {s: _Slot() if reaches(s) else slot for s, slot in self._slots.items()}
        if any(map(reaches_table, BOOK_TABLES)):
            other._projections = ProjectionCache()
        return other

    def roll_forward(self, months: int = 12) -> "Valuation":
        """Return the valuation so many months later, if all goes as this one expects.

        Curves move to their forward rates, policies run off with no new business, and the
        holdings earn interest and meet the payments. The rules in force stay as they are.
        """
        changes = changes_over(self, months)
        # A new valuation, with no gates: those would judge today's inputs by the later date.
        inputs = [name for name in behind(["provisions", "capital"]) if name not in writers()]
        return Valuation(self.known(filter(self.has, inputs))).with_changes(changes)

    def portfolios(
        self,
        function: Callable[..., Result],
        /,
        only: Callable[[ProductSettings], object] | None = None,
        **arguments: Any,
    ) -> Iterator[Result]:
        """Yield `function(portfolio, **arguments)` for the Portfolio of each batch of policies.

        `only` chooses products, and a batch with none of their policies is skipped. An argument
        that is `Batches` comes as the batch's rows. The function may run on a cluster, so it must
        be one of a module, or a `partial` of one.
        """
        known = self.known(PORTFOLIO_ARGUMENTS)
        return each_portfolio(function, known, self._projections, only, arguments)

    def run(self, step: Step, keep: Keep | None = IN_SPOOL) -> Results:
        """Return what a step makes of this valuation's tables. It is computed only once."""
        if step.switch and step.is_off(self.settings):
            raise NotApplicable(step.switch.reason)
        slot = self._slots.get(step, _Slot())
        if slot.results is None:
            arguments = self.known(step.arguments)
            if "settings" in arguments:
                settings = self._step_settings.get(step, self.settings)
                arguments["settings"] = visible.only(settings, step.settings)
            if "valuation" in step.parameters:
                # It holds only what the step declares, which is what a stored result is keyed by.
                own = Valuation(arguments)
                own._projections = self._projections
                arguments["valuation"] = own
            slot.results = run(step, arguments, keep, self._projections)
        return slot.results

    def _computed(self, name: str) -> pd.DataFrame | Batches:
        if name not in writers():
            raise LookupError(f"This valuation was not given {name}, and no step computes it.")
        step = writers()[name]
        try:
            results = self.run(step, IN_SPOOL if tables()[name].batched else None)
        except NotApplicable:
            results = nothing_of(step)
        return next(rows for table, rows in results.tables.items() if table.name == name)
