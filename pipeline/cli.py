"""The `prudens` command."""

from pipeline import terminal
from pipeline.collector import skip_imported_objects
from pipeline.commands import closing, curve, diffing, examples, explaining, signing, sql, verifying  # noqa: F401 - each adds its commands
from pipeline.commands.app import app

__all__ = ["app", "main"]


def main() -> None:
    skip_imported_objects()
    terminal.prepare_streams()
    app(prog_name="prudens")
