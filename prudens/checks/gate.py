"""Applies a table's expectations and rules, batch by batch, and gives one result for each."""

import inspect
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from prudens.batches import Batches
from prudens.checks.across_batches import possible_repeats
from prudens.checks.catalogue import suite_of
from prudens.checks.expectations import NOT_NULL, Expectation, Judge, as_rule, plain_judge
from prudens.checks.form import column_expectations, declared_suite, key_expectations
from prudens.checks.problems import problems
from prudens.checks.rules import Rule, Suite
from prudens.errors import Problem
from prudens.tables.catalogue import tables
from prudens.tables.table import SOURCE_FILE, SOURCE_ROW, Table
from prudens.warehouse.records import SAMPLE_SIZE, CheckResult


def apply_gate(
    table: Table, known: Mapping[str, Any], judge: Judge = plain_judge, *, form_only: bool = False
) -> tuple[CheckResult, ...]:
    """Return the result of each rule on the table `known[table.name]`.

    The judge decides the expectations that follow from the table's declaration. The rules of its
    `@suite` are worked out here meanwhile.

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
        on_form, on_sense = _start_judging(table, frame, keyed, judge), []
        try:
            if has_all and fault is None:
                on_sense = list(suite.rules(**part))
        except (ArithmeticError, LookupError, TypeError, ValueError) as error:
            fault = error
        sense.add(frame, on_sense)
        form.add(frame, on_form())
    # The rules on sense may rely on the form, for instance on a unique key.
    if fault and not any(result.blocks for result in form.results()):
        raise fault
    # In the order of the declaration, even where a column is empty in the first batch.
    order = [each.name for each in declared_suite(table)]
    on_suite = sorted(form.results(), key=lambda result: order.index(result.expectation))
    judged = {"rows_judged": Batches.of(known[table.name]).rows}
    return (*(result.model_copy(update=judged) for result in on_suite), *sense.results())


def _start_judging(
    table: Table, frame: pd.DataFrame, keyed: pd.DataFrame, judge: Judge
) -> Callable[[], list[Rule]]:
    """Return a function that waits for the judge, and gives a rule for each expectation.

    `keyed` has the rows among which to look for a repeated key, from whichever batch.
    """
    filled = frame.count()
    on_key = key_expectations(table)
    # With no value to judge, an expectation on values would only count as a check passed.
    on_columns = tuple(
        each
        for each in column_expectations(table)
        if filled[each.columns[0]] or (each.type == NOT_NULL and len(frame))
    )
    parts: list[tuple[Sequence[Expectation], pd.DataFrame]] = (
        [(on_key + on_columns, frame)] if keyed is frame else [(on_key, keyed), (on_columns, frame)]
    )
    promised = [judge(table.name, suite, rows[_read_by(suite)]) for suite, rows in parts]

    def rules() -> Iterator[Rule]:
        for (suite, rows), outcomes in zip(parts, promised, strict=True):
            for expectation, outcome in zip(suite, outcomes.result(), strict=True):
                if outcome.error:
                    raise RuntimeError(f"The gate of {table.name} broke: {outcome.error}")
                yield as_rule(expectation, outcome, rows)

    return lambda: list(rules())


def _read_by(suite: Sequence[Expectation]) -> list[str]:
    return list(dict.fromkeys(name for expectation in suite for name in expectation.columns))


def result_of(table: Table, frame: pd.DataFrame, rule: Rule) -> CheckResult:
    """Return the result of one rule on a whole table."""
    failures = _RuleFailures(table)
    failures.add(frame, [rule])
    return failures.results()[0]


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

    def add(self, frame: pd.DataFrame, rules: Sequence[Rule]) -> None:
        """Count one batch's failures, and describe those that will be listed."""
        seen: Counter[str] = Counter()
        for rule in rules:
            positions = rule.failing_positions()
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
