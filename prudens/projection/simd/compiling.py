"""Compiles functions with Numba, never with fast-math, so that a rerun gives the same bits."""

import hashlib
import inspect
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., object])

# Compiled code allocates no array, and so is spared reference counts, which are atomic.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}

_LIBRARY = Path(__file__).parents[2]
_COMPILED_IN = (
    "projection/**/*.py",
    "rules/stresses.py",
    "rules/cash_flows.py",
    "products/cover.py",
)
_PLAIN_PYTHON = (
    "projection/adjustments.py",
    "projection/arrays/policies.py",
    "projection/arrays/records.py",
    "projection/cache.py",
    "projection/cession.py",
    "projection/expense_currencies.py",
    "projection/portfolio.py",
    "projection/project.py",
    "projection/statement.py",
    "projection/statutory.py",
)
"""No other file's compiled code takes anything from these. A test follows its names to be sure."""


def shared_sources() -> list[Path]:
    """Return the files from which a compiled function may take code, besides its own."""
    found = {path for pattern in _COMPILED_IN for path in _LIBRARY.glob(pattern)}
    return sorted(found - {_LIBRARY / name for name in _PLAIN_PYTHON})


def compiled(function: F) -> F:
    """Return the function compiled for Python to call.

    The code is cached beside the source or, if that is read-only, in the user's cache folder.
    """
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    try:
        dispatcher.enable_caching()
    except RuntimeError:  # no folder can be written, so each process compiles
        return cast(F, dispatcher)
    # Numba watches only the function's own file, and would run stale code from the others.
    files = [Path(inspect.getfile(function)), *shared_sources()]
    source = b"".join(path.read_bytes() for path in files)
    dispatcher._cache._cache_file._source_stamp = hashlib.sha256(source).hexdigest()
    return cast(F, dispatcher)


def inlined(function: F) -> F:
    """Return the function compiled into its callers, where any unused result costs nothing."""
    return cast(F, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


def each_of(functions: Sequence[Callable[[Any, Any], Any]]) -> Callable[[Any, Any], Any]:
    """Return one inlined function that gives a tuple of what each of these gives."""
    first = inlined(functions[0])
    others = each_of(functions[1:]) if functions[1:] else inlined(_none_left)

    def call_each(a: Any, b: Any) -> Any:
        return (first(a, b), *others(a, b))

    call_each.__qualname__ = f"each_from_{functions[0].__name__}"  # Numba links by name
    return inlined(call_each)


def _none_left(a: Any, b: Any) -> tuple[()]:
    return ()
