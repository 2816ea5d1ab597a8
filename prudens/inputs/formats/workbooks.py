"""Reads the sheets of xlsx and xls workbooks as Excel shows them."""

import io
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal
from itertools import islice, zip_longest
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np
import pandas as pd
import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook

from prudens.errors import InputError, did_you_mean
from prudens.inputs.files import InputFile
from prudens.inputs.formats.archives import DAMAGED, FETCH_AGAIN, open_zip
from prudens.inputs.formats.grid import Sheet, SheetBuilder, TableSearch
from prudens.inputs.formats.limits import check_shape, check_unpacked, refuse
from prudens.inputs.formats.xlsx_parts import XlsxParts, display_format

_BLOCK_ROWS = 10_000


class _Shown(str):
    """A number that its format shows as a percentage or with leading zeros."""


def xlsx_sheets(file: InputFile, search: TableSearch) -> Iterator[Sheet]:
    """Yield the sheet of an xlsx workbook that the settings name, or else all its sheets."""
    try:
        with open_zip(file) as archive:
            if "xl/workbook.xml" not in archive.namelist():
                refuse(file.name, "is in an unknown format", "Save it as CSV or xlsx.")
            parts = XlsxParts(file.name, archive, search.key)
            workbook = CalamineWorkbook.from_filelike(file.stream())
            filled = [name for name in parts.sheets if parts.is_filled(name)]
            for name in _chosen(file, list(parts.sheets), search):
                marks, hidden_rows = parts.marks(name)
                sheet = workbook.get_sheet_by_name(name)
                width = sheet.end[1] + 1 if sheet.end else 0
                rows = _marked(sheet.iter_rows() if width else [], width, marks)
                merged = [
                    (range(top + 1, bottom + 2), range(left, right + 1))
                    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ()
                ]
                cells = _sheet(file, name, rows, width)
                yield replace(
                    cells,
                    is_hidden=name in parts.hidden,
                    merged=merged,
                    hidden_rows=hidden_rows,
                    filled_sheets=filled,
                )
    except InputError:
        raise
    except (*DAMAGED, CalamineError, ParseError, LookupError) as error:
        refuse(file.name, f"cannot be read as a workbook: {error}", FETCH_AGAIN)


def _marked(
    rows: Iterable[list[Any]], width: int, marks: dict[int, dict[int, str]]
) -> Iterator[list[Any]]:
    """Yield Calamine's rows with the cells' errors and display formats put back.

    Calamine leaves out the empty columns on the left, and gives errors as empty cells.
    """
    last = max(marks, default=0)
    for number, (cells, _) in enumerate(zip_longest(rows, range(last)), start=1):
        row = [""] * (width - len(cells or [])) + (cells or [])
        for at, mark in marks.pop(number, {}).items():
            if at < width:
                row[at] = mark if mark.startswith("#") else _shown(row[at], mark)
        yield row


def xls_sheets(file: InputFile, search: TableSearch) -> Iterator[Sheet]:
    """Yield the sheet of an xls workbook that the settings name, or else all its sheets."""
    import xlrd

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#VALUE!")
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return _shown(cell.value, display_format((style and style.format_str) or ""))

    try:
        content, log = file.content[:], io.StringIO()
        book = xlrd.open_workbook(
            file_contents=content, logfile=log, formatting_info=True, ragged_rows=True
        )
        filled = [sheet.name for sheet in book.sheets() if sheet.nrows]
        for name in _chosen(file, book.sheet_names(), search):
            sheet = book.sheet_by_name(name)
            rows = ([value(cell) for cell in row] for row in sheet.get_rows())
            merged = [
                (range(top + 1, below + 1), range(left, beyond))
                for top, below, left, beyond in sheet.merged_cells
            ]
            cells = _sheet(file, name, rows, sheet.ncols)
            yield replace(
                cells,
                is_hidden=bool(sheet.visibility),
                merged=merged,
                hidden_rows=[at + 1 for at, row in sheet.rowinfo_map.items() if row.hidden],
                filled_sheets=filled,
            )
    except InputError:
        raise
    except Exception as error:  # xlrd raises whatever a damaged record leads to.
        refuse(file.name, f"cannot be read as a workbook: {error}", FETCH_AGAIN)


def _chosen(file: InputFile, names: list[str], search: TableSearch) -> list[str]:
    if (wanted := search.source.sheet) is None:
        return names
    chosen = [name for name in names if name.strip().casefold() == wanted.strip().casefold()]
    if not chosen:
        cause = f"has no sheet {wanted}, which {search.key}.sheet names"
        refuse(file.name, cause, did_you_mean(wanted, names))
    return chosen


def _sheet(file: InputFile, name: str, rows: Iterator[Sequence[Any]], width: int) -> Sheet:
    check_shape(file.name, columns=width)
    builder, done, size = SheetBuilder(file.name, width), 0, 0
    typed = [np.empty((0, width), bool)]
    while block := [[*row, *[""] * (width - len(row))] for row in islice(rows, _BLOCK_ROWS)]:
        texts = [list(map(_text, column)) for column in zip(*block, strict=True)]
        # One shared string can fill any number of cells.
        size += sum(sum(map(len, column)) for column in texts)
        check_unpacked(file.name, len(file.content), size)
        numbers = np.arange(done + 1, done + len(block) + 1)
        builder.add([pa.array(column, pa.large_string()) for column in texts], numbers)
        typed.append(np.array([[type(cell) is not str for cell in row] for row in block], bool))
        done += len(block)
    cells = builder.cells()
    is_typed = np.concatenate(typed)[cells.index.to_numpy() - 1]
    by_column = {at: pd.Series(is_typed[:, at], cells.index) for at in range(width)}
    return Sheet(name, cells, f"sheet {name}", by_column)


def _shown(value: Any, style: str) -> Any:
    if not style or type(value) not in (int, float):
        return value
    if style == "%":
        return _Shown(f"{Decimal(repr(value)).scaleb(2):f}%")
    return _Shown(_text(value).zfill(len(style))) if value % 1 == 0 else value


def _text(cell: Any) -> str:
    if isinstance(cell, str):
        return cell
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else repr(cell)
    if isinstance(cell, date):
        return (cell.date() if isinstance(cell, datetime) else cell).isoformat()
    return str(cell).lower()
