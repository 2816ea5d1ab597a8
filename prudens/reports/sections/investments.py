"""Reports the funds that are looked through, and the derivatives."""

from prudens.reports.blocks import Alert, Block, ReportSection, ReportTable, TableRow, Text, section
from prudens.reports.results import QuarterResults
from prudens.tables.funds import METHODS, UNKNOWN

_TABLE = "fund_holdings"
_LOSSES = ("loss_equity", "loss_property", "loss_spread", "loss_concentration")


@section(order=430)
def funds(results: QuarterResults) -> ReportSection | None:
    """Return the section on the investment funds, or None if none is held."""
    if not (parts := results.sums(_TABLE, ["*", "market_value"], by=["held_through", "method"])):
        return None
    blocks: list[Block] = [
        Text(
            "Market and default risk are charged on what the funds hold (Art. 84). "
            "The balance sheet shows their units."
        )
    ]
    for unknown in results.sums(_TABLE, ["market_value"], method=UNKNOWN, kind="equity_type2"):
        if unknown["market_value"]:
            words = "Not looked through, and so charged as type 2 equity: "
            blocks.append(Alert(words, unknown.figure("market_value"), f" {results.currency}."))
    known = [
        [row["held_through"], METHODS[row["method"]], row.figure("*"), row.figure("market_value")]
        for row in parts
    ]
    header = ["Fund", "Charged", "Positions", "Market value"]
    note = "The table fund_holdings has each position, with its file, its row and what was assumed."
    blocks.append(ReportTable("How each fund is known", header, known, note))
    columns = ["market_value", *_LOSSES]
    losses = [
        [row["held_through"], *map(row.figure, columns)]
        for row in results.sums("holding_results", columns, by=["held_through"])
        if row["held_through"] is not None
    ]
    header = ["Fund", "Market value", "Equity", "Property", "Spread", "Concentration"]
    note = "Before diversification, and before any liability moves."
    blocks.append(ReportTable("What each fund loses in the shocks", header, losses, note))
    return ReportSection("Investment funds", blocks)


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
