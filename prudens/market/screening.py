"""Finds stale prices and off-market prints, row by row, among one currency's prices.

A quantity never vouches for a price. A day is judged from that day and earlier ones only.
"""

from collections import defaultdict, deque
from datetime import date
from statistics import median

import numpy as np
import pandas as pd

from prudens.values import Bools, Floats, Ints

STALE = "it is stale: the price has stood still while the market moved"
OFF_MARKET = "it is off-market: its yield is far from the day's other prices"

SCREENED_DAYS = 380
"""Covers the longest window of a liquidity assessment."""
_STALE_MOVE, _STALE_PRICE_MOVE = 5e-4, 1e-3
"""What a stale price has missed, at least: in yield, and as a share of the price."""
_FEWEST_BONDS = 5
_DEVIATIONS = 4
_MEDIAN_TO_DEVIATION = 1.4826
_REMEMBERED_DAYS = 5
_WIDEST_USUAL_SPREAD = 0.005
"""Or a wild price would become acceptable by being repeated."""
# What a yield curve may look like over the logarithm of 1 + maturity, at a level of 5%.
_LEVEL, _SLOPE, _BEND, _BEND_LENGTH, _BOND_NOISE = 0.1, 0.02, 0.01, 2.0, 7e-4


def screen(
    prices: pd.DataFrame, off_market_bp: float, stale_days: int, held_from: date | None = None
) -> "pd.Series[str]":
    """The reason for each row to leave out, from a year before the last price or `held_from`."""
    end = prices["date"].max()
    if held_from:
        end = min(end, pd.Timestamp(held_from))
    rows = prices.loc[
        prices["ytm"].notna() & (prices["date"] >= end - pd.Timedelta(days=SCREENED_DAYS)),
        ["date", "bond_id", "price_kind", "price", "ytm", "residual_years"],
    ]
    if rows.empty:
        return pd.Series(index=rows.index, dtype="str")
    rows = rows.assign(bond=pd.factorize(rows["bond_id"], sort=True)[0])
    rows = rows.sort_values(["date", "bond", "ytm"])
    stale = _stale(rows, stale_days)
    fresh = rows[~stale]
    off_market = fresh.index[_off_market(fresh, off_market_bp / 10_000)]
    reasons = pd.Series(STALE, rows.index[stale]), pd.Series(OFF_MARKET, off_market)
    return pd.concat(reasons).astype("str")


def _stale(rows: pd.DataFrame, stale_days: int) -> Bools:
    daily = rows.groupby(["date", "bond"])["ytm"].median().unstack()
    market = daily.diff().median(axis=1).fillna(0).cumsum()
    rows = rows.assign(
        turn=rows.groupby(["bond", "price_kind"])["date"].rank(method="dense"),
        market=rows["date"].map(market),
    )
    same = rows.groupby(["bond", "price_kind", "price"])
    price = same.ngroup()
    run = (~(same["turn"].diff() <= 1)).groupby(price).cumsum()
    start = rows.groupby([price, run])[["turn", "market"]].transform("first")
    missed = (rows["market"] - start["market"]).abs()
    stood = rows["turn"] - start["turn"] + 1 >= stale_days
    moved = (missed >= _STALE_MOVE) & (missed * rows["residual_years"] >= _STALE_PRICE_MOVE)
    return (stood & moved).to_numpy()


def _off_market(rows: pd.DataFrame, least_gap: float) -> Bools:
    bond, ytm, years = (rows[name].to_numpy() for name in ("bond", "ytm", "residual_years"))
    is_quote = (rows["price_kind"] == "mid").to_numpy()
    flagged = np.zeros(len(rows), dtype=bool)
    spreads: dict[int, deque[float]] = defaultdict(lambda: deque(maxlen=_REMEMBERED_DAYS))
    for day in rows.groupby("date").indices.values():
        priced, place = np.unique(bond[day], return_inverse=True)
        usual = np.array([median(spreads[each] or [0.0]) for each in priced.tolist()])[place]
        usual = usual.clip(-_WIDEST_USUAL_SPREAD, _WIDEST_USUAL_SPREAD)
        flagged[day], seen = _screen_day(
            bond[day], ytm[day], years[day], is_quote[day], usual, least_gap
        )
        for each, spread in seen.items():
            spreads[each].append(spread)
    return flagged


