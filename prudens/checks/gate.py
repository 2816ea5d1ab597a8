"""Applies a table's suite, batch by batch, and gives one result for each rule."""

import inspect
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from prudens.batches import Batches
from prudens.checks.across_batches import possible_repeats
from prudens.checks.catalogue import suite_of
from prudens.checks.form import form_rules
from prudens.checks.problems import problems
from prudens.checks.rules import Rule, Suite
from prudens.errors import Problem
from prudens.tables.catalogue import tables
from prudens.tables.table import SOURCE_FILE, SOURCE_ROW, Table
from prudens.values import Ints
from prudens.warehouse.records import SAMPLE_SIZE, CheckResult

Judge = Callable[[Sequence[Rule]], list[Ints]]
"""Returns, for each rule, the positions of its values that are out of its bounds."""


def plain_judge(rules: Sequence[Rule]) -> list[Ints]:
    """Return each rule's failing positions, found with NumPy alone."""
    cells = (rule.values.to_numpy(dtype=float) for rule in rules)
    return [
        np.flatnonzero(~((rule.bounds[0] <= values) & (values <= rule.bounds[1])))
        for rule, values in zip(rules, cells, strict=True)
    ]


def apply_gate(
    table: Table, known: Mapping[str, Any], judge: Judge = plain_judge, *, form_only: bool = False
) -> tuple[CheckResult, ...]:
    """Return the result of each rule on the table `known[table.name]`.

    `known` also holds whatever else the table's suite reads. Where one of those could not be read,
    only the table's form is checked, unless the suite gives it a default. An error lists every row
    that fails, and a warning the first few.
    """
    suite = suite_of(table)
    parameters = inspect.signature(suite.rules).parameters
    has_all = all(name in known or p.default is not p.empty for name, p in parameters.items())
    has_all = has_all and not form_only
    arguments = {name: known[name] for name in suite.needs if name in known and has_all}
    form, sense = _RuleFailures(table), _RuleFailures(table)
    fault: Exception | None = None
    for frame, keyed, part in _in_batches(suite, known[table.name], arguments):
        on_form, on_sense = list(form_rules(table, frame, keyed)), []
        try:
            if has_all and fault is None:
                on_sense = list(suite.rules(**part))
        except (ArithmeticError, LookupError, TypeError, ValueError) as error:
            fault = error
        positions = judge([*on_form, *on_sense])
        form.add(frame, on_form, positions[: len(on_form)])
        sense.add(frame, on_sense, positions[len(on_form) :])
    # The rules on sense may rely on the form, for instance on a unique key.
    if fault and not any(result.blocks for result in form.results()):
        raise fault
    return form.results() + sense.results()


def _in_batches(
    suite: Suite, rows: pd.DataFrame | Batches, arguments: Mapping[str, Any]
) -> Iterator[tuple[pd.DataFrame, pd.DataFrame, Mapping[str, Any]]]:
    """Yield each batch, the rows whose keys to judge with it, and the suite's arguments for it."""
    table = suite.table
    if isinstance(rows, pd.DataFrame):
        if not table.batched or not any(isinstance(a, Batches) for a in arguments.values()):
            yield rows, rows, arguments
            return
        rows = Batches.of(rows)
    others = {
        name: replace(Batches.of(argument), size=rows.size, columns=_needed(suite, name))
        for name, argument in arguments.items()
        if name != table.name and name in tables() and tables()[name].batched
    }
    keyed = possible_repeats(table, rows) if table.key and len(rows) > 1 else None
    for number in range(max(map(len, [rows, *others.values()]))):
        frame = _batch(rows, number)
        frames = {name: _batch(other, number) for name, other in others.items()}
        frames[table.name] = frame
        part = {name: frames.get(name, whole) for name, whole in arguments.items()}
        yield frame, frame if keyed is None else keyed.iloc[: 0 if number else None], part


def _needed(suite: Suite, name: str) -> Sequence[str] | None:
    if name not in suite.columns:
        return None
    other = tables()[name]
    return [*other.key, *suite.columns[name], *([SOURCE_FILE, SOURCE_ROW] if other.traced else [])]


def _batch(batches: Batches, number: int) -> pd.DataFrame:
    """Return a batch, or no rows past the end, so that a gate sees if one table is shorter."""
    return batches[number] if number < len(batches) else batches[-1].iloc[:0]


@dataclass
class _Failures:
    severity: str
    count: int = 0
    problems: list[Problem] = field(default_factory=list)


@dataclass
class _RuleFailures:
    """The failures of each rule so far. Rules of one name are told apart by their order."""

    table: Table
    failures: dict[tuple[str, int], _Failures] = field(default_factory=dict)

    def add(self, frame: pd.DataFrame, rules: Sequence[Rule], failing: Sequence[Ints]) -> None:
        """Count one batch's failures, and describe those that will be listed."""
        seen: Counter[str] = Counter()
        for rule, positions in zip(rules, failing, strict=True):
            seen[rule.name] += 1
            found = self.failures.setdefault((rule.name, seen[rule.name]), _Failures(rule.severity))
            found.count += len(positions)
            room = None if rule.severity == "error" else SAMPLE_SIZE - len(found.problems)
            if len(listed := positions[:room]):
                found.problems += problems(self.table, frame, rule, rule.values.index[listed])

    def results(self) -> tuple[CheckResult, ...]:
        """Return one result for each rule, over all batches so far."""
        return tuple(
            CheckResult(
                table=self.table.name,
                expectation=name,
                severity=found.severity,
                unexpected_count=found.count,
                problems=tuple(found.problems),
            )
            for (name, _), found in self.failures.items()
        )
