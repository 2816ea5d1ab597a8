"""Which maturities are deep, liquid and transparent."""

from collections.abc import Iterable
from dataclasses import dataclass

from prudens.market.settings import LiquiditySettings


@dataclass(frozen=True)
class Verdict:
    maturity: int
    is_liquid: bool
    reason: str


def by_judgement(judgement: LiquiditySettings, observed: Iterable[int]) -> list[Verdict]:
    """A verdict for each year up to the longest that is judged liquid or seen in the market."""
    return [
        Verdict(maturity, True, f"Recorded judgement: {judgement.reason}")
        if maturity in judgement.maturities
        else Verdict(maturity, False, "Not among the maturities of the recorded judgement.")
        for maturity in range(1, max([*judgement.maturities, *observed]) + 1)
    ]


def as_quoted(tenors: Iterable[int]) -> list[Verdict]:
    """Swap and zero rates are taken to be supplied only where they are liquid."""
    return [
        Verdict(tenor, True, "A rate is given, and no judgement says otherwise.")
        for tenor in sorted(tenors)
    ]
