"""Reports the solvency ratio and the provisions on other curves, and under the rules of 2027."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from prudens.reports.blocks import (
    Alert,
    Block,
    Cell,
    Chart,
    ReportSection,
    ReportTable,
    TableRow,
    Text,
    section,
)
from prudens.reports.charts import PERCENT, Swing, Unit, WaterfallStep, money, tornado, waterfall
from prudens.reports.drawing import grouped_notes
from prudens.reports.numbers import MONEY, RATIO, Format, ReportFigure
from prudens.reports.results import QuarterResults, ResultRow

_PARAMETERS = {
    "rates": "Liquid rates",
    "ufr": "UFR",
    "last_liquid_point": "Last liquid point",
    "alpha": "α",
    "convergence_point": "Convergence point",
    "cra_bp": "CRA",
    "extrapolation": "Extrapolation method",
}
_AMOUNTS = {"technical_provisions": "Technical provisions", "own_funds": "Own funds", "scr": "SCR"}
_PRODUCTS_PER_TABLE = 4


@section(order=510)
def sensitivities(results: QuarterResults) -> ReportSection | None:
    """Return the section on the curve sensitivities, or None if they were not run."""
    if not (rows := results.rows("sensitivities", by=["position"])):
        return None
    reported, *cases = rows
    currency = results.currency
    return ReportSection(
        "Sensitivities",
        [
            Text("Each case changes one thing about the curves, and revalues both sides."),
            _tornado_chart("Solvency ratio", "solvency_ratio", reported, cases, PERCENT),
            _tornado_chart(
                "Technical provisions", "technical_provisions", reported, cases, money(currency)
            ),
            _cases(reported, cases, currency),
            *grouped_notes((_with_currency(row, row["label"]), row["note"]) for row in rows),
            *_products(results, currency),
        ],
    )


def _with_currency(case: ResultRow, words: str) -> str:
    """Return the words after the case's currency, unless it has none or they already name it."""
    currency = case["currency"]
    return f"{currency}: {words}" if currency and currency not in words else words


def _tornado_chart(
    name: str, figure: str, reported: ResultRow, cases: Sequence[ResultRow], unit: Unit
) -> Chart:
    """Return a tornado chart of the largest fall and rise in a figure, by parameter."""
    base = float(reported.figure(figure))
    results: dict[str, list[float]] = defaultdict(list)
    for case in cases:
        if case[figure] is not None:
            results[_with_currency(case, _PARAMETERS[case["parameter"]])].append(case[figure])
    swings = [
        Swing(
            label,
            min((value for value in values if value < base), default=None),
            max((value for value in values if value >= base), default=None),
        )
        for label, values in results.items()
    ]
    title = f"{name}, by parameter"
    drawing = tornado(title, swings, base, unit, names=("Largest fall", "Largest rise"))
    return Chart(drawing, wide=True)


def _cases(reported: ResultRow, cases: Sequence[ResultRow], currency: str) -> ReportTable:
    """Return the table of every case, with its changes from the reported figures."""

    def line(case: ResultRow) -> TableRow:
        def change(name: str, format: Format = MONEY) -> ReportFigure:
            return case.figure(name, format).change_from(reported.figure(name, format))

        cells: list[Cell] = [
            _with_currency(case, case["label"]),
            case.figure("solvency_ratio", RATIO),
            change("solvency_ratio", RATIO),
            *map(change, _AMOUNTS),
        ]
        return TableRow(cells, "" if case["is_valued"] else "muted")

    first: list[Cell] = [reported["label"], reported.figure("solvency_ratio", RATIO), ""]
    return ReportTable(
        f"Every case, with amounts as changes from those reported, in {currency}",
        ["Case", "Ratio", "Change", *_AMOUNTS.values()],
        [TableRow([*first, *map(reported.figure, _AMOUNTS)], "total"), *map(line, cases)],
    )


def _products(results: QuarterResults, currency: str) -> Iterator[Block]:
    """Yield tables of each case's change in the best estimate by product."""
    cases: dict[int, dict[str, ResultRow]] = defaultdict(dict)
    for row in results.rows("sensitivities_by_product", by=["position", "product"]):
        cases[row["position"]][row["product"]] = row
    products = sorted({product for case in cases.values() for product in case})
    # A page has room for few columns of amounts.
    for start in range(0, len(products), _PRODUCTS_PER_TABLE):
        shown = products[start : start + _PRODUCTS_PER_TABLE]
        lines = []
        for position, case in cases.items():
            row = next(iter(case.values()))
            name, format = ("change", MONEY.change) if position else ("best_estimate", MONEY)
            amounts = [case[p].figure(name, format) if p in case else None for p in shown]
            lines.append(
                TableRow([_with_currency(row, row["label"]), *amounts], "" if position else "total")
            )
        title = f"Change in the best estimate, in {currency}: {', '.join(shown)}"
        yield ReportTable(title, ["Case", *shown], lines, folded=True)


_BRIDGE_AMOUNTS = {
    "best_estimate": "Best estimate",
    "risk_margin": "Risk margin",
    "own_funds": "Own funds",
    "scr": "SCR",
}


@section(order=530)
def bridge_2027(results: QuarterResults) -> ReportSection | None:
    """Return the section that bridges to the 2027 rules, or None if no bridge was run."""
    if not (steps := results.rows("bridge_2027", by=["position"])):
        return None
    currency = results.currency
    return ReportSection(
        "Under the 2027 rules",
        [
            _outcome(steps),
            _waterfall(steps),
            ReportTable(
                f"The figures after each step, in {currency}",
                ["Step", "Ratio", "Change", *_BRIDGE_AMOUNTS.values()],
                [_line(step) for step in steps],
                "Each step includes those before it, so its effect depends on the order.",
            ),
            *grouped_notes((step["label"], step["note"]) for step in steps),
        ],
    )


def _is_complete(steps: Sequence[ResultRow]) -> bool:
    return all(step["is_valued"] for step in steps)


def _outcome(steps: Sequence[ResultRow]) -> Text:
    if not _is_complete(steps):
        return Alert("The bridge is incomplete. The notes below say which steps are not valued.")
    today, in_2027 = (step.figure("solvency_ratio", RATIO) for step in (steps[0], steps[-1]))
    return Text(
        "Under the rules that apply from 30 January 2027, this quarter's solvency ratio would be ",
        in_2027,
        " instead of ",
        today,
        ", a change of ",
        in_2027.change_from(today),
        ".",
    )


def _waterfall(steps: Sequence[ResultRow]) -> Chart:
    title = "The solvency ratio, from today's rules to those of 2027"
    drawn = [WaterfallStep(steps[0]["label"], steps[0]["solvency_ratio"], is_total=True)]
    drawn += [WaterfallStep(step["label"], step["ratio_change"]) for step in steps[1:]]
    if _is_complete(steps):
        drawn.append(
            WaterfallStep("Under the 2027 rules", steps[-1]["solvency_ratio"], is_total=True)
        )
    return Chart(waterfall(title, drawn, PERCENT, zoom=True), wide=True)


def _line(step: ResultRow) -> TableRow:
    return TableRow(
        [
            step["label"],
            step.figure("solvency_ratio", RATIO),
            step.figure("ratio_change", RATIO.change) if step["position"] else "",
            *map(step.figure, _BRIDGE_AMOUNTS),
        ],
        "" if step["is_valued"] else "muted",
    )
