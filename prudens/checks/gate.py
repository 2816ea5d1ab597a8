"""Applies a table's expectations and rules, batch by batch, and gives one result for each."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from prudens.batches import Batches
from prudens.checks.across_batches import key_hashes, possible_repeats
from prudens.checks.catalogue import suite_of
from prudens.checks.expectations import NOT_NULL, Expectation, Judge, as_rule, plain_judge
from prudens.checks.form import column_expectations, declared_suite, key_expectations
from prudens.checks.problems import problems
from prudens.checks.rules import Rule, Suite
from prudens.errors import Problem
from prudens.frames import columns_of
from prudens.mapping import map_batches, one_by_one
from prudens.tables.catalogue import tables
from prudens.tables.table import SOURCE_FILE, SOURCE_ROW, Table
from prudens.values import Ints
from prudens.warehouse.records import SAMPLE_SIZE, CheckResult


def apply_gate(
    table: Table, known: Mapping[str, Any], judge: Judge = plain_judge, *, form_only: bool = False
) -> tuple[CheckResult, ...]:
    """Return the result of each rule on the table `known[table.name]`.

    The judge decides the expectations that follow from the table's declaration. The rules of its
    `@suite` are worked out meanwhile. Several batches go to the run's cluster, if it has one.

    `known` also holds whatever else the table's suite reads. Where one of those could not be read,
    only the table's form is checked, unless the suite gives it a default. An error lists every row
    that fails, and a warning the first few.
    """
    suite = suite_of(table)
    has_all = all(name in known for name in suite.required) and not form_only
    arguments = suite.arguments(known) if has_all else {}
    form, sense = _RuleFailures(table), _RuleFailures(table)
    fault: Exception | None = None
    batches = _batches(suite, known[table.name], arguments)
    whole = {name: each for name, each in arguments.items() if name not in batches[0]}
    is_split = len(batches) > 1
    gate = _Gate(table, judge, whole, tuple(arguments) if has_all else None, is_split)
    hashes = []
    for found in (map_batches if is_split else one_by_one)(_gated, batches, gate):
        form.extend(found.form)
        hashes += found.key_hashes
        if fault is None:
            sense.extend(found.sense)
            fault = found.fault
    if hashes:
        suspects = possible_repeats(table, Batches.of(known[table.name]), hashes)
        on_key = _start_judging(table, key_expectations(table), suspects, judge)
        form.extend(_RuleFailures.of(table, suspects, on_key()))
    # The rules on sense may rely on the form, for instance on a unique key.
    if fault and not any(result.blocks for result in form.results()):
        raise fault
    # In the order of the declaration, even where a column is empty in the first batch.
    order = [each.name for each in declared_suite(table)]
    on_suite = sorted(form.results(), key=lambda result: order.index(result.expectation))
    judged = {"rows_judged": Batches.of(known[table.name]).rows}
    return (*(result.model_copy(update=judged) for result in on_suite), *sense.results())


@dataclass(frozen=True)
class _Gate:
    """What all batches of a table are gated with."""

    table: Table
    judge: Judge
    whole: Mapping[str, Any]
    """The suite's arguments that are the same for every batch."""
    needs: tuple[str, ...] | None
    """The names of all the suite's arguments, or None if its named checks are not to run."""
    is_split: bool
    """Whether there are several batches, so that a repeated key must be looked for across them."""


_Batch = Mapping[str, Callable[[], pd.DataFrame]]
"""The same rows of the gated table, and of the batched tables that its suite reads."""


@dataclass(frozen=True)
class _Findings:
    """What a gate has found in one batch."""

    form: "_RuleFailures"
    sense: "_RuleFailures"
    fault: Exception | None
    """What the suite raised, which a failure of the form in any batch may explain."""
    key_hashes: list[Ints]
    """The hash of each row's key, by which repeats are found in a table of several batches."""


