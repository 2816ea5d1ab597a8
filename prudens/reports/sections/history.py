"""Reports the main figures of each quarter up to this one."""

from itertools import pairwise

from prudens.quarter import Quarter
from prudens.reports import charts
from prudens.reports.blocks import Block, Chart, ReportSection, ReportTable, TableRow, section
from prudens.reports.headlines import Headlines, headlines
from prudens.reports.labels import label
from prudens.reports.results import QuarterResults

_COLUMNS = ("technical_provisions", "own_funds", "scr", "mcr", "solvency_ratio")


@section(order=650)
def history(results: QuarterResults) -> ReportSection | None:
    """Return the section on past quarters, or None if none has figures in this currency."""
    quarters = [q for q in headlines(results) if q.figures and q.currency == results.currency]
    if len(quarters) < 2:
        return None
    money = charts.Axis("", charts.money(results.currency), from_zero=True)
    blocks: list[Block] = []
    if sum("scr" in each.figures for each in quarters) > 1:
        ratio = charts.Axis("Own funds over the SCR", charts.PERCENT, from_zero=True)
        blocks += [
            _chart("Solvency ratio", quarters, ["solvency_ratio"], ratio),
            _chart("Own funds and requirements", quarters, ["own_funds", "scr", "mcr"], money),
        ]
    rows = [
        TableRow(
            [each.quarter, *map(each.figures.get, _COLUMNS)],
            "total" if each.quarter == results.quarter else "",
        )
        for each in reversed(quarters)
    ]
    header = ["Quarter", *map(label, _COLUMNS)]
    blocks.append(
        ReportTable("Each quarter's current version", header, rows, _method_changes(quarters))
    )
    return ReportSection("History", blocks)


def _chart(title: str, quarters: list[Headlines], items: list[str], y: charts.Axis) -> Chart:
    """Return a chart of the items by quarter. A quarter not closed keeps its place on the axis."""
    first, last = (Quarter.parse(quarters[end].quarter) for end in (0, -1))
    names = tuple(map(str, first.through(last)))
    series = []
    for item in items:
        known = [each for each in quarters if item in each.figures]
        at = [names.index(each.quarter) for each in known]
        values = [float(each.figures[item]) for each in known]
        series.append(charts.Series(label(item) if items[1:] else "", at, values, "line_points"))
    marks = [charts.Mark("Own funds equal the SCR", 1)] if y.unit == charts.PERCENT else []
    return Chart(charts.plot(title, series, x=charts.Axis(names=names), y=y, y_marks=marks))


def _method_changes(quarters: list[Headlines]) -> str:
    """Return a note on the quarters in which the rules or the reported approach changed."""
    notes = []
    for before, now in pairwise(quarters):
        if now.regime != before.regime:
            notes.append(f"From {now.quarter}, the {now.regime} rules apply.")
        if now.is_internal_model != before.is_internal_model:
            approach = "internal model" if now.is_internal_model else "standard formula"
            notes.append(f"From {now.quarter}, the {approach} is reported.")
    return " ".join(notes)
