"""Reports each risk-free curve with its shocks, and the parameters that it is built on."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from prudens.reports.blocks import (
    Alert,
    Block,
    Cell,
    Chart,
    Heading,
    ReportSection,
    ReportTable,
    Text,
    section,
)
from prudens.reports.charts import PERCENT, WHOLE, Axis, Colour, Mark, plot
from prudens.reports.charts.plots import Style
from prudens.reports.drawing import curves_in_order, extrapolation_start, series
from prudens.reports.numbers import BASIS_POINTS, RATE, YEAR, Format
from prudens.reports.results import QuarterResults, ResultRow

_CURVES: dict[str, tuple[str, Style, Colour]] = {
    "basic": ("Basic", "line", Colour.NAVY),
    "va": ("With VA", "line", Colour.GREEN),
    "ma": ("With MA", "line", Colour.PINK),
    "basic_without_phase_in": ("Without phase-in", "line", Colour.ORANGE),
    "up": ("Shock up", "dashed", Colour.RED),
    "down": ("Shock down", "dashed", Colour.SKY),
}
_SOURCES = {
    "bonds": "bond prices",
    "swaps": "swap rates",
    "zeros": "zero-coupon rates",
    "eiopa": "EIOPA's publication",
    "stand_in": "another currency's curve",
}
_ORIGINS = {
    "given": "Set by the undertaking. ",
    "derived": "Derived. ",
    "published": "From EIOPA. ",
}
_IN_YEARS = Format(suffix="\xa0years")
_SPOT = Format(3, power=2, suffix="%")
_MATURITIES = (1, 2, 3, 5, 7, 10, 15, 20, 30, 40, 50, 60, 100, 150)
_MATURITY = Axis("Maturity in years", WHOLE, from_zero=True)
_HORIZON_YEARS = 80  # unless the curve converges later


@section(order=130)
def curves(results: QuarterResults) -> ReportSection | None:
    """Return the section with each currency's spot rates, forward rates and parameters."""
    blocks = [
        block for curve in curves_in_order(results) for block in _currency_blocks(results, curve)
    ]
    return ReportSection("Risk-free curves", blocks) if blocks else None


def _currency_blocks(results: QuarterResults, parameters: ResultRow) -> Iterator[Block]:
    """Yield the charts and tables of one currency."""
    currency = parameters["currency"]
    rates: dict[str, list[ResultRow]] = defaultdict(list)
    for row in results.rows("curves", by=["curve", "maturity"], currency=currency):
        rates[row["curve"]].append(row)
    shown = {name: rates[name] for name in _CURVES if name in rates}
    yield Heading(f"{currency}, from {_SOURCES[parameters['source']]}")
    if parameters["stand_in_currency"]:
        yield Alert(
            f"The {parameters['stand_in_currency']} curve stands in, adjusted by ",
            parameters.figure("stand_in_adjustment_bp", Format(1, suffix="\xa0bp", signed=True)),
            f". {parameters['stand_in_reason'] or ''}",
        )
    yield _chart(f"{currency} spot rates", "spot_rate", shown, parameters)
    unshocked = {name: rows for name, rows in shown.items() if name not in ("up", "down")}
    yield replace(
        _chart(f"{currency} one-year forward rates", "forward_rate", unshocked, parameters),
        note="The ripple at long maturities comes from rounding spot rates to five decimals.",
    )
    yield _parameters(parameters)
    yield ReportTable(
        f"{currency} spot rates at chosen maturities",
        ["Years", *(_CURVES[name][0] for name in shown)],
        [
            [rows[0].figure("maturity", YEAR), *(row.figure("spot_rate", _SPOT) for row in rows)]
            for rows in zip(*shown.values(), strict=True)
            if rows[0]["maturity"] in _MATURITIES
        ],
        folded=True,
    )


def _chart(
    title: str, rate: str, shown: Mapping[str, Sequence[ResultRow]], parameters: ResultRow
) -> Chart:
    converged = parameters["convergence_point"]
    horizon = max(_HORIZON_YEARS, converged or 0)
    drawn = [
        series(label, shown[name][:horizon], "maturity", rate, style, colour)
        for name, (label, style, colour) in _CURVES.items()
        if name in shown
    ]
    marks = [extrapolation_start(parameters), Mark(f"Convergence {converged}", converged)]
    ufr = Mark(f"UFR {RATE(parameters['ufr'])}", parameters["ufr"])
    y_axis = Axis("Annually compounded", PERCENT)
    return Chart(plot(title, drawn, x=_MATURITY, y=y_axis, x_marks=marks, y_marks=[ufr]))


def _parameters(row: ResultRow) -> ReportTable:
    is_2027 = row["regime"] == "2027"
    start = "First smoothing point (FSP)" if is_2027 else "Last liquid point (LLP)"
    parameters = (
        ("cra_bp", "Credit risk adjustment (CRA)", BASIS_POINTS),
        ("ufr", "Ultimate forward rate (UFR)", RATE),
        ("last_liquid_point", start, _IN_YEARS),
        ("convergence_point", "Convergence point", _IN_YEARS),
        ("alpha", "Speed of convergence (α)", Format(6)),
        ("llfr", "Last liquid forward rate, continuous", _SPOT),
        ("va_bp", "Volatility adjustment (VA)", BASIS_POINTS),
        ("ma_bp", "Matching adjustment (MA)", BASIS_POINTS),
    )
    methods: dict[str, list[Cell]] = {}
    if row["llfr_weights"]:
        methods["llfr"] = [f"Weights by maturity: {row['llfr_weights']}"]
    if row["convergence_gap_bp"] is not None:
        gap = row.figure("convergence_gap_bp", Format(2, suffix="\xa0bp"))
        methods["alpha"] = ["The gap to the UFR at the convergence point is ", gap, "."]
    return ReportTable(
        f"{row['currency']} parameters, under the rules of {row['regime']}",
        ["Parameter", "Value", "Source"],
        [
            [
                label,
                row.figure(name, format),
                Text(
                    _ORIGINS[row.values.get(f"{name}_source") or "derived"],
                    row.values.get(f"{name}_method"),
                    *methods.get(name, ()),
                ),
            ]
            for name, label, format in parameters
            if row[name] is not None
        ],
    )
