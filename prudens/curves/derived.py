"""Keeps a curve's parameter together with the record of how it was found."""

import math
from dataclasses import dataclass
from typing import Any, Generic, Literal, TypeVar

from prudens.rules.parameter import Parameter

T_co = TypeVar("T_co", covariant=True)

BP = 10_000
"""The number of basis points in 100%."""


@dataclass(frozen=True)
class Derived(Generic[T_co]):
    """Holds a parameter's value, whether it was given or derived, and how."""

    value: T_co
    source: Literal["given", "derived"]
    method: str
    """One sentence with the figures used, for an auditor."""
    caveats: tuple[str, ...] = ()
    """What the signer should know. Each becomes a warning."""


def as_given(value: int | float, key: str) -> Derived[Any]:
    """Return the value as a parameter that the setting `key` gave."""
    return Derived(value, "given", f"Given as {key} = {value:g} in the settings.")


def whole_bp(bp: float) -> int:
    """Return the basis points rounded to a whole number.

    Halves go away from zero, even where floating point leaves them just short of a half.
    """
    return int(math.copysign(math.floor(round(abs(bp), 9) + 0.5), bp))


def unchecked(result: str, key: str, *used: Parameter[Any]) -> tuple[str, ...]:
    """Return a caveat naming the parameters used that no official text confirms, if any.

    `result` names what was derived from them, and `key` is the setting that would replace it.
    """
    names = [f"the {each.name[0].lower()}{each.name[1:]}" for each in used if not each.checked]
    if not names:
        return ()
    return (
        f"The {result} rests on {' and '.join(dict.fromkeys(names))}, not checked against an "
        f"official text. Compare with EIOPA's publications, or give {key}.",
    )
