"""Lays out one of the taxonomy's tables on a worksheet: as a form, or as a list."""

import datetime as dt
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from operator import itemgetter
from typing import Any

import pandas as pd

from prudens.errors import PrudensError
from prudens.filing.taxonomy import Taxonomy
from prudens.frames import records
from prudens.reports.workbook.writer import NUMBER_FORMATS, Sheet, as_plain

LABEL_WIDTH, CODE_WIDTH, FIGURE_WIDTH, WORDS_WIDTH = 62, 8, 18, 56
_LIST_WIDTH, _WIDEST_IN_LIST = 16, 40
_MOST_ROWS = 2**20
_MOST_EMPTY_COLUMNS = 4

Record = dict[str, Any]


def records_by(column: str, frame: pd.DataFrame) -> dict[Any, list[Record]]:
    """Return a frame's rows, grouped and sorted by a column.

    pandas takes a millisecond to make each group, and a workbook has hundreds of short ones.
    """
    groups = defaultdict(list)
    for record in records(frame):
        groups[record[column]].append(record)
    return dict(sorted(groups.items()))


@dataclass(frozen=True)
class FilledTable:
    """One table of a taxonomy, with the cells that a version has in it."""

    heading: str
    layout: list[Record]
    """Its rows of `Taxonomy.cells`."""
    cells: pd.DataFrame
    """Its rows of `placed`."""
    taxonomy: Taxonomy

    @cached_property
    def is_list(self) -> bool:
        """Return whether its entries are its rows."""
        return not any(cell["row_code"] for cell in self.layout)

    @cached_property
    def columns(self) -> dict[str, str]:
        """Return the labels of a form's columns. A wide form shows only those that are filled."""
        facts = sorted((c for c in self.layout if not c["axis"]), key=itemgetter("column_code"))
        labels = {cell["column_code"]: cell["column_label"] for cell in facts}
        filled = set(self.cells["column_code"].tolist())
        if len(labels) <= _MOST_EMPTY_COLUMNS:
            return labels
        return {code: label for code, label in labels.items() if code in filled}

    @cached_property
    def is_in_words(self) -> bool:
        """Return whether it is a form of one column, with no amounts."""
        return len(self.columns) == 1 and all(c["data_type"] != "money" for c in self.layout)

    def shown(self, text: str, choices: str) -> str:
        """Return a choice's label, or else the text as it is."""
        return self.taxonomy.members[choices].get(text, text) if choices else text


def write_form(sheet: Sheet, table: FilledTable, width: int) -> None:
    """Write a table that has row codes, once for each entry, in columns of this width."""
    layout = {(c["row_code"], c["column_code"]): c for c in table.layout}
    rows = {row: cell["row_label"] for (row, _), cell in layout.items() if row}
    columns = table.columns
    for entry in records_by("entry", table.cells).values():
        cells = {(c["row_code"], c["column_code"]): c for c in entry}
        keys = [
            f"{key['column_label']}: {table.shown(cells[codes]['text'], key['choices'])}"
            for codes, key in layout.items()
            if key["axis"] and codes in cells
            if cells[codes]["text"] not in table.taxonomy.default_members
        ]
        heading = ". ".join([table.heading, *keys])
        sheet.fit((heading, LABEL_WIDTH - 6), *((label, width - 3) for label in columns.values()))
        sheet.text(0, heading, "heading")
        sheet.cells.write_blank(sheet.row, 1, None, sheet.style("heading"))
        _write_headers(sheet, columns, 2)
        for row, label in rows.items():
            sheet.row += 1
            is_total = label.startswith("Total")
            sheet.text(0, label, "label", bold=is_total)
            sheet.text(1, row, "code")
            texts = [(label, LABEL_WIDTH)]
            for place, column in enumerate(columns, 2):
                codes = row, column
                text = _write_cell(
                    sheet, place, table, layout.get(codes), cells.get(codes), is_total
                )
                texts.append((text, width))
            sheet.fit(*texts)
        sheet.row += 2


def _write_headers(sheet: Sheet, columns: dict[str, str], first: int) -> None:
    for place, label in enumerate(columns.values(), first):
        sheet.text(place, label, "column")
    sheet.row += 1
    for place, code in enumerate(columns, first):
        sheet.text(place, code, "code")


def _write_cell(
    sheet: Sheet, place: int, table: FilledTable, layout: Any, cell: Any, is_total: bool
) -> str:
    """Write one cell of a form, and return its text if it holds any."""
    if layout is None or cell is None:
        sheet.cells.write_blank(sheet.row, place, None, sheet.style("box" if layout else "closed"))
    elif shape := NUMBER_FORMATS.get(layout["data_type"]):
        is_date = layout["data_type"] == "date"
        value = dt.date.fromisoformat(cell["text"]) if is_date else cell["value"]
        align = "left" if is_date else "right"
        style = sheet.style("box", num_format=shape, bold=is_total, align=align)
        sheet.cells.write(sheet.row, place, value, style)
    else:
        sheet.text(place, text := table.shown(cell["text"], layout["choices"]), "label")
        return text
    return ""


def write_list(sheet: Sheet, table: FilledTable) -> None:
    """Write a list, with a row for each entry and all its columns."""
    layout = sorted(table.layout, key=itemgetter("column_code"))
    columns = {cell["column_code"]: cell["column_label"] for cell in layout}
    sheet.fit(*((label, _LIST_WIDTH - 3) for label in columns.values()))
    _write_headers(sheet, columns, 0)
    places, entries = pd.factorize(table.cells["entry"], sort=True)
    if (last := sheet.row + len(entries)) >= _MOST_ROWS:
        raise PrudensError(
            f"{table.heading} has more rows than Excel takes. Read them in template_entries."
        )
    sheet.cells.freeze_panes(sheet.row + 1, 0)
    sheet.cells.autofilter(sheet.row, 0, last, len(columns) - 1)
    sheet.cells.repeat_rows(sheet.row - 1, sheet.row)
    rows, by_column = places + sheet.row + 1, table.cells.groupby("column_code").indices
    all_texts, numbers = table.cells["text"].to_numpy(), table.cells["value"].to_numpy()
    for place, column in enumerate(layout):
        filled = by_column.get(column["column_code"], [])
        texts = all_texts[filled].tolist()
        shape, width = NUMBER_FORMATS.get(column["data_type"]), _LIST_WIDTH
        values: list[Any]
        if shape is None:
            shown = {t: as_plain(table.shown(t, column["choices"])) for t in set(texts)}
            width = min(
                max([_LIST_WIDTH, *(len(text) + 2 for text in shown.values())]), _WIDEST_IN_LIST
            )
            write, values = sheet.cells.write_string, [shown[text] for text in texts]
        elif column["data_type"] == "date":
            write = sheet.cells.write_datetime
            values = [dt.date.fromisoformat(text) for text in texts]
        else:
            write, values = sheet.cells.write_number, numbers[filled].tolist()
        style = sheet.style("bare", **({"num_format": shape} if shape else {"quote_prefix": 1}))
        sheet.cells.set_column(place, place, width)
        for row, value in zip(rows[filled].tolist(), values, strict=True):
            write(row, place, value, style)
