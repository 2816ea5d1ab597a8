"""Fills the templates of the long-term guarantee measures and transitionals: S.22.01, S.22.06."""

import pandas as pd

from prudens.capital.transitional import after_deductions, deductions_in
from prudens.rules.lines_of_business import NSLT_LINES
from prudens.templates.closed.close import Close
from prudens.templates.closed.figures import Entries, Figure, Items, total
from prudens.templates.entries import listed, together

_AMOUNT_ROWS = {
    "R0010": "technical_provisions",
    "R0020": "basic_own_funds",
    "R0030": "excess_of_assets",
    "R0050": "own_funds",
    "R0060": "own_funds_tier1",
    "R0070": "own_funds_tier2",
    "R0080": "own_funds_tier3",
    "R0090": "scr",
    "R0100": "own_funds_mcr",
    "R0110": "mcr",
    "R0120": "solvency_ratio",
    "R0130": "mcr_ratio",
}
# In the order of their removal: the column without the measure, and that of its impact.
_MEASURE_COLUMNS = {
    "phase_in": ("C0012", "C0014"),
    "transitional": ("C0020", "C0030"),
    "transitional on rates": ("C0040", "C0050"),
    "va": ("C0060", "C0070"),
    "ma": ("C0080", "C0090"),
}
LIFE_AND_SLT, NON_LIFE_AND_NSLT = "s2c_LB:x65", "s2c_LB:x79"


def impact_of_measures(close: Close) -> Entries:
    """Yield the entries of S.22.01. A measure that is not used repeats the amounts before it."""
    [as_reported] = close.reported_rows("solvency_by_basis")
    before = reported = Items("solvency_by_basis, reported", as_reported)
    valued = {
        row["without"]: Items(f"solvency_without_measures, {row['without']}", row)
        for row in close.tables["solvency_without_measures"].to_dict("records")
    }
    amounts, impacts = {"C0010": reported}, {}
    for measure, (without, impact) in _MEASURE_COLUMNS.items():
        amounts[without] = valued.get(measure, before)
        impacts[impact], before = (amounts[without], before), amounts[without]
    impacts["C0100"] = amounts["C0080"], reported
    if "phase_in" not in valued:  # the column's label leaves open whether the phase-in counts
        impacts["C0054"] = amounts["C0040"], reported
    for row, item in _AMOUNT_ROWS.items():
        figures = {column: each[item] for column, each in amounts.items()}
        figures |= {column: after[item] - first[item] for column, (after, first) in impacts.items()}
        # The phase-in has columns from 2027, and the ratios have rows until then.
        yield from (
            (row, column, figure)
            for column, figure in figures.items()
            if close.has_cell("S.22.01", row, column)
        )


def provisions_without(close: Close, measure: str, line: int) -> Figure:
    """Return a line's technical provisions without a measure, and those removed before it."""
    rows = close.rows("provisions_without_measures", [line])
    return total(each["technical_provisions"] for row, each in rows if row["without"] == measure)


def transitional_amounts(close: Close, line: int) -> tuple[Figure, Figure]:
    """Return what the transitional adds to a line's best estimate and risk margin: 0 or less."""
    provisions = close.of_lines("provisions", [line])
    if not (deducted := deductions_in(provisions)).get(line):
        return Figure(), Figure()
    best_estimate, margin = provisions["best_estimate"].item(), provisions["risk_margin"].item()
    best_estimates, margins = after_deductions({line: best_estimate}, {line: margin}, deducted)
    source = "provisions: transitional_deduction"
    return (
        Figure(best_estimates[line] - best_estimate, f"{source}, beyond the risk margin"),
        Figure(margins[line] - margin, f"{source}, up to the risk margin"),
    )


def best_estimates_with_va(close: Close) -> pd.DataFrame:
    """Return the rows of `template_entries` for S.22.06, which has a sheet for life and for NSLT.

    A close does not know in which country a contract was written, so it fills the rows of all.
    """
    products = close.tables["product_results"]
    products = products[products["curve"] == "va"]
    if products.empty or not close.has_template("S.22.06"):
        return together([])
    is_nslt = products["line_of_business"].isin(NSLT_LINES)
    is_home = products["currency"] == close.settings.undertaking.currency
    rows = pd.DataFrame(
        {
            "Z0010": is_nslt.map({True: NON_LIFE_AND_NSLT, False: LIFE_AND_SLT}),
            "R0010": "s2c_CU:" + products["currency"],
            "R0020 C0030": products["best_estimate"],
            "R0020 C0040": products["best_estimate"].where(is_home, 0.0),
            "R0020 C0050": products["best_estimate"],
        }
    )
    totals = rows.groupby("Z0010")[["R0020 C0030", "R0020 C0040"]].sum().reset_index()
    foreign = rows[~is_home].groupby(["Z0010", "R0010"])[["R0020 C0050"]].sum().reset_index()
    source = "product_results: best_estimate on the curve va"
    return together(
        [listed("S.22.06", "01", totals, source), listed("S.22.06", "02", foreign, source)]
    )
