"""Reports which maturities are deep, liquid and transparent, and on what evidence."""

from collections.abc import Iterator, Sequence

from prudens.reports.blocks import (
    Alert,
    Block,
    Heading,
    ReportSection,
    ReportTable,
    TableRow,
    Text,
    section,
)
from prudens.reports.drawing import curves_in_order
from prudens.reports.labels import day
from prudens.reports.numbers import COUNT, MONEY, RATE, YEAR, Format
from prudens.reports.results import QuarterResults, ResultRow

_MEASURES = (
    ("bond_count", "Bonds", COUNT),
    ("days_traded", "Days traded", COUNT),
    ("trade_count", "Trades", COUNT),
    ("volume", "Face value traded", MONEY),
    ("volume_share", "Share", RATE),
    ("days_quoted", "Days quoted", COUNT),
    ("spread_median_64d_bp", "Median spread", Format(1, suffix="\xa0bp")),
)


@section(order=120)
def liquidity(results: QuarterResults) -> ReportSection | None:
    """Return the section on each currency's liquid maturities, or None if none was assessed."""
    blocks = [
        block
        for curve in curves_in_order(results)
        if (rows := results.rows("liquidity", by=["maturity"], currency=curve["currency"]))
        for block in _currency_blocks(curve["currency"], rows)
    ]
    return ReportSection("Liquidity", blocks) if blocks else None


def _currency_blocks(currency: str, rows: Sequence[ResultRow]) -> Iterator[Block]:
    """Yield one currency's verdict, with a table of the evidence unless there is none to show."""
    yield Heading(currency)
    liquid = [row for row in rows if row["is_liquid"]]
    verdict = f"Liquid maturities, in years: {_years(liquid)}." if liquid else "None is liquid."
    measures = [m for m in _MEASURES if any(row[m[0]] is not None for row in rows)]
    if not measures and len(liquid) == len(rows) == sum(row["measured_liquid"] for row in rows):
        yield Text(verdict, " ", " ".join(dict.fromkeys(row["reason"] for row in rows)))
        return
    yield Text(verdict, f" Assessed as at {day(rows[0]['assessed_on'])}.")
    if overruled := [row for row in rows if row["is_liquid"] != row["measured_liquid"]]:
        reasons = " ".join(dict.fromkeys(row["reason"] for row in overruled))
        yield Alert(
            f"The data alone give the other verdict for years {_years(overruled)}. {reasons}"
        )
    if moved := [row for row in rows if row["current_liquid"] != row["measured_liquid"]]:
        yield Alert(
            f"By the valuation date, the data's verdict had changed for years {_years(moved)}."
        )
    yield ReportTable(
        f"{currency} liquidity by maturity",
        ["Years", "Verdict", *(label for _, label, _ in measures), "What the data show"],
        [
            TableRow(
                [
                    row.figure("maturity", YEAR),
                    _verdict(row),
                    *(row.figure(name, format) for name, _, format in measures),
                    row["measured_reason"],
                ],
                "" if row["is_liquid"] else "muted",
            )
            for row in rows
        ],
        f"Face values are in {currency}." if measures else "",
    )


def _verdict(row: ResultRow) -> str:
    words = "Liquid" if row["is_liquid"] else "Not\xa0liquid"
    return words if row["is_liquid"] == row["measured_liquid"] else f"{words}, by judgement"


def _years(rows: Sequence[ResultRow]) -> str:
    return ", ".join(str(row["maturity"]) for row in rows)
