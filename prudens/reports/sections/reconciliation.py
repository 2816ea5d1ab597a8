"""Reports what was read and valued, how it agrees with other records, and how it has moved."""

from collections.abc import Iterator, Sequence
from functools import reduce
from operator import add

from prudens.checks.plausibility import Plausibility
from prudens.reports.blocks import (
    Alert,
    Block,
    Cell,
    Heading,
    ReportSection,
    ReportTable,
    TableRow,
    Text,
    section,
)
from prudens.reports.headlines import quarter_before
from prudens.reports.labels import label
from prudens.reports.movement import AMOUNTS, MOVEMENTS, Movement, movement_between
from prudens.reports.numbers import MONEY, Format, ReportFigure
from prudens.reports.results import QuarterResults, ResultRow
from prudens.tables.policies import ENDED_STATUSES
from prudens.tables.reconciliation import BOOKED_ITEMS, ITEMS

_TOTALS = "policy_totals"
_SIGNED_SHARE = Format(1, power=2, suffix="%", signed=True)
_ITEM_LABELS = {item: label(item) for item in ITEMS} | {"count": "Policies"}

# A movement is doubted above these shares of a product's policies a quarter, if it is of so many.
_MOST_ADDED, _MOST_LEFT, _FEWEST_DOUBTED = 0.05, 0.15, 10


@section(order=280)
def reconciliation(results: QuarterResults) -> ReportSection | None:
    """Return the section that reconciles the policies, or None if none was valued."""
    if not results.rows(_TOTALS):
        return None
    blocks = [
        *_rows_read(results),
        _valued(results),
        Heading("Against the policy system and the accounts"),
        _against_the_system(results),
        *_stated_causes(results),
        *_against_the_accounts(results),
        *_since_last_quarter(results),
        Heading("Plausibility"),
        _plausibility(results),
    ]
    return ReportSection("Reconciliation", blocks)


def _sum(results: QuarterResults, table: str, column: str, **where: object) -> ReportFigure | None:
    """Return a column's total over the matching rows, or None if there are none."""
    return next((row.figure(column) for row in results.sums(table, [column], (), **where)), None)


def _rows_read(results: QuarterResults) -> Iterator[Block]:
    """Yield the count of rows read, left out and valued, and if any is left out, by product."""
    left_out = results.rows("rows_left_out", asset="policies")
    valued = _sum(results, _TOTALS, "rows")
    if not (valued and left_out):
        yield Text("Rows of policies read: ", valued, ". All are valued, and none is left out.")
        return
    reasons = sorted(
        {row["reason"] for row in left_out}, key=lambda r: (r not in ENDED_STATUSES, r)
    )

    def cells(**product: str | None) -> list[ReportFigure | None]:
        parts = [
            _sum(results, "rows_left_out", "rows", asset="policies", reason=reason, **product)
            for reason in reasons
        ]
        parts.append(_sum(results, _TOTALS, "rows", **product))
        return [reduce(add, filter(None, parts)), *parts]

    products = {row["product"] for row in (*left_out, *results.rows(_TOTALS))}
    rows = [
        TableRow([product or "Product not read", *cells(product=product)])
        for product in sorted(products, key=lambda name: (name is None, name))
    ]
    read, *_ = total = cells()
    yield Text("Of ", read, " rows of policies read, ", valued, " are valued.")
    headings = [reason[0].upper() + reason[1:] for reason in reasons]
    yield ReportTable(
        "Rows read, left out and valued",
        ["Product", "Read", *headings, "Valued"],
        [*rows, TableRow(["Total", *total], "total")],
    )


def _valued(results: QuarterResults) -> ReportTable:
    parts = results.rows(_TOTALS, by=["product", "status"])
    columns = ("rows", *ITEMS)
    rows = [TableRow([r["product"], label(r["status"]), *map(r.figure, columns)]) for r in parts]
    [total] = results.sums(_TOTALS, columns)
    # A sum over some products would pass for the whole.
    totals = [total.figure(c) if all(r[c] is not None for r in parts) else None for c in columns]
    return ReportTable(
        "Valued, by product and status",
        ["Product", "Status", "Rows", *_ITEM_LABELS.values()],
        [*rows, TableRow(["Total", None, *totals], "total")],
        f"Amounts are in {results.currency}. The annual premium is that of the policies which "
        "still pay. The reserve is the statutory one, with a negative reserve taken as 0.",
    )


def _against_the_system(results: QuarterResults) -> Block:
    if not (compared := results.rows("reconciliation", by=["item", "product", "source"])):
        return Text(
            "No figure of the policy system was given, so nothing shows that the extract is "
            "complete. Give the policies booked_reserve and booked_surrender_value, or put the "
            "system's totals in the input control_totals."
        )
    return ReportTable(
        "Prudens's totals and the system's own",
        ["Total", "Product", "From", "Rows", "Prudens", "System", "Difference", "Share"],
        [row for item in ITEMS for row in _comparisons(results, item, compared)],
        "A difference in amber has drawn a warning. Only the rows that have a booked figure are "
        "compared with it, and the table policy_reconciliation has the difference of each.",
    )


def _comparisons(
    results: QuarterResults, item: str, compared: Sequence[ResultRow]
) -> Iterator[TableRow]:
    """Yield an item's comparisons, and the total of those that were made policy by policy."""
    rows = [row for row in compared if row["item"] == item]
    yield from map(_comparison, rows)
    booked = [row for row in rows if row["source"] == "policies"]
    # A sum over some products would pass for the whole.
    if len(booked) > 1 and all(row["valued"] is not None for row in booked):
        columns = "rows", "valued", "booked", "difference"
        [total] = results.sums("reconciliation", columns, item=item, source="policies")
        yield TableRow([_ITEM_LABELS[item], "All", "Each policy", *_figures(total)], "total")


