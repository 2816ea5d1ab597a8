"""A block's rates of death, disability and lapse in one policy year, unshocked and stressed."""

from typing import NamedTuple

from prudens.projection.amounts import Year
from prudens.projection.arrays.extras import RiskPremium
from prudens.projection.block import Block, is_rare
from prudens.projection.recursion import Decrements, decrements
from prudens.projection.simd.compiling import inlined
from prudens.projection.simd.lanes import Lanes, everywhere, gather, power, where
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
def _position(table: Records, row: Lanes, entry_age: Lanes, year: Year) -> tuple[Lanes, ...]:
    k = max(year.k, 0.0)
    return row, min(k, table.shape[1] - 1.0), min(entry_age + k, table.shape[2] - 1.0)


@inlined
def _death_rates(block: Block, cohort: Lanes, entry_age: Lanes, year: Year) -> DeathRates:
    table = block.assumptions.death_rates
    rates: DeathRates = gather(table, _position(table, cohort, entry_age, year), DeathRates)
    return rates


@inlined
def _ends_on_first_claim(block: Block) -> bool:
    return is_rare(block) and block.product.has_two_lives and not block.product.has_annuity


@inlined
def _either(block: Block, first: Lanes, second: Lanes) -> Lanes:
    """Return the chance that something befalls either of a policy's independent lives."""
    return first + block.extras.has_second_life * (1.0 - first) * second


@inlined
def second_death_rates(block: Block, year: Year) -> DeathRates:
    """Return the year's death rates of the second life, or of the first where there is none."""
    return _death_rates(block, block.extras.second_cohort, block.extras.second_entry_age, year)


@inlined
def death_rates(block: Block, year: Year) -> DeathRates:
    """Return the year's rates of the first death, or for an annuity those of the first life.

    Before issue they are those of the first year.
    """
    first = _death_rates(block, block.policy.cohort, block.policy.entry_age, year)
    if not _ends_on_first_claim(block):
        return first
    second = second_death_rates(block, year)
    return DeathRates(
        _either(block, first.annual_table, second.annual_table),
        _either(block, first.base, second.base),
        _either(block, first.mortality, second.mortality),
        _either(block, first.longevity, second.longevity),
        _either(block, first.catastrophe, second.catastrophe),
    )


@inlined
def risk_premium_rate(block: Block, year: Year) -> Lanes:
    """Return a month's risk premium for each unit at risk on death, over all the treaties."""
    treaties, rate = block.assumptions.risk_premiums, everywhere(0.0)
    for treaty in range(len(treaties)):
        terms = gather(treaties, (everywhere(treaty), block.row), RiskPremium)
        annual = _death_rates(block, terms.cohort, block.policy.entry_age, year).annual_table
        if _ends_on_first_claim(block):
            second = _death_rates(block, terms.second_cohort, block.extras.second_entry_age, year)
            annual = _either(block, annual, second.annual_table)
        rate = rate + terms.charged * (1.0 - power(1.0 - annual, 1 / 12))
    return rate


@inlined
def _inception_rates(block: Block, year: Year) -> _InceptionRates:
    table, zero = block.assumptions.inception_rates, everywhere(0.0)
    if not block.product.has_disability:
        return _InceptionRates(zero, zero, zero)
    policy, extras = block.policy, block.extras
    position = _position(table, policy.inception_class, policy.entry_age, year)
    first: _InceptionRates = gather(table, position, _InceptionRates)
    if not _ends_on_first_claim(block):
        return first
    position = _position(table, extras.second_inception_class, extras.second_entry_age, year)
    second = gather(table, position, _InceptionRates)
    return _InceptionRates(
        _either(block, first.base, second.base),
        _either(block, first.first_year, second.first_year),
        _either(block, first.later, second.later),
    )


@inlined
def year_rates(block: Block, year: Year) -> YearRates:
    """Return what the product sets for the year. Before issue it is that of the first year."""
    position = block.policy.lapse_class, max(year.k, 0.0)
    rates: YearRates = gather(block.assumptions.policy_years, position, YearRates)
    return rates


@inlined
def stressed_decrements(block: Block, year: Year) -> StressedDecrements:
    """Return the chances of each month of the year, unshocked and under each stress."""
    q, i, w = death_rates(block, year), _inception_rates(block, year), year_rates(block, year)
    ends = block.product.disability_ends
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
