"""Completes the lapse shocks for policies of which some are expected to become paid up.

The backward pass shocks the lapses of the average policy. But the right to stop paying is shocked
too, and a paid-up policy often gains by a lapse where a paying one loses (Art. 142(2) to (4)). This
pass values the two kinds apart, and keeps what that adds. It leaves future bonuses out.
"""

from typing import NamedTuple

from prudens.projection.amounts import all_paying, maturity_benefit, retained
from prudens.projection.block import (
    Block,
    Due,
    Instalment,
    PaidUpChoice,
    Record,
    Shares,
    start_and_months,
    years_to_go,
)
from prudens.projection.forwards import conversions, has_conversions, shares_in_month
from prudens.projection.month import YearTerms, as_due, month_payments, policy_month, year_terms
from prudens.projection.paid_up import paid_up_payments
from prudens.projection.rates import stressed_decrements, with_lapse_shock
from prudens.projection.recursion import Decrements, Payments, step_back
from prudens.projection.reserves import offered_paid_up_share, reserve, year_reserves
from prudens.projection.simd.compiling import inlined
from prudens.projection.simd.lanes import Lanes, everywhere, get, put, where


class _Kinds(NamedTuple):
    """The best estimates of a paying policy, a paid-up one in two parts, and the average one."""

    paying: Lanes
    shrinking: Lanes
    fixed: Lanes
    average: Lanes


class _Month(NamedTuple):
    """One month of each of the _Kinds, and what the insurer loses if one leaves at its end."""

    payments: tuple[Payments, Payments, Payments, Payments]
    discount: float
    kept: Lanes
    """The share of its benefits that a policy keeps if it stops paying."""
    on_stopping: Lanes
    on_paying_lapse: Lanes
    on_paid_up_lapse: Lanes
    on_average_lapse: Lanes


@inlined
def add_conversion_losses(block: Block, net_premium: Lanes) -> None:
    """Write `more_paid_up` and `fewer_paid_up` into each year's PaidUpChoice."""
    if not has_conversions(block):
        return
    zero, choices = everywhere(0.0), block.buffers.paid_up
    full = retained(block, maturity_benefit(block, zero))
    base = up = down = _Kinds(full, full, zero, get(block.buffers.due, block.end + 1, Due).outgo)
    for years_left in range(1, years_to_go(block) + 1):
        terms, (start, months) = year_terms(block, years_left), start_and_months(block, years_left)
        chances, rates = stressed_decrements(block, terms.year), conversions(block, terms.year)
        for t in range(start + months - 1, max(start, 0) - 1, -1):
            month, usual = _month(block, terms, net_premium, years_left, t, base), rates.converting
            base = _earlier(base, month, 0.0, chances.base, chances.base, usual, usual)
            up = _earlier(
                up, month, 1.0, chances.base, chances.lapse_up, usual, rates.more_converting
            )
            down = _earlier(
                down, month, -1.0, chances.base, chances.lapse_down, usual, rates.fewer_converting
            )
            if t % 12 == 0:
                shares, value = shares_in_month(block, t), get(choices, t // 12, PaidUpChoice)[0]
                put(choices, t // 12, PaidUpChoice(value, _added(up, shares), _added(down, shares)))


@inlined
def _month(
    block: Block, terms: YearTerms, net_premium: Lanes, years_left: int, t: int, later: _Kinds
) -> _Month:
    """Return month t, given the unshocked best estimates at its end."""
    market: Record = block.months[t]
    year, j, shares = (
        terms.year,
        t - start_and_months(block, years_left)[0],
        shares_in_month(block, t),
    )
    reserves = year_reserves(block, net_premium, year, years_left)
    savings = reserve(reserves, get(block.buffers.instalments, j, Instalment), j)
    due = as_due(
        policy_month(block, terms, j, market.prices, all_paying(), savings),
        everywhere(0.0),
        savings,
    )
    paying = month_payments(block, year, due, market.prices, market.claim_discount)
    due = get(block.buffers.due, t + 1, Due)
    average = month_payments(block, year, due, market.prices, market.claim_discount)
    shrinking, fixed = paid_up_payments(block, terms, years_left, j, market)
    kept = offered_paid_up_share(block, net_premium, years_left, j)
    mean_kept = where(shares.paid_up, (shares.covered - shares.paying) / shares.paid_up, kept)
    return _Month(
        payments=(paying, shrinking, fixed, average),
        discount=market.discount,
        kept=kept,
        on_stopping=kept * later.shrinking + later.fixed - later.paying,
        on_paying_lapse=paying.on_surrender - later.paying,
        on_paid_up_lapse=mean_kept * (shrinking.on_surrender - later.shrinking) - later.fixed,
        on_average_lapse=average.on_surrender - later.average,
    )


@inlined
def _earlier(
    later: _Kinds, month: _Month, sign: float, usual: Decrements, shocked: Decrements,
    usual_rate: Lanes, shocked_rate: Lanes,
) -> _Kinds:  # fmt: skip
    """Return the values a month earlier, with each rate shocked where its loss has that sign."""
    stopping = (month.kept > 0.0) * where(sign * month.on_stopping > 0.0, shocked_rate, usual_rate)
    staying = later.paying + stopping * (month.kept * later.shrinking + later.fixed - later.paying)
    paying = with_lapse_shock(usual, shocked, sign * month.on_paying_lapse > 0.0)
    paid_up = with_lapse_shock(usual, shocked, sign * month.on_paid_up_lapse > 0.0)
    average = with_lapse_shock(usual, shocked, sign * month.on_average_lapse > 0.0)
    return _Kinds(
        step_back(staying, paying, month.payments[0], month.discount),
        step_back(later.shrinking, paid_up, month.payments[1], month.discount),
        step_back(later.fixed, paid_up, month.payments[2], month.discount),
        step_back(later.average, average, month.payments[3], month.discount),
    )


@inlined
def _added(shocked: _Kinds, shares: Shares) -> Lanes:
    """Return by how much the two kinds, shocked apart, exceed the shocked average policy."""
    paid_up = (shares.covered - shares.paying) * shocked.shrinking + shares.paid_up * shocked.fixed
    return shares.paying * shocked.paying + paid_up - shocked.average
