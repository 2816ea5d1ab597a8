"""The solvency ratio and the provisions on other curves."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from prudens.reports.blocks import Block, Cell, Chart, Grid, Line, Section, Text, section
from prudens.reports.charts import PERCENT, Swing, Unit, money, tornado
from prudens.reports.drawing import remarks
from prudens.reports.numbers import MONEY, RATIO, Figure, Format
from prudens.reports.results import Results, Row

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
_PRODUCTS_ABREAST = 4


@section(order=510)
def sensitivities(results: Results) -> Section | None:
    if not (rows := results.rows("sensitivities", by=["position"])):
        return None
    reported, *cases = rows
    currency = results.currency
    return Section(
        "Sensitivities",
        [
            Text("Each case changes one thing about the curves, and revalues both sides."),
            _ranges("Solvency ratio", "solvency_ratio", reported, cases, PERCENT),
            _ranges(
                "Technical provisions", "technical_provisions", reported, cases, money(currency)
            ),
            _cases(reported, cases, currency),
            *remarks((_named(row, row["label"]), row["note"]) for row in rows),
            *_products(results, currency),
        ],
    )


def _named(case: Row, words: str) -> str:
    currency = case["currency"]
    return f"{currency}: {words}" if currency and currency not in words else words


def _ranges(name: str, figure: str, reported: Row, cases: Sequence[Row], unit: Unit) -> Chart:
    base = float(reported.figure(figure))
    results: dict[str, list[float]] = defaultdict(list)
    for case in cases:
        if case[figure] is not None:
            results[_named(case, _PARAMETERS[case["parameter"]])].append(case[figure])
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


def _cases(reported: Row, cases: Sequence[Row], currency: str) -> Grid:
    def line(case: Row) -> Line:
        def change(name: str, format: Format = MONEY) -> Figure:
            return case.figure(name, format).change_from(reported.figure(name, format))

        cells: list[Cell] = [
            _named(case, case["label"]),
            case.figure("solvency_ratio", RATIO),
            change("solvency_ratio", RATIO),
            *map(change, _AMOUNTS),
        ]
        return Line(cells, "" if case["is_valued"] else "muted")

    first: list[Cell] = [reported["label"], reported.figure("solvency_ratio", RATIO), ""]
    return Grid(
        f"Every case, with amounts as changes from those reported, in {currency}",
        ["Case", "Ratio", "Change", *_AMOUNTS.values()],
        [Line([*first, *map(reported.figure, _AMOUNTS)], "total"), *map(line, cases)],
    )


def _products(results: Results, currency: str) -> Iterator[Block]:
    cases: dict[int, dict[str, Row]] = defaultdict(dict)
    for row in results.rows("sensitivities_by_product", by=["position", "product"]):
        cases[row["position"]][row["product"]] = row
    products = sorted({product for case in cases.values() for product in case})
    # A page has room for few columns of amounts.
    for start in range(0, len(products), _PRODUCTS_ABREAST):
        shown = products[start : start + _PRODUCTS_ABREAST]
        lines = []
        for position, case in cases.items():
            row = next(iter(case.values()))
            name, format = ("change", MONEY.change) if position else ("best_estimate", MONEY)
            amounts = [case[p].figure(name, format) if p in case else None for p in shown]
            lines.append(Line([_named(row, row["label"]), *amounts], "" if position else "total"))
        title = f"Change in the best estimate, in {currency}: {', '.join(shown)}"
        yield Grid(title, ["Case", *shown], lines, folded=True)
