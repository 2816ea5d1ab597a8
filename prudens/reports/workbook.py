"""Writes the supervisor's templates as an Excel workbook, from the warehouse alone."""

import datetime as dt
import io
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import xlsxwriter
from duckdb import DuckDBPyConnection

from prudens.errors import PrudensError
from prudens.quarter import Quarter
from prudens.rules.parameter import Regime, regime_on
from prudens.tables.lapse import INTERNAL_MODEL
from prudens.templates.forms import forms, from_rows
from prudens.templates.layout import Cell, Template, TemplatePart
from prudens.warehouse.replica import Replica

_NAVY, _RULE, _GREY = "#1F3864", "#BFC5D0", "#5A6270"
_BOX = {"border": 1, "border_color": _RULE}
_HEAD = _BOX | {"bold": True, "font_color": "white", "bg_color": _NAVY, "text_wrap": True}
_STYLES: dict[str, dict[str, Any]] = {
    "plain": {"text_wrap": True, "valign": "top"},
    "title": {"bold": True, "font_size": 14, "font_color": _NAVY},
    "key": {"bold": True, "valign": "top"},
    "aside": {"font_color": _GREY},
    "note": {"font_color": _GREY, "text_wrap": True, "valign": "top"},
    "alert": {"bold": True, "font_color": "#B3261E", "text_wrap": True, "valign": "top"},
    "link": {"font_color": _NAVY, "underline": 1},
    "heading": _HEAD | {"valign": "vcenter"},
    "column": _HEAD | {"align": "center", "valign": "vcenter"},
    "code": _BOX | {"align": "center", "font_color": _GREY, "bg_color": "#EEF1F6"},
    "label": _BOX,
    "amount": _BOX | {"num_format": "#,##0"},
    "ratio": _BOX | {"num_format": "0.0%"},
    "closed": _BOX | {"bg_color": "#D5D8DE"},
    "date": {"num_format": "yyyy-mm-dd", "align": "left"},
    "count": {"align": "left"},
}
_AMOUNT_WIDTH, _CODE_WIDTH, _LINE_HEIGHT = 17, 8, 15
_MADE_UP = "The insurer is made up, and so are its figures."
_INTERNAL_MODEL = (
    "Lapse risk is on an approved internal model. These are the standard formula's templates: "
    "the supervisor expects those for a partial internal model in place of S.25.01 and S.26.03."
)


@dataclass(frozen=True)
class _Version:
    """What the workbook says about the version whose figures it shows."""

    undertaking: str
    quarter: str
    number: int
    day: dt.date
    currency: str
    regime: Regime
    code_version: str
    is_made_up: bool
    warnings: tuple[str, ...]


def workbook_bytes(
    connection: DuckDBPyConnection | Replica, quarter: Quarter | str
) -> bytes | None:
    """Return the .xlsx file of the quarter's current version, or None if it has no templates."""
    rows = connection.execute("FROM templates WHERE quarter = ?", [str(quarter)]).df()
    if rows.empty:
        return None
    version, values = _current_version(connection, str(quarter)), from_rows(rows)
    templates = forms(version.regime)
    if unplaced := values.keys() - {cell for form in templates for cell, *_ in form.cells()}:
        raise PrudensError(
            f"This release's layout has no cell {' '.join(min(unplaced))}, which version "
            f"{version.number} of {quarter} fills. Read its figures from the table templates."
        )
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        # The time of writing would make the same data give other bytes.
        book.set_properties({"created": dt.datetime.combine(version.day, dt.time())})
        _write_cover(_SheetWriter(book, "Cover"), version, templates)
        for template in templates:
            _write_template(_SheetWriter(book, template.code), version, template, values)
    return file.getvalue()


def _current_version(connection: DuckDBPyConnection | Replica, quarter: str) -> _Version:
    def select(sql: str) -> list[Any]:
        return connection.execute(sql, [quarter]).fetchall()

    pairs = select("SELECT key, value FROM settings WHERE quarter = ?")
    settings = {key: json.loads(value) for key, value in pairs}
    [(number, code_version, is_made_up)] = select(
        "SELECT version, code_version, is_made_up FROM runs WHERE quarter = ?"
    )
    notes = select(
        "SELECT string_agg(item, ', ' ORDER BY item) || ': ' || note FROM capital "
        "WHERE quarter = ? AND note NOT LIKE 'Not applicable%' GROUP BY note ORDER BY 1"
    )
    if (INTERNAL_MODEL,) in select("SELECT approach FROM provisions WHERE quarter = ?"):
        notes.insert(0, (_INTERNAL_MODEL,))
    day = dt.date.fromisoformat(settings["valuation.date"])
    return _Version(
        undertaking=settings["undertaking.name"],
        quarter=quarter,
        number=number,
        day=day,
        currency=settings["undertaking.currency"],
        regime=settings.get("valuation.regime") or regime_on(day),
        code_version=code_version,
        is_made_up=is_made_up,
        warnings=tuple(note for (note,) in notes),
    )


