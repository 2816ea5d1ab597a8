"""Reports the value at risk from interest rates, beside the standard formula's charge."""

from prudens.reports.blocks import Note, ReportSection, ReportTable, TableRow, Text, section
from prudens.reports.numbers import BASIS_POINTS, COUNT, MONEY
from prudens.reports.results import QuarterResults

_FIGURES = (
    ("bonds", "Bonds, forwards and swaps", MONEY, ""),
    ("best_estimate", "Best estimate", MONEY, ""),
    ("value_at_risk", "Value at risk", MONEY, "total"),
    ("standard_formula", "Standard formula's gross charge", MONEY, ""),
    ("standard_formula_on_cash_flows", "Its shocks on the same fixed cash flows", MONEY, "part"),
    ("quarterly_changes", "Quarterly changes in the history", COUNT, "muted"),
    ("fit_error_bp", "Error of the factors' fit", BASIS_POINTS, "muted"),
)


@section(order=490)
def value_at_risk(results: QuarterResults) -> ReportSection | None:
    """Return the section on interest rate value at risk, or None if it was not calculated."""
    if not (rows := results.rows("value_at_risk", by=["currency"])):
        return None
    lines = [
        TableRow([label, *(row.figure(name, format) for row in rows)], style)
        for name, label, format, style in _FIGURES
    ]
    header = [results.currency, *(f"{row['currency']} curve" for row in rows)]
    return ReportSection(
        "Interest rate value at risk",
        [
            Text(
                "The one-year 99.5% loss of bonds less best estimates, from past changes in the "
                "curve's level, slope and curvature. It is no part of the SCR, and knows only the "
                "history that it is given: after calm years it is too low."
            ),
            *(Text(row["note"]) for row in rows if row["note"]),
            ReportTable("Value at risk and the standard formula", header, lines),
            Note(
                "Cash flows are fixed: bonuses, guarantees and lapses do not react to rates. "
                "Unit-linked policies and their funds are left out. The standard formula's "
                "charge includes them, and values guarantees again."
            ),
        ],
    )
