"""Picks a currency's curves and parameters out of those that EIOPA publishes."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import pandas as pd

from prudens.curves.settings import CurveSettings
from prudens.curves.tabulated import TabulatedCurve
from prudens.errors import PrudensError

_MAX_AGE_DAYS = 7
_ONLY_FOR_DERIVING = (
    "floating_leg",
    "peg",
    "inflation_target",
    "inflation_outlook",
    "previous_ufr",
    "liquidity",
)

# EIOPA's columns are countries. The euro and the franc have several, which differ in the VA alone.
AREA_OF_CURRENCY = {
    "AUD": "AU", "BGN": "BG", "BRL": "BR", "CAD": "CA", "CHF": "CH", "CLP": "CL", "CNY": "CN",
    "COP": "CO", "CZK": "CZ", "DKK": "DK", "EUR": "EUR", "GBP": "GB", "HKD": "HK", "HRK": "HR",
    "HUF": "HU", "INR": "IN", "ISK": "IS", "JPY": "JP", "KRW": "KR", "MXN": "MX", "MYR": "MY",
    "NOK": "NO", "NZD": "NZ", "PLN": "PL", "RON": "RO", "RUB": "RU", "SEK": "SE", "SGD": "SG",
    "THB": "TH", "TRY": "TR", "TWD": "TW", "USD": "US", "ZAR": "ZA",
}  # fmt: skip
_REPLACED_BY_EURO = {"HRK": date(2023, 1, 1), "BGN": date(2026, 1, 1)}


@dataclass(frozen=True, eq=False)
class PublishedCurve:
    """Holds one currency's curves and parameters as EIOPA published them for one day."""

    day: date
    basic: TabulatedCurve
    va: TabulatedCurve | None
    """None, as are `va_bp` and `alpha_with_va`, where EIOPA gives the currency no VA."""
    coupon_frequency: int
    cra_bp: int
    ufr: float
    last_liquid_point: int
    convergence_point: int
    alpha: float
    va_bp: int | None
    alpha_with_va: float | None
    caveats: tuple[str, ...]


def published_curve(
    eiopa: pd.DataFrame,
    currency: str,
    curve_settings: CurveSettings,
    day: date,
    country: str | None = None,
) -> PublishedCurve:
    """Return EIOPA's latest curves up to the day, which may be at most a week old.

    A caveat says if `country` has a VA of its own. Settings that contradict the publication are
    refused.
    """
    rows = _latest(eiopa, day)
    published: date = rows["date"].iloc[0].date()
    basic, va = (_curve(rows, _area(rows, currency, published), name) for name in ("basic", "va"))
    first = basic.iloc[0]
    curve = PublishedCurve(
        day=published,
        basic=TabulatedCurve(basic["spot_rate"].to_numpy()),
        va=None if va.empty else TabulatedCurve(va["spot_rate"].to_numpy()),
        coupon_frequency=int(first["coupon_frequency"]),
        cra_bp=int(first["cra_bp"]),
        ufr=float(first["ufr"]),
        last_liquid_point=int(first["last_liquid_point"]),
        convergence_point=int(first["convergence_point"]),
        alpha=float(first["alpha"]),
        va_bp=None if va.empty else int(va["va_bp"].iloc[0]),
        alpha_with_va=None if va.empty else float(va["alpha"].iloc[0]),
        caveats=(*_age_caveats(published, day), *_national_va_caveats(rows, basic, va, country)),
    )
    _refuse_other_settings(curve, curve_settings)
    return curve


def _latest(eiopa: pd.DataFrame, day: date) -> pd.DataFrame:
    known = eiopa[eiopa["date"] <= pd.Timestamp(day)]
    remedy = f"Put EIOPA's zip or Term_Structures workbook for {day} in inputs/eiopa/."
    if known.empty:
        raise PrudensError(f"There are no EIOPA curves dated {day} or earlier. {remedy}")
    latest = known["date"].max()
    if (day - latest.date()).days > _MAX_AGE_DAYS:
        raise PrudensError(
            f"The latest EIOPA curves up to {day} are of {latest:%Y-%m-%d}, more than "
            f"{_MAX_AGE_DAYS} days earlier. {remedy} EIOPA publishes for month ends, so a date "
            "under [valuation] must be one."
        )
    return known[known["date"].eq(latest)]


def _area(rows: pd.DataFrame, currency: str, published: date) -> str:
    """Return the code of EIOPA's column that holds the currency."""
    areas = set(rows["area"])
    offered = {
        code: area
        for code, area in AREA_OF_CURRENCY.items()
        if area in areas and published < _REPLACED_BY_EURO.get(code, date.max)
    }
    if currency not in offered:
        raise PrudensError(
            f"EIOPA's curves of {published} do not include {currency}, only "
            f'{", ".join(offered)}. Build it with source = "bonds", "swaps" or "zeros".'
        )
    return offered[currency]


def _curve(rows: pd.DataFrame, area: str, name: str) -> pd.DataFrame:
    return rows[(rows["area"] == area) & (rows["curve"] == name)].sort_values("maturity")


def _age_caveats(published: date, day: date) -> Iterator[str]:
    if published != day:
        yield f"EIOPA's curves of {published} are used for {day}."


def _national_va_caveats(
    rows: pd.DataFrame, basic: pd.DataFrame, va: pd.DataFrame, country: str | None
) -> Iterator[str]:
    """Yield a caveat if the country's VA differs from the currency's.

    A country's increase is only for products sold in its market (Directive Art. 77d(4)).
    """
    national_basic, national = (_curve(rows, country or "", name) for name in ("basic", "va"))
    same_currency = national_basic["spot_rate"].tolist() == basic["spot_rate"].tolist()
    if same_currency and not (va.empty or national.empty):
        general_bp, national_bp = va["va_bp"].iloc[0], national["va_bp"].iloc[0]
        if national_bp != general_bp:
            yield (
                f"EIOPA's VA for the currency is {general_bp} bp. For products sold in {country} "
                f"it is {national_bp} bp, which applies only if va_bp gives it."
            )


def _refuse_other_settings(curve: PublishedCurve, given: CurveSettings) -> None:
    """Refuse settings that a published curve cannot follow, so that none is silently ignored."""
    for key in ("cra_bp", "ufr", "last_liquid_point", "alpha"):
        setting, published = getattr(given, key), getattr(curve, key)
        if setting is not None and abs(setting - published) > 1e-9:
            raise PrudensError(
                f"{key} is {setting}, but EIOPA's curve of {curve.day} has {published}. "
                "Remove it, or build the curve from another source."
            )
    for key in _ONLY_FOR_DERIVING:
        if getattr(given, key) is not None:
            raise PrudensError(f'{key} has no effect with source = "eiopa". Remove it.')
