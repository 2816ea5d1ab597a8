"""The cash flows of a best estimate (Art. 28), each with its sign, timing, formula and article.

The columns of the tables, the present values and the supervisor's template all follow from
`CASH_FLOWS`. The projection compiles the formulas as they stand here, so they use nothing but
arithmetic.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

Timing = Literal["start", "claim", "end", "maturity"]
"""When in its month a flow is paid. Claims are paid at the end, unless a projection is told
otherwise. A maturity is paid at the start of the month that follows the term."""


class PolicyMonth(NamedTuple):
    """What is due on one policy in force at a month's start, and the chances that it is paid."""

    premium: float
    """The instalment, if one is due."""
    commission: float
    """On that instalment, and on the sum assured."""
    running_expenses: float
    """At the prices of the valuation date."""
    level_expenses: float
    """Acquisition and investment expenses, and those that are a share of the premium."""
    claim_expenses: float
    """Expected ones, at the prices of the valuation date."""
    prices: float
    """The price level, which is 1 on the valuation date."""
    annuity: float
    """Or the income of a policy in claim."""
    death_benefit: float
    disability_benefit: float
    surrender_value: float
    clawback: float
    """The commission that is repaid on a lapse."""
    maturity_benefit: float
    dying: float
    disabled: float
    lapsing: float
    """The chances that the policy dies, becomes disabled or lapses within the month."""


@dataclass(frozen=True)
class CashFlow:
    """One kind of payment to or by the insurer."""

    formula: Callable[[float, PolicyMonth], float]
    """Returns the amount expected from so many policies. Its name is that of the flow's column."""
    comment: str
    category: Literal["premiums", "expenses", "benefits"]
    timing: Timing
    article: str
    is_negative: bool = False
    """Whether it is a repayment, which lessens its category."""

    @property
    def name(self) -> str:
        """Return the name of its column."""
        return self.formula.__name__

    @property
    def sign(self) -> int:
        """Return 1 for an outgo, which raises the best estimate, and -1 for an income."""
        return -1 if self.category == "premiums" else 1


def premiums(policies: float, month: PolicyMonth) -> float:
    """Return the instalments received."""
    return policies * month.premium


def commission(policies: float, month: PolicyMonth) -> float:
    """Return the commission, on each instalment and on the sum assured."""
    return policies * month.commission


def expenses(policies: float, month: PolicyMonth) -> float:
    """Return the running expenses with their inflation, and acquisition and investment expenses."""
    return policies * (month.running_expenses * month.prices + month.level_expenses)


def annuities(policies: float, month: PolicyMonth) -> float:
    """Return the annuities and disability income paid, a twelfth of a year's in advance."""
    return policies * month.annuity


def death_benefits(policies: float, month: PolicyMonth) -> float:
    """Return the benefits on the month's deaths."""
    return policies * month.death_benefit * month.dying


def surrenders(policies: float, month: PolicyMonth) -> float:
    """Return the surrender values of the month's lapses."""
    return policies * month.lapsing * month.surrender_value


def maturities(policies: float, month: PolicyMonth) -> float:
    """Return the benefits of the policies that reach the end of their term."""
    return policies * month.maturity_benefit


def disability_benefits(policies: float, month: PolicyMonth) -> float:
    """Return the lump sums on the month's new disabilities."""
    return policies * month.disability_benefit * month.disabled


def claim_expenses(policies: float, month: PolicyMonth) -> float:
    """Return the cost of settling the month's death and disability claims, with its inflation."""
    return policies * month.claim_expenses * month.prices


def clawback(policies: float, month: PolicyMonth) -> float:
    """Return the commission that the month's lapses repay, as a negative cost."""
    return 0.0 - policies * month.lapsing * month.clawback


CASH_FLOWS = (
    CashFlow(premiums, "Premiums received.", "premiums", "start", "Art. 28(d)"),
    CashFlow(commission, "Commission paid.", "expenses", "start", "Art. 28(e)"),
    CashFlow(
        expenses, "Acquisition, running and investment expenses.", "expenses", "start", "Art. 31(1)"
    ),
    CashFlow(
        annuities, "Annuities, and income to the disabled.", "benefits", "start", "Art. 28(a)"
    ),
    CashFlow(death_benefits, "Sums paid on death.", "benefits", "claim", "Art. 28(a)"),
    CashFlow(surrenders, "Surrender values paid.", "benefits", "end", "Art. 28(a)"),
    CashFlow(maturities, "Sums paid at maturity.", "benefits", "maturity", "Art. 28(a)"),
    CashFlow(disability_benefits, "Sums paid on disability.", "benefits", "claim", "Art. 28(a)"),
    CashFlow(
        claim_expenses,
        "The cost of settling death and disability claims.",
        "expenses",
        "claim",
        "Art. 31(1)(c)",
    ),
    CashFlow(
        clawback,
        "Commission repaid on lapses, as a negative cost.",
        "expenses",
        "end",
        "Art. 28(e)",
        is_negative=True,
    ),
)
"""In the order of their columns in the tables."""

PAID_AT_START = tuple(flow.name for flow in CASH_FLOWS if flow.timing in ("start", "maturity"))
PAID_AT_END = tuple(
    flow.name for timing in ("claim", "end") for flow in CASH_FLOWS if flow.timing == timing
)
OUTGO = tuple(flow.name for flow in CASH_FLOWS if flow.sign > 0)
