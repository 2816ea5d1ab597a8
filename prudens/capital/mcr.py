"""This module calculates a life insurer's minimum capital requirement (Art. 248 to 251)."""

from collections.abc import Mapping
from datetime import date

import pandas as pd

from prudens.errors import PrudensError
from prudens.market.exchange import current_rates
from prudens.rules.capital import MCR_ABSOLUTE_FLOOR, MCR_CORRIDOR, MCR_FACTORS
from prudens.rules.health import NSLT_MCR_FACTORS
from prudens.rules.lines_of_business import (
    HEALTH_SLT,
    NSLT_NAMES,
    OTHER_LIFE,
    UNIT_LINKED,
    WITH_PROFIT,
)
from prudens.rules.parameter import Regime, unchecked_note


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
        "other_life": best_estimates.get(OTHER_LIFE, 0.0) + best_estimates.get(HEALTH_SLT, 0.0),
        "capital_at_risk": capital_at_risk,
    }
    return {name: max(0.0, amount) for name, amount in amounts.items()}


def linear_mcr(amounts: Mapping[str, float]) -> float:
    """Return the linear MCR of the `volumes` (Art. 251(1)).

    3.7% * guaranteed benefits - 5.2% * discretionary benefits + 0.7% * unit-linked
    + 2.1% * other life + 0.07% * capital at risk
    """
    return sum(factor * amounts[name] for name, factor in MCR_FACTORS.value.items())


def nslt_volumes(
    best_estimates: Mapping[int, float], premiums: Mapping[int, float]
) -> dict[str, float]:
    """Return the best estimate and the premiums of each NSLT line there is, at least 0."""
    return {
        f"{name}_{volume}": max(0.0, by_line.get(line, 0.0))
        for line, name in NSLT_NAMES.items()
        if line in best_estimates
        for volume, by_line in {"provisions": best_estimates, "premiums": premiums}.items()
    }


def linear_items(
    life: Mapping[str, float], nslt: Mapping[str, float], regime: Regime
) -> dict[str, float]:
    """Return the volumes and the linear MCR, named as in the table `capital` (Art. 249, 250).

    NSLT health adds a non-life part: each of the `nslt_volumes` times its factor of Annex XIX.
    """
    items = {f"mcr_volume.{name}": amount for name, amount in {**life, **nslt}.items()}
    if not nslt:
        return items | {"mcr_linear": linear_mcr(life)}
    factors = NSLT_MCR_FACTORS.under(regime).value
    parts = {
        "mcr_linear.life": linear_mcr(life),
        "mcr_linear.non_life": sum(factors[name] * amount for name, amount in nslt.items()),
    }
    return items | parts | {"mcr_linear": sum(parts.values())}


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
    day: date, currency: str, exchange_rates: pd.DataFrame, national: float | None
) -> tuple[float, str | None]:
    """Return the MCR's absolute floor in the reporting currency, and a note if it is in doubt.

    It is the `national` amount if one is given. Otherwise it is the amount in euros of Directive
    2009/138/EC, Art. 129(1)(d), at the exchange rate of Art. 299.
    """
    if national is not None:
        return national, None
    setting = f"mcr_absolute_floor, in {currency}, under [undertaking] in prudens.toml"
    euros = MCR_ABSOLUTE_FLOOR.on(day)
    if euros is None:
        raise PrudensError(f"The MCR had no absolute floor yet on {day}. Give {setting}.")
    notes = [f"{note} To replace it, give {setting}."] if (note := unchecked_note(euros)) else []
    october = conversion_day(day)
    rate = 1.0 if currency == "EUR" else _euro_rate_at_end_of(october, exchange_rates)
    if rate is None:
        rate = current_rates(exchange_rates, day, currency).get("EUR")
        remedy = (
            f"Give inputs/exchange_rates.csv a row with date {october}, currency EUR and its rate "
            f"({currency} for one euro). Or give {setting}."
        )
        if rate is None:
            raise PrudensError(
                f"The MCR's absolute floor is EUR {euros.value:,.0f}, and there is no exchange "
                f"rate for EUR, neither of {october} nor a current one. {remedy}"
            )
        notes.append(
            f"The MCR's absolute floor is converted at the current rate of {rate:,.10g}, but the "
            f"law takes that of October's last day (Directive 2009/138/EC, Art. 299). {remedy}"
        )
    return euros.value * rate, " ".join(notes) or None


def conversion_day(day: date) -> date:
    """Return the day whose exchange rate converts the Directive's amounts in euros (Art. 299).

    It is the last weekday of October. Each year's rate applies from 31 December.
    """
    year = day.year if (day.month, day.day) == (12, 31) else day.year - 1
    return pd.offsets.BDay().rollback(pd.Timestamp(year, 10, 31)).date()


def _euro_rate_at_end_of(october: date, exchange_rates: pd.DataFrame) -> float | None:
    """Return the euro's first rate from that day to the end of October, or None if it has none."""
    if exchange_rates.empty:
        return None
    dated = exchange_rates["date"].dt.date.between(october, october.replace(day=31))
    rows = exchange_rates[dated & (exchange_rates["currency"] == "EUR")].sort_values("date")
    return float(rows["rate"].iloc[0]) if len(rows) else None
