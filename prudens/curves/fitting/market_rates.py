"""Chooses the market rates behind a curve, and the day that they are taken from."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd

from prudens.curves.fitting import bond_methods
from prudens.curves.fitting.bond_methods import BondFit, ChosenBonds
from prudens.curves.fitting.instruments import Instruments, from_rates
from prudens.curves.settings import CurveSettings
from prudens.errors import PrudensError
from prudens.market.calendars import business_days
from prudens.rules import curves as rules
from prudens.tables.curves import CURVE_POINTS

CRA_AGE_DAYS = 31
THIN_DAY = "its day is too thin for a curve"
NOT_LISTED = "the bond is not in bond_ids"

_FEWEST_BONDS = 3


@dataclass(frozen=True, eq=False)
class MarketRates:
    """Holds one day's rates before the CRA, by maturity in whole years."""

    day: date
    coupon_frequency: int
    rates: dict[int, float]
    caveats: tuple[str, ...] = ()
    points: pd.DataFrame = field(default_factory=CURVE_POINTS.empty)
    """The rows of `curve_points`: each bond price with its fitted yield and weight."""
    chosen: ChosenBonds | None = None
    """With the exact method, the bonds that imply the rates and are fitted in their place."""

    def instruments(self, cra_bp: float) -> Instruments:
        """Return an instrument worth 1 for each rate less the CRA, in the rates' order."""
        if self.chosen:
            return self.chosen.instruments(cra_bp)
        tenors, quoted = list(self.rates), list(self.rates.values())
        return from_rates(tenors, quoted, self.coupon_frequency, cra_bp)


def market_rates(
    currency: str,
    curve: CurveSettings,
    prices: pd.DataFrame,
    rates: pd.DataFrame,
    liquid: Collection[int],
    day: date,
) -> MarketRates:
    """Return the rates of the latest recent day on which enough liquid maturities have one.

    `liquid` holds the maturities to fit, and the longest of them must have a rate.
    """
    liquid = sorted(map(int, liquid))
    if curve.source == "bonds":
        return _from_bonds(prices[prices["currency"] == currency], curve, liquid, day)
    days = _quoted_rates(currency, curve, rates, day)
    used, caveats = _latest_usable_day(
        {each: _why_too_thin(quoted, liquid) for each, quoted in days.items()}, curve
    )
    kept = {tenor: rate for tenor, rate in days[used].items() if tenor in liquid}
    caveats += _missing_rate_caveats(kept, liquid, used)
    earlier = {tenor for quoted in days.values() for tenor in quoted}
    if not curve.liquidity and (gone := earlier - days[max(days)].keys() - kept.keys()):
        caveats.append(
            f"The tenors of {listed(gone)} years have a rate earlier in the week but none on "
            f"{max(days)}, so they are not fitted. Add them if they are still liquid."
        )
    frequency = curve.coupon_frequency if curve.source == "swaps" else 0
    return MarketRates(used, frequency, kept, tuple(caveats))


def quoted_tenors(currency: str, curve: CurveSettings, rates: pd.DataFrame, day: date) -> list[int]:
    """Return the whole-year swap or zero tenors of the latest day that has any."""
    days = _quoted_rates(currency, curve, rates, day)
    return list(days[max(days)])


def dollar_rates(rates: pd.DataFrame, day: date, prefer_zeros: bool) -> dict[int, float]:
    """Return the latest dollar rates by tenor, for scaling the CRA.

    Zero rates come before swap rates if `prefer_zeros`, and otherwise after them.
    """
    for instrument in ("zero", "swap") if prefer_zeros else ("swap", "zero"):
        if days := _rates_by_day(
            _within(_whole_years(rates, "USD", instrument), day, CRA_AGE_DAYS)
        ):
            return days[max(days)]
    raise PrudensError(
        f"The CRA is scaled from the dollar's, but there are no USD swap or zero rates in the "
        f"{CRA_AGE_DAYS} days up to {day}. Add them to rates, or give cra_bp."
    )


