"""The net premium reserve, on which surrender values, paid-up values and bonuses rest.

It is calculated in yearly steps, on the unadjusted mortality table and the technical rate, for the
covers on death, at maturity and in force. Disability, lapses and expenses play no part in it.
"""

from typing import NamedTuple

from prudens.projection.amounts import (
    DEATH,
    Year,
    benefit_due,
    benefit_on,
    maturity_benefit,
    monthly_annuity,
    policy_year,
    premiums_paid,
)
from prudens.projection.block import (
    Block,
    Instalment,
    Tariff,
    is_rare,
    start_and_months,
    years_to_go,
)
from prudens.projection.rates import death_rates, second_death_rates, year_rates
from prudens.projection.simd.compiling import inlined
from prudens.projection.simd.lanes import LANES, Lanes, everywhere, get, in_lane, power, put, where


class YearReserves(NamedTuple):
    """The reserves at the two ends of a policy year, each before the premium then due."""

    opening: Lanes
    closing: Lanes
    net_premium: Lanes
    """For a whole year, and 0 once premiums have ended."""
    instalments: Lanes
    """The share of it that falls due in this year."""
    months: float


class _AfterDeath(NamedTuple):
    """What an annuity's guarantee and reversion are worth at an anniversary."""

    guarantee: Lanes
    """Once the first life has died."""
    survivor: Lanes
    """The reversion, once the second life is left alone."""
    reversion: Lanes
    """The reversion, while both are alive."""


@inlined
def years_since_first_issue(block: Block) -> int:
    """Return the years from maturity back to the oldest policy's issue, or to today if earlier."""
    years = years_to_go(block)
    for lane in range(LANES):
        years = max(years, int(in_lane(block.policy.years, lane)))
    return years


@inlined
def _over(months: int, for_a_year: Lanes) -> Lanes:
    """Return a discount factor or a chance of survival for a year of so many months."""
    return for_a_year if months == 12 else power(for_a_year, months / 12)


@inlined
def _monthly_in_advance(months: int, staying: Lanes) -> Lanes:
    """Return the value of 1 a month for a year, by Woolhouse's two terms. `staying` is v × p."""
    return months - (months - 1) / 2 * (1.0 - staying)


@inlined
def fill_tariff(block: Block) -> Lanes:
    """Return the yearly net premium, having put each anniversary's Tariff in its buffer.

    net premium = (value of the benefits + zillmer × sum assured) ÷ value of 1 a year in premiums
    """
    policy, zero = block.policy, everywhere(0.0)
    benefits, premiums, after = maturity_benefit(block, zero), zero, _AfterDeath(zero, zero, zero)
    put(block.buffers.tariff, 0, Tariff(benefits, premiums))
    for years_left in range(1, years_since_first_issue(block) + 1):
        year, months = policy_year(block, years_left), start_and_months(block, years_left)[1]
        discount = _over(months, 1.0 / (1.0 + policy.technical_rate))
        dying, on_death = death_rates(block, year).annual_table, benefit_on(block, DEATH, year)
        if months < 12:
            dying = 1.0 - _over(months, 1.0 - dying)
        annuity = monthly_annuity(block, year)
        annuities = annuity * _monthly_in_advance(months, discount * (1.0 - dying))
        if is_rare(block) and block.product.has_annuity:
            certain, after = _after_death(block, year, months, discount, dying, annuity, after)
            annuities = annuities + certain
        paid = premiums_paid(block, year, months - 1)
        claims = discount * dying * benefit_due(on_death, (months - 1) / 2, zero, paid)
        # The share of the reserve that a death pays out must be held for those who die too.
        held = discount * (1.0 - dying * (1.0 - on_death.share_of_savings))
        paying = year.premium_level * get(block.buffers.instalments, months - 1, Instalment).paid
        benefits = where(year.issued, annuities + claims + held * benefits, benefits)
        premiums = where(year.issued, paying + held * premiums, premiums)
        put(block.buffers.tariff, years_left, Tariff(benefits + after.reversion, premiums))
    bought = benefits + after.reversion + block.product.zillmer * policy.sum_assured
    return policy.net_premium_share * (bought / premiums)


