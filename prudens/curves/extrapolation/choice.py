"""Where a currency's extrapolation starts and how fast it converges, by the rules or as given."""

import math
from collections.abc import Collection, Iterator, Mapping

from prudens.curves.extrapolation.methods import SmithWilson, Smoothing
from prudens.curves.fitting.instruments import Instruments
from prudens.curves.fitting.market_rates import listed
from prudens.curves.fitting.smith_wilson import (
    HIGHEST_ALPHA,
    NoConvergence,
    fit,
    usual_convergence_point,
)
from prudens.curves.settings import ExtrapolationSettings
from prudens.errors import PrudensError
from prudens.rules import curves as rules
from prudens.rules import curves_2027 as rules_2027
from prudens.rules.parameter import Regime


def follows_euro(currency: str) -> bool:
    return currency == "EUR" or currency in rules.PEG_ADJUSTMENT_BP.value


def last_liquid_point(currency: str, given: ExtrapolationSettings, liquid: Collection[int]) -> int:
    """From 2027 this is the first smoothing point."""
    if given.last_liquid_point is None:
        # Euro swaps are liquid for longer than euro bonds, and the bonds decide.
        limit = rules.EURO_LAST_LIQUID_POINT.value if follows_euro(currency) else math.inf
        return max((maturity for maturity in liquid if maturity <= limit), default=min(liquid))
    if given.last_liquid_point not in liquid:
        raise PrudensError(
            f"last_liquid_point is {given.last_liquid_point}, but the liquid maturities are "
            f"{listed(liquid)}. Choose one of them."
        )
    return given.last_liquid_point


def fit_smith_wilson(
    currency: str, given: ExtrapolationSettings, instruments: Instruments, last: int, ufr: float
) -> SmithWilson:
    """Where no alpha converges, the fastest is kept, so that the gate can say what is wrong."""
    krona = last + rules.KRONA_CONVERGENCE_YEARS.value
    usual = krona if currency == "SEK" else usual_convergence_point(last)
    point = given.convergence_point or usual
    try:
        curve = fit(instruments, ufr, point, given.alpha)
    except NoConvergence:
        curve = fit(instruments, ufr, point, HIGHEST_ALPHA)
    return SmithWilson(curve, last, given.alpha)


def standard_alpha(currency: str) -> float:
    return (rules_2027.KRONA_ALPHA if currency == "SEK" else rules_2027.ALPHA).value


def phase_in_alpha(currency: str, year: int) -> float:
    """It falls to the standard value in equal steps, at the start of each year."""
    start = rules_2027.KRONA_PHASE_IN_ALPHA if currency == "SEK" else rules_2027.PHASE_IN_ALPHA
    first, last = rules_2027.PHASE_IN_YEARS.value
    passed = min(max((year - first) / (last - first), 0), 1)
    return round(start.value + passed * (standard_alpha(currency) - start.value), 6)


def llfr_weights(
    currency: str, given: Mapping[int, float] | None, first: int, liquid: Collection[int]
) -> tuple[Mapping[int, float], tuple[str, ...]]:
    """The weights, and any caveat. `first` is the first smoothing point."""
    open_to = {maturity for maturity in liquid if maturity >= first}
    if given is not None:
        if stray := given.keys() - open_to:
            raise PrudensError(
                f"llfr_weights has a weight at {listed(stray)} years. Only the first smoothing "
                f"point and later liquid maturities can have one: {listed(open_to)}."
            )
        return given, ()
    if open_to == {first}:
        return {first: 1.0}, ()
    euro = rules_2027.EURO_LLFR_WEIGHTS
    if follows_euro(currency) and first == min(euro.value) and euro.value.keys() <= open_to:
        shares = ", ".join(f"{share:.0%} at {years}" for years, share in euro.value.items())
        return euro.value, (
            f"The last liquid forward rate has the weights of {euro.article}: {shares} years. "
            "Give the official ones as llfr_weights.",
        )
    raise PrudensError(
        f"The maturities of {listed(open_to - {first})} years are liquid beyond the first "
        f"smoothing point of {first}, so the last liquid forward rate needs their shares in the "
        f"traded notional. Give llfr_weights; llfr_weights = {{ {first} = 1 }} leaves them out."
    )


def smoothing(first: int, liquid: Collection[int], weights: Mapping[int, float]) -> Smoothing:
    if first not in liquid:
        raise PrudensError(
            f"There is no rate at the first smoothing point of {first} years. "
            "Add it, or give another last_liquid_point."
        )
    return Smoothing(first, max((each for each in liquid if each < first), default=0), weights)


def setting_caveats(
    currency: str, given: ExtrapolationSettings, regime: Regime, year: int
) -> Iterator[str]:
    """One file of settings serves quarters of both regimes, so these are not refusals."""
    if regime == "2016":
        for key in ("llfr_weights", "phase_in"):
            if getattr(given, key):
                yield f"{key} has no effect under the rules before 30 January 2027."
        return
    if given.convergence_point is not None:
        yield "convergence_point has no effect under the rules from 30 January 2027."
    if given.alpha not in (None, standard := standard_alpha(currency)):
        yield f"Alpha is {given.alpha} as given, though the rules from 2027 fix it at {standard}."
    if given.phase_in and year >= (end := rules_2027.PHASE_IN_YEARS.value[1]):
        yield f"phase_in has no effect from {end}."