def listed(maturities: Collection[int]) -> str:
    """Return the maturities as text for a message, such as "1, 2, 5"."""
    return ", ".join(map(str, sorted(maturities)))


def _from_bonds(
    prices: pd.DataFrame, curve: CurveSettings, liquid: list[int], day: date
) -> MarketRates:
    recent = _within(prices, day, curve.fallback_days)
    if curve.bond_ids:
        if unknown := set(curve.bond_ids) - set(prices["bond_id"].unique()):
            raise PrudensError(
                f"bond_ids names {', '.join(sorted(unknown))}, with no price in this currency. "
                "Correct the identifier, or add its prices."
            )
        unlisted = recent["rejection"].isna() & ~recent["bond_id"].isin(curve.bond_ids)
        recent = recent.assign(rejection=recent["rejection"].mask(unlisted, NOT_LISTED))
    if recent["rejection"].notna().all():
        raise _no_recent_data_error("usable trades or quotes", prices, curve, day)
    days = _rows_by_day(recent)
    usable = {each: rows[rows["rejection"].isna()] for each, rows in days.items()}
    used, caveats = _latest_usable_day(dict(_bond_gaps(usable, liquid, curve.method)), curve)
    fit = _fit(days[used].dropna(subset="ytm"), curve, liquid)
    caveats += _missing_rate_caveats(
        bond_methods.covered(usable[used], liquid, curve.method), liquid, used, fit
    )
    caveats += _repeated_price_caveats(usable, used) + _late_price_caveats(
        max(days), day, curve.calendar
    )
    points = _points(recent[recent["date"] >= pd.Timestamp(used)], fit)
    return MarketRates(used, fit.coupon_frequency, fit.rates, tuple(caveats), points, fit.chosen)


def _fit(prices: pd.DataFrame, curve: CurveSettings, liquid: list[int]) -> BondFit:
    if curve.method == "par_buckets":
        return bond_methods.par_buckets(prices, liquid)
    method = bond_methods.exact if curve.method == "exact" else bond_methods.smoothed
    return method(prices, liquid, curve.calendar)


def _points(prices: pd.DataFrame, fit: BondFit) -> pd.DataFrame:
    """Return the rows of `curve_points`: each price's weight, or why it is not used."""
    rows = prices.join(fit.points[["fitted_ytm", "weight", "reason"]])
    weight = rows["weight"].fillna(0) / rows["weight"].sum()
    reason = rows["rejection"].fillna(rows["reason"]).fillna(THIN_DAY).mask(weight > 0)
    rows = rows.assign(weight=weight, is_used=weight > 0, reason=reason)
    return CURVE_POINTS.conform(rows.sort_values(["date", "residual_years"], kind="stable"))


def _why_too_thin(present: Collection[int], liquid: Collection[int]) -> str | None:
    """Return why a day's maturities are too few for a curve, or None if they suffice.

    By EIOPA's rule the last liquid point must have a rate, and at most 20% may be missing.
    """
    missing = set(liquid) - set(present)
    if max(liquid) in missing or len(missing) / len(liquid) > rules.MISSING_RATES_SHARE.value:
        return f"there is none at {listed(missing)} years"
    return None


def _bond_gaps(
    usable: Mapping[date, pd.DataFrame], liquid: Collection[int], method: str
) -> Iterator[tuple[date, str | None]]:
    """Yield each day with the reason why its bonds are too few for a curve, or with None."""
    fewest = min(_FEWEST_BONDS, len(liquid)) if method == "smoothed" else 0
    for day, rows in usable.items():
        gap = _why_too_thin(bond_methods.covered(rows, liquid, method), liquid)
        if not gap and rows["bond_id"].nunique() < fewest:
            gap = f"fewer than {fewest} bonds have a usable price"
        yield day, gap


