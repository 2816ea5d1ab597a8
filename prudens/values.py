"""Defines the types that the whole library shares."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, BeforeValidator, ConfigDict, StringConstraints

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Dates = NDArray[np.datetime64]
Records = NDArray[np.void]
"""An array with named fields, which compiled code reads as attributes."""


def _upper(code: object) -> object:
    return code.strip().upper() if isinstance(code, str) else code


Currency = Annotated[str, StringConstraints(pattern="^[A-Z]{3}$"), BeforeValidator(_upper)]
Country = Annotated[str, StringConstraints(pattern="^[A-Z]{2}$"), BeforeValidator(_upper)]


class Section(BaseModel):
    """An immutable table of prudens.toml, declared beside the mathematics that uses it.

    A field's docstring is its description.
    """

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )
