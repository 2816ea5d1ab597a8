"""report.html: one page that needs no other file, no script and no network."""

import json
import re
from collections.abc import Collection, Sequence
from datetime import date
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined

from prudens.discovery import declared
from prudens.reports import charts, labels
from prudens.reports.blocks import Block, Chart, Grid, Line, Writer
from prudens.reports.numbers import Figure
from prudens.reports.results import Results
from prudens.reports.standing import standing
from prudens.reports.summary import summarise


def page(results: Results, settled: Collection[str] = (), old_workbook: bool = False) -> str:
    """The quarter's current version. The same warehouse gives the same text."""
    stands = standing(results, settled)
    writers = sorted(declared("prudens.reports.sections", Writer), key=lambda writer: writer.order)
    sections = [found for write in writers if stands.is_closed and (found := write(results))]
    day = results.settings.get("valuation.date")
    return (
        _environment()
        .get_template("report.html")
        .render(
            quarter=results.quarter,
            name=results.settings.get("undertaking.name", "Solvency II close"),
            valuation_date=day and date.fromisoformat(day),
            standing=stands,
            summary=summarise(results, stands, sections),
            sections=sections,
            chart_style=charts.STYLE,
            old_workbook=old_workbook,
        )
    )


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("prudens.reports", "design"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "day": labels.day,
        "moment": labels.moment,
        "anchor": lambda title: re.sub(r"\W+", "-", title.lower()),
        "kind": lambda value: type(value).__name__.lower(),
        "source": lambda figure: json.dumps(figure.source, default=str, separators=(",", ":")),
        "lines": _lines,
        "numeric_columns": _numeric_columns,
        "abreast": _abreast,
    }
    return environment


def _lines(grid: Grid) -> list[Line]:
    return [row if isinstance(row, Line) else Line(row) for row in grid.rows]


def _numeric_columns(grid: Grid) -> set[int]:
    cells = (each for line in _lines(grid) for each in enumerate(line.cells))
    return {column for column, cell in cells if isinstance(cell, Figure)}


def _abreast(blocks: Sequence[Block]) -> list[list[Block]]:
    """The blocks in rows: narrow charts and tables in twos, all others alone."""
    rows: list[list[Block]] = []
    for block in blocks:
        if rows and len(rows[-1]) == 1 and _is_narrow(rows[-1][0]) and _is_narrow(block):
            rows[-1].append(block)
        else:
            rows.append([block])
    return rows


def _is_narrow(block: Block) -> bool:
    if isinstance(block, Grid):
        return len(block.header) <= 2 and not block.folded and bool(_numeric_columns(block))
    return isinstance(block, Chart) and not block.wide
