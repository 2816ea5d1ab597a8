"""From the warehouse's rows to a chart's series and a table's notes."""

from collections.abc import Iterable, Sequence
from typing import Any

from prudens.reports.blocks import Note
from prudens.reports.charts import Band, Colour, Mark, Series
from prudens.reports.charts.plots import Style
from prudens.reports.results import Results, Row


def column(rows: Sequence[Row], name: str) -> list[Any]:
    return [row[name] for row in rows]


def series(name: str, rows: Sequence[Row], x: str, y: str, style: Style, colour: Colour) -> Series:
    return Series(name, column(rows, x), column(rows, y), style, colour)


def interval(name: str, rows: Sequence[Row], colour: Colour) -> Band:
    """The interval of each year's forecast."""
    return Band(name, column(rows, "year"), column(rows, "lower"), column(rows, "upper"), colour)


def extrapolation_start(curve: Row) -> Mark:
    name, years = "FSP" if curve["regime"] == "2027" else "LLP", curve["last_liquid_point"]
    return Mark(f"{name} {years}", years)


def curves_in_order(results: Results) -> list[Row]:
    """Each curve's parameters, the reporting currency's first."""
    curves = results.rows("curve_parameters", by=["currency"])
    return sorted(curves, key=lambda row: row["currency"] != results.currency)


def remarks(notes: Iterable[tuple[str, str | None]]) -> list[Note]:
    """Each note once, after the labels of the rows that have it."""
    labels: dict[str, list[str]] = {}
    for label, note in notes:
        if note:
            labels.setdefault(note, []).append(label)
    return [Note(f"{'; '.join(names)}: {note}") for note, names in labels.items()]
