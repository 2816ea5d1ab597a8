"""Encodes each batch as a Parquet file of its own, and joins such files without decoding them.

So whoever computes a batch can also encode it. The joined file has the bytes that one writer would
have made of all the batches.
"""

from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

_MAGIC = b"PAR1"

# The numbers of the footer's fields, from parquet.thrift in Apache's parquet-format.
_SCHEMA, _ROWS, _ROW_GROUPS = 2, 3, 4  # of the file
_CHUNKS, _GROUP_START, _ORDINAL = 1, 5, 7  # of a row group
_CHUNK_START, _CHUNK_DETAILS = 2, 3  # of a column's chunk
_DATA_START, _DICTIONARY_START = 9, 11  # of its details


def encoded(frame: pd.DataFrame, distinct: Sequence[str] = ()) -> pa.Buffer:
    """Return the rows as a Parquet file of one row group.

    `distinct` names text columns with no repeats, which get no dictionary.
    """
    rows = pa.Table.from_pandas(frame, preserve_index=False, nthreads=1).replace_schema_metadata()
    text = [field.name for field in rows.schema if pa.types.is_large_string(field.type)]
    file = pa.BufferOutputStream()
    pq.write_table(
        rows.combine_chunks(),
        file,
        row_group_size=max(len(rows), 1),
        use_dictionary=[name for name in text if name not in distinct],
        write_statistics=False,
        write_page_index=False,  # it would hold positions that `JoinedFile` does not move
    )
    return file.getvalue()


class JoinedFile:
    """Writes one Parquet file with the row groups of the `encoded` files that are added to it."""

    def __init__(self, write: Callable[[Any], int]) -> None:
        self._write = write
        self._size = write(_MAGIC)
        self._footers: list[tuple[bytes, int]] = []
        """Each added file's footer, and by how many bytes its rows have moved."""

    def add(self, file: pa.Buffer) -> None:
        """Append a file's rows."""
        footer_start = len(file) - 8 - int.from_bytes(file[-8:-4].to_pybytes(), "little")
        self._footers.append((file[footer_start:-8].to_pybytes(), self._size - len(_MAGIC)))
        self._size += self._write(memoryview(file)[len(_MAGIC) : footer_start])

    def finish(self) -> None:
        """Write the footer, which says where each row group now lies."""
        footer = _joined_footer(self._footers) if self._footers[1:] else self._footers[0][0]
        self._write(footer + len(footer).to_bytes(4, "little") + _MAGIC)


def _joined_footer(footers: Sequence[tuple[bytes, int]]) -> bytes:
    from prudens.warehouse.parquet.footer import Struct

    joined = Struct.read(footers[0][0])
    for ordinal, (footer, shift) in enumerate(footers[1:], 1):
        part = Struct.read(footer)
        if part[_SCHEMA] != joined[_SCHEMA]:
            raise ValueError("The batches of one table must have the same columns and types.")
        (group,) = part[_ROW_GROUPS]
        _move(group, shift, _GROUP_START)
        for chunk in group[_CHUNKS]:
            _move(chunk, shift, _CHUNK_START)
            _move(chunk[_CHUNK_DETAILS], shift, _DATA_START, _DICTIONARY_START)
        if _ORDINAL in group:
            group[_ORDINAL] = ordinal
        joined[_ROW_GROUPS].append(group)
        joined[_ROWS] += part[_ROWS]
    return joined.written()


def _move(fields: dict[int, Any], shift: int, *positions: int) -> None:
    for field in positions:
        if fields.get(field):  # 0 means that it is not in use
            fields[field] += shift
