"""Finds what a package declares, so that a new declaration needs no registering."""

from importlib import import_module
from pkgutil import iter_modules
from typing import TypeVar

T = TypeVar("T")


def declared(package: str, kind: type[T]) -> tuple[T, ...]:
    """Return each module-level value of a type in the package once, by module and position."""
    found: dict[int, T] = {}
    for module in iter_modules(import_module(package).__path__, f"{package}."):
        for value in vars(import_module(module.name)).values():
            if isinstance(value, kind):
                found.setdefault(id(value), value)
    return tuple(found.values())
