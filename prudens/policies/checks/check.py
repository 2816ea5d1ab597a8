"""What a check on the policies is."""

from typing import NamedTuple

import numpy as np

from prudens.tables.mortality import AGES
from prudens.values import Bools, Ints


class PolicyCheck(NamedTuple):
    """One requirement on the policies, the rows that fail it, and what to tell the user."""

    requirement: str
    failing: Bools
    column: str
    cause: str
    remedy: str


def whole_years(years: np.ndarray) -> Ints:
    """Return ages or policy years as integers that can index a table."""
    return np.asarray(np.minimum(np.fmax(years, 0), AGES), dtype=np.int64)
