"""Each policy's own terms as a record, and the blocks in which the records are projected."""

from collections.abc import Mapping

import numpy as np

from prudens.policies.book import Book
from prudens.policies.columns import or_zero
from prudens.projection.arrays.records import as_records
from prudens.projection.simd.lanes import LANES
from prudens.tables.mortality import AGES
from prudens.values import Bools, Floats, Ints, Records


def policy_records(
    book: Book, fund_factors: Mapping[str, float], lapse_class: Ints, months: Floats
) -> Records:
    """Return a record for each policy, to be projected for so many months from its issue.

    A single premium becomes one yearly premium, and an indexed one that of the first year.
    `assumptions_of` fills in the field `cost_class`.
    """
    frequency, years, rows = book.premium_frequency, np.ceil(months / 12), len(months)
    deferral = or_zero(book.numbers("deferral_years"))
    has_annuity = book.where_product(lambda product: product.benefits.has_annuity)
    factors = [fund_factors.get(p.fund or name, 1.0) for name, p in book.products.items()]
    return as_records(
        product=book.product.astype(np.int32),
        lapse_class=lapse_class.astype(np.int32),
        cost_class=np.zeros(rows, np.int32),
        cohort=book.cohort.astype(np.int32),
        inception_class=book.inception_class.astype(np.int32),
        months_left=(months - book.elapsed_months).astype(np.int32),
        months_ahead=np.zeros(rows, np.int32),
        entry_age=book.entry_age.astype(np.int16),
        years=years.astype(np.int16),
        term_months=np.fmax(book.term_months, 0).astype(np.int16),
        premium_years=np.minimum(book.premium_years, years).astype(np.int16),
        annuity_from_year=np.where(has_annuity, deferral, AGES).astype(np.int16),
        frequency=np.maximum(frequency, 1).astype(np.int16),
        months_short=(12 * years - months).astype(np.int8),
        pays_premiums=(~book.is_paid_up).astype(np.int8),
        has_states=book.has_states.astype(np.int8),
        sum_assured=book.numbers("sum_assured"),
        premium=book.numbers("premium") / book.index_level("premium_indexation"),
        fund_value=or_zero(book.numbers("fund_value")) * book.by_product(factors),
        count=book.numbers("count"),
        technical_rate=book.technical_rate,
        net_premium_share=np.ones(rows),
        own_discount=np.ones(rows),
    )


def months_to_maturity(policies: Records) -> Ints:
    """Return the months from the valuation date to the end of each policy's term."""
    return np.asarray(policies["months_left"], dtype=np.int64)


def in_blocks(policies: Records, only: Bools | None = None) -> Floats:
    """Return the Members of each block, in the order of product, maturity and row.

    Policies with states come last, in blocks of their own. `only` leaves the other policies out.
    """
    group = np.zeros(len(policies), dtype=np.int64)
    for name in "has_states", "product", "months_left", "months_short":
        key = policies[name].copy()  # a field is slow to read twice
        group *= int(key.max()) + 1
        group += key
    # NumPy sorts integers of up to 16 bits in linear time.
    group = group.astype(np.min_scalar_type(group.max()))
    order = np.argsort(group, kind="stable")
    if only is not None:
        order = order[only[order]]
    group = group.take(order)
    ends = np.flatnonzero(np.append(group[1:] != group[:-1], len(order) > 0)) + 1
    fillers = np.repeat(ends, -np.diff(ends, prepend=0) % LANES)
    rows = np.insert(order, fillers, order[fillers - 1])
    counts = policies["count"].copy().take(rows)
    counts[fillers + np.arange(len(fillers))] = 0
    return np.stack([rows.reshape(-1, LANES), counts.reshape(-1, LANES)], axis=1)
