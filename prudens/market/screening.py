"""Finds stale and off-market prices, row by row, among one currency's prices.

A large quantity does not make a price more credible. A day is judged from that day and earlier ones
only.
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
"""Calendar days screened, which cover the longest window of a liquidity assessment."""
_STALE_MOVE, _STALE_PRICE_MOVE = 5e-4, 1e-3
"""The least market move that a stale price has missed: in yield, and as a share of the price."""
_FEWEST_BONDS = 5
_DEVIATIONS = 4
_MEDIAN_TO_DEVIATION = 1.4826
_REMEMBERED_DAYS = 5
_WIDEST_USUAL_SPREAD = 0.005
"""Caps a bond's usual spread, so that a wild price cannot pass by being repeated."""
# The Gaussian process's prior for a yield curve over log(1 + maturity), at a level of 5%.
_LEVEL, _SLOPE, _BEND, _BEND_LENGTH, _BOND_NOISE = 0.1, 0.02, 0.01, 2.0, 7e-4


def screen(
    prices: pd.DataFrame, off_market_bp: float, stale_days: int, held_from: date | None = None
) -> "pd.Series[str]":
    """Return the reason for each price that is to be left out, indexed by its row.

    Screening starts `SCREENED_DAYS` before the last price, or before `held_from` if that is
    earlier.
    """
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
    """Return which prices stood for `stale_days` of their priced days while the market moved."""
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
    """Return which prices are off-market, judged day by day with each bond's recent spreads."""
    bond, ytm, years = (rows[name].to_numpy() for name in ("bond", "ytm", "residual_years"))
    is_quote = (rows["price_kind"] == "mid").to_numpy()
    flagged = np.zeros(len(rows), dtype=bool)
    spreads: dict[int, deque[float]] = defaultdict(lambda: deque(maxlen=_REMEMBERED_DAYS))
    for day in rows.groupby("date").indices.values():
        priced, place = np.unique(bond[day], return_inverse=True)
        usual_spread = np.array([median(spreads[each] or [0.0]) for each in priced.tolist()])[place]
        usual_spread = usual_spread.clip(-_WIDEST_USUAL_SPREAD, _WIDEST_USUAL_SPREAD)
        flagged[day], seen = _screen_day(
            bond[day], ytm[day], years[day], is_quote[day], usual_spread, least_gap
        )
        for each, spread in seen.items():
            spreads[each].append(spread)
    return flagged


def _screen_day(
    bond: Ints, ytm: Floats, years: Floats, is_quote: Bools, usual_spread: Floats, least_gap: float
) -> tuple[Bools, dict[int, float]]:
    """Return which prices are off-market, and each bond's spread to the curve of the others.

    One leading price stands for each bond. The leader furthest from the others' curve, with or
    without the bond's `usual_spread`, is left out, and all is worked out afresh, until none is too
    far. The other prices are then compared with their bond's leader.
    """
    kept = np.ones(bond.size, dtype=bool)
    # In a bond's last year, the same error in price is an ever larger one in yield.
    widening = 1 / np.clip(years, 0.01, 1)
    spreads: dict[int, float] = {}
    while True:
        rows = np.flatnonzero(kept)
        lead = rows[
            _leaders(bond[rows], ytm[rows], years[rows], is_quote[rows], usual_spread[rows])
        ]
        if lead.size < _FEWEST_BONDS:
            break
        expected, standard_error = _leave_one_out_yields(years[lead], ytm[lead])
        spread = ytm[lead] - expected
        spreads.update(zip(bond[lead].tolist(), spread.tolist(), strict=True))
        unusual_spread = np.abs(spread - usual_spread[lead])
        noise = _MEDIAN_TO_DEVIATION * median((unusual_spread / widening[lead]).tolist())
        deviation = np.hypot(noise * widening[lead], standard_error)
        gap = np.minimum(unusual_spread, np.abs(spread))
        too_far = gap > np.maximum(least_gap * widening[lead], _DEVIATIONS * deviation)
        if not too_far.any():
            break
        # A wild price makes its neighbours look wrong too, but less so than itself.
        score = gap / np.hypot(_BOND_NOISE * widening[lead], standard_error)
        kept[lead[np.argmax(score * too_far)]] = False
    leader = lead[np.searchsorted(bond[lead], bond[rows])]
    kept[rows] = np.abs(ytm[rows] - ytm[leader]) <= least_gap * widening[rows]
    return ~kept, spreads


def _leaders(bond: Ints, ytm: Floats, years: Floats, is_quote: Bools, usual_spread: Floats) -> Ints:
    """Return the row of each bond's leading price: its quote, or else its median trade.

    Of two middle trades, the one nearer to the other bonds' curve leads. The rows must be sorted by
    bond and yield.
    """
    _, first, count = np.unique(bond, return_index=True, return_counts=True)
    low, high = first + (count - 1) // 2, first + count // 2
    quoted = np.searchsorted(bond[first], bond[is_quote])
    low[quoted] = high[quoted] = np.flatnonzero(is_quote)
    if (low == high).all():
        return low
    middle, uncertainty = (ytm[low] + ytm[high]) / 2, ytm[high] - ytm[low]
    expected = _leave_one_out_yields(years[low], middle, uncertainty)[0] + usual_spread[low]
    return np.where(expected <= middle, low, high)


def _leave_one_out_yields(
    years: Floats, ytm: Floats, uncertainty: Floats | float = 0.0
) -> tuple[Floats, Floats]:
    """Return each bond's yield as the other bonds predict it, and its standard error.

    This is Gaussian process regression, whose leave-one-out predictions have a closed form. The
    error is large where a bond has no neighbours, so that a lone long bond is not rejected.
    """
    level = median(ytm.tolist())
    place = np.log1p(years) - 1.5
    apart = np.sqrt(5) * np.abs(place[:, None] - place) / _BEND_LENGTH
    bends = (1 + apart + apart**2 / 3) * np.exp(-apart)
    shape = _LEVEL**2 + _SLOPE**2 * np.outer(place, place) + _BEND**2 * bends
    own = (_BOND_NOISE / np.clip(years, 0.01, 1)) ** 2 + uncertainty**2
    precision = np.linalg.inv(shape * max(1, level / 0.05) ** 2 + np.diag(own))
    variance = 1 / np.diag(precision)
    return ytm - variance * (precision @ (ytm - level)), np.sqrt(np.maximum(variance - own, 0))
