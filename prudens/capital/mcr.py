"""This module calculates a life insurer's minimum capital requirement (Art. 248 and 251)."""

from collections.abc import Mapping
from datetime import date

from prudens.errors import PrudensError
from prudens.market.exchange import missing_rate_remedy
from prudens.rules.capital import MCR_ABSOLUTE_FLOOR, MCR_CORRIDOR, MCR_FACTORS
from prudens.rules.lines_of_business import OTHER_LIFE, UNIT_LINKED, WITH_PROFIT
from prudens.rules.parameter import unchecked_note


def volumes(
    best_estimates: Mapping[int, float], capital_at_risk: float, discretionary: float = 0.0
) -> dict[str, float]:
    """Return the five amounts that the linear MCR multiplies, each at least 0 (Art. 251(1)).

    `best_estimates` go by line of business. The time value of options and guarantees counts among
    the guaranteed benefits.
    """
    amounts = {
        "guaranteed_benefits": best_estimates.get(WITH_PROFIT, 0.0) - discretionary,
        "discretionary_benefits": discretionary,
        "unit_linked": best_estimates.get(UNIT_LINKED, 0.0),
        "other_life": best_estimates.get(OTHER_LIFE, 0.0),
        "capital_at_risk": capital_at_risk,
    }
    return {name: max(0.0, amount) for name, amount in amounts.items()}


def linear_mcr(amounts: Mapping[str, float]) -> float:
    """Return the linear MCR of the `volumes` (Art. 251(1)).

    3.7% * guaranteed benefits - 5.2% * discretionary benefits + 0.7% * unit-linked
    + 2.1% * other life + 0.07% * capital at risk
    """
    return sum(factor * amounts[name] for name, factor in MCR_FACTORS.value.items())


def minimum_requirement(linear: float, scr: float, absolute_floor: float) -> dict[str, float]:
    """Return the MCR and the steps to it, named as in the table `capital` (Art. 248).

    combined = min(max(linear, 25% * SCR), 45% * SCR)
    MCR      = max(combined, absolute floor)
    """
    floor, cap = (share * scr for share in MCR_CORRIDOR.value)
    combined = min(max(linear, floor), cap)
    return {
        "mcr_linear": linear,
        "mcr_floor": floor,
        "mcr_cap": cap,
        "mcr_combined": combined,
        "mcr_absolute_floor": absolute_floor,
        "mcr": max(combined, absolute_floor),
    }


def absolute_floor(
    day: date, currency: str, exchange_rates: Mapping[str, float], national: float | None
) -> tuple[float, str | None]:
    """Return the MCR's absolute floor in the reporting currency, and a note if it is unchecked.

    It is the `national` amount if one is given. Otherwise it is the amount in euros of Directive
    2009/138/EC, Art. 129(1)(d), at the current exchange rate.
    """
    if national is not None:
        return national, None
    setting = f"mcr_absolute_floor, in {currency}, under [undertaking] in prudens.toml"
    euros = MCR_ABSOLUTE_FLOOR.on(day)
    if euros is None:
        raise PrudensError(f"The MCR had no absolute floor yet on {day}. Give {setting}.")
    if "EUR" not in exchange_rates:
        raise PrudensError(
            f"The MCR's absolute floor is EUR {euros.value:,.0f}, and there is no current exchange "
            f"rate for EUR. {missing_rate_remedy(day, currency)} Or give {setting}."
        )
    note = unchecked_note(euros)
    return euros.value * exchange_rates["EUR"], note and f"{note} To replace it, give {setting}."
