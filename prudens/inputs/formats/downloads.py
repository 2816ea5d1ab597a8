"""Unpacks a download in memory, within fixed bounds."""

import io
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from zipfile import BadZipFile, ZipFile, ZipInfo

from prudens.errors import InputError, Problem
from prudens.inputs.files import InputFile

DOWNLOAD_AGAIN = "Download it again, and leave it unchanged."

# A month's download, with the parts of its workbooks, unpacks to about 30 MB in 200 files.
MOST_MEGABYTES = 500
MOST_FILES = 5_000
_DEEPEST_ZIP = 3


@dataclass
class _Allowance:
    """The bytes and files that one download may still unpack to.

    `zipfile` never reads past a declared size, so those sizes can be trusted.
    """

    name: str
    size: int
    files: int

    def spend(self, members: list[ZipInfo], depth: int) -> None:
        self.size -= sum(member.file_size for member in members)
        self.files -= len(members)
        if self.size < 0 or self.files < 0 or depth > _DEEPEST_ZIP:
            cause = (
                f"unpacks to more than {MOST_MEGABYTES} MB, {MOST_FILES:,} files "
                f"or {_DEEPEST_ZIP} levels"
            )
            raise InputError([Problem(cause, "Supply each month's download by itself.", self.name)])


def unpacked(download: InputFile) -> Iterator[InputFile]:
    """Return the files in a zip, or else the file itself. A damaged workbook is refused."""
    return _unpacked(download, _Allowance(download.name, MOST_MEGABYTES * 10**6, MOST_FILES), 1)


def is_workbook(file: InputFile) -> bool:
    """Return whether a file is named as an xlsx or xlsm workbook."""
    return file.name.lower().endswith((".xlsx", ".xlsm"))


def _unpacked(file: InputFile, allowance: _Allowance, depth: int) -> Iterator[InputFile]:
    if file.name.lower().endswith(".zip"):
        for member in _members(file, allowance, depth):
            yield from _unpacked(member, allowance, depth + 1)
        return
    if is_workbook(file):
        # A workbook is a zip too. Reading its parts checks their sizes and checksums.
        for _ in _members(file, allowance, depth):
            pass
    yield file


def _members(file: InputFile, allowance: _Allowance, depth: int) -> Iterator[InputFile]:
    try:
        with ZipFile(io.BytesIO(file.content)) as archive:
            allowance.spend(archive.infolist(), depth)
            for member in archive.infolist():
                # What macOS and Excel leave beside a workbook has its suffix, but is none.
                is_system_file = member.filename.rpartition("/")[2].startswith(("._", "~$"))
                if not member.is_dir() and not is_system_file:
                    with archive.open(member) as stream:
                        content = stream.read(member.file_size + 1)
                    yield InputFile(f"{file.name}/{member.filename}", content)
    except InputError:
        raise
    except (BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
        problem = Problem(f"cannot be unpacked: {error}", DOWNLOAD_AGAIN, file.name)
        raise InputError([problem]) from None