def _gated(batch: _Batch, gate: _Gate) -> _Findings:
    table, frames = gate.table, {name: load() for name, load in batch.items()}
    frame, known = frames[table.name], {**gate.whole, **frames}
    on_key = () if gate.is_split else key_expectations(table)
    on_form = _start_judging(table, on_key + _on_filled_columns(table, frame), frame, gate.judge)
    hashes = [key_hashes(frame[list(table.key)])] if gate.is_split and table.key else []
    on_sense, fault = [], None
    try:
        if gate.needs is not None:
            on_sense = list(suite_of(table).rules(**{name: known[name] for name in gate.needs}))
    except (ArithmeticError, LookupError, TypeError, ValueError) as error:
        fault = error
    sense = _RuleFailures.of(table, frame, on_sense)
    return _Findings(_RuleFailures.of(table, frame, on_form()), sense, fault, hashes)


def _on_filled_columns(table: Table, frame: pd.DataFrame) -> tuple[Expectation, ...]:
    """Return the expectations on columns, without those that have no value to judge.

    They would only count as checks passed.
    """
    has_value = np.asarray(frame.notna().to_numpy().any(axis=0))  # quicker than frame.count()
    filled = dict(zip(frame.columns.tolist(), has_value, strict=True))
    return tuple(
        each
        for each in column_expectations(table)
        if filled[each.columns[0]] or (each.type == NOT_NULL and len(frame))
    )


def _start_judging(
    table: Table, suite: Sequence[Expectation], rows: pd.DataFrame, judge: Judge
) -> Callable[[], list[Rule]]:
    """Return a function that waits for the judge, and gives a rule for each expectation."""
    promised = judge(table.name, suite, columns_of(rows, _read_by(suite)))

    def rules() -> Iterator[Rule]:
        for expectation, outcome in zip(suite, promised.result(), strict=True):
            if outcome.error:
                raise RuntimeError(f"The gate of {table.name} broke: {outcome.error}")
            yield as_rule(expectation, outcome, rows)

    return lambda: list(rules())


def _read_by(suite: Sequence[Expectation]) -> list[str]:
    return list(dict.fromkeys(name for expectation in suite for name in expectation.columns))


def result_of(table: Table, frame: pd.DataFrame, rule: Rule) -> CheckResult:
    """Return the result of one rule on a whole table."""
    return _RuleFailures.of(table, frame, [rule]).results()[0]


def _batches(
    suite: Suite, rows: pd.DataFrame | Batches, arguments: Mapping[str, Any]
) -> list[_Batch]:
    """Return the batches to gate, unloaded. If one table is shorter, its last ones have no rows."""
    table = suite.table
    if isinstance(rows, pd.DataFrame):
        if not table.batched or not any(isinstance(a, Batches) for a in arguments.values()):
            frame = rows
            return [{table.name: lambda: frame}]
        rows = Batches.of(rows)
    others = {
        name: replace(Batches.of(argument), size=rows.size, columns=_needed(suite, name))
        for name, argument in arguments.items()
        if name != table.name and name in tables() and tables()[name].batched
    }
    batched = {**others, table.name: rows}
    return [
        {name: each.unloaded(number) for name, each in batched.items()}
        for number in range(max(map(len, batched.values())))
    ]


def _needed(suite: Suite, name: str) -> Sequence[str] | None:
    if name not in suite.columns:
        return None
    other = tables()[name]
    return [*other.key, *suite.columns[name], *([SOURCE_FILE, SOURCE_ROW] if other.traced else [])]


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

    @classmethod
    def of(cls, table: Table, frame: pd.DataFrame, rules: Sequence[Rule]) -> "_RuleFailures":
        """Return one batch's failures, counted, and described where they may be listed."""
        failures, seen = {}, Counter[str]()
        for rule in rules:
            positions = rule.failing_positions()
            seen[rule.name] += 1
            failures[rule.name, seen[rule.name]] = found = _Failures(rule.severity, len(positions))
            if len(listed := positions[: None if rule.severity == "error" else SAMPLE_SIZE]):
                found.problems += problems(table, frame, rule, rule.values.index[listed])
        return cls(table, failures)

    def extend(self, later: "_RuleFailures") -> None:
        """Add the failures of the next batch."""
        for key, more in later.failures.items():
            found = self.failures.setdefault(key, _Failures(more.severity))
            found.count += more.count
            room = None if more.severity == "error" else SAMPLE_SIZE - len(found.problems)
            found.problems += more.problems[:room]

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
