"""Defines the types that the whole library shares."""

import re
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, StringConstraints

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Dates = NDArray[np.datetime64]
Records = NDArray[np.void]
"""An array with named fields, which compiled code reads as attributes."""


def _upper(code: object) -> object:
    return code.strip().upper() if isinstance(code, str) else code


def checked_lei(code: str) -> str:
    """Return a legal entity identifier if its check digits hold, by ISO 17442."""
    if not re.fullmatch("[A-Z0-9]{18}[0-9]{2}", code):
        raise ValueError("should be an LEI: 18 letters or digits, and then 2 check digits")
    if int("".join(str(int(character, 36)) for character in code)) % 97 != 1:
        raise ValueError("has check digits that do not fit, so a character of it is mistyped")
    return code


Lei = Annotated[str, AfterValidator(checked_lei), BeforeValidator(_upper)]
Currency = Annotated[str, StringConstraints(pattern="^[A-Z]{3}$"), BeforeValidator(_upper)]
Country = Annotated[str, StringConstraints(pattern="^[A-Z]{2}$"), BeforeValidator(_upper)]


class Section(BaseModel):
    """An immutable table of prudens.toml, declared beside the mathematics that uses it.

    A field's docstring is its entry in the manual.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)
