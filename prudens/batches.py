"""Passes a table with a row per policy in batches, so that it is never all in memory."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeVar

import pandas as pd

from prudens.mapping import map_batches, one_by_one

T = TypeVar("T")

BATCH_ROWS = 250_000
"""Rows in a batch. It is not a setting, because it decides the last bits of every sum."""

Load = Callable[[int, int, Sequence[str] | None], pd.DataFrame]
"""Returns the rows from `start` to before `stop`, in the named columns, or in all for None."""

Decode = Callable[[], pd.DataFrame]
"""Returns rows from the encoded bytes that it holds. It can be pickled."""


@dataclass(frozen=True)
class Portable:
    """A `Load` that can also hand rows over as they lie on disk, for another machine to decode."""

    load: Load
    encoded: Callable[[int, int, Sequence[str] | None], Decode]

    def __call__(self, start: int, stop: int, columns: Sequence[str] | None) -> pd.DataFrame:
        """Return the rows, decoded here."""
        return self.load(start, stop, columns)


@dataclass(frozen=True)
class Unloaded:
    """Some rows of a table, which are loaded when this is called, and indexed by their position."""

    load: Load
    start: int
    stop: int
    columns: Sequence[str] | None

    def __call__(self) -> pd.DataFrame:
        """Return the rows."""
        return _indexed(self.load(self.start, self.stop, self.columns), self.start, self.stop)

    def __reduce__(self) -> tuple[Any, ...]:
        """Send a worker a function that holds the rows, still encoded if the table allows it."""
        if isinstance(self.load, Portable):
            decode = self.load.encoded(self.start, self.stop, self.columns)
            return partial, (_decoded, decode, self.start, self.stop)
        return partial, (pd.DataFrame, self())


@dataclass(frozen=True, eq=False)
class Batches:
    """A table as frames of `size` rows, each loaded on demand and indexed by position in the table.

    There is always a first batch, so a table without rows still shows its columns.
    """

    rows: int
    load: Load
    size: int = field(default_factory=lambda: BATCH_ROWS)
    columns: Sequence[str] | None = None

    @classmethod
    def of(cls, table: "pd.DataFrame | Batches") -> "Batches":
        """Return a frame as batches. Batches are returned as they are."""
        if isinstance(table, Batches):
            return table

        def load(start: int, stop: int, columns: Sequence[str] | None) -> pd.DataFrame:
            return (table if columns is None else table[list(columns)]).iloc[start:stop]

        return cls(len(table), load)

    def __len__(self) -> int:
        return max(1, -(-self.rows // self.size))

    def __getitem__(self, number: int) -> pd.DataFrame:
        return self.unloaded(range(len(self))[number])()

    def __iter__(self) -> Iterator[pd.DataFrame]:
        return (self[number] for number in range(len(self)))

    def unloaded(self, number: int) -> Unloaded:
        """Return a batch for whoever works on it to load. Past the end it has no rows."""
        start, stop = (min(each * self.size, self.rows) for each in (number, number + 1))
        return Unloaded(self.load, start, stop, self.columns)

    def each(self, function: Callable[[pd.DataFrame], T]) -> Iterator[T]:
        """Yield the function's result for each batch. Several go through the run's batch map.

        It may run on a cluster, so it must be a function of a module, or a `partial` of one.
        """
        unloaded = map(self.unloaded, range(len(self)))
        return (map_batches if len(self) > 1 else one_by_one)(_applied, unloaded, function)

    def only(self, columns: Sequence[str]) -> "Batches":
        """Return the same batches, set to load these columns only."""
        return replace(self, columns=tuple(columns))

    def whole(self, columns: Sequence[str] | None = None) -> pd.DataFrame:
        """Return all rows in one frame. Its memory grows with the book, so name few columns."""
        wanted = self.columns if columns is None else tuple(columns)
        return Unloaded(self.load, 0, self.rows, wanted)()


def _applied(load: Callable[[], pd.DataFrame], function: Callable[[pd.DataFrame], T]) -> T:
    return function(load())


def _decoded(decode: Decode, start: int, stop: int) -> pd.DataFrame:
    return _indexed(decode(), start, stop)


def _indexed(rows: pd.DataFrame, start: int, stop: int) -> pd.DataFrame:
    return rows.set_axis(pd.RangeIndex(start, stop))
