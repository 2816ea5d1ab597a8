"""A block's rates of death, disability and lapse in one policy year, unshocked and stressed."""

from typing import NamedTuple

from prudens.projection.amounts import Year
from prudens.projection.block import Block
from prudens.projection.recursion import Decrements, decrements
from prudens.projection.simd.compiling import inlined
from prudens.projection.simd.lanes import Lanes, everywhere, gather, where
from prudens.values import Records


class DeathRates(NamedTuple):
    """The fields of `monthly_death_rates`."""

    annual_table: Lanes
    base: Lanes
    mortality: Lanes
    longevity: Lanes
    catastrophe: Lanes


class _InceptionRates(NamedTuple):
    base: Lanes
    first_year: Lanes
    later: Lanes


class YearRates(NamedTuple):
    """What a product sets by policy year. The lapse rates are monthly."""

    lapse: Lanes
    lapse_up: Lanes
    lapse_down: Lanes
    paid_up_factor: Lanes
    allocation: Lanes
    commission: Lanes


class StressedDecrements(NamedTuple):
    """A month's chances behind each of the best estimates in `stresses.Values`."""

    base: Decrements
    mortality: Decrements
    longevity: Decrements
    catastrophe: Decrements
    disability: Decrements
    later_disability: Decrements
    lapse_up: Decrements
    lapse_down: Decrements


@inlined
def _position(table: Records, row: Lanes, block: Block, year: Year) -> tuple[Lanes, ...]:
    k = max(year.k, 0.0)
    return row, min(k, table.shape[1] - 1.0), block.policy.entry_age + k


@inlined
def death_rates(block: Block, year: Year) -> DeathRates:
    """Return the year's death rates. Before issue they are those of the first year."""
    table = block.assumptions.death_rates
    rates: DeathRates = gather(
        table, _position(table, block.policy.cohort, block, year), DeathRates
    )
    return rates


@inlined
def year_rates(block: Block, year: Year) -> YearRates:
    """Return what the product sets for the year. Before issue it is that of the first year."""
    position = block.policy.lapse_class, max(year.k, 0.0)
    rates: YearRates = gather(block.assumptions.policy_years, position, YearRates)
    return rates


@inlined
def stressed_decrements(block: Block, year: Year) -> StressedDecrements:
    """Return the chances of each month of the year, unshocked and under each stress."""
    table, zero = block.assumptions.inception_rates, everywhere(0.0)
    i = _InceptionRates(zero, zero, zero)
    if block.product.has_disability:
        position = _position(table, block.policy.product_and_sex, block, year)
        i = gather(table, position, _InceptionRates)
    q, w, ends = death_rates(block, year), year_rates(block, year), block.product.disability_ends
    issued, inception, lapse = year.issued, year.issued * i.base, year.may_leave * w.lapse
    return StressedDecrements(
        base=decrements(issued * q.base, inception, lapse, ends),
        mortality=decrements(issued * q.mortality, inception, lapse, ends),
        longevity=decrements(issued * q.longevity, inception, lapse, ends),
        catastrophe=decrements(issued * q.catastrophe, inception, lapse, ends),
        disability=decrements(issued * q.base, issued * i.first_year, lapse, ends),
        later_disability=decrements(issued * q.base, issued * i.later, lapse, ends),
        lapse_up=decrements(issued * q.base, inception, year.may_leave * w.lapse_up, ends),
        lapse_down=decrements(issued * q.base, inception, year.may_leave * w.lapse_down, ends),
    )


@inlined
def with_lapse_shock(base: Decrements, shocked: Decrements, applies: Lanes) -> Decrements:
    """Return the base chances, with the shocked lapse rate for the policies where it applies."""
    return Decrements(base.claim, base.disability, where(applies, shocked.lapse, base.lapse))
