"""The market rates behind a curve: which ones, and of which day."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from prudens.curves.settings import CurveSettings
from prudens.errors import PrudensError
from prudens.rules import curves as rules

CURVE_AGE_DAYS = 7
CRA_AGE_DAYS = 31


@dataclass(frozen=True)
class MarketRates:
    """One day's rates before the CRA, by maturity in whole years."""

    day: date
    coupon_frequency: int
    rates: dict[int, float]

    def at(self, maturities: Collection[int]) -> "MarketRates":
        kept = {maturity: rate for maturity, rate in self.rates.items() if maturity in maturities}
        return MarketRates(self.day, self.coupon_frequency, kept)


def recent_rates(
    currency: str, curve: CurveSettings, yields: pd.DataFrame, rates: pd.DataFrame, day: date
) -> list[MarketRates]:
    """The days fresh enough to build a curve from, latest first."""
    if curve.source == "eiopa":
        raise PrudensError('source = "eiopa" is not available. Use "swaps", "zeros" or "bonds".')
    if curve.source == "bonds":
        if curve.method != "par_buckets":
            raise PrudensError(
                f'The method "{curve.method}" is not available. Set method = "par_buckets".'
            )
        rows, what = yields[yields["currency"] == currency], "usable trades or quotes"
        days = _by_day(_par_buckets(_within(rows, day, CURVE_AGE_DAYS)), 1)
    else:
        swaps = curve.source == "swaps"
        instrument = "swap" if swaps else "zero"
        rows, what = _whole_years(rates, currency, instrument), f"{instrument} rates"
        days = _by_day(_within(rows, day, CURVE_AGE_DAYS), curve.coupon_frequency if swaps else 0)
    if not days:
        latest = "" if rows.empty else f" (the latest are of {rows['date'].max():%Y-%m-%d})"
        raise PrudensError(
            f"There are no {what} for a year or longer in the {CURVE_AGE_DAYS} days up to "
            f"{day}{latest}. Add them, or set date under [valuation]."
        )
    return days


def dollar_rates(rates: pd.DataFrame, day: date, prefer_zeros: bool) -> dict[int, float]:
    """The latest dollar rates for the CRA's ratio, of the same kind as the curve's if possible."""
    for instrument in ("zero", "swap") if prefer_zeros else ("swap", "zero"):
        if days := _by_day(_within(_whole_years(rates, "USD", instrument), day, CRA_AGE_DAYS), 0):
            return days[0].rates
    raise PrudensError(
        f"The CRA is scaled from the dollar's, but there are no USD swap or zero rates in the "
        f"{CRA_AGE_DAYS} days up to {day}. Add them to rates, or give cra_bp."
    )


def latest_usable(days: Sequence[MarketRates], liquid: Collection[int]) -> MarketRates:
    """EIOPA's rule: the last liquid point must have a rate, and at most 20% may be missing."""
    share = rules.MISSING_RATES_SHARE.value
    for day in days:
        missing = set(liquid) - day.rates.keys()
        if max(liquid) not in missing and len(missing) / len(liquid) <= share:
            return day.at(liquid)
    raise PrudensError(
        f"None of the last {CURVE_AGE_DAYS} days has a rate at the last liquid point and at "
        f"{1 - share:.0%} of the liquid maturities. On {days[0].day} there is none at "
        f"{listed(set(liquid) - days[0].rates.keys())} years. "
        "Add the market data, or revise the liquid maturities."
    )


def listed(maturities: Collection[int]) -> str:
    return ", ".join(map(str, sorted(maturities)))


def _par_buckets(yields: pd.DataFrame) -> pd.DataFrame:
    """Kočović and Koprivica: the yields around each whole year, read as an annual par rate.

    They are weighted by face value traded. Quotes count, equally, where nothing traded.
    """
    rows = yields.assign(tenor=np.floor(yields["residual_years"] + 0.5)).query("tenor >= 1")
    key = ["date", "tenor"]
    buckets = rows.groupby(key)["nominal"]
    traded = buckets.transform("sum")
    share = (rows["nominal"] / traded).where(traded > 0, 1 / buckets.transform("size"))
    return rows[key].assign(rate=share * rows["ytm"]).groupby(key, as_index=False).sum()


def _whole_years(rates: pd.DataFrame, currency: str, instrument: str) -> pd.DataFrame:
    wanted = (rates["currency"] == currency) & (rates["instrument"] == instrument)
    return rates[wanted & (rates["tenor"] % 1 == 0)]


def _within(rows: pd.DataFrame, day: date, age_days: int) -> pd.DataFrame:
    end = pd.Timestamp(day)
    return rows[rows["date"].between(end - pd.Timedelta(days=age_days), end)]


def _by_day(rows: pd.DataFrame, coupon_frequency: int) -> list[MarketRates]:
    return [
        MarketRates(
            of_day["date"].iloc[0].date(),
            coupon_frequency,
            dict(zip(of_day["tenor"].astype(int), of_day["rate"], strict=True)),
        )
        for _, of_day in rows.sort_values("tenor").groupby("date")
    ][::-1]