@inlined
def _after_death(
    block: Block, year: Year, months: int, discount: Lanes, dying: Lanes, annuity: Lanes,
    later: _AfterDeath,
) -> tuple[Lanes, _AfterDeath]:  # fmt: skip
    """Return what the guarantee adds to one year of an annuity, and the values at its start."""
    is_certain = year.k < block.extras.guaranteed_until_year
    first_dies = (year.issued - year.may_leave) * dying
    second_lives = _over(months, 1.0 - second_death_rates(block, year).annual_table)
    staying = discount * block.extras.has_second_life * second_lives
    certain, reverting = (
        is_certain * annuity,
        (1.0 - is_certain) * block.product.reversion * annuity,
    )
    after_first = (months - 1) / 2 * first_dies
    added = discount * (after_first * certain + first_dies * later.guarantee)
    guarantee = certain * _monthly_in_advance(months, discount) + discount * later.guarantee
    survivor = reverting * _monthly_in_advance(months, staying) + staying * later.survivor
    reversion = (
        after_first * reverting + first_dies * later.survivor + (1.0 - dying) * later.reversion
    )
    return added, _AfterDeath(
        guarantee, survivor, where(year.issued, staying * reversion, later.reversion)
    )


@inlined
def year_reserves(block: Block, net_premium: Lanes, year: Year, years_left: int) -> YearReserves:
    """Return a policy year's reserves: the value of the benefits less that of the net premiums."""
    first = get(block.buffers.tariff, years_left, Tariff)
    last = get(block.buffers.tariff, years_left - 1, Tariff)
    months = start_and_months(block, years_left)[1]
    return YearReserves(
        year.issued * (first.benefits - net_premium * first.premiums),
        year.issued * (last.benefits - net_premium * last.premiums),
        year.issued * net_premium * year.premium_level,
        get(block.buffers.instalments, months - 1, Instalment).paid,
        float(months),
    )


@inlined
def reserve(reserves: YearReserves, instalment: Instalment, j: int) -> Lanes:
    """Return the reserve at the end of month j, with the unearned net premium, and at least 0."""
    gone = (j + 1) / reserves.months
    unearned = reserves.net_premium * (instalment.paid - reserves.instalments * gone)
    return max(0.0, reserves.opening + (reserves.closing - reserves.opening) * gone + unearned)


@inlined
def paid_up_reserve(block: Block, years_left: int, j: int) -> Lanes:
    """Return the reserve at the end of month j for the full benefits with no premium to come."""
    opening = get(block.buffers.tariff, years_left, Tariff).benefits
    closing = get(block.buffers.tariff, years_left - 1, Tariff).benefits
    return opening + (closing - opening) * ((j + 1) / start_and_months(block, years_left)[1])


@inlined
def paid_up_share(block: Block, net_premium: Lanes, years_left: int, j: int) -> Lanes:
    """Return the share of the benefits that the reserve buys at the end of month j.

    share = reserve ÷ the reserve that the full benefits would need with no premium to come
    """
    year, instalment = policy_year(block, years_left), get(block.buffers.instalments, j, Instalment)
    held = reserve(year_reserves(block, net_premium, year, years_left), instalment, j)
    return held / paid_up_reserve(block, years_left, j)


@inlined
def offered_paid_up_share(block: Block, net_premium: Lanes, years_left: int, j: int) -> Lanes:
    """Return `paid_up_share` times paid_up_factor, or 0 where no premium remains to be stopped."""
    factor = offered_factor(block, years_left, j)
    return where(factor > 0.0, factor * paid_up_share(block, net_premium, years_left, j), 0.0)


@inlined
def offered_factor(block: Block, years_left: int, j: int) -> Lanes:
    """Return paid_up_factor at the end of month j, or 0 where no premium remains to be stopped."""
    year, months = policy_year(block, years_left), start_and_months(block, years_left)[1]
    paid = get(block.buffers.instalments, j, Instalment).paid
    this_year = paid < get(block.buffers.instalments, months - 1, Instalment).paid
    premiums_remain = max(this_year, year.k + 1.0 < block.policy.premium_years)
    return premiums_remain * (year.premiums > 0.0) * year_rates(block, year).paid_up_factor
