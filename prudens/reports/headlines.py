"""Reads the main figures of a quarter and of the quarters before it."""

from dataclasses import dataclass, field
from datetime import date

from prudens.reports.numbers import MONEY, RATIO, ReportFigure
from prudens.reports.results import QuarterResults
from prudens.rules.parameter import regime_on

PROVISIONS = ("best_estimate", "risk_margin", "technical_provisions")
_CAPITAL_FORMATS = {"solvency_ratio": RATIO, "mcr_ratio": RATIO} | dict.fromkeys(
    ("own_funds", "scr", "mcr"), MONEY
)


@dataclass(frozen=True)
class Headlines:
    """One quarter's main figures, with the currency and rules under which it was closed."""

    quarter: str
    currency: str
    regime: str
    is_internal_model: bool
    figures: dict[str, ReportFigure] = field(default_factory=dict)
    """The figures that the quarter's run reached, by their names in `capital` and `provisions`."""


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
    quarters = {
        row["quarter"]: Headlines(
            row["quarter"],
            row["currency"],
            row["regime"] or regime_on(date.fromisoformat(row["day"])),
            row["internal"],
        )
        for row in results.query(_RULES_BY_QUARTER, results.quarter)
    }
    for row in results.sums_by_quarter("provisions", PROVISIONS):
        quarters[row["quarter"]].figures.update({name: row.figure(name) for name in PROVISIONS})
    for row in results.sums_by_quarter("capital", ["amount"], by=["item"]):
        if format := _CAPITAL_FORMATS.get(row["item"]):
            quarters[row["quarter"]].figures[row["item"]] = row.figure("amount", format)
    return list(quarters.values())


def last_comparable(quarters: list[Headlines]) -> Headlines | None:
    """Return the latest quarter before the last one that has figures in the same currency."""
    *earlier, now = quarters
    comparable = [each for each in earlier if each.currency == now.currency and each.figures]
    return comparable[-1] if comparable and now.figures else None


def quarter_before(results: QuarterResults) -> QuarterResults | None:
    """Return the results of the quarter that this one is compared with, if there is one."""
    before = last_comparable(headlines(results))
    return QuarterResults(results.connection, before.quarter) if before else None
