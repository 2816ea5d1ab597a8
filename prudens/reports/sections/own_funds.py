"""Reports the balance sheet, and the own funds that follow from it."""

from prudens.reports.blocks import Block, ReportSection, ReportTable, TableRow, Text, section
from prudens.reports.labels import label
from prudens.reports.numbers import RATIO
from prudens.reports.results import QuarterResults, ResultRow
from prudens.tables.balance import PAID_IN_ITEMS

_TIERS = {
    "total": "Total",
    "tier1_unrestricted": "Tier 1",
    "tier1_restricted": "Tier 1, restricted",
    "tier2": "Tier 2",
    "tier3": "Tier 3",
}
_OWN_FUND_ITEMS = (
    *(*PAID_IN_ITEMS, "reconciliation_reserve", "subordinated_liabilities"),
    *(
        "net_deferred_tax_assets",
        "participations",
        "basic",
        "ancillary",
        "eligible_scr",
        "eligible_mcr",
    ),
)
_TOTALS = ("basic", "eligible_scr", "eligible_mcr")
_BASES = {
    "reported": "As reported",
    "without_transitional": "Without the transitional",
    "basic": "Without the VA or MA",
    "without_phase_in": "Without the phase-in",
}


@section(order=410)
def own_funds(results: QuarterResults) -> ReportSection | None:
    """Return the section on the balance sheet and own funds, or None before stage `capital`."""
    if not results.capital:
        return None
    amounts = {item: row.figure("amount") for item, row in results.capital.items()}
    funds = {row["item"]: row for row in results.rows("own_funds", by=["item"])}
    by_tier = [
        TableRow([label(item), *map(row.figure, _TIERS)], "total" if item in _TOTALS else "")
        for item in _OWN_FUND_ITEMS
        if (row := funds.get(item)) and (row["total"] or item in _TOTALS)
    ]
    blocks: list[Block] = [
        Text(
            *("Assets less liabilities are ", amounts["excess_of_assets"]),
            *(
                f" {results.currency}. The own funds eligible for the SCR are ",
                amounts["own_funds"],
            ),
            *(", or ", amounts["solvency_ratio"].with_format(RATIO), " of it."),
        ),
        _balance_sheet_side(results, "asset", "assets"),
        _balance_sheet_side(results, "liability", "liabilities"),
        ReportTable("Own funds by tier", ["", *_TIERS.values()], by_tier),
        *_other_bases(results),
    ]
    return ReportSection("Balance sheet and own funds", blocks)


def _balance_sheet_side(results: QuarterResults, side: str, total: str) -> ReportTable:
    """Return the table of the assets, or of the liabilities."""
    found = results.rows("balance_sheet", by=["item"], side=side)
    found.sort(key=lambda row: (_provisions_first(row), -row["amount"]))
    rows = [TableRow([label(row["item"]), row.figure("amount")]) for row in found if row["amount"]]
    rows.append(TableRow([f"Total {total}", results.capital[total].figure("amount")], "total"))
    return ReportTable(label(total), ["", "Amount"], rows)


def _provisions_first(row: ResultRow) -> int:
    """Return a rank that puts best estimates first, then risk margins, then all other items."""
    return {"best_estimate": 0, "risk_margin": 1}.get(row["item"].partition(".")[0], 2)


def _other_bases(results: QuarterResults) -> list[Block]:
    """Return the table of solvency without the VA, MA or phase-in, if any of them is used."""
    bases = {row["basis"]: row for row in results.rows("solvency_by_basis", by=["basis"])}
    names = _BASES | ({"basic": "Nor the VA or MA"} if "without_transitional" in bases else {})
    named = {name: bases[basis] for basis, name in names.items() if basis in bases}
    rows = [
        TableRow(
            [
                name,
                *map(row.figure, ("own_funds", "scr", "mcr")),
                row.figure("solvency_ratio", RATIO),
            ],
            "total" if row is bases["reported"] else "",
        )
        for name, row in named.items()
    ]
    header = ["", "Own funds", "SCR", "MCR", "Solvency ratio"]
    return [ReportTable("On other bases", header, rows)] if rows[1:] else []