def _screen_day(
    bond: Ints, ytm: Floats, years: Floats, is_quote: Bools, usual: Floats, least_gap: float
) -> tuple[Bools, dict[int, float]]:
    """Which prices are off-market, and each bond's spread to the curve of the others.

    One price leads for each bond. The leader furthest from the others' curve, with or without the
    bond's `usual` spread, is left out, and all is worked out afresh, until none is too far.
    The other prices are then held against their leader.
    """
    kept = np.ones(bond.size, dtype=bool)
    # In a bond's last year, the same error in price is an ever larger one in yield.
    slack = 1 / np.clip(years, 0.01, 1)
    spreads: dict[int, float] = {}
    while True:
        rows = np.flatnonzero(kept)
        lead = rows[_leaders(bond[rows], ytm[rows], years[rows], is_quote[rows], usual[rows])]
        if lead.size < _FEWEST_BONDS:
            break
        expected, doubt = _from_the_others(years[lead], ytm[lead])
        spread = ytm[lead] - expected
        spreads.update(zip(bond[lead].tolist(), spread.tolist(), strict=True))
        surprise = np.abs(spread - usual[lead])
        noise = _MEDIAN_TO_DEVIATION * median((surprise / slack[lead]).tolist())
        deviation = np.hypot(noise * slack[lead], doubt)
        gap = np.minimum(surprise, np.abs(spread))
        too_far = gap > np.maximum(least_gap * slack[lead], _DEVIATIONS * deviation)
        if not too_far.any():
            break
        # A wild price makes its neighbours look wrong too, but less so than itself.
        score = gap / np.hypot(_BOND_NOISE * slack[lead], doubt)
        kept[lead[np.argmax(score * too_far)]] = False
    leader = lead[np.searchsorted(bond[lead], bond[rows])]
    kept[rows] = np.abs(ytm[rows] - ytm[leader]) <= least_gap * slack[rows]
    return ~kept, spreads


def _leaders(bond: Ints, ytm: Floats, years: Floats, is_quote: Bools, usual: Floats) -> Ints:
    """Each bond's quote, or else its middle trade. Of two, the one nearer to the others' curve.

    The rows are sorted by bond and yield.
    """
    _, first, count = np.unique(bond, return_index=True, return_counts=True)
    low, high = first + (count - 1) // 2, first + count // 2
    quoted = np.searchsorted(bond[first], bond[is_quote])
    low[quoted] = high[quoted] = np.flatnonzero(is_quote)
    if (low == high).all():
        return low
    middle, unsure = (ytm[low] + ytm[high]) / 2, ytm[high] - ytm[low]
    expected = _from_the_others(years[low], middle, unsure)[0] + usual[low]
    return np.where(expected <= middle, low, high)


def _from_the_others(
    years: Floats, ytm: Floats, unsure: Floats | float = 0.0
) -> tuple[Floats, Floats]:
    """Each bond's yield as the other bonds predict it, and that prediction's standard error.

    This is Gaussian process regression, whose leave-one-out predictions have a closed form.
    The error is large where a bond has no neighbours, so that a lone long bond is not rejected.
    """
    level = median(ytm.tolist())
    place = np.log1p(years) - 1.5
    apart = np.sqrt(5) * np.abs(place[:, None] - place) / _BEND_LENGTH
    bends = (1 + apart + apart**2 / 3) * np.exp(-apart)
    shape = _LEVEL**2 + _SLOPE**2 * np.outer(place, place) + _BEND**2 * bends
    own = (_BOND_NOISE / np.clip(years, 0.01, 1)) ** 2 + unsure**2
    precision = np.linalg.inv(shape * max(1, level / 0.05) ** 2 + np.diag(own))
    variance = 1 / np.diag(precision)
    return ytm - variance * (precision @ (ytm - level)), np.sqrt(np.maximum(variance - own, 0))
