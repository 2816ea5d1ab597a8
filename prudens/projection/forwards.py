"""The forward pass: what a block's policies are due month by month, and the expected cash flows."""

from typing import NamedTuple

from prudens.projection.amounts import Year, all_paying, maturity_benefit, retained
from prudens.projection.arrays.assumptions import Product
from prudens.projection.block import (
    Block,
    Instalment,
    Record,
    Shares,
    is_rare,
    start_and_months,
    years_to_go,
)
from prudens.projection.month import add_flows, as_due, only_outgo, policy_month, year_terms
from prudens.projection.rates import year_rates
from prudens.projection.recursion import step_forward
from prudens.projection.reserves import (
    YearReserves,
    offered_paid_up_share,
    paid_up_reserve,
    reserve,
    year_reserves,
)
from prudens.projection.simd.compiling import inlined
from prudens.projection.simd.lanes import Lanes, everywhere, gather, get, put, replaced, where
from prudens.rules.cash_flows import maturities
from prudens.values import Floats

_maturities = inlined(maturities)


class Conversions(NamedTuple):
    """The monthly rates at which paying policies become paid up, unshocked and shocked."""

    converting: Lanes
    more_converting: Lanes
    fewer_converting: Lanes


@inlined
def fund_at_month_end(opening: Lanes, allocated: Lanes, product: Product, month: Record) -> Lanes:
    """Return the fund after its premium, its charges and a month at the forward rate."""
    invested = max(0.0, opening + allocated - product.monthly_policy_charge)
    return invested * (product.left_by_fund_charge / month.discount)


@inlined
def has_conversions(block: Block) -> bool:
    """Return whether some of the block's policies are expected to become paid up."""
    return is_rare(block) and block.product.has_conversions


@inlined
def conversions(block: Block, year: Year) -> Conversions:
    """Return the year's rates of becoming paid up."""
    position = block.policy.cost_class, max(year.k, 0.0)
    rates: Conversions = gather(block.assumptions.costs, position, Conversions)
    return rates


@inlined
def shares_in_month(block: Block, t: int) -> Shares:
    """Return the make-up of the policies in force at the start of month t."""
    return get(block.buffers.shares, t, Shares) if has_conversions(block) else all_paying()


@inlined
def project_forwards(block: Block, net_premium: Lanes, flows: Floats) -> Lanes:
    """Return the block's expected maturity benefits, having added its monthly flows to `flows`.

    It also puts each month's Due in its buffer, from the month just past to maturity. A caller
    that needs nothing else passes `flows` with no rows.

    Paid-up policies die and lapse as the others do. So their share of those in force is the same
    under every stress, and each Due is that of the average policy.
    """
    product, buffers, zero = block.product, block.buffers, everywhere(0.0)
    has_fund, needs_reserve = product.has_fund, product.needs_reserve
    in_force, fund, savings, shares = everywhere(1.0), block.policy.fund_value, zero, all_paying()
    for years_left in range(years_to_go(block), 0, -1):
        terms, (start, months) = year_terms(block, years_left), start_and_months(block, years_left)
        year, reserves = terms.year, YearReserves(zero, zero, zero, zero, 12.0)
        allocation = year_rates(block, year).allocation
        if needs_reserve:
            reserves = year_reserves(block, net_premium, year, years_left)
        for j in range(max(-1 - start, 0), months):
            t, instalment = start + j, get(buffers.instalments, j, Instalment)
            market: Record = block.months[max(t, 0)]
            if has_fund:
                if t >= 0:
                    allocated = year.premiums * instalment.due * allocation
                    fund = where(
                        year.issued, fund_at_month_end(fund, allocated, product, market), fund
                    )
                savings = year.issued * fund
            elif needs_reserve:
                savings = reserve(reserves, instalment, j)
            if has_conversions(block):
                savings = _with_paid_up(shares, savings, paid_up_reserve(block, years_left, j))
            month = policy_month(block, terms, j, market.prices, shares, savings)
            put(buffers.due, t + 1, as_due(month, in_force, shares.covered * savings))
            if t >= 0:
                if len(flows):
                    add_flows(block, flows, t, block.count * in_force, month)
                in_force = step_forward(in_force, terms.chances)
            if has_conversions(block):
                if t >= 0:
                    kept = offered_paid_up_share(block, net_premium, years_left, j)
                    shares = _converted(shares, conversions(block, year).converting, kept)
                put(buffers.shares, t + 1, shares)
    benefit = retained(block, shares.covered * maturity_benefit(block, savings))
    put(buffers.due, block.end + 1, only_outgo(in_force, benefit))
    last = policy_month(block, year_terms(block, 1), 0, 0.0, shares, savings)
    return _maturities(block.count * in_force, replaced(last, "maturity_benefit", benefit))


@inlined
def _with_paid_up(shares: Shares, paying: Lanes, paid_up: Lanes) -> Lanes:
    """Return the mean reserve for the full benefits, over the policies that pay and the others."""
    held = shares.paying * paying + (shares.covered - shares.paying) * paid_up
    return where(shares.paid_up, held / shares.covered, paying)


@inlined
def _converted(shares: Shares, rate: Lanes, kept: Lanes) -> Shares:
    """Return the make-up after a month's conversions, which keep that share of their benefits."""
    stopping = where(kept > 0.0, shares.paying * rate, 0.0)
    return Shares(
        shares.paying - stopping,
        shares.paid_up + stopping,
        shares.covered - stopping * (1.0 - kept),
    )