def _comparison(row: ResultRow) -> TableRow:
    source = "Each policy" if row["source"] == "policies" else "Control totals"
    agrees = abs(float(row.figure("difference"))) <= row["allowed"]
    names: list[Cell] = [_ITEM_LABELS[row["item"]], row["product"] or "All", source]
    return TableRow([*names, *_figures(row)], "" if agrees else "alert")


def _figures(row: ResultRow) -> list[Cell]:
    """Return the rows compared, both totals, and their difference as an amount and a share."""
    difference = row.figure("difference", MONEY.change)
    share = (difference / row.figure("booked")).with_format(_SIGNED_SHARE)
    return [*map(row.figure, ("rows", "valued", "booked")), difference, share]


def _stated_causes(results: QuarterResults) -> Iterator[ReportTable]:
    """Yield what the settings say of each product's differences, beside those differences."""

    def difference(product: str, item: str) -> Cell:
        row = results.row("reconciliation", product=product, item=item, source="policies")
        return row.figure("difference", MONEY.change) if row else None

    rows = [
        [product, *(difference(product, item) for item in BOOKED_ITEMS), Text(cause)]
        for key, cause in results.settings.items()
        if (product := key.removeprefix("reconciliation.causes.")) != key
    ]
    if rows:
        yield ReportTable(
            "Why they differ",
            ["Product", *(_ITEM_LABELS[item] for item in BOOKED_ITEMS), "Cause"],
            rows,
            "The causes are those stated in the settings. Prudens does not check them.",
        )


def _against_the_accounts(results: QuarterResults) -> Iterator[ReportTable]:
    names = {"earned_premium": "All business", "earned_premium_unit_linked": "Unit-linked"}
    rows: list[list[Cell]] = [
        [names[row["item"]], due := row.figure("due"), earned := row.figure("earned"), earned / due]
        for row in results.rows("premium_reconciliation", by=["item"])
    ]
    if rows:
        yield ReportTable(
            "Premiums of the last twelve months",
            ["Business", "Due on the policies valued", "Earned, by the accounts", "Ratio"],
            rows,
            "The accounts also hold the premiums of policies that have ended since.",
        )


def _since_last_quarter(results: QuarterResults) -> Iterator[Block]:
    if (before := quarter_before(results)) is None:
        return
    yield Heading(f"Movement since {before.quarter}")
    if not before.rows(_TOTALS):
        yield Text(f"{before.quarter} was closed by a release that kept no rows to match.")
        return
    moved = movement_between(before, results)
    yield from _doubted_movements(moved)
    kinds = [kind for kind in MOVEMENTS if float(moved.figure("count", movement=kind))]
    rows = [
        TableRow([product, *_opening_to_closing(moved, "count", kinds, product=product)])
        for product in moved.products
    ]
    yield ReportTable(
        "Policies, by product",
        ["Product", before.quarter, *map(MOVEMENTS.__getitem__, kinds), results.quarter],
        [*rows, TableRow(["Total", *_opening_to_closing(moved, "count", kinds)], "total")],
    )
    columns = [_opening_to_closing(moved, amount, list(MOVEMENTS)) for amount in AMOUNTS]
    headings = [before.quarter, *MOVEMENTS.values(), results.quarter]
    yield ReportTable(
        "All products",
        ["Movement", *(_ITEM_LABELS[amount] for amount in AMOUNTS)],
        [
            TableRow(cells, "" if cells[0] in MOVEMENTS.values() else "total")
            for cells in zip(headings, *columns, strict=True)
        ],
        "Rows are matched by policy_id, cover and product. A policy that left early lapsed, was "
        "surrendered or died. Other changes are those of the policies that stayed, such as "
        "indexation, exchange rates and the end of their premiums.",
    )


def _opening_to_closing(
    moved: Movement, amount: str, kinds: Sequence[str], **product: str
) -> list[Cell]:
    """Return an amount in the earlier quarter, its change by each movement, and the amount now."""
    opening, closing = (
        _sum(each, _TOTALS, amount, **product) for each in (moved.before, moved.now)
    )
    return [opening, *(moved.figure(amount, movement=kind, **product) for kind in kinds), closing]


def _doubted_movements(moved: Movement) -> Iterator[Alert]:
    """Yield an alert for each product in which more policies came or went than is credible."""
    for product in moved.products:
        opening = float(_sum(moved.before, _TOTALS, "count", product=product) or 0)
        added, left = (
            moved.figure("count", product=product, movement=m) for m in ("added", "left")
        )
        quarters, since = moved.quarters_apart, moved.before.quarter
        if float(added) > max(_FEWEST_DOUBTED, _MOST_ADDED * quarters * opening):
            yield Alert(
                f"{product} has gained policies that were issued by {since} and not valued then: ",
                added,
                ". Check that both extracts are complete, and have the same ids and products.",
            )
        if -float(left) > max(_FEWEST_DOUBTED, _MOST_LEFT * quarters * opening):
            yield Alert(
                f"{product} has lost unusually many policies before their term since {since}: ",
                left,
                ". Check that the extract is complete, and has the same ids and products.",
            )


def _plausibility(results: QuarterResults) -> ReportTable:
    made = {row["expectation"]: row for row in results.rows("quality_results")}
    rows = [
        TableRow([name, "Passed", None])
        if row["success"]
        else TableRow([name, "Warning", row.figure("unexpected_count")], "alert")
        for name in map(str, Plausibility)
        if (row := made.get(name))
    ]
    return ReportTable("What should hold of the inputs", ["Check", "Result", "Cases"], rows)
