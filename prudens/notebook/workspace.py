"""A workspace and its valuations, as a notebook sees them."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from prudens.batches import Batches
from prudens.checks.form import INTERNAL_FAULT
from prudens.checks.gate import apply_gate
from prudens.errors import PrudensError, describe, did_you_mean
from prudens.inputs.files import InputFile
from prudens.inputs.toml import Toml
from prudens.notebook import frames
from prudens.notebook.rolled import RolledValuation, results_of_the_later_day
from prudens.notebook.sources import QuarterFiles
from prudens.quarter import Quarter
from prudens.settings import Settings
from prudens.settings.visible import differ
from prudens.tables.audit import FACTS, SETTINGS, STANDING_FACTS
from prudens.tables.catalogue import inputs, tables
from prudens.tables.curves import CURVES
from prudens.tables.mortality import ASSUMPTIONS
from prudens.tables.policies import POLICIES
from prudens.tables.table import Input, Table
from prudens.valuation import work
from prudens.valuation.gated import GatedValuation, Read
from prudens.valuation.graph import SETTINGS_NODE, Node, nodes, nodes_until, writer_of
from prudens.valuation.step import behind
from prudens.warehouse.records import FEW, CheckResult
from prudens.workspace import Workspace

if TYPE_CHECKING:
    from prudens.orsa.paths import Progress
    from prudens.orsa.projection import SolvencyProjection


class NotebookWorkspace:
    """A folder with prudens.toml and inputs/. Nothing is ever written in it from here."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        with _in_plain_words():
            self._workspace = Workspace.at(Path(folder).expanduser())

    def __repr__(self) -> str:
        return f"prudens.Workspace({str(self._workspace.root)!r})"

    def valuation(self, quarter: str) -> "NotebookValuation":
        """Return the valuation of a quarter such as "2025Q4", on the files as they are now.

        Raise PrudensError if a run would refuse the settings or an input.
        """
        with _in_plain_words():
            files = QuarterFiles(self._workspace, Quarter.parse(str(quarter)))
            settings = files.settings(())
            readings = {
                table: files.read(table, settings) for table in inputs() if table is not POLICIES
            }
            readings[POLICIES] = files.read(POLICIES, settings, _table_columns(settings, readings))
            gated = GatedValuation(settings, _reader_of(readings), user_suites=files.user_suites)
            return NotebookValuation(_State(files, readings, gated, (), {}, {}))


@dataclass(frozen=True)
class _State:
    files: QuarterFiles
    readings: Mapping[Input, work.Work]
    valuation: GatedValuation
    changes: tuple[Toml, ...]
    """To the settings, in the order in which they were made."""
    input_frames: Mapping[Input, InputFile | None]
    replaced: Mapping[str, tuple[CheckResult, ...]]
    """The checks on each computed table that the user has replaced."""


