"""Writes files so that a reader, or a later run after a crash, finds the whole of one or none.

Windows refuses to replace or remove a file that is open or mapped into memory. A virus scanner or
another run lets go within moments, so both are tried again for a short while.
"""

import gc
import logging
import os
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from hashlib import file_digest, sha256
from pathlib import Path
from tempfile import mkdtemp
from typing import BinaryIO
from uuid import uuid4

from prudens.errors import may_be_in_use

WAIT_SECONDS = 3.0
_PAUSE_SECONDS = 0.1


class Draft:
    """A file that is being written under a temporary name, and hashed on the way."""

    def __init__(self, path: Path, file: BinaryIO) -> None:
        self._path, self._file, self._hash = path, file, sha256()

    @property
    def closed(self) -> bool:
        """Return whether the file is closed. PyArrow asks this of a file that it writes to."""
        return self._file.closed

    @property
    def digest(self) -> str:
        """Return the SHA-256 of what has been written so far."""
        return self._hash.hexdigest()

    def write(self, content: bytes) -> int:
        """Return the number of bytes written, after adding them to the file and the hash."""
        self._hash.update(content)
        return self._file.write(content)

    def keep_as(self, path: Path) -> None:
        """Flush the file to disk and rename it to `path`, which must be in the same folder.

        A power cut may undo the renaming until `sync_folder` is called, but leaves no torn file.
        """
        self._file.flush()
        os.fsync(self._file.fileno())
        self._file.close()
        _when_free(path, lambda: self._replace(path))

    def _replace(self, path: Path) -> None:
        try:
            self._path.replace(path)
        except OSError as error:
            # Another run may have stored the same content, and be reading it now.
            if not (may_be_in_use(error) and _has_hash(path, self.digest)):
                raise


@contextmanager
def drafting(folder: Path) -> Iterator[Draft]:
    """Yield a new draft in the folder. It is removed afterwards unless `keep_as` was called."""
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f".{uuid4().hex}.draft"
    try:
        with path.open("wb") as file:
            yield Draft(path, file)
    finally:
        remove_file(path)


def file_sha256(path: Path) -> str:
    """Return the SHA-256 of a file's content, in hexadecimal."""
    with path.open("rb") as file:
        return file_digest(file, "sha256").hexdigest()


def write_atomically(path: Path, content: bytes, *, may_be_lost: bool = False) -> None:
    """Write a file so that it holds either all of the new content or what it held before.

    The new content outlasts a power cut, unless it `may_be_lost`, which halves the wait.
    """
    with drafting(path.parent) as draft:
        draft.write(content)
        draft.keep_as(path)
    if not may_be_lost:
        sync_folder(path.parent)


def sync_folder(folder: Path) -> None:
    """Make the names of the folder's files outlast a power cut."""
    if os.name == "posix" and folder.is_dir():
        descriptor = os.open(folder, os.O_RDONLY)
        with suppress(OSError):  # some network drives cannot sync a folder
            os.fsync(descriptor)
        os.close(descriptor)


def replace_file(source: Path, target: Path) -> None:
    """Rename the source to the target, and wait briefly if either is in use."""
    _when_free(target, lambda: source.replace(target))


def remove_file(path: Path) -> None:
    """Remove the file if it exists, and wait briefly if it is in use."""
    _when_free(path, lambda: path.unlink(missing_ok=True))


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """Yield a temporary folder. If it cannot be removed, the user is told and the work stands."""
    folder = Path(mkdtemp(prefix="prudens-"))
    try:
        yield folder
    finally:
        try:
            _when_free(folder, lambda: shutil.rmtree(folder))
        except OSError as error:
            shutil.rmtree(folder, ignore_errors=True)
            logging.getLogger(__name__).warning(
                "The temporary folder %s could not be removed: %s. It may hold policy data, so "
                "delete it once this command has ended.",
                folder,
                error.strerror,
            )


def _when_free(path: Path, change: Callable[[], object]) -> None:
    """Make the change, trying for up to WAIT_SECONDS while the path is in use."""
    deadline, has_collected = time.monotonic() + WAIT_SECONDS, False
    while True:
        try:
            change()
            return
        except OSError as error:
            if not may_be_in_use(error):
                raise
            if time.monotonic() >= deadline:
                error.filename = str(path)  # a draft's name means nothing to the user
                raise
        if not has_collected:
            gc.collect()  # this process may itself hold a memory map that it no longer uses
            has_collected = True
        time.sleep(_PAUSE_SECONDS)


def _has_hash(path: Path, digest: str) -> bool:
    try:
        return file_sha256(path) == digest
    except OSError:
        return False
