"""Reports the risk margin under other designs, and by each simplification."""

from collections.abc import Iterator, Sequence

from prudens.reports.blocks import (
    Block,
    Chart,
    Heading,
    ReportSection,
    ReportTable,
    TableRow,
    Text,
    section,
)
from prudens.reports.charts import bars, money
from prudens.reports.drawing import column
from prudens.reports.numbers import RATIO, Format
from prudens.reports.results import QuarterResults, ResultRow
from prudens.tables.analysis import ALTERNATIVE, FULL, SIMPLIFICATION

_KINDS = {ALTERNATIVE: "Other designs", SIMPLIFICATION: "Simplifications"}
_RELATIVE = Format(RATIO.decimals, power=2, suffix="%", signed=True)


@section(order=520)
def margin_alternatives(results: QuarterResults) -> ReportSection | None:
    """Return the section on other risk margins, or None if they were not calculated."""
    if not (rows := results.rows("risk_margin_alternatives", by=["position"])):
        return None
    currency = results.currency
    full = [row for row in rows if row["kind"] == FULL]
    blocks: list[Block] = [
        Text(
            "Each is set against the full projection, and revalued with the liquid rates 100 bp "
            "lower and higher. None of this changes the reported figures."
        )
    ]
    for kind, name in _KINDS.items():
        if chosen := [row for row in rows if row["kind"] == kind]:
            blocks += [Heading(name), *_side_by_side(name.lower(), [*full, *chosen], currency)]
    return ReportSection("Risk margin alternatives", blocks)


def _side_by_side(name: str, rows: Sequence[ResultRow], currency: str) -> Iterator[Block]:
    """Yield a chart and two tables that compare the rows. The first row is highlighted."""
    title = f"The risk margin: {name}"
    valued = [row for row in rows if row["risk_margin"] is not None]
    amounts = {"Risk margin": column(valued, "risk_margin")}
    labels = column(valued, "label")
    drawing = bars(title, labels, amounts, money(currency), highlight=rows[0]["label"])
    yield Chart(drawing, wide=True)
    yield ReportTable(
        f"The response to interest rates: {name}",
        ["", f"Risk margin, {currency}", "Against full", "−100\xa0bp", "+100\xa0bp"],
        [
            TableRow(
                [
                    row["label"],
                    row.figure("risk_margin"),
                    *(
                        row.figure(n, _RELATIVE)
                        for n in ("against_full", "change_down", "change_up")
                    ),
                ],
                "total" if row["kind"] == FULL else "muted" if row["risk_margin"] is None else "",
            )
            for row in rows
        ],
    )
    yield ReportTable(
        f"What each assumes: {name}",
        ["", "Assumptions"],
        [[row["label"], f"{row['parameters']} {row['note'] or ''}".strip()] for row in rows],
    )
