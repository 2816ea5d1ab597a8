"""Applies a table's suite with Great Expectations, and says where each failure lies."""

import os
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from prudens.errors import Problem
from prudens.tables.table import SOURCE_FILE, SOURCE_ROW, Table
from prudens.warehouse.records import SAMPLE_SIZE, CheckResult
from quality.form import form_rules
from quality.rules import Rule, Values
from quality.suites import suite_of


def apply_gate(table: Table, known: Mapping[str, Any]) -> tuple[CheckResult, ...]:
    """Checks `known[table.name]`. `known` also holds whatever else the table's suite reads.

    Where one of those could not be read, only the table's form is checked.
    """
    frame = known[table.name]
    suite = suite_of(table)
    rules = list(form_rules(table, frame))
    results = _validate(table, frame, rules)
    if not known.keys() >= set(suite.needs):
        return results
    try:
        rules = list(suite.rules(**{name: known[name] for name in suite.needs}))
    except (ArithmeticError, LookupError, TypeError, ValueError):
        # The rules on sense may rely on the form, for instance on a unique key.
        if any(result.blocks for result in results):
            return results
        raise
    return results + _validate(table, frame, rules)


def _validate(table: Table, frame: pd.DataFrame, rules: Sequence[Rule]) -> tuple[CheckResult, ...]:
    failures = dict(_unexpected(table, rules))
    results = []
    for number, rule in enumerate(rules):
        count, positions = failures.get(number, (0, []))
        problems = (_problem(table, frame, rule, rule.values.index[at]) for at in positions)
        results.append(
            CheckResult(
                table=table.name,
                expectation=rule.name,
                severity=rule.severity,
                unexpected_count=count,
                problems=tuple(problems),
            )
        )
    return tuple(results)


def _unexpected(table: Table, rules: Sequence[Rule]) -> Iterator[tuple[int, tuple[int, list[int]]]]:
    """For each rule by its number: how many values fail, and the positions of the first few."""
    batches = _batch_definition()
    import great_expectations as gx

    by_length: dict[int, dict[str, Rule]] = defaultdict(dict)
    for number, rule in enumerate(rules):
        if len(rule.values):
            by_length[len(rule.values)][str(number)] = rule
    for columns in by_length.values():
        expectations = [
            getattr(gx.expectations, rule.expectation)(column=column, **rule.arguments)
            for column, rule in columns.items()
        ]
        values = pd.DataFrame({column: rule.values.to_numpy() for column, rule in columns.items()})
        outcome = batches.get_batch({"dataframe": values}).validate(
            gx.ExpectationSuite(table.name, expectations),
            result_format={"result_format": "SUMMARY", "partial_unexpected_count": SAMPLE_SIZE},
        )
        for result in outcome.results:
            if "unexpected_count" not in result.result:
                raise RuntimeError(f"The suite of {table.name} broke: {result.exception_info}")
            positions = result.result.get("partial_unexpected_index_list") or []
            number = int(result.expectation_config.kwargs["column"])
            yield number, (result.result["unexpected_count"], positions)


@cache
def _batch_definition() -> Any:
    """Great Expectations takes seconds to import, so only a step that really runs pays for it."""
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    import great_expectations as gx
    from great_expectations.data_context.types.base import ProgressBarsConfig

    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    source = context.data_sources.add_pandas("prudens")
    return source.add_dataframe_asset("table").add_batch_definition_whole_dataframe("whole")


def _problem(table: Table, frame: pd.DataFrame, rule: Rule, label: Any) -> Problem:
    rows = frame if rule.rows is None else rule.rows
    place, number = table.name, None
    if label in rows.index:
        row = rows.loc[[label]].iloc[0]
        if pd.notna(row.get(SOURCE_FILE)):
            place, number = row[SOURCE_FILE], int(row[SOURCE_ROW])
        elif names := [name for name in table.key if name in row] or list(row.index[:1]):
            place += f" ({', '.join(f'{name} {_text(row[name])}' for name in names)})"
    shown = rule.shown
    remedy = rule.remedy if isinstance(rule.remedy, str) else _cell(rule.remedy, label)
    if rule.is_notice:
        return Problem(remedy, file=place, row=number)
    return Problem(
        cause=f"fails “{rule.name}”",
        remedy=remedy,
        file=place,
        row=number,
        column=None if shown is None or shown.name is None else str(shown.name),
        value=None if shown is None else _cell(shown, label),
    )


def _cell(cells: Values, label: Any) -> str:
    return _text(cells.loc[[label]].iloc[0])


def _text(value: Any) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, pd.Timestamp):
        return value.date().isoformat()
    return f"{value:.12g}" if isinstance(value, float | np.floating) else str(value)
