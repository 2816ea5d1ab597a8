"""The technical provisions, and the cash flows behind them."""

from prudens.reports import charts
from prudens.reports.blocks import Block, Chart, Grid, Line, Section, Text, section
from prudens.reports.headlines import PROVISIONS
from prudens.reports.labels import LINES_OF_BUSINESS, label
from prudens.reports.numbers import YEAR, Figure
from prudens.reports.results import Results, Row

_BY_PRODUCT = ("count", "sum_assured", "surrender_value", "best_estimate")
_OUTGO = {
    "Death and disability": ("death_benefits", "disability_benefits"),
    "Maturities": ("maturities",),
    "Annuities": ("annuities",),
    "Surrenders": ("surrenders",),
    "Costs": ("commission", "expenses", "claim_expenses"),
    "Bonuses and options": ("discretionary_benefits", "time_value"),
}
_FLOWS = ("premiums", *(name for names in _OUTGO.values() for name in names), "present_value")
_YEARS_LISTED = 10
_SHARE_DRAWN = 0.995


@section(order=300)
def provisions(results: Results) -> Section | None:
    if not (lines := results.rows("provisions", by=["line_of_business"])):
        return None
    [total] = results.sums("provisions", PROVISIONS)
    best_estimate, risk_margin, both = (total.figure(name) for name in PROVISIONS)
    by_line = [
        Line([LINES_OF_BUSINESS[row["line_of_business"]], *map(row.figure, PROVISIONS)])
        for row in lines
    ]
    by_product = [
        [row["product"], *map(row.figure, _BY_PRODUCT)]
        for row in results.sums("product_results", _BY_PRODUCT, by=["product"])
    ]
    [book] = results.sums("product_results", _BY_PRODUCT)
    blocks: list[Block] = [
        Text(
            *("The technical provisions are ", both, f" {results.currency}: a best estimate of "),
            *(best_estimate, " and a risk margin of ", risk_margin, "."),
        ),
        Grid(
            "By line of business",
            ["Line", *map(label, PROVISIONS)],
            [*by_line, Line(["Total", best_estimate, risk_margin, both], "total")],
        ),
        Grid(
            "By product",
            ["Product", "Policies", "Sum assured", "Surrender value", "Best estimate"],
            [*by_product, Line(["Total", *map(book.figure, _BY_PRODUCT)], "total")],
            "An annuity's sum assured is a year's payments. A negative best estimate means that "
            "the premiums to come are worth more than the benefits and costs.",
        ),
    ]
    return Section("Technical provisions", blocks)


@section(order=310)
def cash_flows(results: Results) -> Section | None:
    if not (years := results.sums("cash_flows", _FLOWS, by=["year"])):
        return None
    [total] = results.sums("cash_flows", _FLOWS)
    kinds = list(_OUTGO)
    if not any(row[name] for row in years for name in _OUTGO[kinds[-1]]):
        kinds.pop()
    listed = years[:_YEARS_LISTED]
    rows = [Line([YEAR(row["year"]), *_flows(row, kinds)]) for row in listed]
    if years[_YEARS_LISTED:]:
        rest = _flows(total, kinds)
        for row in listed:
            rest = [left - flow for left, flow in zip(rest, _flows(row, kinds), strict=True)]
        rows.append(Line(["Later", *rest]))
    grid = Grid(
        "By year from the valuation date",
        ["Year", "Premiums", *kinds, "Present value of outgo less premiums"],
        [*rows, Line(["Total", *_flows(total, kinds)], "total")],
        "Costs are commission and expenses. Only the last column is discounted.",
    )
    return Section("Cash flows", [_chart(years, results.currency), grid])


def _flows(row: Row, kinds: list[str]) -> list[Figure]:
    columns = (_OUTGO[kind] for kind in kinds)
    outgo = [sum(map(row.figure, rest), row.figure(first)) for first, *rest in columns]
    return [row.figure("premiums"), *outgo, row.figure("present_value")]


def _chart(years: list[Row], currency: str) -> Chart:
    """A tail of decades with next to nothing in it would squeeze the years that matter."""
    sizes = [sum(abs(row[name]) for name in _FLOWS[:-1]) for row in years]
    count = next(n for n in range(1, len(years) + 1) if sum(sizes[:n]) >= _SHARE_DRAWN * sum(sizes))
    drawn = years[:count]
    at = [row["year"] for row in drawn]
    parts = {name: [sum(row[c] for c in names) for row in drawn] for name, names in _OUTGO.items()}
    parts["Premiums"] = [-row["premiums"] for row in drawn]
    net = charts.Series("Net", at, list(map(sum, zip(*parts.values(), strict=True))))
    drawing = charts.stacked_bars(
        "Expected outgo, with premiums below the line",
        at,
        {name: values for name, values in parts.items() if any(values)},
        x=charts.Axis("Year", charts.WHOLE),
        y=charts.Axis("Undiscounted", charts.money(currency)),
        line=net,
        height_px=280,
    )
    note = "The years left off hold under half a per cent of all flows." if years[count:] else ""
    return Chart(drawing, note, wide=True)
