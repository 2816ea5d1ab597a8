"""Turns rows of the warehouse into the chart series, marks and notes that sections share."""

from collections.abc import Iterable, Sequence
from typing import Any

from prudens.reports.blocks import Note
from prudens.reports.charts import Band, Colour, Mark, Series
from prudens.reports.charts.plots import Style
from prudens.reports.results import QuarterResults, ResultRow


def column(rows: Sequence[ResultRow], name: str) -> list[Any]:
    """Return the value of one column in each row."""
    return [row[name] for row in rows]


def series(
    name: str, rows: Sequence[ResultRow], x: str, y: str, style: Style, colour: Colour
) -> Series:
    """Return a chart series that plots the rows' column `y` against their column `x`."""
    return Series(name, column(rows, x), column(rows, y), style, colour)


def forecast_band(name: str, rows: Sequence[ResultRow], colour: Colour) -> Band:
    """Return a band between the lower and upper bound of each year's forecast."""
    return Band(name, column(rows, "year"), column(rows, "lower"), column(rows, "upper"), colour)


def extrapolation_start(curve: ResultRow) -> Mark:
    """Return a mark at the last liquid point, or from 2027 the first smoothing point."""
    name, years = "FSP" if curve["regime"] == "2027" else "LLP", curve["last_liquid_point"]
    return Mark(f"{name} {years}", years)


def curves_in_order(results: QuarterResults) -> list[ResultRow]:
    """Return each currency's row of `curve_parameters`, the reporting currency first."""
    curves = results.rows("curve_parameters", by=["currency"])
    return sorted(curves, key=lambda row: row["currency"] != results.currency)


def grouped_notes(notes: Iterable[tuple[str, str | None]]) -> list[Note]:
    """Return each distinct note once, preceded by the labels of the rows that have it."""
    labels: dict[str, list[str]] = {}
    for label, note in notes:
        if note:
            labels.setdefault(note, []).append(label)
    return [Note(f"{'; '.join(names)}: {note}") for note, names in labels.items()]
