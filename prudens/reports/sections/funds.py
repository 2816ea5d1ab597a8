"""Reports how far the investment funds are looked through."""

from prudens.reports.blocks import Alert, Block, ReportSection, ReportTable, Text, section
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