class _SheetWriter:
    """A worksheet that is written from the top down. Text never becomes a formula or a link."""

    def __init__(self, book: Any, name: str) -> None:
        self.book, self.cells, self.row = book, book.add_worksheet(name), 0
        self.cells.hide_gridlines(2)
        self.cells.set_paper(9)  # A4
        self.cells.fit_to_pages(1, 1)
        self.cells.set_footer("&L&A&RPage &P of &N")

    def style(self, name: str, **more: Any) -> Any:
        """Return the named cell format, with any further properties."""
        return self.book.add_format(_STYLES[name] | more)

    def text(self, column: int, text: str, style: str, **more: Any) -> None:
        """Write text in a column of the current row."""
        if text.startswith("<r>"):  # XlsxWriter would take it for rich text's markup
            text += " "
        # With the prefix it stays text when someone edits the cell, too.
        self.cells.write_string(self.row, column, text, self.style(style, quote_prefix=1, **more))

    def paragraph(self, text: str, style: str, last_column: int, width: int) -> None:
        """Write text across merged columns that are `width` characters wide in all.

        The row's height is set here, because Excel does not fit a merged row to its text.
        """
        self.cells.merge_range(self.row, 0, self.row, last_column, "", self.style(style))
        self.text(0, text, style)
        self.cells.set_row(self.row, _LINE_HEIGHT * (len(text) // width + 1))
        self.row += 1


def _write_cover(sheet: _SheetWriter, version: _Version, templates: tuple[Template, ...]) -> None:
    sheet.cells.set_column(0, 0, 18)
    sheet.cells.set_column(1, 1, 72)
    sheet.text(0, "Solvency II reporting templates", "title")
    sheet.row += 1
    if version.is_made_up:
        sheet.paragraph(_MADE_UP, "alert", 1, 90)
    facts: dict[str, str | int | dt.date] = {
        "Undertaking": version.undertaking,
        "Quarter": version.quarter,
        "Valuation date": version.day,
        "Version": version.number,
        "Currency": version.currency,
        "Rules": f"Those of {version.regime}",
        "Prudens": version.code_version,
    }
    for label, fact in facts.items():
        sheet.row += 1
        sheet.text(0, label, "key")
        if isinstance(fact, str):
            sheet.text(1, fact, "plain")
        else:
            sheet.cells.write(
                sheet.row, 1, fact, sheet.style("date" if fact is version.day else "count")
            )
    sheet.row += 2
    for template in templates:
        link = f"internal:'{template.code}'!A1"
        sheet.cells.write_url(sheet.row, 0, link, sheet.style("link"), template.code)
        sheet.text(1, template.title, "plain")
        sheet.row += 1
    sheet.row += 1
    legend = (
        "An empty cell is not calculated, or does not apply. A grey one takes no figure. "
        "Amounts are shown in whole units and stored unrounded."
    )
    sheet.paragraph(legend, "note", 1, 90)
    for warning in version.warnings:
        sheet.paragraph(warning, "alert", 1, 85)


def _write_template(
    sheet: _SheetWriter, version: _Version, template: Template, values: Mapping[Cell, float]
) -> None:
    columns = max(len(part.columns) for part in template.parts)
    label_width = 4 + max(len(r.label) + r.depth for part in template.parts for r in part.rows)
    sheet.cells.set_column(0, 0, label_width)
    sheet.cells.set_column(1, 1, _CODE_WIDTH)
    sheet.cells.set_column(2, columns + 1, _AMOUNT_WIDTH)
    if columns > 3:
        sheet.cells.set_landscape()
    sheet.text(0, f"{template.code}  {template.title}", "title")
    sheet.row += 1
    about = f"{version.undertaking}, {version.day}, version {version.number}, in {version.currency}"
    sheet.text(0, f"{about}. Made-up data." if version.is_made_up else about, "aside")
    sheet.row += 2
    if len(template.parts) == 1:
        sheet.cells.freeze_panes(sheet.row + 2, 2)
    for part in template.parts:
        _write_part(sheet, template.code, part, values)
    for note in template.notes:
        sheet.paragraph(note, "note", columns + 1, label_width + columns * _AMOUNT_WIDTH)


def _write_part(
    sheet: _SheetWriter, template: str, part: TemplatePart, values: Mapping[Cell, float]
) -> None:
    lines = max(len(label) for label in part.columns.values()) // (_AMOUNT_WIDTH - 3) + 1
    sheet.cells.set_row(sheet.row, _LINE_HEIGHT * lines + 4)
    sheet.text(0, part.heading, "heading")
    sheet.cells.write_blank(sheet.row, 1, None, sheet.style("heading"))
    for place, label in enumerate(part.columns.values(), 2):
        sheet.text(place, label, "column")
    sheet.row += 1
    for place, code in enumerate(part.columns, 2):
        sheet.text(place, code, "code")
    for row in part.rows:
        sheet.row += 1
        sheet.text(0, row.label, "label", bold=row.is_total, indent=row.depth)
        sheet.text(1, row.code, "code")
        figure = sheet.style("ratio" if row.is_ratio else "amount", bold=row.is_total)
        for place, column in enumerate(part.columns, 2):
            if (value := values.get((template, row.code, column))) is not None:
                sheet.cells.write_number(sheet.row, place, value, figure)
            else:
                blank = figure if column in row.columns else sheet.style("closed")
                sheet.cells.write_blank(sheet.row, place, None, blank)
    sheet.row += 2
