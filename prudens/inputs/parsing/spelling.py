"""Helps the readers of numbers, dates and words to search Arrow text, which is null if empty."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

Mask = NDArray[np.bool_]

RETYPE = "Use the file as it was before Excel opened it, or check the column and retype such cells."

SAMPLE = 256
"""How many cells are tried first. They mostly answer a question about their column at no cost."""


class AmbiguousError(Exception):
    """A column can be read in two ways. `at` is the position of a cell that shows it."""

    def __init__(self, at: int, cause: str, remedy: str) -> None:
        self.at, self.cause, self.remedy = at, cause, remedy


def as_mask(flags: pa.ChunkedArray) -> Mask:
    """Return Arrow's flags as a NumPy mask, false where they are null."""
    return np.asarray(pc.fill_null(flags, False).to_numpy(), dtype=bool)


def matches(text: pa.ChunkedArray, pattern: str) -> Mask:
    """Return which cells match a regular expression in full."""
    return as_mask(pc.match_substring_regex(text, f"^(?:{pattern})$"))


def may_hold(text: pa.ChunkedArray, characters: str) -> bool:
    """Return False if no cell has any of these ASCII characters, by a quick scan of the bytes."""
    return any((data == code).any() for data in _bytes(text) for code in characters.encode())


def is_within(text: pa.ChunkedArray, first: str, last: str) -> bool:
    """Return True only if every character is in this range of ASCII."""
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
    """Return the values if every cell is written plainly, and otherwise None."""
    try:
        pc.cast(text[:SAMPLE], to)  # a cast that fails is slow, so fail early
        return pc.cast(text, to)
    except pa.ArrowInvalid:
        return None


def distinct(text: pa.ChunkedArray) -> tuple[pa.Array, NDArray[Any]]:
    """Return each spelling once, and for each cell its position among them."""
    coded = pc.dictionary_encode(text, null_encoding="encode").combine_chunks()
    return coded.dictionary, coded.indices.to_numpy()
