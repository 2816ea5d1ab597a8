"""The figures from the accounts that the standard formula needs."""

import pandas as pd

from prudens.errors import InputError, Problem
from prudens.tables.balance import PREMIUM_ITEMS


def balance_items(balance: pd.DataFrame) -> dict[str, float]:
    """The amounts by item. Premiums have no default, because operational risk rests on them."""
    if balance.empty:
        cause = "There is no balance, and the risk margin and the SCR need the earned premiums"
        remedy = (
            "Put balance.csv in the quarter's own folder under inputs/, with the columns item and "
            f"amount and the items {' and '.join(PREMIUM_ITEMS)}."
        )
        raise InputError([Problem(cause, remedy)])
    return dict(zip(balance["item"], balance["amount"], strict=True))
