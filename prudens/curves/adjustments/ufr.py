"""Derives the ultimate forward rate, or UFR (Art. 47).

The arithmetic is in whole basis points, so that a gap of 15 is exactly 15.
"""

import math
from collections.abc import Iterator, Mapping
from datetime import date

import pandas as pd

from prudens.curves.derived import BP, Derived, as_given, unchecked
from prudens.curves.settings import InflationOutlook, ParameterSettings
from prudens.errors import PrudensError
from prudens.rules import curves as rules

# AMECO and the OECD write three letters, and EIOPA writes UK.
COUNTRY_ALIASES = {
    "BEL": "BE",
    "DEU": "DE",
    "FRA": "FR",
    "GBR": "GB",
    "ITA": "IT",
    "NLD": "NL",
    "UK": "GB",
    "USA": "US",
}
_GAPS_SHOWN = 5


def ultimate_forward_rate(
    currency: str, curve_settings: ParameterSettings, real_rates: pd.DataFrame, day: date
) -> Derived[float]:
    """Return the UFR in use on the day, annually compounded.

    Unless it is given, it moves in yearly steps towards the expected real rate plus expected
    inflation.
    """
    if curve_settings.ufr is not None:
        return as_given(curve_settings.ufr, "ufr")
    start_year, ufr_bp = _start(currency, curve_settings, day.year)
    years = range(start_year + 1, day.year + 1)
    if not years:
        method = f"The UFR of {ufr_bp / BP:.2%} that applied in {day.year}."
        return Derived(ufr_bp / BP, "derived", method)

    if real_rates.empty:
        real_bp, origin = _published_real_rates_bp(currency, years), "as published"
        caveats = unchecked("UFR", "ufr", *(rules.EXPECTED_REAL_RATE_BP[year] for year in years))
    else:
        real_bp = expected_real_rates_bp(real_rates, day.year)
        origin = f"from a mean of {mean_real_rate(real_rates, day.year):.3%} in real_rates"
        caveats = tuple(_caveats_against_published(real_bp, years))
    inflation_bp, evidence = _inflation(curve_settings)
    if curve_settings.inflation_target is None and curve_settings.inflation_outlook is None:
        caveats += (
            f"The UFR assumes {inflation_bp / 100:g}% inflation, as for a central bank with no "
            "target. Give inflation_target if there is one, and otherwise inflation_outlook.",
        )

    path = [ufr_bp]
    for year in years:
        path.append(stepped_bp(path[-1], real_bp[year] + inflation_bp))
    method = (
        f"An expected real rate of {real_bp[day.year] / BP:.2%} ({origin}) and inflation of "
        f"{inflation_bp / BP:.0%} ({evidence}) give {(real_bp[day.year] + inflation_bp) / BP:.2%}, "
        f"which takes last year's {path[-2] / BP:.2%} to {path[-1] / BP:.2%}, in yearly steps of "
        f"{rules.UFR_STEP_BP.value} bp or none from {ufr_bp / BP:.2%} in {start_year}."
    )
    return Derived(path[-1] / BP, "derived", method, caveats)


def expected_inflation_bp(target: float | None, outlook: InflationOutlook | None = None) -> int:
    """Return the expected inflation in the UFR.

    It is EIOPA's bucket for the central bank's target, or follows its rule for a currency that has
    no target.
    """
    if target is None:
        return _inflation_without_target_bp(outlook)
    target_bp = round(target * BP, 6)
    if target_bp <= 100:
        return 100
    if target_bp < 300:
        return 200
    return 300 if target_bp < 400 else 400


def stepped_bp(previous_bp: int, calculated_bp: int) -> int:
    """Return last year's UFR moved a whole step towards the calculated one, or not at all."""
    step = rules.UFR_STEP_BP.value
    if abs(calculated_bp - previous_bp) < step:
        return previous_bp
    return previous_bp + (step if calculated_bp > previous_bp else -step)


def rounded_towards_bp(previous_bp: int, unrounded_bp: float) -> int:
    """Return the real rate rounded to a multiple of 5 bp, towards last year's rounded rate."""
    grid = rules.REAL_RATE_GRID_BP.value
    steps = round(unrounded_bp / grid, 9)
    return grid * (math.ceil(steps) if unrounded_bp < previous_bp else math.floor(steps))


