"""Chooses where batches are read, computed, gated and encoded: here, or on a cluster."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import chain, islice, repeat
from typing import Any, Protocol, TypeVar

Batch = TypeVar("Batch")
Shared = TypeVar("Shared")
Result = TypeVar("Result")

_THREADS = 2
"""Each holds a batch in memory, and more would mostly wait for the interpreter."""


class BatchMap(Protocol):
    """Yields `function(batch, shared)` for each batch, in their order, or raises what it raises.

    It takes only a few batches ahead of the result last asked for. The function is one of a
    module, and it, the batches, `shared`, the results and the errors can all be pickled.
    """

    def __call__(
        self, function: Callable[[Any, Any], Any], batches: Iterable[Any], shared: Any, /
    ) -> Iterator[Any]:
        """Yield the result of each batch."""


def one_by_one(
    function: Callable[[Any, Any], Any], batches: Iterable[Any], shared: Any
) -> Iterator[Any]:
    """Yield the result of each batch, computed in this thread."""
    # Unlike a loop, `map` lets go of each batch before it loads the next.
    return map(function, batches, repeat(shared))


def side_by_side(
    function: Callable[[Any, Any], Any], batches: Iterable[Any], shared: Any
) -> Iterator[Any]:
    """Yield the result of each batch. Two are computed at a time, on threads of this process."""
    waiting = iter(batches)
    first = list(islice(waiting, 2))
    if len(first) < 2:
        yield from one_by_one(function, first, shared)
        return
    threads, started = ThreadPoolExecutor(_THREADS), deque[Future[Any]]()
    try:
        for batch in chain(first, waiting):
            started.append(threads.submit(function, batch, shared))
            if len(started) > _THREADS:
                yield started.popleft().result()
        while started:
            yield started.popleft().result()
    finally:
        threads.shutdown(cancel_futures=True)


_chosen: ContextVar[BatchMap] = ContextVar("batch_map", default=one_by_one)


def map_batches(
    function: Callable[[Batch, Shared], Result], batches: Iterable[Batch], shared: Shared
) -> Iterator[Result]:
    """Yield `function(batch, shared)` for each batch in order, by the chosen batch map."""
    return _chosen.get()(function, batches, shared)


@contextmanager
def mapping_with(batch_map: BatchMap) -> Iterator[None]:
    """Send the batches that this thread works on meanwhile to `batch_map`."""
    token = _chosen.set(batch_map)
    try:
        yield
    finally:
        _chosen.reset(token)
