"""A curve's parameter, together with how it was arrived at."""

import math
from dataclasses import dataclass
from typing import Any, Generic, Literal, TypeVar

from prudens.rules.parameter import Parameter

T_co = TypeVar("T_co", covariant=True)

BP = 10_000
"""Basis points in one."""


@dataclass(frozen=True)
class Derived(Generic[T_co]):
    value: T_co
    source: Literal["given", "derived"]
    method: str
    """One sentence with the figures used, for an auditor."""
    caveats: tuple[str, ...] = ()
    """What the signer should know. Each becomes a warning."""


def as_given(value: int | float, key: str) -> Derived[Any]:
    return Derived(value, "given", f"Given as {key} = {value:g} in the settings.")


def whole_bp(bp: float) -> int:
    """Halves go away from zero, even where floating point leaves them a hair short."""
    return int(math.copysign(math.floor(round(abs(bp), 9) + 0.5), bp))


def unchecked(result: str, key: str, *used: Parameter[Any]) -> tuple[str, ...]:
    """A caveat that names those of the parameters used that no official text confirms."""
    names = [f"the {each.name[0].lower()}{each.name[1:]}" for each in used if not each.checked]
    if not names:
        return ()
    return (
        f"The {result} rests on {' and '.join(dict.fromkeys(names))}, not checked against an "
        f"official text. Compare with EIOPA's publications, or give {key}.",
    )
