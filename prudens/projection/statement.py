"""Shows one policy month by month, from the projection that values the whole book."""

import numpy as np
import pandas as pd

from prudens.projection.portfolio import Portfolio
from prudens.projection.project import policies_in_force
from prudens.rules.cash_flows import PAID_AT_END, PAID_AT_START
from prudens.tables.policies import FLOW_COLUMNS


def monthly_statement(portfolio: Portfolio) -> pd.DataFrame:
    """Return the monthly cash flows of a portfolio of one row, on its reported curve."""
    [segment] = portfolio.segments
    book, discount = segment.book, portfolio.curve(segment, "reported").discount
    projection = portfolio.projection(segment, "reported")
    flows = pd.DataFrame(projection.flows[book.product[0]], columns=list(FLOW_COLUMNS))
    factors = discount(np.arange(len(flows) + 1) / 12)
    months = pd.DataFrame(
        {
            "month": flows.index,
            "policy_month": flows.index + book.elapsed_months[0],
            "in_force": policies_in_force(book, portfolio.lapses),
            **{name: flows[name] for name in PAID_AT_START},
            "discount_at_start": factors[:-1],
            **{name: flows[name] for name in PAID_AT_END},
            "discount_at_end": factors[1:],
            "present_value": projection.present_values(discount)[book.product[0]],
        }
    )
    return months.iloc[: np.flatnonzero(months["in_force"]).max(initial=0) + 1]
