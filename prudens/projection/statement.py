"""One policy month by month, from the projection that values the whole book."""

import numpy as np
import pandas as pd

from prudens.projection.portfolio import Portfolio
from prudens.projection.project import in_force
from prudens.tables.policies import FLOW_COLUMNS

PAID_AT_START = ("premiums", "commission", "expenses", "annuities", "maturities")
PAID_AT_END = ("death_benefits", "disability_benefits", "claim_expenses", "surrenders")


def monthly_statement(portfolio: Portfolio) -> pd.DataFrame:
    """Of a portfolio of one row, for all the policies of that row, on its reported curve."""
    [segment] = portfolio.segments
    book, discount = segment.book, portfolio.curve(segment, "reported").discount
    projection = portfolio.projection(segment, "reported")
    flows = pd.DataFrame(projection.flows[book.product[0]], columns=list(FLOW_COLUMNS))
    factors = discount(np.arange(len(flows) + 1) / 12)
    months = pd.DataFrame(
        {
            "month": flows.index,
            "policy_month": flows.index + book.elapsed_months[0],
            "in_force": in_force(book, portfolio.lapses),
            **{name: flows[name] for name in PAID_AT_START},
            "discount_at_start": factors[:-1],
            **{name: flows[name] for name in PAID_AT_END},
            "discount_at_end": factors[1:],
            "present_value": projection.present_values(discount)[book.product[0]],
        }
    )
    return months.iloc[: np.flatnonzero(months["in_force"]).max(initial=0) + 1]
