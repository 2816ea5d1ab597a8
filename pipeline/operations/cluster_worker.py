"""Holds the code that runs on a Dask worker, and packs the work that travels there and back."""

import pickle
import traceback
from collections.abc import Callable, Mapping
from hashlib import sha256
from typing import Any

from pipeline.version import code_version, package_versions

Packed = list[Any]
"""A pickle, and then the large buffers that it refers to. Dask sends those without a copy."""


def packed(value: Any) -> Packed:
    """Return the value pickled. It is not compressed, because the store's rows already are."""
    import numpy as np

    buffers: list[pickle.PickleBuffer] = []
    pickled = pickle.dumps(value, protocol=5, buffer_callback=buffers.append)
    return [pickled, *(np.frombuffer(each.raw(), np.uint8) for each in buffers)]


def unpacked(parts: Packed) -> Any:
    """Return the value that `packed` turned into these parts."""
    # A copy is aligned and writable, which a slice of Dask's message need not be.
    return pickle.loads(parts[0], buffers=[each.copy() for each in parts[1:]])


def packed_call(function: Callable[..., Any], *arguments: Any) -> Packed:
    """Return what calls the function with these arguments when it is unpickled.

    Dask then sees only `pickle.loads` and bytes. So the scheduler needs no Prudens, and a worker
    without it fails a task rather than its connection.
    """

    class Call:
        def __reduce__(self) -> tuple[Callable[..., Any], tuple[Any, ...]]:
            return function, arguments

    return packed(Call())


def versions() -> dict[str, str]:
    """Return the versions of Prudens, Python and the libraries, as a run records them."""
    return {"Prudens": code_version(), **package_versions()}


def require_versions(expected: Mapping[str, str]) -> None:
    """Raise an error unless this process has exactly the expected code and libraries."""
    own = versions()
    if code_version.__wrapped__() != own["Prudens"]:  # it may have loaded old and new modules
        raise RuntimeError("its Prudens has changed on disk since it started")
    if differences := [
        f"{name} {own.get(name)} instead of {version}"
        for name, version in expected.items()
        if own.get(name) != version
    ]:
        raise RuntimeError(f"it has {', '.join(differences)}")


def rounding_hash() -> str:
    """Return a hash that differs between machines that round powers or logarithms differently."""
    import math

    import numpy as np

    x = np.arange(1, 4097) / 4097
    by_libm = np.array([value ** (1 / 12) * math.exp(value) for value in x.tolist()])
    values = [x ** (1 / 12), np.exp(x), np.expm1(x), np.log1p(x), by_libm]
    return sha256(np.concatenate(values).tobytes()).hexdigest()


def compute_batch(expected: Mapping[str, str], common: bytes, batch: Packed) -> Packed:
    """Return one batch's result, its error if any, and this machine's `rounding_hash`, packed.

    `common` holds the function and what all batches share. The versions are checked for each batch,
    because workers come and go.
    """
    require_versions(expected)
    from prudens.valuation.arithmetic import use_one_blas_thread

    use_one_blas_thread()
    function, shared = pickle.loads(common)
    try:
        return packed((function(unpacked(batch), shared), None, rounding_hash()))
    except Exception as error:
        error.add_note(f"On a worker:\n{traceback.format_exc()}")
        return packed((None, error, rounding_hash()))
