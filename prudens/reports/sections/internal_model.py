"""Reports lapse risk under the standard formula, beside the partial internal model."""

from prudens.reports.blocks import ReportSection, ReportTable, TableRow, Text, section
from prudens.reports.numbers import MONEY, RATIO
from prudens.reports.results import QuarterResults

_FIGURES = (
    ("shock_up", "Rise in lapse rates", RATIO, ""),
    ("shock_down", "Fall in lapse rates", RATIO, ""),
    ("lapse", "Lapse risk, the largest of", MONEY, ""),
    ("lapse_up", "Lasting rise", MONEY, "part"),
    ("lapse_down", "Lasting fall", MONEY, "part"),
    ("lapse_mass", "Mass lapse", MONEY, "part"),
    ("life", "Life underwriting risk", MONEY, ""),
    ("scr", "SCR", MONEY, ""),
    ("mcr", "MCR", MONEY, ""),
    ("risk_margin", "Risk margin", MONEY, ""),
    ("own_funds", "Eligible own funds", MONEY, ""),
    ("solvency_ratio", "Solvency ratio", RATIO, "total"),
)


@section(order=480)
def internal_model(results: QuarterResults) -> ReportSection | None:
    """Return the section that compares the two approaches, or None unless both were run."""
    standard = results.row("solvency_by_approach", approach="standard_formula")
    internal = results.row("solvency_by_approach", approach="internal_model")
    if not standard or not internal:
        return None
    rows = []
    for name, label, format, style in _FIGURES:
        before, after = standard.figure(name, format), internal.figure(name, format)
        rows.append(TableRow([label, before, after, after.change_from(before)], style))
    reported = "internal model" if internal["is_reported"] else "standard formula"
    return ReportSection(
        "Standard formula and internal model",
        [
            Text(
                "The partial internal model takes the lasting lapse shocks from the lapse "
                "forecast's quantiles, widened by a year's move in the macro series. "
                f"This report is on the {reported}. ",
                internal["note"] or "",
            ),
            ReportTable(
                "The two approaches side by side",
                [
                    results.currency,
                    "Standard formula",
                    "Internal model",
                    "Difference",
                ],
                rows,
            ),
        ],
    )
