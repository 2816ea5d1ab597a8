"""Applies a table's suite with Great Expectations, and says where each failure lies."""

import inspect
import os
import posixpath
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from prudens.errors import Problem
from prudens.tables.table import SOURCE_FILE, SOURCE_ROW, Input, Table
from prudens.warehouse.records import SAMPLE_SIZE, CheckResult
from quality.form import form_rules
from quality.rules import Rule, Values
from quality.suites import suite_of

Labels: TypeAlias = "pd.Index[Any]"


def apply_gate(table: Table, known: Mapping[str, Any]) -> tuple[CheckResult, ...]:
    """Checks `known[table.name]`. `known` also holds whatever else the table's suite reads.

    Where one of those could not be read, only the table's form is checked, unless the suite gives
    it a default. An error lists every row that fails, and a warning the first few.
    """
    frame = known[table.name]
    suite = suite_of(table)
    rules = list(form_rules(table, frame))
    results = _validate(table, frame, rules)
    parameters = inspect.signature(suite.rules).parameters
    if any(name not in known and p.default is p.empty for name, p in parameters.items()):
        return results
    try:
        rules = list(suite.rules(**{name: known[name] for name in suite.needs if name in known}))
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
        labels = rule.values.index[positions[: None if rule.severity == "error" else SAMPLE_SIZE]]
        problems = _problems(table, frame, rule, labels) if count else ()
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
    """For each rule by its number: how many values fail, and their positions."""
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
            result_format={"result_format": "COMPLETE", "return_unexpected_index_query": False},
        )
        for result in outcome.results:
            if "unexpected_count" not in result.result:
                raise RuntimeError(f"The suite of {table.name} broke: {result.exception_info}")
            positions = result.result.get("unexpected_index_list") or []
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


def _problems(table: Table, frame: pd.DataFrame, rule: Rule, labels: Labels) -> Iterator[Problem]:
    rows = frame if rule.rows is None else rule.rows
    whole = _files_of(frame) if isinstance(table, Input) else None
    shown, count = rule.shown, len(labels)
    column = None if shown is None or shown.name is None else str(shown.name)
    for (place, number), remedy, value in zip(
        _places(table, rows, labels, whole or table.name),
        [rule.remedy] * count if isinstance(rule.remedy, str) else _cells(rule.remedy, labels),
        [None] * count if shown is None else _cells(shown, labels),
        strict=True,
    ):
        if rule.is_notice:
            yield Problem(remedy, file=place, row=number)
        else:
            yield Problem(f"fails “{rule.name}”", remedy, place, number, column, value)


def _files_of(frame: pd.DataFrame) -> str | None:
    """The file that an input comes from, or the folder of its files."""
    files = list(frame[SOURCE_FILE].dropna().unique()) if SOURCE_FILE in frame else []
    return posixpath.commonpath(files) if files else None


def _places(
    table: Table, rows: pd.DataFrame, labels: Labels, whole: str
) -> Iterator[tuple[str, int | None]]:
    """File and row where they are known, or else the row's name."""
    names = [name for name in table.key if name in rows] or list(rows.columns[:1])
    wanted = rows.columns.intersection([*names, SOURCE_FILE, SOURCE_ROW])
    found = rows.loc[rows.index.isin(labels) & ~rows.index.duplicated(), wanted].to_dict("index")
    for row in map(found.get, labels):
        if not row:
            yield whole, None
        elif pd.notna(row.get(SOURCE_FILE)):
            yield row[SOURCE_FILE], int(row[SOURCE_ROW])
        else:
            yield f"{table.name} ({', '.join(f'{n} {_text(row[n])}' for n in names)})", None


def _cells(cells: Values, labels: Labels) -> list[str]:
    return [_text(cell) for cell in cells[~cells.index.duplicated()].loc[labels]]


def _text(value: Any) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, pd.Timestamp):
        return value.date().isoformat()
    return f"{value:.12g}" if isinstance(value, float | np.floating) else str(value)
