"""Reports what the default of each counterparty to a derivative would cost."""

from prudens.reports.blocks import ReportSection, ReportTable, TableRow, section
from prudens.reports.results import QuarterResults

_AMOUNTS = {
    "market_value": "Market value",
    "risk_mitigating_effect": "Risk-mitigating effect",
    "loss_given_default": "Loss given default",
}


@section(order=316)
def derivatives(results: QuarterResults) -> ReportSection | None:
    """Return the section on derivatives, or None if none is held."""
    table, names = "derivative_exposures", list(_AMOUNTS)
    if not (rows := results.sums(table, names, by=["issuer"], basis="reported")):
        return None
    [total] = results.sums(table, names, basis="reported")
    lines = [TableRow([row["issuer"], *map(row.figure, names)]) for row in rows]
    lines.append(TableRow(["Total", *map(total.figure, names)], "total"))
    note = (
        "A contract's effect is the rise in market risk without it. Its loss given default is 90% "
        "of its value and that effect, if above 0, with no collateral or netting."
    )
    header = ["Counterparty", *_AMOUNTS.values()]
    return ReportSection("Derivatives", [ReportTable("By counterparty", header, lines, note)])
