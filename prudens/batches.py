"""Passes a table with a row per policy in batches, so that it is never all in memory."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import TypeVar

import pandas as pd

BATCH_ROWS = 250_000
"""Rows in a batch. It is not a setting, because it decides the last bits of every sum."""

Load = Callable[[int, int, Sequence[str] | None], pd.DataFrame]
"""Returns the rows from `start` to before `stop`, in the named columns, or in all for None."""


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
        start = range(len(self))[number] * self.size
        return self._between(start, min(start + self.size, self.rows))

    def __iter__(self) -> Iterator[pd.DataFrame]:
        return (self[number] for number in range(len(self)))

    def only(self, columns: Sequence[str]) -> "Batches":
        """Return the same batches, set to load these columns only."""
        return replace(self, columns=tuple(columns))

    def whole(self, columns: Sequence[str] | None = None) -> pd.DataFrame:
        """Return all rows in one frame. Its memory grows with the book, so name few columns."""
        return (self if columns is None else self.only(columns))._between(0, self.rows)

    def _between(self, start: int, stop: int) -> pd.DataFrame:
        return self.load(start, stop, self.columns).set_axis(pd.RangeIndex(start, stop))


T = TypeVar("T")


def prefetch(items: Iterable[T]) -> Iterator[T]:
    """Yield the items, while a thread already fetches the next. An error is raised in its turn."""
    remaining = iter(items)

    def take() -> list[T]:
        return list(islice(remaining, 1))

    with ThreadPoolExecutor(1) as thread:
        coming = thread.submit(take)
        while taken := coming.result():
            coming = thread.submit(take)
            yield taken.pop()
