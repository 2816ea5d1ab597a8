"""How a check on the policies says what it found."""

from typing import NamedTuple

from prudens.values import Bools


class Flaw(NamedTuple):
    """A reason why some rows cannot be valued."""

    requirement: str
    rows: Bools
    column: str
    cause: str
    remedy: str
