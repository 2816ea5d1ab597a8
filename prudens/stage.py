"""Names the stages of a close."""

from enum import StrEnum


class Stage(StrEnum):
    """A stage after which a run can stop. The stages are listed in the order in which they run."""

    YIELDS = "yields"
    CURVES = "curves"
    LAPSE = "lapse"
    PROVISIONS = "provisions"
    CAPITAL = "capital"

    @property
    def rank(self) -> int:
        """Return the stage's place in the order, from 0."""
        return list(Stage).index(self)
