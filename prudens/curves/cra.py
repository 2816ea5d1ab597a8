"""The credit risk adjustment (Art. 45) of a currency with no overnight swap market of its own."""

import math
from collections.abc import Mapping
from datetime import date

from prudens.errors import PrudensError
from prudens.rules import curves as rules


def published_euro_cra_bp(day: date) -> int:
    first, last = rules.EURO_CRA_KNOWN
    if not first <= day <= last:
        raise PrudensError(
            f"The euro's CRA is known from {first:%B %Y} to {last:%B %Y}, not for {day}. "
            "Give cra_bp."
        )
    return rules.EURO_CRA_BP.value


def cra_by_ratio_bp(
    dollar_cra_bp: float, rates: Mapping[int, float], dollar_rates: Mapping[int, float]
) -> int:
    """The dollar's CRA, scaled by the level of rates at the maturities liquid in both."""
    longest = rules.CRA_RATIO_LAST_MATURITY.value
    common = [maturity for maturity in rates if maturity in dollar_rates and maturity <= longest]
    if not common:
        raise PrudensError(
            f"No liquid maturity up to {longest} years has a dollar rate to scale the CRA by. "
            "Add those USD rates, or give cra_bp."
        )
    floor, cap = rules.CRA_CORRIDOR_BP.value
    dollar_sum = sum(dollar_rates[maturity] for maturity in common)
    if dollar_sum <= 0:
        return cap
    scaled = dollar_cra_bp * sum(rates[maturity] for maturity in common) / dollar_sum
    return math.floor(round(min(max(scaled, floor), cap), 9) + 0.5)
