"""The gate on the assessment of liquidity."""

from collections.abc import Iterator

import pandas as pd

from prudens.tables.liquidity import LIQUIDITY
from quality.rules import Rule, between, notices, suite


@suite(LIQUIDITY)
def liquidity_rules(liquidity: pd.DataFrame) -> Iterator[Rule]:
    counts = liquidity.groupby("currency")["is_liquid"].sum().reset_index()
    counts = counts[counts["is_liquid"] > 0]  # with none, the curve's own step says what follows
    if not counts.empty:
        name = "A curve rests on three or more liquid maturities"
        remedy = "Its shape comes mostly from the UFR. Check that no rates are missing."
        liquid = counts["is_liquid"].rename(None)
        yield between(name, liquid, 3, None, remedy).about(counts).warning()

    moved = liquidity[(liquidity["measured_liquid"] != liquidity["current_liquid"]).fillna(False)]
    messages = [
        f"The {row['maturity']}-year {row['currency']} maturity was "
        f"{'liquid' if row['measured_liquid'] else 'not liquid'} on {row['assessed_on']:%Y-%m-%d}, "
        f"but the data now says otherwise. {row['current_reason']} "
        f"To assess it anew, move held_from under [curves.{row['currency']}.assessment]."
        for row in moved.to_dict("records")
    ]
    yield notices("A held assessment agrees with today's data", pd.Series(messages, moved.index))
