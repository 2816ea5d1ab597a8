"""What the readers of numbers, dates and words share. They work on Arrow text, null where empty."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

Mask = NDArray[np.bool_]

RETYPE = "Use the file as it was before Excel opened it, or check the column and retype such cells."

SAMPLE = 256
"""The first cells, which mostly answer a question about their column at no cost."""


class AmbiguousError(Exception):
    """A column can be read in two ways. `at` is the position of a cell that shows it."""

    def __init__(self, at: int, cause: str, remedy: str) -> None:
        self.at, self.cause, self.remedy = at, cause, remedy


def as_mask(flags: pa.ChunkedArray) -> Mask:
    return np.asarray(pc.fill_null(flags, False).to_numpy(), dtype=bool)


def matches(text: pa.ChunkedArray, pattern: str) -> Mask:
    return as_mask(pc.match_substring_regex(text, f"^(?:{pattern})$"))


def may_hold(text: pa.ChunkedArray, characters: str) -> bool:
    """False if no cell has one of these ASCII characters. Far quicker than a search by cell."""
    return any((data == code).any() for data in _bytes(text) for code in characters.encode())


def is_within(text: pa.ChunkedArray, first: str, last: str) -> bool:
    """True only if every character is in this range of ASCII."""
    return all(ord(first) <= data.min() and data.max() <= ord(last) for data in _bytes(text))


def _bytes(text: pa.ChunkedArray) -> Iterator[NDArray[np.uint8]]:
    for chunk in text.chunks:
        _, offsets, data = chunk.buffers()
        if len(chunk) and data is not None:
            width = np.int64 if pa.types.is_large_string(chunk.type) else np.int32
            ends = np.frombuffer(offsets, width, chunk.offset + len(chunk) + 1)
            start, end = ends[chunk.offset], ends[-1]
            if end > start:
                yield np.frombuffer(data, np.uint8)[start:end]


def cast_all(text: pa.ChunkedArray, to: pa.DataType) -> pa.ChunkedArray | None:
    """The values, if every cell is written plainly."""
    try:
        pc.cast(text[:SAMPLE], to)  # a cast that fails is slow, so fail early
        return pc.cast(text, to)
    except pa.ArrowInvalid:
        return None


def distinct(text: pa.ChunkedArray) -> tuple[pa.Array, NDArray[Any]]:
    """Each spelling once, and for each cell its place among them."""
    coded = pc.dictionary_encode(text, null_encoding="encode").combine_chunks()
    return coded.dictionary, coded.indices.to_numpy()
