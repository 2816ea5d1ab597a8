"""Makes up the economy of the history example: its true curves, prices and yearly figures."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from prudens.values import Dates, Floats

CURRENCY = "ISK"
FIRST_DAY, LAST_DAY = date(2011, 1, 3), date(2026, 9, 30)
FIRST_YEAR = 2002
SWAP_TENORS = (1, 2, 3, 5, 7, 10, 12, 15, 20)
DECAY_YEARS = 2.5

# The daily series wander around straight lines between these days.
_TREND = pd.DataFrame(
    [
        ("2011-01-03", 0.026, 0.036, 0.010, 0.030, 155, 500),
        ("2020-09-30", 0.006, 0.021, -0.004, 0.002, 156, 900),
        ("2022-09-30", 0.036, 0.034, 0.020, 0.028, 142, 930),
        ("2023-12-29", 0.046, 0.033, 0.037, 0.024, 150, 1050),
        ("2024-12-31", 0.038, 0.032, 0.027, 0.023, 146, 1230),
        ("2025-03-31", 0.036, 0.037, 0.024, 0.027, 153, 1010),
        ("2025-12-31", 0.027, 0.034, 0.020, 0.030, 149, 1190),
        ("2026-09-30", 0.022, 0.032, 0.021, 0.029, 147, 1300),
    ],
    columns=["date", "ISK_short", "ISK_long", "EUR_short", "EUR_long", "euro", "equity"],
)
_DAILY_MOVES = (0.0002, 0.0003, 0.0002, 0.0003, 0.4, 7)


@dataclass(frozen=True, eq=False)
class Economy:
    """The made-up economy's daily market data and yearly statistics."""

    daily: pd.DataFrame
    """A row per weekday: each curve's short and long rate, the price of a euro, the equity index
    and the interbank spread."""
    yearly: pd.DataFrame
    """A row per year: the macro series, and the market's lapse_rate."""

    def on(self, days: Dates | date, series: str) -> Floats:
        """Return a daily series' last value on or before each day."""
        known = self.daily.index.to_numpy().astype("datetime64[D]")
        rows = np.searchsorted(known, np.asarray(days, "datetime64[D]"), side="right") - 1
        return np.asarray(self.daily[series].to_numpy()[rows])

    def spot(self, currency: str, days: Dates | date, years: Floats) -> Floats:
        """Return annually compounded spot rates at maturities of `years`, with a row per day.

        The curve has the level and slope terms of Nelson and Siegel's model.
        """
        short, long = (self.on(days, f"{currency}_{end}")[..., None] for end in ("short", "long"))
        scaled = np.maximum(years, 1e-9) / DECAY_YEARS
        return np.asarray(long + (long - short) * np.expm1(-scaled) / scaled)

    def bond_prices(
        self, currency: str, days: Dates, settled: Dates, coupon: float, end: date, spread: Floats
    ) -> tuple[Floats, Floats]:
        """Return clean prices and accrued interest, per 1 nominal with yearly coupons."""
        years = range(FIRST_DAY.year, end.year + 1)
        dates = np.array([end.replace(year=year) for year in years], "datetime64[D]")
        times = (dates - settled[:, None]).astype(float) / 365.25
        flows = (coupon + (dates == dates[-1])) * (times > 0)
        dirty = flows * (1 + self.spot(currency, days, times) + spread[:, None]) ** -times
        due = np.searchsorted(dates, settled, side="right")
        accrued = coupon * ((settled - dates[due - 1]) / (dates[due] - dates[due - 1]))
        return dirty.sum(axis=1) - accrued, accrued


def draw_economy(random: np.random.Generator) -> Economy:
    """Return an economy whose daily series wander at random around `_TREND`."""
    days = np.arange(np.datetime64(FIRST_DAY), np.datetime64(LAST_DAY) + 1)
    days = days[np.is_busday(days)]
    knots = _TREND["date"].to_numpy("datetime64[D]").astype(float)
    daily = {
        name: np.interp(days.astype(float), knots, _TREND[name])
        + _autoregression(random, len(days), move, memory=0.98)
        for name, move in zip(_TREND.columns[1:], _DAILY_MOVES, strict=True)
    }
    daily["interbank_spread"] = 0.0024 + _autoregression(random, len(days), 0.00006, memory=0.995)
    return Economy(pd.DataFrame(daily, pd.Index(days, name="date")), _draw_years(random))


def euro_rates(economy: Economy, since: date) -> pd.DataFrame:
    """Return the input `rates`: month-end swaps, and the daily three-month rates for the CRA."""
    daily = economy.daily[pd.Timestamp(since) :]
    days = pd.Series(daily.index)
    ends = days.groupby(days.dt.to_period("M")).max().to_numpy("datetime64[D]")
    years = np.arange(1.0, max(SWAP_TENORS) + 1)
    discount = (1 + economy.spot("EUR", ends, years)) ** -years
    par = (1 - discount) / discount.cumsum(axis=1)
    short = daily["EUR_short"].to_numpy()
    series = [
        *((ends, "swap", tenor, par[:, tenor - 1]) for tenor in SWAP_TENORS),
        (days, "ibor", 0.25, short),
        (days, "ois", 0.25, short - daily["interbank_spread"].to_numpy()),
    ]
    rates = pd.concat(
        pd.DataFrame({"date": on, "currency": "EUR", "instrument": kind, "tenor": t, "rate": rate})
        for on, kind, t, rate in series
    )
    return rates.round({"rate": 5}).sort_values(["date", "instrument", "tenor"])


def _draw_years(random: np.random.Generator) -> pd.DataFrame:
    """Return the yearly figures. Lapses rise a year after high unemployment or weak growth."""
    years = pd.RangeIndex(FIRST_YEAR - 1, LAST_DAY.year + 2, name="year")
    count = len(years)
    macro = pd.DataFrame(
        {
            "gdp_growth": 0.025 + _autoregression(random, count, 0.018, memory=0.2),
            "unemployment": 0.06 + _autoregression(random, count, 0.011, memory=0.6),
            "inflation": 0.03 + _autoregression(random, count, 0.01, memory=0.5),
        },
        years,
    )
    before = macro.shift()
    lapses = 0.045 + 0.8 * before["unemployment"] - 0.35 * before["gdp_growth"]
    noise = random.uniform(-0.005, 0.005, count)
    return macro.assign(lapse_rate=lapses + noise).dropna().round(4)


def _autoregression(random: np.random.Generator, count: int, step: float, memory: float) -> Floats:
    """Return a random first-order autoregression around 0.

    Each value is `memory` times the last, plus normal noise with standard deviation `step`.
    """
    return np.convolve(random.normal(0, step, count), memory ** np.arange(count))[:count]
