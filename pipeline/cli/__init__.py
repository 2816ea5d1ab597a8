"""Defines the `prudens` command. Each module adds its subcommands when it is imported."""

import os

from pipeline import terminal
from pipeline.cli import (  # noqa: F401 - each adds its commands
    closing,
    curve,
    diffing,
    examples,
    explaining,
    filing,
    projecting,
    signing,
    sql,
    verifying,
)
from pipeline.cli.app import app
from pipeline.cli.collector import skip_imported_objects

__all__ = ["app", "main"]


def main() -> None:
    """Run the command that the process's arguments name."""
    # The steps hold BLAS to one thread anyway, and its others would spin while NumPy loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    skip_imported_objects()
    terminal.prepare_streams()
    app(prog_name="prudens")
