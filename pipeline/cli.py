"""The `prudens` command."""

import os
import sys

from pipeline import terminal
from pipeline.collector import skip_imported_objects
from pipeline.commands import closing, curve, diffing, examples, explaining, signing, sql, verifying  # noqa: F401 - each adds its commands
from pipeline.commands.app import app
from prudens.errors import ON_WINDOWS

__all__ = ["app", "main"]


def main() -> None:
    skip_imported_objects()
    terminal.prepare_streams()
    app(_arguments(), prog_name="prudens")


def _arguments() -> list[str]:
    """Return the arguments as typed, except that on Windows a leading ~ is the home folder.

    Left to itself, Typer on Windows also expands variables: in SQL, '%os%' becomes 'Windows_NT'.
    """
    typed = sys.argv[1:]
    return list(map(os.path.expanduser, typed)) if ON_WINDOWS else typed
