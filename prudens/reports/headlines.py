"""Picks a quarter's main figures, and the earlier quarter that they are compared with.

The report reads the quarters from the warehouse, and the terminal reads them from the store.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from prudens.reports.numbers import MONEY, RATIO, ReportFigure
from prudens.reports.results import QuarterResults, ResultRow
from prudens.rules.parameter import regime_on

PROVISIONS = ("best_estimate", "risk_margin", "technical_provisions")
_CAPITAL_FORMATS = {
    "solvency_ratio": RATIO,
    "own_funds": MONEY,
    "scr": MONEY,
    "mcr_ratio": RATIO,
    "mcr": MONEY,
}


@dataclass(frozen=True)
class Headlines:
    """One quarter's main figures, with the currency and rules under which it was closed."""

    quarter: str
    currency: str
    regime: str
    is_internal_model: bool
    figures: dict[str, ReportFigure]
    """The figures that the quarter's run reached, by their names in `capital` and `provisions`."""

    def compared_with(self, latest_first: Iterable["Headlines"]) -> "Headlines | None":
        """Return the first of these earlier quarters that has figures in the same currency."""
        comparable = (q for q in latest_first if q.currency == self.currency and q.figures)
        return next(comparable, None) if self.figures else None

    def cautions(self, before: "Headlines") -> list[str]:
        """Return a sentence for each way in which the earlier quarter's method was another."""
        changes = []
        if before.regime != self.regime:
            changes.append(f"{before.quarter} was closed under the {before.regime} rules")
        if before.is_internal_model != self.is_internal_model:
            approach = "internal model" if before.is_internal_model else "standard formula"
            changes.append(f"{before.quarter} was reported on the {approach}")
        return [f"{change}, so the two are not like for like." for change in changes]


def main_figures(
    provisions: Iterable[ResultRow], capital: Iterable[ResultRow]
) -> dict[str, ReportFigure]:
    """Return a quarter's main figures by name, from its total provisions and its capital."""
    figures = {name: total.figure(name) for total in provisions for name in PROVISIONS}
    for row in capital:
        if format := _CAPITAL_FORMATS.get(row["item"]):
            figures[row["item"]] = row.figure("amount", format)
    return figures


_RULES_BY_QUARTER = """
SELECT quarter,
    max(value) FILTER (key = 'undertaking.currency') AS currency,
    max(value) FILTER (key = 'valuation.date') AS day,
    max(value) FILTER (key = 'valuation.regime') AS regime,
    quarter IN (SELECT quarter FROM provisions WHERE approach = 'internal_model') AS internal
FROM (SELECT quarter, key, trim(value, '"') AS value FROM settings WHERE quarter <= ?)
GROUP BY quarter ORDER BY quarter
"""


def headlines(results: QuarterResults) -> list[Headlines]:
    """Return the main figures of each quarter with a version, oldest first, up to this one."""
    provisions = results.sums_by_quarter("provisions", PROVISIONS)
    capital = results.sums_by_quarter("capital", ["amount"], by=["item"])
    return [
        Headlines(
            row["quarter"],
            row["currency"],
            row["regime"] or regime_on(date.fromisoformat(row["day"])),
            row["internal"],
            main_figures(
                (each for each in provisions if each["quarter"] == row["quarter"]),
                (each for each in capital if each["quarter"] == row["quarter"]),
            ),
        )
        for row in results.query(_RULES_BY_QUARTER, results.quarter)
    ]


def last_comparable(quarters: list[Headlines]) -> Headlines | None:
    """Return the quarter that the last of these is compared with, if there is one."""
    *earlier, now = quarters
    return now.compared_with(reversed(earlier))


def quarter_before(results: QuarterResults) -> QuarterResults | None:
    """Return the results of the quarter that this one is compared with, if there is one."""
    before = last_comparable(headlines(results))
    return QuarterResults(results.connection, before.quarter) if before else None
