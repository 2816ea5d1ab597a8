"""The main figures of a quarter and of those before it."""

from dataclasses import dataclass, field
from datetime import date

from prudens.reports.numbers import MONEY, RATIO, Figure
from prudens.reports.results import Results
from prudens.rules.parameter import regime_on

PROVISIONS = ("best_estimate", "risk_margin", "technical_provisions")
_CAPITAL = {"solvency_ratio": RATIO, "mcr_ratio": RATIO} | dict.fromkeys(
    ("own_funds", "scr", "mcr"), MONEY
)


@dataclass(frozen=True)
class Headlines:
    quarter: str
    currency: str
    regime: str
    is_internal_model: bool
    figures: dict[str, Figure] = field(default_factory=dict)
    """Named as in `capital` and `provisions`. Only those that the quarter's run reached."""


_BASIS = """
SELECT quarter,
    max(value) FILTER (key = 'undertaking.currency') AS currency,
    max(value) FILTER (key = 'valuation.date') AS day,
    max(value) FILTER (key = 'valuation.regime') AS regime,
    quarter IN (SELECT quarter FROM provisions WHERE approach = 'internal_model') AS internal
FROM (SELECT quarter, key, trim(value, '"') AS value FROM settings WHERE quarter <= ?)
GROUP BY quarter ORDER BY quarter
"""


def headlines(results: Results) -> list[Headlines]:
    """Of each quarter that has a version, up to and including this one."""
    quarters = {
        row["quarter"]: Headlines(
            row["quarter"],
            row["currency"],
            row["regime"] or regime_on(date.fromisoformat(row["day"])),
            row["internal"],
        )
        for row in results.query(_BASIS, results.quarter)
    }
    for row in results.so_far("provisions", PROVISIONS):
        quarters[row["quarter"]].figures.update({name: row.figure(name) for name in PROVISIONS})
    for row in results.so_far("capital", ["amount"], by=["item"]):
        if format := _CAPITAL.get(row["item"]):
            quarters[row["quarter"]].figures[row["item"]] = row.figure("amount", format)
    return list(quarters.values())
