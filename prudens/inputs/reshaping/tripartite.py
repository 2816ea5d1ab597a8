"""Reads a fund's Tripartite file, whose headers are known by the number that they start with."""

import re
from collections.abc import Sequence
from dataclasses import replace

from prudens.inputs.files import InputFile
from prudens.inputs.formats.grid import TableSearch
from prudens.inputs.formats.limits import refuse
from prudens.inputs.layout import find_table
from prudens.inputs.opening import is_parquet, is_xml, open_grid, open_sheets
from prudens.inputs.reshaping.shaper import ReadGrid
from prudens.inputs.rows import Reading
from prudens.settings.sources import SourceSettings
from prudens.tables.funds import FUNDS, TRIPARTITE_FIELDS

# Managers spell the rest of a header in many ways, and it changes between versions.
_NUMBERED = re.compile(r"0*(\d{1,4}[a-z]?)(?:[\s_.:-]+[^\W\d].*)?", re.IGNORECASE | re.DOTALL)
_TOP_ROWS = 20


def read_file(file: InputFile, search: TableSearch, read: ReadGrid) -> Reading:
    """Return a file's lines. The template's other numbered fields count as known."""
    if is_xml(file):
        refuse(file.name, "is XML, which is not read", "Ask the manager for a workbook or a CSV.")
    if is_parquet(file):
        grid, source = open_grid(file, search)
        source = _with_fields(source, grid.header)
    else:
        sheets, source = open_sheets(file, search)
        top = (sheet.row(row) for sheet in sheets for row in sheet.cells.index[:_TOP_ROWS])
        source = _with_fields(source, max(top, key=_likeness, default=[]))
        grid = find_table(file.name, sheets, replace(search, source=source))
    _require_fields(file.name, grid.header, grid.header_row, source)
    reading = read(FUNDS, grid, source)
    known = reading.account.knowing(filter(_number_of, grid.header))
    # The mapping of forty fields would bury the rest of the note.
    mapped = {f"{name} from {header}" for name, header in source.columns.items()}
    notes = [note for note in reading.read_as[0].split(", ") if note not in mapped]
    return replace(reading, account=known, read_as=(", ".join([*notes, "Tripartite Template"]),))


def _number_of(header: str) -> str | None:
    found = _NUMBERED.fullmatch(header)
    return found[1].lower() if found else None


def _likeness(row: Sequence[str]) -> tuple[int, int]:
    """Return how many fields a row names. Of a row of numbers and one of names, take the names."""
    return len(TRIPARTITE_FIELDS.keys() & set(map(_number_of, row))), sum(map(len, row))


def _with_fields(source: SourceSettings, header: Sequence[str]) -> SourceSettings:
    """Return the settings with a header for each field, unless the user gives its column."""
    columns = {
        TRIPARTITE_FIELDS[number].name: cell
        for cell in reversed(header)
        if (number := _number_of(cell)) in TRIPARTITE_FIELDS
    }
    columns = {name: cell for name, cell in columns.items() if name not in source.constants}
    return source.model_copy(update={"columns": columns | source.columns})


def _require_fields(file: str, header: Sequence[str], row: int, source: SourceSettings) -> None:
    """Refuse a file that lacks a field which every line needs, or that has one twice."""
    numbers = [number for number in map(_number_of, header) if number in TRIPARTITE_FIELDS]
    if twice := [number for number in numbers if numbers.count(number) > 1]:
        refuse(file, f"has field {twice[0]} twice", "Remove one of the two columns.", row)
    given = {*source.columns, *source.constants, *header}
    missing = [
        f"{number} ({column.name})"
        for number, column in TRIPARTITE_FIELDS.items()
        if not column.optional and column.name not in given
    ]
    if missing:
        remedy = (
            "A header starts with its field's number, as 26_Valuation_weight does. Give any other "
            "under inputs.funds.columns. If this is no Tripartite file, move it out of the folder."
        )
        refuse(file, f"lacks the Tripartite field {', '.join(missing)}", remedy, row)
