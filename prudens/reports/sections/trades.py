"""Reports the bond prices behind each curve, the fit through them, and the prices left out."""

from collections.abc import Iterator, Sequence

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
from prudens.reports.charts import PERCENT, Axis, Colour, Series, plot
from prudens.reports.drawing import column, curves_in_order, extrapolation_start, series
from prudens.reports.labels import day
from prudens.reports.numbers import COUNT, NUMBER, RATE, Format
from prudens.reports.results import QuarterResults, ResultRow

_METHODS = {
    "smoothed": "One smooth curve is fitted through their yields.",
    "exact": "The curve passes through one bond for each liquid maturity.",
    "par_buckets": "Their yields are averaged by whole year of maturity, and taken as par rates.",
}
_GAP = Format(1, power=4, suffix="\xa0bp", signed=True)
_MOST_LISTED = 50
_YEARS = Axis("Years to maturity", from_zero=True)


@section(order=110)
def trades(results: QuarterResults) -> ReportSection | None:
    """Return the section on bond prices and the fit, or None if no curve is built from bonds."""
    blocks = [
        block for curve in curves_in_order(results) for block in _currency_blocks(results, curve)
    ]
    return ReportSection("Trades and the fitted curve", blocks) if blocks else None


def _currency_blocks(results: QuarterResults, curve: ResultRow) -> Iterator[Block]:
    currency = curve["currency"]
    by = ["residual_years", "date", "bond_id", "source_file", "source_row"]
    points = results.rows("curve_points", by=by, currency=currency)
    if not points:
        return
    used = [point for point in points if point["is_used"]]
    left_out = [point for point in points if not point["is_used"]]
    counts = {
        row["is_used"]: row.figure("*", COUNT)
        for row in results.sums("curve_points", ["*"], by=["is_used"], currency=currency)
    }
    days = ", ".join(map(day, sorted({point["date"] for point in used or points})))
    yield Heading(currency)
    yield Text(
        f"Prices of {days}: ",
        counts.get(True, "none"),
        " used and ",
        counts.get(False, "none"),
        " left out. ",
        _METHODS.get(results.settings.get(f"curves.{currency}.method", ""), "") if used else "",
    )
    yield _yields(curve, used, left_out)
    if used:
        yield _gaps(curve, used)
    if left_out:
        yield _left_out(currency, left_out)


def _yields(curve: ResultRow, used: Sequence[ResultRow], left_out: Sequence[ResultRow]) -> Chart:
    title = f"{curve['currency']} yields and the fit"
    drawn = [
        series("Used", used, "residual_years", "ytm", "points", Colour.SKY),
        series("Left out", left_out, "residual_years", "ytm", "rings", Colour.RED),
        series("Fitted", used, "residual_years", "fitted_ytm", "line", Colour.NAVY),
    ]
    marks = [extrapolation_start(curve)]
    return Chart(
        plot(title, drawn, x=_YEARS, y=Axis("Yield to maturity", PERCENT), x_marks=marks),
        "The line joins each used bond's yield on the fit, before the credit risk adjustment. "
        "Beyond the dotted mark, the risk-free curve is extrapolated.",
    )


def _gaps(curve: ResultRow, used: Sequence[ResultRow]) -> Chart:
    """Return a chart of each used yield less its fitted yield, in basis points."""
    title = f"{curve['currency']} used yields, less the fit"
    gaps_bp = [10_000 * float(point.figure("ytm") - point.figure("fitted_ytm")) for point in used]
    drawn = [Series("Used", column(used, "residual_years"), gaps_bp, "points", Colour.SKY)]
    # A perfect fit would otherwise have its rounding errors magnified.
    y_axis = Axis("Basis points", covering=(-5, 5))
    marks = [extrapolation_start(curve)]
    return Chart(plot(title, drawn, x=_YEARS, y=y_axis, x_marks=marks))


def _left_out(currency: str, points: Sequence[ResultRow]) -> ReportTable:
    rows = [
        TableRow(
            [
                point["bond_id"],
                day(point["date"]).replace(" ", "\xa0"),
                point.figure("residual_years", NUMBER),
                point.figure("ytm", RATE),
                (point.figure("ytm") - point.figure("fitted_ytm")).with_format(_GAP),
                point["reason"][:1].upper() + point["reason"][1:],
                f"{point['source_file']}, row {point['source_row']}",
            ]
        )
        for point in points[:_MOST_LISTED]
    ]
    is_cut = len(points) > _MOST_LISTED
    return ReportTable(
        f"{currency} prices left out",
        ["Bond", "Day", "Years", "Yield", "From the fit", "Why", "Source"],
        rows,
        f"These are the {_MOST_LISTED} shortest. The table curve_points has all." if is_cut else "",
        folded=len(rows) > 10,
    )
