"""Opens a file as a grid of text. Its content tells the format, whatever its name says."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from math import inf

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from prudens.inputs.files import InputFile
from prudens.inputs.formats.archives import FETCH_AGAIN, is_zip
from prudens.inputs.formats.delimited import read_delimited, text_parts
from prudens.inputs.formats.grid import SPACE, GridPart, Sheet, SheetBuilder, TableSearch, TextGrid
from prudens.inputs.formats.limits import check_shape, check_unpacked, refuse
from prudens.inputs.formats.workbooks import xls_sheets, xlsx_sheets
from prudens.inputs.layout import find_table, find_table_in_parts
from prudens.inputs.presets import presets, with_preset
from prudens.settings.sources import SourceSettings

_PARQUET, _XLS = b"PAR1", b"\xd0\xcf\x11\xe0"
# Parquet stores a column of one value in a few bytes.
_PARQUET_PACKING = 2_000
_BLOCK_ROWS = 2**16
_PART_BYTES, _PART_CELLS = 2**23, 2**21


def open_grid(file: InputFile, search: TableSearch) -> tuple[TextGrid, SourceSettings]:
    """Return the table in an unpacked file, and its settings with those of any preset."""
    if is_parquet(file):
        return next(_parquet(file))(()), search.source
    sheets, source = open_sheets(file, search)
    return find_table(file.name, sheets, replace(search, source=source)), source


def open_sheets(file: InputFile, search: TableSearch) -> tuple[list[Sheet], SourceSettings]:
    """Return a text file's or a workbook's sheets, and its settings with those of any preset."""
    sheets = _raw_sheets(file, search)
    source = with_preset(file.name, sheets, search)
    if source.preset in presets():
        sheets = [replace(s, read_as=f"{s.read_as}, preset {source.preset}") for s in sheets]
    return sheets, source


def has_parts(file: InputFile) -> bool:
    """Return whether to read a file in parts: large text, or Parquet, whose size says little."""
    is_workbook = is_zip(file) or file.content[:4] == _XLS
    return is_parquet(file) or (not is_workbook and len(file.content) > 2 * _PART_BYTES)


def open_in_parts(file: InputFile, search: TableSearch) -> Iterator[GridPart]:
    """Return the rows of `open_grid`, part by part. The last part says how the whole was read."""
    if is_parquet(file):
        return _parquet(file, _PART_CELLS)
    return find_table_in_parts(text_parts(file, search, _PART_BYTES), search)


def is_parquet(file: InputFile) -> bool:
    """Return whether a file starts as Parquet does."""
    return file.content[:4] == _PARQUET


def is_xml(file: InputFile) -> bool:
    """Return whether a file starts with <, after any byte-order mark and spaces."""
    return bool(re.match(rb"[\xef\xbb\xbf\xff\xfe\0\s]*<", file.content[:256]))


def _raw_sheets(file: InputFile, search: TableSearch) -> list[Sheet]:
    """Return the sheet that the settings name, or else all. A text file is one sheet."""
    if is_zip(file):
        return list(xlsx_sheets(file, search))
    if file.content[:4] == _XLS:
        return list(xls_sheets(file, search))
    return [read_delimited(file, search)]


def _parquet(file: InputFile, part_cells: float = inf) -> Iterator[GridPart]:
    with _refusing_damage(file.name):
        content = pa.BufferReader(pa.py_buffer(file.content))
        schema = pq.read_schema(content)
        # As dictionaries, long texts can be measured before they are repeated.
        parquet = pq.ParquetFile(content, read_dictionary=schema.names, pre_buffer=False)
        meta = parquet.metadata
        check_shape(file.name, meta.num_rows, meta.num_columns)
        size = 8 * meta.num_rows * meta.num_columns
        size += sum(meta.row_group(n).total_byte_size for n in range(meta.num_row_groups))
        blocks: list[pa.RecordBatch] = []
        first_row = row = 2
        check_unpacked(file.name, len(file.content), size, _PARQUET_PACKING)
        for block in parquet.iter_batches(_BLOCK_ROWS):
            if (row - first_row) * len(schema) >= part_cells:
                yield partial(_grid_of_blocks, file.name, schema, blocks, first_row)
                blocks, first_row = [], row
            size += sum(_repeated_bytes(block))
            check_unpacked(file.name, len(file.content), size, _PARQUET_PACKING)
            blocks.append(block)
            row += len(block)
    yield partial(_grid_of_blocks, file.name, schema, blocks, first_row)


def _grid_of_blocks(
    file: str, schema: pa.Schema, blocks: Sequence[pa.RecordBatch], row: int, _: Sequence[int]
) -> TextGrid:
    """Return some blocks of a Parquet file as text, with their rows numbered from `row`."""
    builder = SheetBuilder(file, len(schema))
    with _refusing_damage(file):
        for block in blocks:
            builder.add(list(map(_as_text, block.columns)), np.arange(row, row + len(block)))
            row += len(block)
        header = [name.strip(SPACE) for name in schema.names]
    typed = frozenset(at for at, kind in enumerate(schema.types) if _is_typed(kind))
    return TextGrid(header, builder.cells(), "Parquet", typed)


@contextmanager
def _refusing_damage(file: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, UnicodeError) as error:
        refuse(file, f"cannot be read as Parquet: {error}", FETCH_AGAIN)


def _is_typed(kind: pa.DataType) -> bool:
    if pa.types.is_dictionary(kind):
        return _is_typed(kind.value_type)
    return bool(pa.types.is_primitive(kind) or pa.types.is_decimal(kind))


def _repeated_bytes(block: pa.RecordBatch) -> Iterator[int]:
    """Yield the bytes that each dictionary-encoded column of text will take once decoded."""
    for column in block.columns:
        if pa.types.is_dictionary(column.type) and not _is_typed(column.type):
            yield pc.sum(pc.binary_length(column.dictionary).take(column.indices)).as_py() or 0


def _as_text(column: pa.Array) -> pa.Array:
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if pa.types.is_nested(column.type):
        return pc.if_else(column.is_valid(), "#VALUE!", "").cast(pa.large_string())
    if pa.types.is_timestamp(column.type):
        column = pc.local_timestamp(column).cast(pa.date32(), safe=False)
    text = column.cast(pa.large_string())
    if pa.types.is_floating(column.type):
        # An id that was held as a float keeps its digits.
        numbers = column.cast(pa.float64()).to_numpy(zero_copy_only=False)
        is_long = (abs(numbers) >= 1e9) & (abs(numbers) < 2**53) & (np.floor(numbers) == numbers)
        if is_long.any():
            whole = pa.array(np.where(is_long, numbers, 0).astype(np.int64))
            text = pc.if_else(is_long, whole.cast(pa.large_string()), text)
        text = pc.if_else(np.isnan(numbers), None, text)
    return text.fill_null("")
