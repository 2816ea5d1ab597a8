"""The stages of a close."""

from enum import StrEnum


class Stage(StrEnum):
    YIELDS = "yields"
    CURVES = "curves"
    LAPSE = "lapse"
    PROVISIONS = "provisions"
    CAPITAL = "capital"

    @property
    def rank(self) -> int:
        return list(Stage).index(self)
