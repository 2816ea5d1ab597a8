"""Writes the examples' files."""

from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.csv


def copy_folder(source: Path, target: Path) -> None:
    """Copy a folder's files without their permissions.

    An installed package may be read-only, but a workspace must be editable.
    """
    target.mkdir(parents=True, exist_ok=True)
    for entry in source.iterdir():
        if entry.is_dir():
            copy_folder(entry, target / entry.name)
        else:
            (target / entry.name).write_bytes(entry.read_bytes())


def add_settings(folder: Path, text: str) -> None:
    """Append text to the folder's prudens.toml."""
    with (folder / "prudens.toml").open("a", encoding="utf-8", newline="\n") as file:
        file.write(f"\n{text}")


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write a table as CSV with no quotes, and with dates that have no time of day."""
    days = dict.fromkeys(frame.select_dtypes("datetime").columns, "date32[pyarrow]")
    table = pa.Table.from_pandas(frame.astype(days), preserve_index=False)
    path.parent.mkdir(exist_ok=True)
    # Arrow writes a million rows several times faster than pandas does.
    options = pyarrow.csv.WriteOptions(quoting_style="none", quoting_header="none")
    with path.open("wb") as file:
        pyarrow.csv.write_csv(table, file, options)
