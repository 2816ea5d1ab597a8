"""Writes files so that a reader, or a later run after a crash, finds the whole of one or none."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from hashlib import sha256
from pathlib import Path
from typing import BinaryIO
from uuid import uuid4


class Draft:
    """A file that has no name of its own yet. It is hashed as it is written."""

    def __init__(self, path: Path, file: BinaryIO) -> None:
        self._path, self._file, self._hash = path, file, sha256()

    @property
    def closed(self) -> bool:
        return self._file.closed

    @property
    def digest(self) -> str:
        return self._hash.hexdigest()

    def write(self, content: bytes) -> int:
        self._hash.update(content)
        return self._file.write(content)

    def keep_as(self, path: Path) -> None:
        """The path lies in the draft's folder."""
        self._file.flush()
        os.fsync(self._file.fileno())
        self._file.close()
        self._path.replace(path)
        if os.name == "posix":  # the new name must outlast a power cut too
            folder = os.open(path.parent, os.O_RDONLY)
            with suppress(OSError):  # some network drives cannot sync a folder
                os.fsync(folder)
            os.close(folder)


@contextmanager
def drafting(folder: Path) -> Iterator[Draft]:
    """The draft is removed unless it is kept."""
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f".{uuid4().hex}.draft"
    try:
        with path.open("wb") as file:
            yield Draft(path, file)
    finally:
        path.unlink(missing_ok=True)


def write_atomically(path: Path, content: bytes) -> None:
    with drafting(path.parent) as draft:
        draft.write(content)
        draft.keep_as(path)
