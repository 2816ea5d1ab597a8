"""Reads one of EIOPA's Term_Structures workbooks.

Only the two sheets of unshocked curves are opened. The shocked sheets and the menu's title are
formulas, whose stored values are those of an earlier month in some publications.
"""

import io
import re
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from python_calamine import CalamineError, CalamineWorkbook

from prudens.curves.tabulated import LAST_MATURITY
from prudens.errors import InputError, Problem
from prudens.inputs.files import InputFile
from prudens.inputs.formats.downloads import DOWNLOAD_AGAIN
from prudens.tables.curves import EIOPA
from prudens.tables.table import SOURCE_FILE, SOURCE_ROW

_SHEETS = {"basic": "RFR_spot_no_VA", "va": "RFR_spot_with_VA"}
_EARLIER_LABELS = {"alpha_fit": "alpha"}  # until October 2015
_NO_VA = ("n/a", "n/c")
# Each curve is headed by a name such as EUR_31_12_2021_SWP_LLP_20_EXT_40_UFR_3.6.
_CURVE_NAME = re.compile(r"(?P<area>[A-Z]{2,3})_(?P<day>\d\d?)_(?P<month>\d\d?)_(?P<year>\d{4})_")


@dataclass(frozen=True)
class _CurveSheet:
    file: str
    name: str
    cells: list[list[Any]]

    def refusal(self, cause: str) -> InputError:
        return InputError([Problem(f"sheet {self.name} {cause}", DOWNLOAD_AGAIN, self.file)])

    def curve_names(self) -> dict[int, re.Match[str]]:
        """Return the parsed name of each curve, by column number."""
        for row in self.cells:
            names = {at: name for at, cell in enumerate(row) if (name := _name_in(cell))}
            if names:
                return names
        raise self.refusal("has no row of curve names, so its layout is not known")

    def rows_by_label(self) -> dict[str, int]:
        """Return the row of each parameter and maturity, from the column left of the curves."""
        column = min(self.curve_names()) - 1
        labels = [str(row[column]).strip().lower().removesuffix(".0") for row in self.cells]
        return {_EARLIER_LABELS.get(label, label): at for at, label in enumerate(labels)}


@dataclass(frozen=True)
class _CurveColumn:
    sheet: _CurveSheet
    rows: dict[str, int]
    column: int
    area: str

    def row_of(self, label: object) -> int:
        if (row := self.rows.get(str(label).lower())) is None:
            raise self.sheet.refusal(f"has no row labelled {label}, so its layout is not known")
        return row

    def cell(self, label: object) -> Any:
        return self.sheet.cells[self.row_of(label)][self.column]

    def number(self, label: object) -> float:
        cell = self.cell(label)
        if not _is_number(cell):
            raise self._refusal(label, "is not a number")
        return float(cell)

    def whole(self, label: str) -> int:
        number = self.number(label)
        if abs(number - round(number)) > 1e-6:
            raise self._refusal(label, "is not a whole number")
        return round(number)

    def _refusal(self, label: object, cause: str) -> InputError:
        column, value = f"{self.area} of sheet {self.sheet.name}", str(self.cell(label))
        row = self.row_of(label) + 1
        return InputError([Problem(cause, DOWNLOAD_AGAIN, self.sheet.file, row, column, value)])


@dataclass(frozen=True)
class TermStructures:
    """One workbook of EIOPA's curves, and its reference date."""

    file: str
    day: date
    _sheets: dict[str, _CurveSheet]

    def curves(self) -> pd.DataFrame:
        """Return the workbook's curves as rows of the table `eiopa`."""
        parts = []
        for curve, sheet in self._sheets.items():
            rows, names = sheet.rows_by_label(), sheet.curve_names()
            areas = {at: _area(name) for at, name in names.items()}
            if len(set(areas.values())) < len(areas):
                raise sheet.refusal("has two curves for one country")
            for at, area in areas.items():
                column = _CurveColumn(sheet, rows, at, area)
                if curve == "basic" or str(column.cell("VA")).strip().lower() not in _NO_VA:
                    parts.append(_curve(column, curve))
        table = pd.concat(parts)
        table["date"], table[SOURCE_FILE] = pd.Timestamp(self.day), self.file
        return EIOPA.conform(table)


def open_term_structures(file: InputFile) -> TermStructures | None:
    """Return EIOPA's workbook, or None for any other. Its sheets tell which, and not its name."""
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(file.content))
        present = {name.strip().lower(): name for name in workbook.sheet_names}
        sheets = {
            curve: _CurveSheet(file.name, name, workbook.get_sheet_by_name(name).to_python(False))
            for curve, usual in _SHEETS.items()
            if (name := present.get(usual.lower()))
        }
    except CalamineError as error:
        raise InputError([Problem(f"cannot be read: {error}", DOWNLOAD_AGAIN, file.name)]) from None
    if not sheets:
        return None
    if missing := [name for curve, name in _SHEETS.items() if curve not in sheets]:
        raise InputError([Problem(f"has no sheet {missing[0]}", DOWNLOAD_AGAIN, file.name)])
    days = {_day(sheet, name) for sheet in sheets.values() for name in sheet.curve_names().values()}
    if len(days) > 1:
        cause = f"holds curves of {' and '.join(map(str, sorted(days)))}"
        raise InputError([Problem(cause, DOWNLOAD_AGAIN, file.name)])
    return TermStructures(file.name, days.pop(), sheets)


def _curve(column: _CurveColumn, curve: str) -> pd.DataFrame:
    maturities = range(1, LAST_MATURITY + 1)
    return pd.DataFrame(
        {
            "area": column.area,
            "curve": curve,
            "maturity": maturities,
            "spot_rate": np.round([column.number(maturity) for maturity in maturities], 10),
            "coupon_frequency": column.whole("Coupon_freq"),
            "last_liquid_point": column.whole("LLP"),
            # The workbook gives the years from the last liquid point.
            "convergence_point": column.whole("LLP") + column.whole("Convergence"),
            "ufr": round(column.number("UFR") / 100, 10),
            "alpha": round(column.number("alpha"), 10),
            "cra_bp": column.whole("CRA"),
            "va_bp": column.whole("VA") if curve == "va" else np.nan,
            SOURCE_ROW: [column.row_of(maturity) + 1 for maturity in maturities],
        }
    )


def _name_in(cell: Any) -> re.Match[str] | None:
    return _CURVE_NAME.match(cell.strip()) if isinstance(cell, str) else None


def _is_number(cell: Any) -> bool:
    return isinstance(cell, int | float) and not isinstance(cell, bool)


def _area(name: re.Match[str]) -> str:
    return "GB" if name["area"] == "UK" else name["area"]


def _day(sheet: _CurveSheet, name: re.Match[str]) -> date:
    try:
        return date(int(name["year"]), int(name["month"]), int(name["day"]))
    except ValueError:
        raise sheet.refusal(f"has no valid date in {name.string}") from None
