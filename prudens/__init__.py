"""Prudens closes a life insurer's Solvency II quarter."""

from importlib import import_module
from typing import TYPE_CHECKING

from prudens.errors import PrudensError

if TYPE_CHECKING:
    from prudens.curves.fitting.smith_wilson import Curve, smith_wilson
    from prudens.notebook.workspace import NotebookWorkspace as Workspace

__all__ = ["Curve", "PrudensError", "Workspace", "smith_wilson"]

_HOMES = {
    "Curve": ("prudens.curves.fitting.smith_wilson", "Curve"),
    "smith_wilson": ("prudens.curves.fitting.smith_wilson", "smith_wilson"),
    "Workspace": ("prudens.notebook.workspace", "NotebookWorkspace"),
}


def __getattr__(name: str) -> object:
    # NumPy and pandas load on first use, so that the command line starts quickly.
    if name in _HOMES:
        module, own_name = _HOMES[name]
        return getattr(import_module(module), own_name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
