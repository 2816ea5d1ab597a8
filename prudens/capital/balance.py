"""The figures from the accounts that the standard formula needs."""

import pandas as pd

from prudens.errors import InputError, Problem
from prudens.tables.capital import PREMIUM_ITEMS
from prudens.tables.table import SOURCE_FILE


def balance_items(balance: pd.DataFrame) -> dict[str, float]:
    """The amounts by item. Premiums have no default, because operational risk rests on them."""
    if balance.empty:
        cause = "There is no balance, and the risk margin and the SCR need the earned premiums"
        remedy = (
            "Put balance.csv in the quarter's own folder under inputs/, with the columns item and "
            f"amount and the items {' and '.join(PREMIUM_ITEMS)}."
        )
        raise InputError([Problem(cause, remedy)])
    items = dict(zip(balance["item"], balance["amount"], strict=True))
    if absent := [item for item in PREMIUM_ITEMS if item not in items]:
        remedy = "Add a row for it, with 0 if no premium was earned."
        file = balance[SOURCE_FILE].iloc[0]
        raise InputError(Problem(f"Operational risk needs {item}", remedy, file) for item in absent)
    return items
