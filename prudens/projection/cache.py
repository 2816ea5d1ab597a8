"""Keeps projections for other valuations of the same policies, within a bound on memory."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from threading import Lock
from typing import Any, TypeVar

T = TypeVar("T")

MOST_BYTES = 640 * 2**20
"""Enough for the books of a million policies, and their projections on two sets of curves."""


class ProjectionCache:
    """Values by key. When it is full, it forgets those that were used longest ago."""

    def __init__(self) -> None:
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._bytes = 0
        self._lock = Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        """Send a worker an empty cache, because projecting is quicker than sending."""
        return ProjectionCache, ()

    def get(self, key: Hashable, compute: Callable[[], T], size: Callable[[T], int]) -> T:
        """Return the value kept under the key, or compute and keep it. `size` gives its bytes."""
        with self._lock:
            if key in self._entries:
                self._entries.move_to_end(key)
                kept: T = self._entries[key][0]
                return kept
        value = compute()
        with self._lock:
            if key not in self._entries:
                self._entries[key] = value, size(value)
                self._bytes += self._entries[key][1]
            while self._bytes > MOST_BYTES:
                self._bytes -= self._entries.popitem(last=False)[1][1]
        return value
