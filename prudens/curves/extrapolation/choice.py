"""Chooses where a currency's extrapolation starts and how fast it converges."""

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
    """Return whether the currency is the euro or is pegged to it."""
    return currency == "EUR" or currency in rules.PEG_ADJUSTMENT_BP.value


def last_liquid_point(currency: str, given: ExtrapolationSettings, liquid: Collection[int]) -> int:
    """Return the maturity at which extrapolation starts: from 2027, the first smoothing point."""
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
    """Return the Smith-Wilson curve through the instruments, with last liquid point `last`.

    If no alpha converges, the highest is kept, so that the gate can say what is wrong.
    """
    krona = last + rules.KRONA_CONVERGENCE_YEARS.value
    usual = krona if currency == "SEK" else usual_convergence_point(last)
    point = given.convergence_point or usual
    try:
        curve = fit(instruments, ufr, point, given.alpha)
    except NoConvergence:
        curve = fit(instruments, ufr, point, HIGHEST_ALPHA)
    return SmithWilson(curve, last, given.alpha)


def standard_alpha(currency: str) -> float:
    """Return the speed of convergence that the rules of 2027 fix for the currency."""
    return (rules_2027.KRONA_ALPHA if currency == "SEK" else rules_2027.ALPHA).value


def phase_in_alpha(currency: str, year: int) -> float:
    """Return the year's alpha under the phase-in.

    It falls to the standard value in equal steps, at the start of each year.
    """
    start = rules_2027.KRONA_PHASE_IN_ALPHA if currency == "SEK" else rules_2027.PHASE_IN_ALPHA
    first, last = rules_2027.PHASE_IN_YEARS.value
    passed = min(max((year - first) / (last - first), 0), 1)
    return round(start.value + passed * (standard_alpha(currency) - start.value), 6)


def llfr_weights(
    currency: str, given: Mapping[int, float] | None, first: int, liquid: Collection[int]
) -> tuple[Mapping[int, float], tuple[str, ...]]:
    """Return each maturity's weight in the last liquid forward rate, and any caveat.

    `first` is the first smoothing point.
    """
    eligible = {maturity for maturity in liquid if maturity >= first}
    if given is not None:
        if ineligible := given.keys() - eligible:
            raise PrudensError(
                f"llfr_weights has a weight at {listed(ineligible)} years. Only the first "
                f"smoothing point and later liquid maturities can have one: {listed(eligible)}."
            )
        return given, ()
    if eligible == {first}:
        return {first: 1.0}, ()
    euro = rules_2027.EURO_LLFR_WEIGHTS
    if follows_euro(currency) and first == min(euro.value) and euro.value.keys() <= eligible:
        shares = ", ".join(f"{share:.0%} at {years}" for years, share in euro.value.items())
        return euro.value, (
            f"The last liquid forward rate has the weights of {euro.article}: {shares} years. "
            "Give the official ones as llfr_weights.",
        )
    raise PrudensError(
        f"The maturities of {listed(eligible - {first})} years are liquid beyond the first "
        f"smoothing point of {first}, so the last liquid forward rate needs their shares in the "
        f"traded notional. Give llfr_weights; llfr_weights = {{ {first} = 1 }} leaves them out."
    )


def smoothing(first: int, liquid: Collection[int], weights: Mapping[int, float]) -> Smoothing:
    """Return the terms of the 2027 extrapolation, with `first` as the first smoothing point."""
    if first not in liquid:
        raise PrudensError(
            f"There is no rate at the first smoothing point of {first} years. "
            "Add it, or give another last_liquid_point."
        )
    return Smoothing(first, max((each for each in liquid if each < first), default=0), weights)


def setting_caveats(
    currency: str, given: ExtrapolationSettings, regime: Regime, year: int
) -> Iterator[str]:
    """Yield a caveat for each setting that has no effect under the rules, or departs from them.

    These are not refusals, because one file of settings serves quarters of both regimes.
    """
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
