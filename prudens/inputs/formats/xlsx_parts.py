"""Finds in an xlsx's XML what Calamine does not tell: errors, uncomputed formulas, formats."""

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from xml.etree import ElementTree
from zipfile import ZipFile

from prudens.inputs.formats.limits import refuse, refuse_long_cell

UNCOMPUTED = "#UNCOMPUTED!"
"""Stands for a formula whose value was never saved."""

_TAG = re.compile(rb"<(?:\w+:)?(?:row\b([^>]*)>|c\b([^>]*?)(?:/>|>(.*?)</(?:\w+:)?c>))", re.S)
_PLACE = re.compile(rb"""\br=["']([A-Z]*)(\d+)""")
_HIDDEN = re.compile(rb"""\bhidden=["'](?:1|true)|\bht=["']0(?:\.0*)?["']""")
_STYLE = re.compile(rb"""\bs=["'](\d+)""")
_KIND = re.compile(rb"""\bt=["'](\w+)""")
_VALUE = re.compile(rb"<(?:\w+:)?v(?: [^>]*)?>([^<]+)")
_FORMULA = re.compile(rb"<(?:\w+:)?f\b")
_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%"}
_CHUNK_BYTES = 2**22
_LONGEST_PART_BYTES = 50 * 10**6
# Calamine takes 32 bytes for each cell up to the last, filled or not.
_ALWAYS_ALLOWED_CELLS, _MOST_CELLS, _MOST_CELLS_PER_FILLED = 5 * 10**6, 60 * 10**6, 20


def display_format(code: str) -> str:
    """Return "%" for a percentage's format, the zeros of one such as 00000, and else ""."""
    if "%" in re.sub(r'"[^"]*"|[\\_*].|\[[^]]*]', "", code):
        return "%"
    return code if re.fullmatch("00+", code) else ""


class XlsxParts:
    """The XML files inside an xlsx workbook, with its sheets and number formats."""

    def __init__(self, file: str, archive: ZipFile, key: str) -> None:
        self.file, self.archive, self.key = file, archive, key
        links = self._xml("xl/_rels/workbook.xml.rels")
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        workbook = self._xml("xl/workbook.xml")
        self.sheets: dict[str, str] = {}
        self.hidden: set[str] = set()
        for sheet in workbook.iterfind(".//{*}sheet"):
            [target] = (targets[v] for name, v in sheet.items() if name.endswith("}id"))
            if "chartsheets/" not in target:
                self.sheets[sheet.attrib["name"]] = (
                    target[1:] if target[0] == "/" else f"xl/{target}"
                )
            if sheet.get("state", "visible") != "visible":
                self.hidden.add(sheet.attrib["name"])
        # A program that cannot compute writes 0 for each formula, and asks Excel to do it.
        asks = (calc.get("fullCalcOnLoad") for calc in workbook.iterfind("{*}calcPr"))
        self.awaits_calculation = not {"1", "true"}.isdisjoint(asks)
        self.formats = self._formats()

    def is_filled(self, sheet: str) -> bool:
        """Return whether any cell of a sheet holds something."""
        return any(body for _, _, body in self._tags(self.sheets[sheet]))

    def marks(self, sheet: str) -> tuple[dict[int, dict[int, str]], list[int]]:
        """Return each cell's error or `display_format` by row and column, and the hidden rows.

        A sheet that spreads over too many cells is refused.
        """
        hidden_rows = []
        marks: dict[int, dict[int, str]] = defaultdict(dict)
        row = at = last_row = width = filled = 0
        for of_row, attributes, body in self._tags(self.sheets[sheet]):
            place = _PLACE.search(of_row or attributes)
            if of_row is not None:
                row, at = int(place[2]) if place else row + 1, -1
                if _HIDDEN.search(of_row):
                    hidden_rows.append(row)
                continue
            row, at = (int(place[2]), _column(place[1])) if place else (row, at + 1)
            if body:
                last_row, width, filled = max(last_row, row), max(width, at + 1), filled + 1
                if mark := self._mark(attributes, body):
                    marks[row][at] = mark
        most = min(_MOST_CELLS, max(_ALWAYS_ALLOWED_CELLS, _MOST_CELLS_PER_FILLED * filled))
        if last_row * width > most:
            cause = f"sheet {sheet} spreads over {last_row:,} rows and {width:,} columns"
            remedy = f"Clear any stray cell, save it as CSV, or name another in {self.key}.sheet."
            refuse(self.file, cause, remedy)
        return marks, hidden_rows

    def _mark(self, attributes: bytes, body: bytes) -> str:
        kind = found[1] if b"t=" in attributes and (found := _KIND.search(attributes)) else b"n"
        if kind == b"e":
            value = _VALUE.search(body)
            return "#" + (value[1].decode().lstrip("#") if value else "VALUE!")
        if b"f" in body and _FORMULA.search(body):
            value = _VALUE.search(body)
            if (value[1] == b"0" and self.awaits_calculation) if value else kind != b"str":
                return UNCOMPUTED
        if self.formats and (style := _STYLE.search(attributes)):
            return self.formats.get(int(style[1]), "")
        return ""

    def _tags(self, part: str) -> Iterator[tuple[bytes | None, bytes, bytes]]:
        """Yield a row's attributes, or else None and a cell's attributes and body."""
        with self.archive.open(part) as stream:
            rest = b""
            while chunk := stream.read(_CHUNK_BYTES):
                text = rest + chunk
                end = text.rfind(b"row>") + len(b"row>") if b"row>" in text else 0
                if len(rest := text[end:]) > _LONGEST_PART_BYTES:
                    refuse_long_cell(self.file, None)
                for tag in _TAG.finditer(text, 0, end):
                    yield tag[1], tag[2] or b"", tag[3] or b""

    def _formats(self) -> dict[int, str]:
        if "xl/styles.xml" not in self.archive.namelist():
            return {}
        styles = self._xml("xl/styles.xml")
        own = styles.iterfind("{*}numFmts/{*}numFmt")
        codes = _BUILT_IN_FORMATS | {f.attrib["numFmtId"]: f.get("formatCode", "") for f in own}
        used = (xf.get("numFmtId", "") for xf in styles.iterfind("{*}cellXfs/{*}xf"))
        shown = (display_format(codes.get(number, "")) for number in used)
        return {style: code for style, code in enumerate(shown) if code}

    def _xml(self, part: str) -> ElementTree.Element:
        if self.archive.getinfo(part).file_size > _LONGEST_PART_BYTES:
            raise ValueError(f"{part} is too large")
        if b"<!DOCTYPE" in (content := self.archive.read(part)):
            raise ValueError(f"{part} declares a document type, which Excel never does")
        return ElementTree.fromstring(content)


@cache
def _column(letters: bytes) -> int:
    return (_column(letters[:-1]) + 1) * 26 + letters[-1] - ord("A") if letters else -1
