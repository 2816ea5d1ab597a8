"""Gives quick forms of the pandas calls that cost most on short tables. A close makes thousands."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from prudens.values import Ints


def columns_of(frame: pd.DataFrame, names: Iterable[str]) -> pd.DataFrame:
    """Return `frame[names]`, without the index of names that pandas would build for it."""
    positions = {name: position for position, name in enumerate(frame.columns.tolist())}
    return frame.take([positions[name] for name in names], axis="columns")


def positions_by(frame: pd.DataFrame, names: list[str]) -> dict[Any, Ints]:
    """Return, for each combination of values in these columns, the positions of its rows."""
    return {key: np.asarray(rows) for key, rows in frame.groupby(names).indices.items()}


def records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """Return each row as a dict of plain values, with None for a missing one."""
    names = frame.columns.tolist()
    rows = frame.to_numpy(object, na_value=None).tolist()  # type: ignore[arg-type]
    return [dict(zip(names, row, strict=True)) for row in rows]
