"""Has Great Expectations judge many rules in one call.

An expectation costs milliseconds however few its values, and a long column costs by the value. So
the rules that share an expectation share a column, in which each has its own stretch.
"""

import os
from collections.abc import Sequence
from functools import cache
from typing import Any, TypeAlias

import numpy as np
import numpy.typing as npt
import pandas as pd

from prudens.values import Bools, Ints
from quality.rules import Rule

Array: TypeAlias = npt.NDArray[Any]


def failing_positions(rules: Sequence[Rule]) -> list[Ints]:
    """For each rule, where among its values it fails.

    Values are within bounds if their extremes are, so the others are judged only if those fail.
    """
    values = [rule.values.to_numpy() for rule in rules]
    samples = [
        cells if rule.bounds is None else _extremes(cells)
        for rule, cells in zip(rules, values, strict=True)
    ]
    refused = _refused(rules, samples)
    again = [n for n, rule in enumerate(rules) if rule.bounds and refused[n].any()]
    again = [n for n in again if values[n].dtype != bool]  # a truth has only its extremes
    for n in again:
        samples[n] = np.unique(values[n])
    verdicts = _refused([rules[n] for n in again], [samples[n] for n in again])
    for n, verdict in zip(again, verdicts, strict=True):
        refused[n] = verdict
    return [
        np.flatnonzero(np.isin(cells, sample[bad]) if bad.any() else bad)
        for cells, sample, bad in zip(values, samples, refused, strict=True)
    ]


def _extremes(values: Array) -> Array:
    return np.array([values.min(), values.max()]) if len(values) else values


def _refused(rules: Sequence[Rule], samples: Sequence[Array]) -> list[Bools]:
    """Which values of each rule's sample are unexpected."""
    lengths = [len(sample) for sample in samples]
    if not sum(lengths):
        return [np.zeros(0, dtype=bool) for _ in samples]
    values = np.concatenate(samples, dtype=float)
    owner = np.repeat(np.arange(len(rules)), lengths)
    low, high = np.array([rule.bounds or (0, 0) for rule in rules], dtype=float)[owner].T
    is_key = np.array([rule.bounds is None for rule in rules])[owner]
    bounded, keyed = np.flatnonzero(~is_key), np.flatnonzero(is_key)
    columns = {
        "greater": np.concatenate([values[bounded], high[bounded]]),
        "lesser": np.concatenate([low[bounded], values[bounded]]),
        "key": values[keyed] * len(rules) + owner[keyed],  # so that no two rules share a key
    }
    unordered, repeated = _unexpected(columns)
    refused = np.zeros(len(values), dtype=bool)
    refused[np.tile(bounded, 2)[unordered]] = True
    refused[keyed[repeated]] = True
    return np.split(refused, np.cumsum(lengths)[:-1])


def _unexpected(columns: dict[str, Array]) -> tuple[list[int], list[int]]:
    """The positions at which `greater` is below `lesser`, and those of repeats in `key`."""
    batches = _batch_definition()
    import great_expectations as gx

    expectations: dict[str, Any] = {}
    if len(columns["greater"]):
        expectations["column_A"] = gx.expectations.ExpectColumnPairValuesAToBeGreaterThanB(
            column_A="greater", column_B="lesser", or_equal=True
        )
    if len(columns["key"]):
        expectations["column"] = gx.expectations.ExpectColumnValuesToBeUnique(column="key")
    # Shorter columns are padded with missing values, which these expectations pass over.
    frame = pd.DataFrame({name: pd.Series(cells) for name, cells in columns.items()})
    outcome = batches.get_batch({"dataframe": frame}).validate(
        gx.ExpectationSuite("gate", list(expectations.values())),
        result_format={"result_format": "COMPLETE", "return_unexpected_index_query": False},
    )
    found: dict[bool, list[int]] = {}
    for result in outcome.results:
        positions = result.result.get("unexpected_index_list") or []
        if result.result.get("unexpected_count") != len(positions):
            raise RuntimeError(f"A gate broke: {result.exception_info}")
        found["column" in result.expectation_config.kwargs] = positions
    return found.get(False, []), found.get(True, [])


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
