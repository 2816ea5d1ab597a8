"""One currency's basic risk-free curve, with each parameter as given or derived."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from prudens.curves.cra import cra_by_ratio_bp, published_euro_cra_bp
from prudens.curves.instruments import from_rates
from prudens.curves.market_rates import MarketRates, dollar_rates, latest_usable, listed
from prudens.curves.settings import CurveSettings
from prudens.curves.smith_wilson import Curve, fit, usual_convergence_point
from prudens.curves.tabulated import MATURITIES
from prudens.curves.ufr import applied_ufr_bp, ufr_caveats
from prudens.errors import PrudensError
from prudens.rules import curves as rules
from prudens.values import Floats


@dataclass(frozen=True, eq=False)
class BasicCurve:
    curve: Curve
    market: MarketRates
    cra_bp: int
    repricing_errors: Floats
    caveats: tuple[str, ...]

    @property
    def last_liquid_point(self) -> int:
        return max(self.market.rates)

    @property
    def lowest_discount_factor(self) -> float:
        return float(self.curve.discount(np.append(MATURITIES, self.curve.convergence_point)).min())

    @property
    def convergence_gap_bp(self) -> float | None:
        """None where a discount factor is not positive, so that there is no forward rate."""
        if self.lowest_discount_factor <= 0:
            return None
        forward = float(self.curve.forward(self.curve.convergence_point))
        return 10_000 * abs(math.log1p(forward) - math.log1p(self.curve.ufr))


def basic_curve(
    currency: str,
    settings: Mapping[str, CurveSettings],
    days: Sequence[MarketRates],
    liquid: Collection[int],
    rates: pd.DataFrame,
    day: date,
) -> BasicCurve:
    """`days` are the recent market rates, latest first. `rates` serves the CRA."""
    given = settings[currency]
    last_liquid = _last_liquid_point(currency, given, liquid)
    market = latest_usable(days, [maturity for maturity in liquid if maturity <= last_liquid])
    caveats = list(_market_caveats(given, days, liquid, market))

    cra_bp, ufr = given.cra_bp, given.ufr
    if cra_bp is None:
        cra_bp = _derived_cra_bp(currency, settings, market, rates, day)
        if currency not in rules.EEA_CURRENCIES and day >= rules.CRA_RATIO_REPLACED.value:
            caveats.append(
                "The CRA follows EIOPA's ratio method of 2018, which EIOPA has since replaced. "
                "Give cra_bp if one is published."
            )
    if ufr is None:
        ufr = applied_ufr_bp(currency, day.year, given.inflation_target) / 10_000
        caveats += ufr_caveats(day.year, given.inflation_target)

    tenors, quoted = list(market.rates), list(market.rates.values())
    instruments = from_rates(tenors, quoted, market.coupon_frequency, cra_bp)
    curve = fit(instruments, ufr, _convergence_point(currency, last_liquid), given.alpha)
    errors = curve.discount(instruments.times) @ instruments.cash_flows - instruments.prices
    return BasicCurve(curve, market, cra_bp, errors, tuple(caveats))


def _last_liquid_point(currency: str, given: CurveSettings, liquid: Collection[int]) -> int:
    if given.last_liquid_point is None:
        # Euro swaps are liquid for longer than euro bonds, and the bonds decide.
        follows_euro = currency == "EUR" or currency in rules.PEG_ADJUSTMENT_BP.value
        limit = rules.EURO_LAST_LIQUID_POINT.value if follows_euro else math.inf
        return max((maturity for maturity in liquid if maturity <= limit), default=min(liquid))
    if given.last_liquid_point not in liquid:
        raise PrudensError(
            f"last_liquid_point is {given.last_liquid_point}, but the liquid maturities are "
            f"{listed(liquid)}. Choose one of them."
        )
    return given.last_liquid_point


def _convergence_point(currency: str, last_liquid_point: int) -> float:
    if currency == "SEK":
        return last_liquid_point + rules.KRONA_CONVERGENCE_YEARS.value
    return usual_convergence_point(last_liquid_point)


def _derived_cra_bp(
    currency: str,
    settings: Mapping[str, CurveSettings],
    market: MarketRates,
    rates: pd.DataFrame,
    day: date,
) -> int:
    given = {code: curve.cra_bp for code, curve in settings.items() if curve.cra_bp is not None}
    _refuse_own_series(currency, rates)
    if currency == "NOK" and "SEK" in given:
        return given["SEK"]
    if currency in rules.EEA_CURRENCIES:
        peg_bp = rules.PEG_ADJUSTMENT_BP.value.get(currency, 0)
        if "EUR" in given:
            return given["EUR"] + peg_bp
        _refuse_own_series("EUR", rates)
        return published_euro_cra_bp(day) + peg_bp
    if "USD" not in given:
        scaled = (
            "" if currency == "USD" else ", or the dollar's under [curves.USD] to scale it from"
        )
        raise PrudensError(f"The CRA cannot be derived. Give cra_bp{scaled}.")
    dollar = dollar_rates(rates, day, prefer_zeros=settings[currency].source == "zeros")
    if judgement := settings["USD"].liquidity:
        dollar = {tenor: rate for tenor, rate in dollar.items() if tenor in judgement.maturities}
    return cra_by_ratio_bp(given["USD"], market.rates, dollar)


def _refuse_own_series(currency: str, rates: pd.DataFrame) -> None:
    if rates.loc[rates["currency"] == currency, "instrument"].isin(["ibor", "ois"]).any():
        raise PrudensError(
            f"There are IBOR or OIS rates for {currency}, but deriving the CRA from them is not "
            "available. Give cra_bp."
        )


def _market_caveats(
    given: CurveSettings, days: Sequence[MarketRates], liquid: Collection[int], used: MarketRates
) -> Iterator[str]:
    last = max(used.rates)
    if used.day != days[0].day:
        yield f"Too few liquid maturities have a rate on {days[0].day}, so {used.day} is used."
    if missing := [each for each in liquid if each <= last and each not in used.rates]:
        yield f"There is no rate at {listed(missing)} years on {used.day}. The rest are fitted."
    if given.last_liquid_point is None and (beyond := [each for each in liquid if each > last]):
        yield (
            f"The rates at {listed(beyond)} years lie beyond the euro's last liquid point and "
            "are left out. Give last_liquid_point to choose another."
        )
    earlier = {maturity for day in days for maturity in day.rates}
    if given.liquidity is None and (gone := earlier - set(liquid)):
        yield (
            f"The tenors of {listed(gone)} years have a rate earlier in the week but none on "
            f"{used.day}, so they are not fitted. Add them if they are still liquid."
        )
