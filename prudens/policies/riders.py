"""Riders that lapse with their policy carry the terms of its main cover in columns of their own.

A batch of policies can then be valued alone, wherever in the file the main covers are.
"""

from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
import pandas as pd

from prudens.values import Ints

PREFIX = "main_cover_"
"""Begins the names of those columns. They hold text, and are empty in all other rows."""
MAIN_TERMS = (
    *("product", "sex", "entry_age", "birth_date", "issue_date"),
    *("term_years", "term_months", "maturity_date", "deferral_years"),
)
"""What a rider always carries. Lapse tables and the lapse study may ask for more."""


def main_rows(policies: pd.DataFrame, rider_products: Collection[str]) -> Ints:
    """Return the position of each rider's main cover, or -1 if the row is no rider or has none.

    It is the policy's one row that is no rider, or among several the one with an empty `cover`.
    """
    policy, ids = policies["policy_id"].factorize(use_na_sentinel=False)
    is_rider = policies["product"].isin(rider_products).to_numpy()
    main = np.full(len(ids), -1)
    for is_candidate in ~is_rider, ~is_rider & policies["cover"].isna().to_numpy():
        is_alone = np.bincount(policy[is_candidate], minlength=len(ids))[policy] == 1
        rows = np.flatnonzero(is_candidate & is_alone)
        main[policy[rows]] = rows
    return np.where(is_rider, main[policy], -1)


def of_main_covers(column: "pd.Series[Any]", rows: Ints) -> "pd.Series[str]":
    """Return a column's cells in the `main_rows`, as text."""
    codes, values = column.factorize()
    texts = pd.Series(values).astype("str").array
    return pd.Series(texts.take(np.where(rows < 0, -1, codes[rows]), allow_fill=True))


def as_main_covers(policies: pd.DataFrame, rider_products: Iterable[str]) -> pd.DataFrame:
    """Return the policies with each rider's terms replaced by those of its main cover.

    A rider that has no main cover is left without a product.
    """
    names = list(rider_products)
    if not names or not (is_rider := policies["product"].isin(names)).any():
        return policies
    replaced = {"product": policies["product"].mask(is_rider)}
    for name in map(str, policies):
        if PREFIX + name in policies:
            codes, texts = policies[PREFIX + name].factorize()
            values = pd.Series(texts).astype(policies[name].dtype).array
            of_main = pd.Series(values.take(codes, allow_fill=True), policies.index)
            replaced[name] = policies[name].mask(is_rider, of_main)
    return policies.assign(**replaced)
