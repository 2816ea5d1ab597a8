"""Turns one day's bond prices into rates at the liquid maturities, in one of three ways."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from prudens.curves.fitting.cash_flows import CashFlows, cash_flows
from prudens.curves.fitting.instruments import Instruments
from prudens.curves.fitting.robust_fit import smooth
from prudens.curves.fitting.smith_wilson import fit
from prudens.market.prices import shares_of_day
from prudens.values import Floats

SHORTEST_YEARS = 0.25
TOO_SHORT = "the bond has under three months to run"
TOO_LONG = "the bond is far longer than the last liquid point"
FAR_FROM_FIT = "it lies too far from the fitted curve"
NOT_LIQUID = "the bond's maturity is not liquid"
NOT_CHOSEN = "another bond stands for this maturity"
TRADED = "the day's trades come before a quote"

_FADE_YEARS = (2, 5)
"""Beyond the last liquid point, a bond's weight falls from 1 to 0 between these."""
_INTERPOLATION_ALPHA = 0.1


@dataclass(frozen=True, eq=False)
class ChosenBonds:
    """Holds the prices of the one bond that stands for each maturity."""

    flows: CashFlows
    mix: Floats
    """One row per price, one column per maturity: the price's share in it."""

    def instruments(self, cra_bp: float) -> Instruments:
        """Return each bond, priced at its yield less the CRA, in the amount that is worth 1."""
        flows = self.flows
        lowered = np.log(np.exp(flows.flat_intensity) - cra_bp / 10_000)
        prices, _ = flows.values(lowered[:, None])
        row, column = np.nonzero(flows.amounts * self.mix.sum(axis=1, keepdims=True))
        times, when = np.unique(flows.times[row, column], return_inverse=True)
        payments = np.zeros((times.size, prices.size))
        payments[when, row] = flows.amounts[row, column] / prices[row]
        return Instruments(times, payments @ self.mix, np.ones(self.mix.shape[1]))


@dataclass(frozen=True, eq=False)
class BondFit:
    """Holds the rates by maturity that a method found, and how it used each price."""

    coupon_frequency: int
    rates: dict[int, float]
    points: pd.DataFrame
    """The day's prices with `fitted_ytm`, `weight` and the `reason` for a weight of 0."""
    chosen: ChosenBonds | None = None


def covered(usable: pd.DataFrame, liquid: Collection[int], method: str) -> set[int]:
    """Return the liquid maturities for which a day's usable prices give a rate."""
    if method != "smoothed":
        return set(liquid) & set(_buckets(usable))
    years = usable["residual_years"].to_numpy()
    years = years[years >= SHORTEST_YEARS]
    return {each for each in liquid if (np.abs(years - each) <= max(1, each / 5)).any()}


def smoothed(prices: pd.DataFrame, liquid: Collection[int], calendar: str | None) -> BondFit:
    """Return zero rates read from a robust smooth curve through the prices.

    A rejected price gets a fitted yield, but has no weight in the fit.
    """
    years, usable = prices["residual_years"].to_numpy(), prices["rejection"].isna().to_numpy()
    # A short bond's yield moves most with a cent of its price.
    relevance = np.minimum(years, 1) * np.interp(years - max(liquid), _FADE_YEARS, (1, 0))
    fitted = usable & (years >= SHORTEST_YEARS) & (relevance > 0)
    rows = prices[fitted]
    bond = pd.factorize(rows["bond_id"])[0]
    curve, weights = smooth(cash_flows(rows, calendar), bond, _sizes(rows), relevance[fitted])
    flows = cash_flows(prices, calendar)
    points = prices.assign(
        fitted_ytm=flows.yields(flows.values(curve.intensity(flows.times))[0]),
        weight=pd.Series(weights, rows.index),
        reason=np.select(
            [years < SHORTEST_YEARS, relevance == 0], [TOO_SHORT, TOO_LONG], FAR_FROM_FIT
        ),
    )
    return BondFit(0, {each: float(curve.spot(each)) for each in sorted(liquid)}, points)


