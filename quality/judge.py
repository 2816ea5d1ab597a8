"""Has Great Expectations judge many rules in one call.

An expectation costs milliseconds however few its values, and a long column costs by the value. So
all rules put their values and bounds in one pair of columns, in which each has its own stretch.
"""

import os
from collections.abc import Sequence
from functools import cache
from typing import Any, TypeAlias

import numpy as np
import numpy.typing as npt
import pandas as pd

from prudens.checks.rules import Rule
from prudens.values import Floats, Ints

Array: TypeAlias = npt.NDArray[Any]


def failing_positions(rules: Sequence[Rule]) -> list[Ints]:
    """Return, for each rule, the positions of its values that are out of its bounds.

    Values are within bounds if their extremes are, so the others are judged only if those fail.
    """
    values = [rule.values.to_numpy() for rule in rules]
    refused = _refused(rules, [_extremes(cells) for cells in values])
    # Truths have no values but their extremes.
    again = [n for n, cells in enumerate(values) if len(refused[n]) and cells.dtype != bool]
    in_full = _refused([rules[n] for n in again], [np.unique(values[n]) for n in again])
    for n, cells in zip(again, in_full, strict=True):
        refused[n] = cells
    return [
        np.flatnonzero(np.isin(cells, bad) if len(bad) else [])
        for cells, bad in zip(values, refused, strict=True)
    ]


def _extremes(values: Array) -> Array:
    return np.array([values.min(), values.max()]) if len(values) else values


def _refused(rules: Sequence[Rule], samples: Sequence[Array]) -> list[Array]:
    """Return the values of each rule's sample that are out of its bounds."""
    lengths = [len(sample) for sample in samples]
    if not sum(lengths):
        return list(samples)
    values = np.concatenate(samples, dtype=float)
    low, high = np.repeat([rule.bounds for rule in rules], lengths, axis=0).T
    refused = np.zeros(len(values), dtype=bool)
    positions = _unordered(np.concatenate([low, values]), np.concatenate([values, high]))
    refused[positions % len(values)] = True
    stretches = np.split(refused, np.cumsum(lengths)[:-1])
    return [sample[bad] for sample, bad in zip(samples, stretches, strict=True)]


def _unordered(lesser: Floats, greater: Floats) -> Ints:
    """Return the positions at which `greater` is not at least `lesser`."""
    batches, expectation = _great_expectations()
    pairs = pd.DataFrame({"lesser": lesser, "greater": greater})
    outcome = batches.get_batch({"dataframe": pairs}).validate(
        expectation,
        result_format={"result_format": "COMPLETE", "return_unexpected_index_query": False},
    )
    positions = outcome.result.get("unexpected_index_list") or []
    # It passes over a pair of missing values, which a gate must not.
    if outcome.result.get("unexpected_count") != len(positions) or outcome.result["missing_count"]:
        raise RuntimeError(f"A gate broke: {outcome.exception_info}")
    return np.array(positions, dtype=np.int64)


@cache
def _great_expectations() -> tuple[Any, Any]:
    """Return its batch definition and expectation. It is slow to import, so that waits till now."""
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    import great_expectations as gx
    from great_expectations.data_context.types.base import ProgressBarsConfig
    from great_expectations.expectations.core import (
        expect_column_pair_values_a_to_be_greater_than_b as pairs,
    )

    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    source = context.data_sources.add_pandas("prudens")
    expectation = pairs.ExpectColumnPairValuesAToBeGreaterThanB(
        column_A="greater", column_B="lesser", or_equal=True
    )
    batches = source.add_dataframe_asset("table").add_batch_definition_whole_dataframe("whole")
    return batches, expectation
