"""Reports the risk margin, the future SCRs whose cost it is, and its other designs."""

from collections.abc import Iterator, Sequence

from prudens.reports import charts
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
from prudens.reports.drawing import column
from prudens.reports.labels import label
from prudens.reports.numbers import RATIO, YEAR, Format
from prudens.reports.results import QuarterResults, ResultRow
from prudens.tables.analysis import ALTERNATIVE, FULL, SIMPLIFICATION

_ITEMS = ("life", "health", "operational", "scr")
_METHODS = {
    "full": "Full projection",
    "risk_drivers": "By risk drivers",
    "proportional": "In proportion to the best estimate",
    "duration": "By duration",
    "percentage": "As a share of the best estimate",
}
_YEARS_LISTED, _THEN_EVERY = 5, 10
_KINDS = {ALTERNATIVE: "Other designs", SIMPLIFICATION: "Simplifications"}
_RELATIVE = Format(RATIO.decimals, power=2, suffix="%", signed=True)


@section(order=330)
def risk_margin(results: QuarterResults) -> ReportSection | None:
    """Return the section on the risk margin by each method, or None if there is none."""
    methods = {row["method"]: row for row in results.rows("risk_margin_methods", by=["method"])}
    if not methods:
        return None
    [reported] = (row for row in methods.values() if row["is_reported"])
    rows = [
        TableRow(
            [f"{name}, as reported" if row is reported else name, row.figure("risk_margin")],
            "total" if row is reported else "",
        )
        for method, name in _METHODS.items()
        if (row := methods.get(method))
    ]
    notes = [f"{_METHODS[method]}: {row['note']}" for method, row in methods.items() if row["note"]]
    blocks: list[Block] = [
        Text(
            *("The risk margin is ", reported.figure("risk_margin"), f" {results.currency}. "),
            "It stands for the cost of the capital that another insurer would hold against these "
            "policies until the last one ends, with no market risk, and no default risk but that "
            "on any reinsurers.",
        ),
        *_run_off(results),
        ReportTable("By each method", ["Method", "Risk margin"], rows, " ".join(notes)),
    ]
    return ReportSection("Risk margin", blocks)


def _run_off(results: QuarterResults) -> list[Block]:
    """Return a chart and a table of the future SCR, if it was projected."""
    projected = results.rows("scr_projection", by=["year", "item"])
    amounts = {(row["year"], row["item"]): row.figure("amount") for row in projected}
    years = sorted({year for year, _ in amounts})
    if not (items := [item for item in _ITEMS if (0, item) in amounts]):
        return []
    drawing = charts.stacked_bars(
        "Run-off of the future SCR",
        years,
        {label(i): [float(amounts[year, i]) for year in years] for i in items[:-1] or items},
        x=charts.Axis("Years after the valuation date", charts.WHOLE),
        y=charts.Axis("", charts.money(results.currency)),
    )
    rows = [
        TableRow([YEAR(year), *(amounts[year, item] for item in items)])
        for year in years
        if year <= _YEARS_LISTED or year % _THEN_EVERY == 0
    ]
    header = ["Year", *map(label, items)]
    return [
        Chart(drawing, wide=True),
        ReportTable("The future SCR in figures", header, rows, folded=True),
    ]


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
    drawing = charts.bars(
        title, labels, amounts, charts.money(currency), highlight=rows[0]["label"]
    )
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
