"""The gate on past curves."""

from collections.abc import Iterator

import pandas as pd

from prudens.tables.curve_history import CURVE_HISTORY
from quality.rules import Rule, holds, suite

_LARGEST_MOVE = 0.05


@suite(CURVE_HISTORY)
def curve_history_rules(curve_history: pd.DataFrame) -> Iterator[Rule]:
    in_order = curve_history.sort_values("date", kind="stable")
    moves = in_order.groupby(["currency", "maturity"])["spot_rate"].diff().fillna(0.0)
    rule = holds(
        "No rate moves by more than 5 points from one curve to the next",
        moves.reindex(curve_history.index).abs() <= _LARGEST_MOVE,
        "Check it and the one before: a single wrong rate inflates every estimate of volatility.",
    )
    yield rule.showing(curve_history["spot_rate"]).warning()
