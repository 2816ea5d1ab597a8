"""Builds arrays of records, whose fields compiled code reads by name."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from prudens.values import Records

_CACHED_ROWS = 4096  # so many records stay in the processor's cache while each field is written


def as_records(**fields: NDArray[Any]) -> Records:
    """Return arrays of one shape as one array of records, with a field for each."""
    shape = next(iter(fields.values())).shape
    layout = np.dtype([(name, values.dtype) for name, values in fields.items()], align=True)
    records = np.empty(shape, layout)
    for start in range(0, len(records), _CACHED_ROWS):
        rows = slice(start, start + _CACHED_ROWS)
        for name, values in fields.items():
            records[name][rows] = values[rows]
    return records


def from_rows(rows: Sequence[Mapping[str, object]]) -> Records:
    """Return one record for each mapping. They all have the same keys."""
    return as_records(**{name: np.array([row[name] for row in rows]) for name in rows[0]})


def stacked(tables: Sequence[Records]) -> Records:
    """Return several arrays of rates by class, duration and age as one, class after class."""
    durations = np.arange(max(table.shape[1] for table in tables))
    return np.concatenate([table.take(durations, axis=1, mode="clip") for table in tables])
