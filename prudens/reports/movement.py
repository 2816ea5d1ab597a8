"""Works out how the policies moved between two quarters, by matching their stored rows.

This is done for the report and not by a step. So no version depends on another quarter's, and
quarters can be closed in any order, restated and verified each on its own.
"""

from dataclasses import dataclass
from typing import Any

from prudens.quarter import Quarter
from prudens.reports.numbers import MONEY, ReportFigure
from prudens.reports.results import QuarterResults

AMOUNTS = ("count", "sum_assured", "annual_premium")
MOVEMENTS = {
    "new": "New business",
    "added": "Older policies added",
    "expired": "Reached their term",
    "left": "Left early",
    "paid_up": "Made paid-up",
    "changed": "Other changes",
}
"""The ways in which a row moves, with their headings. Each row is in exactly one."""

_MATCHED = """
WITH earlier AS (FROM policy_reconciliation WHERE quarter = $1),
    later AS (FROM policy_reconciliation WHERE quarter = $2)
SELECT coalesce(later.product, earlier.product) AS product,
    CASE WHEN earlier.policy_id IS NULL AND later.issue_date > $3::DATE THEN 'new'
        WHEN earlier.policy_id IS NULL THEN 'added'
        WHEN later.policy_id IS NULL AND earlier.end_date <= $4::DATE + 1 THEN 'expired'
        WHEN later.policy_id IS NULL THEN 'left'
        WHEN later.status = 'paid_up' AND earlier.status <> 'paid_up' THEN 'paid_up'
        ELSE 'changed' END AS movement,
    {changes}
FROM earlier FULL JOIN later ON earlier.policy_id = later.policy_id
    AND earlier.cover IS NOT DISTINCT FROM later.cover AND earlier.product = later.product
GROUP BY ALL ORDER BY ALL
""".format(
    # Decimals add up to the same digits in any order, and so on any number of threads.
    changes=", ".join(
        f"sum((coalesce(later.{name}, 0) - coalesce(earlier.{name}, 0))::DECIMAL(38, 6))::DOUBLE "
        f"AS {name}"
        for name in AMOUNTS
    )
)


@dataclass(frozen=True)
class Movement:
    """The changes in the policies from the quarter `before` to the quarter `now`."""

    before: QuarterResults
    now: QuarterResults
    changes: list[dict[str, Any]]
    """A row for each product and movement, with the change in each of AMOUNTS."""

    @property
    def quarters_apart(self) -> int:
        """Return 1 for two quarters in a row, and more if some between them are not closed."""
        return len(Quarter.parse(self.before.quarter).through(Quarter.parse(self.now.quarter))) - 1

    @property
    def products(self) -> list[str]:
        """Return the products that have policies in either quarter, in alphabetical order."""
        return sorted({row["product"] for row in self.changes})

    def figure(self, amount: str, **where: str) -> ReportFigure:
        """Return the change in an amount, over the rows of this product or movement."""
        rows = [row for row in self.changes if where.items() <= row.items()]
        quarters = {"quarter": self.now.quarter, "since": self.before.quarter}
        total = sum(row[amount] for row in rows)
        return ReportFigure(total, MONEY.change, ("movement", amount, quarters | where))


def movement_between(before: QuarterResults, now: QuarterResults) -> Movement:
    """Return the movement, with the rows matched by policy_id, cover and product."""
    # A replica loads only the quarters that it is asked about.
    before.query("FROM policy_reconciliation LIMIT 0", within=before.quarter)
    days = (each.settings["valuation.date"] for each in (before, now))
    changes = now.query(_MATCHED, before.quarter, now.quarter, *days, within=now.quarter)
    return Movement(before, now, changes)