def exact(prices: pd.DataFrame, liquid: Collection[int], calendar: str | None) -> BondFit:
    """Return zero rates from a curve that reprices one bond for each maturity.

    That bond is the most traded one around the maturity, or else the nearest.
    """
    rows = _bucketed(prices, liquid)
    ranked = rows.assign(
        traded=rows.groupby("bond_id")["nominal"].transform("sum"),
        distance=(rows["residual_years"] - rows["maturity"]).abs(),
    ).sort_values(["traded", "distance", "bond_id"], ascending=[False, True, True])
    rows = rows[rows["bond_id"].isin(ranked.drop_duplicates("maturity")["bond_id"])]
    maturities, weight = np.unique(rows["maturity"]), shares_of_day(rows)
    mix = (rows["maturity"].to_numpy()[:, None] == maturities) * weight.to_numpy()[:, None]
    chosen = ChosenBonds(cash_flows(rows, calendar), mix)
    # These rates are for the record and the CRA's ratio. The UFR is not known yet, so the longest
    # yield stands in for it; between the bonds that hardly matters.
    longest = float(np.clip(rows["ytm"].to_numpy() @ mix[:, -1], -0.05, 0.45))
    curve = fit(chosen.instruments(0), longest, None, _INTERPOLATION_ALPHA)
    flows = cash_flows(prices, calendar)
    values = (flows.amounts * curve.discount(flows.times)).sum(axis=1)
    reason = _bucket_reasons(prices, liquid).mask(
        _buckets(prices).isin(liquid) & ~prices["bond_id"].isin(rows["bond_id"]), NOT_CHOSEN
    )
    points = prices.assign(fitted_ytm=flows.yields(values), weight=weight, reason=reason)
    return BondFit(0, {int(each): float(curve.spot(each)) for each in maturities}, points, chosen)


def par_buckets(prices: pd.DataFrame, liquid: Collection[int]) -> BondFit:
    """Return the mean yield around each whole year, as an annual par rate.

    This is Kočović and Koprivica's method. Yields are weighted by the face value traded. Where
    nothing traded, quotes count equally.
    """
    rows = _bucketed(prices, liquid)
    buckets = rows.groupby("maturity")["nominal"]
    traded = buckets.transform("sum")
    weight = (rows["nominal"] / traded).where(traded > 0, 1 / buckets.transform("size"))
    rates = (weight * rows["ytm"]).groupby(rows["maturity"]).sum()
    points = prices.assign(
        fitted_ytm=_buckets(prices).map(rates),
        weight=weight,
        reason=_bucket_reasons(prices, liquid),
    )
    return BondFit(1, dict(zip(rates.index.tolist(), rates.tolist(), strict=True)), points)


def _sizes(rows: pd.DataFrame) -> Floats:
    """Return each quantity as a share of its bond's median trade, at most 1. A quote gets 1."""
    median = rows.groupby("bond_id")["quantity"].quantile(0.5, interpolation="lower")
    return (rows["quantity"] / rows["bond_id"].map(median)).clip(upper=1).fillna(1).to_numpy()


def _buckets(prices: pd.DataFrame) -> "pd.Series[int]":
    """Return the whole year nearest to each price's remaining term.

    A bond has one such year, even where its trades settle on different days.
    """
    years = prices.groupby("bond_id")["residual_years"].transform("max")
    return ((years + 0.5) // 1).astype(int)


def _bucketed(prices: pd.DataFrame, liquid: Collection[int]) -> pd.DataFrame:
    """Return the usable prices at liquid maturities, with their `maturity` and `nominal`."""
    rows = prices[prices["rejection"].isna()]
    nominal = rows["quantity"].fillna(0) * rows["face_value"]
    rows = rows.assign(maturity=_buckets(rows), nominal=nominal)
    return rows[rows["maturity"].isin(liquid)]


def _bucket_reasons(prices: pd.DataFrame, liquid: Collection[int]) -> "pd.Series[str]":
    return _buckets(prices).isin(liquid).map({True: TRADED, False: NOT_LIQUID})
