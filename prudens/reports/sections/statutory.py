"""Reports the reserve at the technical rate, beside the best estimate."""

from prudens.reports import charts
from prudens.reports.blocks import (
    Alert,
    Block,
    Chart,
    ReportSection,
    ReportTable,
    TableRow,
    Text,
    section,
)
from prudens.reports.results import QuarterResults

_TABLE = "statutory_comparison"
_COLUMNS = ("statutory_reserve", "best_estimate", "difference")


@section(order=320)
def statutory(results: QuarterResults) -> ReportSection | None:
    """Return the section on the statutory reserve, or None if no product has one."""
    products = results.rows(_TABLE, by=["product"])
    if all(row["statutory_reserve"] is None for row in products):
        return None
    [total] = results.sums(_TABLE, [*_COLUMNS, "rows_not_calculated"])
    rows = [TableRow([row["product"], *map(row.figure, _COLUMNS)]) for row in products]
    blocks: list[Block] = [
        Text(
            "The statutory reserve takes the technical rate, the unadjusted table and no lapses. "
            "It is a comparison only: no Solvency II figure depends on it."
        )
    ]
    if total["rows_not_calculated"]:
        count = total.figure("rows_not_calculated")
        blocks.append(Alert("There is no total. Rows of policies with no technical rate: ", count))
    else:
        rows.append(TableRow(["Total", *map(total.figure, _COLUMNS)], "total"))
    drawing = charts.bars(
        "Statutory reserve and best estimate",
        [row["product"] for row in products],
        {
            "Statutory reserve": [row["statutory_reserve"] for row in products],
            "Best estimate": [row["best_estimate"] for row in products],
        },
        charts.money(results.currency),
    )
    header = ["Product", "Statutory reserve", "Best estimate", "Difference"]
    blocks += [Chart(drawing, wide=True), ReportTable("By product", header, rows)]
    return ReportSection("Statutory reserve", blocks)