class NotebookValuation:
    """One quarter's tables, each computed when it is first asked for. It never changes."""

    def __init__(self, state: _State) -> None:
        self._state, self._valuation = state, state.valuation
        read = [self._valuation.resolve(node) for node in nodes() if node.step is None]
        _refuse(check for done in read for check in done.checks)
        self._passed_over = state.files.passed_over(self._valuation.settings)
        self._passed_over += state.files.forgotten(self._valuation.settings)

    def __repr__(self) -> str:
        name, quarter = self._valuation.settings.undertaking.name, self._state.files.quarter
        changed = [t.name for t in self._state.input_frames] + list(self._state.replaced)
        changed += ["settings"] * bool(self._state.changes)
        others = f", with other {', '.join(changed)}" if changed else ""
        return f"<Valuation of {name}, {quarter}{others}>"

    def table(self, name: str) -> pd.DataFrame:
        """Return a copy of an input or a result, with the columns of docs/reference/tables.md.

        Raise PrudensError if a run up to the table's stage would be refused.
        """
        table = _table_named(name)
        if table is SETTINGS:
            return Batches.of(self._valuation.resolve(SETTINGS_NODE).frames[table]).whole().copy()
        if name not in self._state.replaced and (step := (node := writer_of(name)).step):
            revalued = behind(each.name for each in step.revalues)
            if fixed := [each for each in self._state.replaced if each in revalued]:
                raise PrudensError(
                    f"{name} values the quarter again from its inputs, and so cannot follow the "
                    f"replaced {', '.join(fixed)}. Change the inputs or settings instead."
                )
            due = [each for each in nodes_until(step.stage) if not self._can_wait(each)]
            # The limit is lifted afterwards, so that the notebook's own NumPy keeps its threads.
            with _in_plain_words(), threadpool_limits(1, "blas"):
                if not all(self._valuation.is_sound(each) for each in [*due, node]):
                    so_far = self._valuation.work_so_far().values()
                    _refuse(check for done in so_far for check in done.checks)
        return self._valuation.table(name).copy()

    def warnings(self) -> list[str]:
        """Return a run's warnings on the inputs, and on the tables that are computed so far."""
        self._catch_up()
        checks = [c for done in self._valuation.work_so_far().values() for c in done.checks]
        checks += [check for own in self._state.replaced.values() for check in own]
        return self._passed_over + _messages([c for c in checks if c.severity == "warning"])

    def with_settings(self, changes: Mapping[str, Any]) -> "NotebookValuation":
        """Return a valuation with settings such as {"valuation.expense_inflation": 0.03} changed.

        They are checked as prudens.toml is, and inputs are read again where they bear on that.
        """
        if not isinstance(changes, Mapping):
            raise PrudensError('Give settings as a dict: {"valuation.expense_inflation": 0.03}.')
        state = self._state
        layers = (*state.changes, *(_nested(key, value) for key, value in changes.items()))
        before, settings = self._valuation.settings, state.files.settings(layers)
        stale = [t for t in inputs() if differ(before, settings, work.settings_for_reading(t))]
        state = replace(state, changes=layers)
        return self._with(
            state, self._read_again(state, settings, stale), {SETTINGS.name: settings}
        )

    def with_table(self, name: str, frame: pd.DataFrame) -> "NotebookValuation":
        """Return a valuation with this frame in place of an input or a computed table.

        The frame is read and checked as a file is. Messages number its rows from 0.
        """
        table, state = _table_named(name), self._state
        if table is SETTINGS:
            raise PrudensError("Change the settings with with_settings.")
        file = frames.as_file(table, frame)
        if isinstance(table, Input):
            state = replace(state, input_frames={**state.input_frames, table: file})
            return self._with(state, self._read_again(state, self._valuation.settings, [table]), {})
        reading = frames.read_frame(table, file, self._valuation.settings)
        _refuse(reading.checks)
        rows = Batches.of(reading.frames[table]).whole()
        checks = (*reading.checks, *self._checks_on(table, rows))
        _refuse(checks)
        state = replace(state, replaced={**state.replaced, name: checks})
        return self._with(state, {}, {name: table.conform(rows)})

    def roll_forward(self, months: int = 12) -> RolledValuation:
        """Return the valuation so many months later, if all goes as this one expects.

        Raise PrudensError if a run of this one up to the provisions would be refused.
        """
        if fixed := [name for name in self._state.replaced if name in results_of_the_later_day()]:
            raise PrudensError(
                f"The replaced {', '.join(fixed)} cannot be rolled forward, because the later day "
                "is valued again from the inputs and curves. Change those or the settings instead."
            )
        self.table("provisions")
        with _in_plain_words():
            return RolledValuation(self._valuation, months)

    def project(
        self, years: int = 5, *, progress: "Progress" = lambda path, year: None
    ) -> "SolvencyProjection":
        """Return the solvency position at each year's end, under the plan and stresses of [orsa].

        Raise PrudensError if a run of this quarter would be refused.
        """
        from prudens.orsa.projection import project, require_years

        require_years(years)
        if self._state.replaced:
            raise PrudensError(
                f"The replaced {', '.join(self._state.replaced)} cannot be projected, because each "
                "year is valued again from the inputs. Change those or the settings instead."
            )
        self.table("capital")
        with _in_plain_words(), threadpool_limits(1, "blas"):
            return project(self._valuation, years, progress)

    def _can_wait(self, node: Node) -> bool:
        """Return whether a node is left out of its stage until one of its tables is asked for.

        A step that values the quarter again can wait. In a what-if, so can a step that only
        reports, unless the user's facts or suites could have it refused.
        """
        if node.step is None or not node.step.only_reports:
            return bool(node.step and node.step.revalues)
        state = self._state
        is_what_if = bool(state.changes or state.input_frames or state.replaced)
        facts = {FACTS.name, STANDING_FACTS.name}.intersection(node.parents)
        has_facts = any(len(self._valuation.rows(name)) for name in facts)
        has_suite = any(table.name in state.files.user_suites.by_table for table in node.tables)
        return is_what_if and not has_facts and not has_suite

    def _catch_up(self) -> None:
        """Run the steps that a what-if has put off, such as the templates, where they can run."""
        with _in_plain_words(), threadpool_limits(1, "blas"):
            for node in (each for each in nodes() if each.step and each.step.only_reports):
                if set(map(writer_of, node.parents)) <= self._valuation.work_so_far().keys():
                    self._valuation.is_sound(node)

    def _checks_on(self, table: Table, rows: pd.DataFrame) -> Iterator[CheckResult]:
        """Yield the checks on a replaced result. It may disagree with the tables that it came from.

        So only its form and the user's own suite give errors. The rules on its sense give warnings.
        """
        before = self.table(table.name)
        on_form = apply_gate(table, {table.name: rows}, form_only=True)
        for check in on_form:
            problems = tuple(
                replace(each, remedy=each.remedy.replace(INTERNAL_FAULT, "Correct the frame."))
                for each in check.problems
            )
            yield check.model_copy(update={"problems": problems})
        if any(check.blocks for check in on_form):
            return
        if table is CURVES:
            yield from frames.curve_checks(rows, before)
        node = writer_of(table.name)
        known = self._valuation.known([*node.parents, *(each.name for each in node.tables)])
        if len(rows):
            for check in apply_gate(table, known | {table.name: rows})[len(on_form) :]:
                yield check.model_copy(update={"severity": "warning"})
        yield from self._state.files.user_suites.apply({table: rows})

    def _read_again(
        self, state: _State, settings: Settings, stale: Sequence[Input]
    ) -> dict[Input, work.Work]:
        """Return these inputs read again, and the policies if tables now go by other columns."""

        def read(table: Input, table_columns: Sequence[str] = ()) -> work.Work:
            if table in state.input_frames:
                return frames.read_frame(table, state.input_frames[table], settings, table_columns)
            return state.files.read(table, settings, table_columns)

        with _in_plain_words():
            new = {table: read(table) for table in stale if table is not POLICIES}
            columns = _table_columns(settings, {**state.readings, **new})
            before = _table_columns(self._valuation.settings, state.readings)
            if POLICIES in stale or columns != before:
                new[POLICIES] = read(POLICIES, columns)
        return new

    def _with(
        self, state: _State, new: Mapping[Input, work.Work], changes: Mapping[str, Any]
    ) -> "NotebookValuation":
        _refuse(
            [check for reading in new.values() if not reading.frames for check in reading.checks]
        )
        readings = {**state.readings, **new}
        changes = {**changes, **{table.name: each.frames[table] for table, each in new.items()}}
        valuation = self._valuation.with_changes(changes, read=_reader_of(readings))
        return NotebookValuation(replace(state, readings=readings, valuation=valuation))


