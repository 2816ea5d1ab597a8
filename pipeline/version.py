"""Identifies the code and the libraries that compute the figures."""

import os
import platform
from collections.abc import Iterator
from functools import cache
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path

from pipeline.commit import PACKAGES, STAMP, commit_of

_ROOT = Path(__file__).parents[1]
_NOT_CODE = ".md", ".pyc", ".orig", ".bak", "~", "Thumbs.db", "desktop.ini"
_LIBRARIES = "numpy", "scipy", "pandas", "numba", "statsmodels", "holidays", "pyarrow", "duckdb"
_TOOLS = "dagster", "great-expectations"


@cache
def code_version() -> str:
    """Return the release and a hash of its files, so that an edited installation shows."""
    return f"{version('prudens')}+{source_hash(_ROOT)}"


@cache
def commit() -> str | None:
    """Return the git commit of this code, if it is known."""
    return commit_of(_ROOT)


def source_hash(root: Path) -> str:
    """Return a hash of the packages' files, which is the same in a checkout and in its wheel."""
    names = sorted(name for package in PACKAGES for name in _files_in(root, package))
    digest = sha256()
    for name in filter(_is_part_of_the_code, names):
        content = (root / name).read_bytes().replace(b"\r\n", b"\n")
        digest.update(f"{name} {len(content)}\n".encode() + content)
    return digest.hexdigest()[:12]


def _files_in(root: Path, folder: str) -> Iterator[str]:
    """Yield the names, from the root, of the files in a folder and in those below it."""
    for entry in os.scandir(root / folder) if (root / folder).is_dir() else ():
        if entry.is_dir(follow_symlinks=False):
            yield from _files_in(root, f"{folder}/{entry.name}")
        elif entry.is_file():
            yield f"{folder}/{entry.name}"


def _is_part_of_the_code(name: str) -> bool:
    # Any kind of file counts unless it is named here: a forgotten one would leave stale results.
    if name == STAMP or "/." in name or "/__pycache__/" in name or name.endswith(_NOT_CODE):
        return False
    # An example's files are copied to a workspace, and count as its inputs.
    return name.endswith(".py") or not name.startswith("prudens/examples/")


@cache
def package_versions() -> dict[str, str]:
    """Return the versions of Python and of the libraries that a run records, by name."""
    return {"python": platform.python_version()} | {p: version(p) for p in _LIBRARIES + _TOOLS}
