"""Shows one policy month by month, from the projection that values the whole book."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from prudens.projection.portfolio import Portfolio
from prudens.projection.project import policies_in_force
from prudens.rules.cash_flows import OUTGO, PAID_AT_END, PAID_AT_START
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


class CededMonths(NamedTuple):
    """What one treaty takes of one policy."""

    treaty: str
    share: float
    """Of all its benefits on original terms, or else of its sum at risk."""
    months: pd.DataFrame
    """The ceded premiums and benefits and their present value, for each month of the statement."""


def ceded_statements(portfolio: Portfolio) -> list[CededMonths]:
    """Return the months under each treaty that takes a part of a portfolio of one row."""
    retained = portfolio.retained()
    cessions = retained.cessions(retained.segments[0].book)
    names = list(cessions)
    if not names:
        return []
    stages = (monthly_statement(portfolio.retained(names[:n])) for n in range(len(names) + 1))
    statements = []
    for (name, cession), (before, after) in zip(cessions.items(), pairwise(stages), strict=True):
        ceded = before - after
        months = {
            "ceded_premiums": ceded["premiums"],
            "ceded_benefits": ceded[list(OUTGO)].sum(axis="columns"),
            "ceded_present_value": ceded["present_value"],
        }
        share = float(cession.benefits[0] + cession.at_risk[0])
        statements.append(CededMonths(name, share, pd.DataFrame(months)))
    return statements
