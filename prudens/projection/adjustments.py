"""Changes to policies before they are projected: declared bonuses, and the end of their premiums.

Both rest on the net premium reserve, so both need a short compiled pass of their own.
"""

from collections.abc import MutableMapping

import numpy as np

from prudens.policies.book import Book
from prudens.policies.columns import or_zero
from prudens.projection.arrays.assumptions import Assumptions
from prudens.projection.arrays.covers import amount_columns
from prudens.projection.arrays.policies import in_blocks
from prudens.projection.block import Buffers, load_block, members_of, month_in_policy_year
from prudens.projection.reserves import fill_tariff, paid_up_share
from prudens.projection.simd.compiling import compiled
from prudens.projection.simd.lanes import LANES, in_lane
from prudens.values import Bools, Floats, Records


def add_declared_bonuses(
    book: Book,
    policies: Records,
    assumptions: Assumptions,
    known_shares: MutableMapping[Book, Floats] | None = None,
) -> None:
    """Raise each cover on the sum assured by the declared bonus, and keep the net premium as it is.

    The reserve then holds the bonus as paid up: nothing that is still to be paid buys it.
    `known_shares` keeps each book's shares of the net premium, which no curve or lapse rate moves.
    """
    has_bonus = abs(book.numbers("declared_bonus")) > 0
    if not has_bonus.any():
        return
    bonuses = or_zero(book.numbers("declared_bonus")) / book.index_level("indexation")
    sums = assumptions.covers.amounts["amount"][amount_columns(book).index("sum_assured")]
    shares = {} if known_shares is None else known_shares
    if book in shares:
        sums += bonuses
    else:
        before, _ = _net_premiums_and_paid_up_shares(policies, assumptions, has_bonus)
        sums += bonuses
        after, _ = _net_premiums_and_paid_up_shares(policies, assumptions, has_bonus)
        with np.errstate(invalid="ignore", divide="ignore"):
            shares[book] = np.where(after > 0, before / after, 1.0)
    policies["net_premium_share"] = shares[book]


def stop_premiums(book: Book, policies: Records, assumptions: Assumptions, rows: Bools) -> None:
    """Make some policies paid up on the valuation date, with no penalty.

    A fund stays as it is. Other benefits shrink to what the reserve buys, or, where there is no
    technical rate, to the share of the premiums that has been paid. A policy that has not started
    or has no benefit left is ended, and so is pure risk cover that has no paid-up value.
    """
    paid_years = np.ceil(book.elapsed_months * (policies["frequency"] / 12)) / policies["frequency"]
    due_years = np.minimum(
        policies["premium_years"], policies["years"] - policies["months_short"] / 12
    )
    stopping = rows & (paid_years < due_years) & (policies["pays_premiums"] > 0)
    stopping &= np.isnan(book.claim_months)  # a claim goes on being paid
    if not stopping.any():
        return
    has_fund = book.where_product(lambda product: product.benefits.has_fund)
    goes_on = (book.elapsed_months > 0) & book.where_product(lambda product: product.can_be_paid_up)
    shrinking = stopping & goes_on & ~has_fund
    _, by_reserve = _net_premiums_and_paid_up_shares(policies, assumptions, shrinking)
    share = np.where(np.isnan(by_reserve), paid_years / policies["premium_years"], by_reserve)
    share = np.where(shrinking, share, goes_on | ~stopping)

    assumptions.covers.amounts["amount"] *= share
    for field in "sum_assured", "premium":  # expenses and refunds follow these two
        policies[field] *= share
    policies["count"] *= share > 0
    for field in "pays_premiums", "net_premium_share":
        policies[field] *= ~stopping


def _net_premiums_and_paid_up_shares(
    policies: Records, assumptions: Assumptions, only: Bools
) -> tuple[Floats, Floats]:
    """Return some policies' net premium and `paid_up_share` today.

    Both are NaN for the others, and for those with no technical rate.
    """
    found, blocks = np.full((2, len(policies)), np.nan), in_blocks(policies, only)
    _reserve_blocks(blocks, policies, assumptions, Buffers.empty(assumptions), found)
    return found[0], found[1]


@compiled
def _reserve_blocks(
    blocks: Floats, policies: Records, assumptions: Assumptions, buffers: Buffers, found: Floats
) -> None:
    for index in range(len(blocks)):
        members = members_of(blocks, index, policies)
        block = load_block(members, policies, assumptions, buffers)
        net_premium = fill_tariff(block)
        years_left, j = month_in_policy_year(block, -1)
        share = paid_up_share(block, net_premium, years_left, j)
        for lane in range(LANES):
            row = int(in_lane(members.row, lane))
            found[0, row], found[1, row] = in_lane(net_premium, lane), in_lane(share, lane)
