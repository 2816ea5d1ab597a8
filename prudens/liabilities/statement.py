"""One policy month by month, from the projection that values the whole book."""

import numpy as np
import pandas as pd

from prudens.liabilities import kernel
from prudens.liabilities.basis import basis, contracts
from prudens.liabilities.lapses import lapse_classes
from prudens.liabilities.valuation import Portfolio, Segment
from prudens.tables.policies import FLOW_COLUMNS
from prudens.values import Floats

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
            "in_force": _in_force(portfolio, segment, factors) * book.numbers("count")[0],
            **{name: flows[name] for name in PAID_AT_START},
            "discount_at_start": factors[:-1],
            **{name: flows[name] for name in PAID_AT_END},
            "discount_at_end": factors[1:],
            "present_value": projection.present_values(discount)[book.product[0]],
        }
    )
    return months.iloc[: np.flatnonzero(months["in_force"]).max(initial=0) + 1]


def _in_force(portfolio: Portfolio, segment: Segment, factors: Floats) -> Floats:
    """A batch keeps no policy's schedule, so this repeats the kernel's forward pass."""
    book, lapses = segment.book, portfolio.lapses
    classes, lapse_class = lapse_classes(book, lapses)
    [policy] = contracts(book, {}, lapse_class)
    on = basis(book, factors, portfolio.expense_inflation, classes, lapses.shocks, False)
    product, deaths = on.products[policy["product"]], on.deaths[policy["life"]]
    schedule = np.zeros(len(on.months), kernel.SCHEDULE)
    tariff = np.zeros(on.policy_years.shape[1] + 1, kernel.TARIFF)  # decrements do not need it
    kernel._project_forwards(
        policy, product, deaths, on.inceptions[policy["inceptions"]],
        on.policy_years[policy["lapse_class"]], on.months, tariff, schedule,
        np.zeros((len(on.months), len(FLOW_COLUMNS))),
    )  # fmt: skip
    return np.asarray(schedule["in_force"])
