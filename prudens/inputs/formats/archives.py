"""Unpacks gzip and zip files to temporary files, so that their size costs no memory."""

import gzip
import lzma
import mmap
import zlib
from collections.abc import Iterator
from tempfile import TemporaryFile
from typing import IO
from zipfile import BadZipFile, ZipFile, ZipInfo

from prudens.errors import InputError
from prudens.inputs.files import InputFile, is_system_file
from prudens.inputs.formats.limits import MOST_FILES_IN_A_ZIP, check_unpacked, refuse

DAMAGED = (BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError, ValueError)
FETCH_AGAIN = "It may be cut short or need a password. Save or download it again."
_GZIP, _ZIP = b"\x1f\x8b", b"PK"
_CHUNK_BYTES = 2**22


def contents(file: InputFile) -> Iterator[InputFile]:
    """Yield the files in a zip, what a gzip holds, or else the file itself."""
    try:
        if file.content[:2] == _GZIP:
            with gzip.GzipFile(fileobj=file.stream()) as stream:
                yield InputFile(file.name, _spooled(file, stream))
        elif is_zip(file) and not is_workbook(file):
            yield from _members(file)
        else:
            yield file
    except InputError:
        raise
    except DAMAGED as error:
        refuse(file.name, f"cannot be unpacked: {error}", FETCH_AGAIN)


def is_zip(file: InputFile) -> bool:
    """Return whether a file starts as a zip does. An xlsx workbook is a zip too."""
    return file.content[:4] in (_ZIP + b"\x03\x04", _ZIP + b"\x05\x06")


def is_workbook(file: InputFile) -> bool:
    """Return whether a zip is an Office or OpenDocument file, and not an archive of files."""
    with open_zip(file) as archive:
        return not {"[Content_Types].xml", "META-INF/manifest.xml"}.isdisjoint(archive.namelist())


def open_zip(file: InputFile) -> ZipFile:
    """Return the open zip, or refuse it if it holds too many files or bytes.

    `zipfile` never reads past a member's declared size, so those sizes can be trusted.
    """
    archive = ZipFile(file.stream())
    if len(archive.infolist()) > MOST_FILES_IN_A_ZIP:
        refuse(file.name, f"holds more than {MOST_FILES_IN_A_ZIP:,} files", "Split it.")
    check_unpacked(file.name, len(file.content), sum(m.file_size for m in archive.infolist()))
    return archive


def _members(file: InputFile) -> Iterator[InputFile]:
    with open_zip(file) as archive:
        members = sorted(filter(_is_content, archive.infolist()), key=lambda m: m.filename)
        if not members:
            refuse(file.name, "holds no file", "Pack it again.")
        for member in members:
            with archive.open(member) as stream:
                yield InputFile(f"{file.name}/{member.filename}", _spooled(file, stream))


def _is_content(member: ZipInfo) -> bool:
    name = member.filename.rpartition("/")[2]
    return bool(name) and not is_system_file(name)


def _spooled(packed: InputFile, stream: "IO[bytes] | gzip.GzipFile") -> bytes | mmap.mmap:
    """Return a stream's bytes, memory-mapped from a temporary file if they are many."""
    chunk = stream.read(_CHUNK_BYTES)
    if len(chunk) < _CHUNK_BYTES:
        return chunk
    with TemporaryFile() as spool:
        while chunk:
            spool.write(chunk)
            check_unpacked(packed.name, len(packed.content), spool.tell())
            chunk = stream.read(_CHUNK_BYTES)
        spool.flush()
        return mmap.mmap(spool.fileno(), 0, access=mmap.ACCESS_READ)
