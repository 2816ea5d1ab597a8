"""Turns a column of text into values. A cell that cannot be read comes out missing."""

from typing import Any

import pandas as pd

from prudens.tables.table import Column, Kind

_NUMBER = r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?"
_FLAGS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}

_HOW_TO_WRITE: dict[Kind, str] = {
    "integer": "Write a whole number.",
    "number": "Write a number with a decimal point and no thousands separator.",
    "rate": "Write a decimal (0.05) or a percentage (5%).",
    "date": "Write a date as 2018-11-22.",
    "flag": "Write true or false.",
}


def how_to_write(column: Column) -> str:
    if column.codes:
        return f"Use one of: {', '.join(column.codes)}. {column.remedy}".strip()
    return _HOW_TO_WRITE.get(column.kind, "Fill it in.")


def parse(text: "pd.Series[str]", column: Column) -> "pd.Series[Any]":
    if column.codes:
        return text.str.lower().map({code.lower(): code for code in column.codes})
    if column.kind == "text":
        return (text.str.upper() if column.upper else text).where(text != "")
    if column.kind == "flag":
        return text.str.lower().map(_FLAGS)
    if column.kind == "date":
        days = text.str.replace(r"[T ][\d:.]+$", "", regex=True)
        return pd.to_datetime(days, format="%Y-%m-%d", errors="coerce")
    if column.kind == "rate":
        # Shifting the exponent gives 5.875% the very same float as 0.05875.
        text = text.str.replace(r"\s*%$", "e-2", regex=True)
    numbers = text.where(text.str.fullmatch(_NUMBER)).astype(float)
    if column.kind == "integer":
        return numbers.where((numbers % 1 == 0) & (numbers.abs() < 2**53))
    return numbers