def _latest_usable_day(
    gaps: Mapping[date, str | None], curve: CurveSettings
) -> tuple[date, list[str]]:
    """Return the latest day with enough rates, and a caveat if a later one is passed over."""
    latest = max(gaps)
    used = max((day for day, gap in gaps.items() if gap is None), default=None)
    if used is None:
        raise PrudensError(
            f"None of the last {curve.fallback_days} days has a rate at the last liquid point and "
            f"at {1 - rules.MISSING_RATES_SHARE.value:.0%} of the liquid maturities. On {latest} "
            f"{gaps[latest]}. Add the market data, revise the liquid maturities, or raise "
            "fallback_days."
        )
    caveat = f"Too few liquid maturities have a rate on {latest}, so {used} is used."
    return used, [] if used == latest else [caveat]


def _missing_rate_caveats(
    present: Collection[int], liquid: Collection[int], day: date, fit: BondFit | None = None
) -> list[str]:
    missing = set(liquid) - set(present)
    if not missing:
        return []
    if fit and missing <= fit.rates.keys():
        return [f"No bond near {listed(missing)} years has a price on {day}. The fit bridges it."]
    return [f"There is no rate at {listed(missing)} years on {day}. The rest are fitted."]


def _late_price_caveats(latest: date, day: date, calendar: str | None) -> list[str]:
    open_days = business_days(calendar, range(day.year - 1, day.year + 1))
    last_open = np.busday_offset(np.datetime64(day), 0, "backward", busdaycal=open_days)
    caveat = f"The prices end on {latest}. Add those of {last_open} if the market was open."
    return [caveat] if np.datetime64(latest) < last_open else []


def _repeated_price_caveats(usable: Mapping[date, pd.DataFrame], used: date) -> list[str]:
    """Return a caveat if every price of the day used repeats that of the priced day before.

    A feed that has stopped shows no move of the market, so no single price looks stale.
    """
    before = max((day for day in usable if day < used), default=None)
    if before is None:
        return []
    now, then = (set(usable[day][["bond_id", "price"]].itertuples(False)) for day in (used, before))
    caveat = f"Every price of {used} repeats that of {before}. Check that they are not stale."
    return [caveat] if len(now) >= _FEWEST_BONDS and now <= then else []


def _quoted_rates(
    currency: str, curve: CurveSettings, rates: pd.DataFrame, day: date
) -> dict[date, dict[int, float]]:
    """Return the recent swap or zero rates, by day and tenor."""
    instrument = "swap" if curve.source == "swaps" else "zero"
    rows = _whole_years(rates, currency, instrument)
    if days := _rates_by_day(_within(rows, day, curve.fallback_days)):
        return days
    raise _no_recent_data_error(f"{instrument} rates for a year or longer", rows, curve, day)


def _no_recent_data_error(
    what: str, rows: pd.DataFrame, curve: CurveSettings, day: date
) -> PrudensError:
    latest = "" if rows.empty else f" (the latest are of {rows['date'].max():%Y-%m-%d})"
    return PrudensError(
        f"There are no {what} in the {curve.fallback_days} days up to {day}{latest}. "
        "Add them, or set date under [valuation]."
    )


def _whole_years(rates: pd.DataFrame, currency: str, instrument: str) -> pd.DataFrame:
    wanted = (rates["currency"] == currency) & (rates["instrument"] == instrument)
    return rates[wanted & (rates["tenor"] % 1 == 0)]


def _within(rows: pd.DataFrame, day: date, age_days: int) -> pd.DataFrame:
    end = pd.Timestamp(day)
    return rows[rows["date"].between(end - pd.Timedelta(days=age_days), end)]


def _rows_by_day(rows: pd.DataFrame) -> dict[date, pd.DataFrame]:
    return {of_day["date"].iloc[0].date(): of_day for _, of_day in rows.groupby("date")}


def _rates_by_day(rows: pd.DataFrame) -> dict[date, dict[int, float]]:
    return {
        day: dict(zip(of_day["tenor"].astype(int), of_day["rate"], strict=True))
        for day, of_day in _rows_by_day(rows.sort_values("tenor")).items()
    }
