"""What groups pay in each year of each scenario, beyond what the kernel has valued.

`sums` holds the columns of guarantee_groups by year, group and an axis of one for the scenarios.
Each function yields, year by year, present values by group and scenario.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from prudens.guarantees.scenarios.paths import Paths
from prudens.values import Floats

Sums = Mapping[str, Floats]


@dataclass(frozen=True, eq=False)
class Market:
    """One curve's scenarios, with the volatility of a product's fund."""

    paths: Paths
    certain: Paths
    """The forward path of the same curve."""
    fund_volatility: float

    @cached_property
    def ratios(self) -> Floats:
        """Return, by month and scenario, what turns a value on the forward path into its own."""
        return self.paths.deflators / self.certain.deflators

    @cached_property
    def fund_index(self) -> Floats:
        """Return the fund's deflated price, which is lognormal with a mean of 1."""
        spread = self.fund_volatility / np.sqrt(12)
        steps = np.cumsum(spread * self.paths.fund_noise - spread**2 / 2, axis=0)
        return np.asarray(np.exp(np.pad(steps, ((1, 0), (0, 0)))))


def ratio(part: Floats, whole: Floats) -> Floats:
    """Return part ÷ whole, or 0 where there is no whole."""
    return np.asarray(np.divide(part, whole, out=np.zeros_like(part), where=whole > 0))


def surrender_pays_above(factor: Floats, years_left: Floats, technical_rate: Floats) -> Floats:
    """Return the annual rate r above which Jenko's condition (1.8) says that surrender pays.

    -ln(factor) / years_left < ln(1 + r) - ln(1 + technical_rate)
    """
    with np.errstate(divide="ignore", over="ignore"):
        rate = (1 + technical_rate) * factor ** (-1 / years_left) - 1
    return np.where(years_left > 0, rate, np.inf)


def savings(
    sums: Sums, market: Market, profit_share: float, rational_lapse: float
) -> Iterator[Floats]:
    """Yield each year's bonuses, and the change in all payments that rational lapses bring."""
    rates, rate = market.paths.one_year_rates, ratio(sums["rate"][0], sums["weight"][0])
    per_stake = ratio(np.ones_like(sums["stake"]), sums["stake"])
    per_next_stake = np.concatenate([per_stake[1:], np.zeros_like(per_stake[:1])])
    level = np.zeros((len(rate), market.paths.count))  # the bonus accounts, per unit of stake
    staying = np.ones_like(level)
    for year, per_next in enumerate(per_next_stake):
        now, start, end = (
            {name: each[year] for name, each in sums.items()},
            12 * year,
            12 * year + 12,
        )
        # A payment within the year is split between its two ends, which keeps its mean value.
        early = market.ratios[start]
        late = early * (1 + market.certain.one_year_rates[start]) / (1 + rates[start])
        bonus = profit_share * np.maximum(rates[start] - rate, 0)
        grown = level * (1 + rate + bonus)
        value = level * early * now["paid_early"]
        value += late * (grown * now["paid_late"] + bonus * now["earned_paid"])
        level = grown * (now["kept"] * per_next) + bonus * (now["earned_kept"] * per_next)
        if rational_lapse:
            outgo = early * now["outgo_early"] + late * now["outgo_late"]
            value = staying * (value + outgo) - outgo
            factor, left = now["surrender_stake"] * per_next, now["years_left"] * per_next
            pays = rates[end] > surrender_pays_above(factor, left, rate)
            leaving = staying * (rational_lapse * pays)
            bonuses = level * market.paths.deflators[end] * now["surrender_stake"]
            value += leaving * (market.ratios[end] * now["surrender_value"] + bonuses)
            staying -= leaving
        yield value


def death_guarantee(sums: Sums, market: Market) -> Iterator[Floats]:
    """Yield the sums assured of each year's claims less their funds, if that is above 0.

    The rest of what a unit-linked policy pays is linear in its fund, and so has no time value.
    """
    ratios, index = market.ratios, market.fund_index
    level = np.ones((sums["cover"].shape[1], 1))  # the deflated funds, per unit on the forward path
    for year in range(len(sums["cover"])):
        now, start, end = (
            {name: each[year] for name, each in sums.items()},
            12 * year,
            12 * year + 12,
        )
        month = np.rint(ratio(now["cover_month"], now["cover"])).astype(int)[:, 0]
        claimed, bought = start + month, start + month // 2
        old = (now["claimed_fund"] - now["invested"]) * level / index[start]
        funds = (old + now["invested"] * ratios[bought] / index[bought]) * index[claimed]
        cover = now["cover"] * ratios[claimed]
        yield np.clip(cover - funds, 0, cover)
        new, middle = ratio(now["new_fund"], now["fund"]), start + 6
        units = (1 - new) * level / index[start] + new * ratios[middle] / index[middle]
        level = np.maximum(units * index[end], 0)
