"""Finds the files that hold a quarter's settings and inputs."""

from collections.abc import Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

from prudens.errors import InputError, Problem
from prudens.quarter import Quarter
from prudens.tables.catalogue import inputs
from prudens.tables.eiopa import EIOPA
from prudens.tables.table import Input
from prudens.workspace import SETTINGS_FILE, Workspace

SUFFIXES = (".csv", ".xlsx", ".parquet")


@dataclass(frozen=True)
class InputFile:
    name: str
    """Its path within the workspace."""
    content: bytes


def settings_files(workspace: Workspace, quarter: Quarter) -> list[Path]:
    """The general settings, then the quarter's own."""
    folders = workspace.root, workspace.inputs_of(quarter)
    return [folder / SETTINGS_FILE for folder in folders if (folder / SETTINGS_FILE).is_file()]


def input_files(workspace: Workspace, quarter: Quarter, table: Input) -> list[Path]:
    """The quarter's own copy of a table, else the general one: one file, or a folder's files."""
    general = [] if table.per_quarter else [workspace.inputs]
    for folder in [workspace.inputs_of(quarter), *general]:
        found = [path for path in _entries(folder) if _table_name(path) == table.name]
        if len(found) > 1:
            names = " and ".join(map(workspace.name_of, found))
            remedy = f"Keep one, or put the parts in a folder named {table.name}."
            raise InputError([Problem(f"{names} both hold {table.name}", remedy)])
        if found:
            return list(_files_in(found[0]))
    return []


def unread_files(workspace: Workspace, quarter: Quarter) -> Iterator[Problem]:
    """Files that look like inputs, but whose name or place keeps them from being read."""
    tables = {table.name: table for table in inputs()}
    for folder in workspace.inputs, workspace.inputs_of(quarter):
        for path in _entries(folder):
            name, stem = workspace.name_of(path), path.name.lower().split(".")[0]
            if table := tables.get(_table_name(path)):
                if table.per_quarter and folder == workspace.inputs:
                    yield Problem("not read", f"Move it to inputs/{quarter}/.", name)
            elif stem.startswith(EIOPA.name):
                yield Problem("not read", f"Put EIOPA's downloads in inputs/{EIOPA.name}/.", name)
            elif near := get_close_matches(stem, tables, n=1, cutoff=0.75):
                remedy = f"To use it, name it {near[0]} with one of {', '.join(SUFFIXES)}."
                yield Problem("not read", remedy, name)


def _table_name(path: Path) -> str:
    if path.is_dir():
        return path.name.lower()
    return path.stem.lower() if path.suffix.lower() in SUFFIXES else ""


def _files_in(path: Path) -> Iterator[Path]:
    if not path.is_dir():
        yield path
    for entry in _entries(path):
        yield from _files_in(entry)


def _entries(folder: Path) -> list[Path]:
    """Without hidden files and Excel's lock files."""
    entries = sorted(folder.iterdir()) if folder.is_dir() else []
    return [path for path in entries if not path.name.startswith((".", "~$"))]
