"""Prudens closes a life insurer's Solvency II quarter."""

from importlib import import_module
from typing import TYPE_CHECKING

from prudens.errors import PrudensError

if TYPE_CHECKING:
    from prudens.curves.fitting.smith_wilson import Curve, smith_wilson

__all__ = ["Curve", "PrudensError", "smith_wilson"]


def __getattr__(name: str) -> object:
    # NumPy loads on first use, so that the command line starts quickly.
    if name in __all__:
        return getattr(import_module("prudens.curves.fitting.smith_wilson"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