def _reader_of(readings: Mapping[Input, work.Work]) -> Read:
    return lambda table, _: readings[table]


def _table_columns(settings: Settings, readings: Mapping[Input, work.Work]) -> tuple[str, ...]:
    known = {table.name: rows for table, rows in readings[ASSUMPTIONS].frames.items()}
    return work.columns_for_tables(POLICIES, {SETTINGS.name: settings, **known})


def _table_named(name: str) -> Table:
    names = [table.name for node in nodes() for table in node.tables]
    if name in names:
        return tables()[name]
    if name in tables():
        raise PrudensError(f"{name} records runs, so only the warehouse has it. See warnings().")
    raise PrudensError(f"{name} is not a table. {did_you_mean(str(name), names)}")


def _nested(key: str, value: Any) -> Toml:
    """Return a dotted key and its value as the tables of a settings file."""
    if isinstance(value, np.ndarray | np.generic | pd.Series):
        value = value.tolist()
    first, dot, rest = str(key).partition(".")
    return {first: _nested(rest, value) if dot else deepcopy(value)}


def _messages(checks: list[CheckResult]) -> list[str]:
    return [line for c in checks for line in frames.with_positions(c.sampled()).messages(FEW)]


def _refuse(checks: Iterable[CheckResult]) -> None:
    """Raise the messages of the checks that block, if there are any."""
    if lines := _messages([check for check in checks if check.blocks]):
        raise PrudensError("\n".join(lines))


@contextmanager
def _in_plain_words() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise PrudensError(describe(error)) from error