def mean_real_rate(real_rates: pd.DataFrame, ufr_year: int) -> float:
    """Return the mean real rate of the seven countries, from 1961 to two years before the UFR's.

    A real rate is (short rate - inflation) / (1 + inflation).
    """
    first, last = rules.REAL_RATE_FIRST_YEAR.value, ufr_year - rules.REAL_RATE_LAG_YEARS.value
    real = (real_rates["short_rate"] - real_rates["inflation"]) / (1 + real_rates["inflation"])
    places = zip(real_rates["year"], real_rates["country"].replace(COUNTRY_ALIASES), strict=True)
    known = {place: rate for place, rate in zip(places, real, strict=True) if not math.isnan(rate)}
    needed = [
        (year, country)
        for year in range(first, last + 1)
        for country in rules.REAL_RATE_COUNTRIES.value
    ]
    if gaps := [f"{country} {year}" for year, country in needed if (year, country) not in known]:
        more = f" and {len(gaps) - _GAPS_SHOWN} more" if len(gaps) > _GAPS_SHOWN else ""
        raise PrudensError(
            f"The UFR of {ufr_year} needs real_rates for each year from {first} to {last} in "
            f"{', '.join(rules.REAL_RATE_COUNTRIES.value)}, but there are none for "
            f"{', '.join(gaps[:_GAPS_SHOWN])}{more}. Add them, or give ufr."
        )
    return math.fsum(known[place] for place in needed) / len(needed)


def expected_real_rates_bp(real_rates: pd.DataFrame, last_year: int) -> dict[int, int]:
    """Return the expected real rate for each year's UFR, up to `last_year`.

    Each is rounded towards the one before, so all the earlier years are needed.
    """
    years = range(rules.UFR_START_YEAR + 1, last_year + 1)
    # The last year first, so that an error lists every gap.
    means = {year: mean_real_rate(real_rates, year) for year in reversed(years)}
    rates_bp = {rules.UFR_START_YEAR: rules.REAL_RATE_START_BP.value}
    for year in years:
        rates_bp[year] = rounded_towards_bp(rates_bp[year - 1], BP * means[year])
    return rates_bp


def _start(currency: str, settings: ParameterSettings, year: int) -> tuple[int, int]:
    """Return the year from which the UFR is stepped, and the UFR then in basis points."""
    if (previous := settings.previous_ufr) is None:
        exceptions = rules.UFR_START_EXCEPTIONS_BP.value
        return rules.UFR_START_YEAR, exceptions.get(currency, rules.UFR_START_BP.value)
    if previous.year > year:
        raise PrudensError(
            f"previous_ufr is of {previous.year}, after the valuation in {year}. "
            "Give an earlier one, or ufr."
        )
    if round(BP * previous.ufr, 6) % 1:
        raise PrudensError(f"previous_ufr is {previous.ufr:g}. Give it in whole basis points.")
    return previous.year, round(BP * previous.ufr)


def _published_real_rates_bp(currency: str, years: range) -> dict[int, int]:
    if unknown := [year for year in years if year not in rules.EXPECTED_REAL_RATE_BP]:
        raise PrudensError(
            f"The expected real rate for {unknown[0]} is not known, so the UFR cannot be derived. "
            f"Give ufr under [curves.{currency}], or supply real_rates from "
            f"{rules.REAL_RATE_FIRST_YEAR.value} to {years[-1] - rules.REAL_RATE_LAG_YEARS.value}."
        )
    return {year: rules.EXPECTED_REAL_RATE_BP[year].value for year in years}


def _caveats_against_published(real_bp: Mapping[int, int], years: range) -> Iterator[str]:
    """Yield a caveat if the derived real rates differ from those that EIOPA published."""
    published = rules.EXPECTED_REAL_RATE_BP
    if differing := [
        f"{real_bp[year] / BP:.2%} for {year} against {published[year].value / BP:.2%}"
        for year in years
        if year in published and published[year].checked and published[year].value != real_bp[year]
    ]:
        yield (
            f"real_rates gives other expected real rates than EIOPA published: "
            f"{', '.join(differing)}. Check the series, or remove it to use EIOPA's."
        )


def _inflation(settings: ParameterSettings) -> tuple[int, str]:
    """Return the expected inflation in basis points, and words for what it rests on."""
    target, outlook = settings.inflation_target, settings.inflation_outlook
    evidence = "no target" if target is None else f"a target of {target:.2%}"
    if outlook:
        evidence += (
            f", a mean of {outlook.ten_year_mean:.2%} and {outlook.projection:.2%} projected"
        )
    return expected_inflation_bp(target, outlook), evidence


def _inflation_without_target_bp(outlook: InflationOutlook | None) -> int:
    """Return the expected inflation of a currency whose central bank has no target.

    It is 2%, unless the past mean and the projection both lie at least a point away on the same
    side. The nearer of the two then counts, rounded down to a whole percent.
    """
    usual_bp = rules.INFLATION_WITHOUT_TARGET_BP.value
    if outlook is None:
        return usual_bp
    low, high = sorted(round(BP * rate, 6) for rate in (outlook.ten_year_mean, outlook.projection))
    nearer_bp = min(max(usual_bp, low), high)
    if abs(nearer_bp - usual_bp) < rules.INFLATION_OUTLOOK_GAP_BP.value:
        return usual_bp
    return 100 * math.floor(nearer_bp / 100)
