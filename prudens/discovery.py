"""Collects a package's declarations, so that adding one means writing it and nothing else."""

from importlib import import_module
from pkgutil import iter_modules
from typing import TypeVar

T = TypeVar("T")


def declared(package: str, kind: type[T]) -> tuple[T, ...]:
    """Every module-level value of a kind in the package, once each, by module and position."""
    found: dict[int, T] = {}
    for module in iter_modules(import_module(package).__path__, f"{package}."):
        for value in vars(import_module(module.name)).values():
            if isinstance(value, kind):
                found.setdefault(id(value), value)
    return tuple(found.values())
