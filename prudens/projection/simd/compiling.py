"""How Numba compiles and caches. Never with fast-math, so that a rerun gives the same bits."""

import hashlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., object])

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def compiled(function: F) -> F:
    """For Python to call. Cached beside the source or, if that is read-only, for the user."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    try:
        dispatcher.enable_caching()
    except RuntimeError:  # no folder can be written, so each process compiles
        return cast(F, dispatcher)
    # Numba watches only the function's own file, and would run stale code from the others.
    sources = [Path(inspect.getfile(function)), *sorted(Path(__file__).parent.glob("*.py"))]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources))
    dispatcher._cache._cache_file._source_stamp = digest.hexdigest()
    return cast(F, dispatcher)


def inlined(function: F) -> F:
    """For compiled code to call. What the caller does not use of its result costs nothing.

    It cannot allocate an array, and so is spared reference counts, which are atomic.
    """
    options = {"forceinline": True, "no_cpython_wrapper": True, "_nrt": False}
    return cast(F, numba.njit(**options, **_OPTIONS)(function))
