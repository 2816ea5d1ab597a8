"""Fixtures that use Prudens as its users do: a workspace on disk and the command line."""

import shutil
import stat

import duckdb
import pytest
from typer.testing import CliRunner

from tests.shared import shared


def copy_workspace(name, target):
    shutil.copytree(shared(f"workspaces/{name}"), target)
    for path in [target, *target.rglob("*")]:
        path.chmod(path.stat().st_mode | stat.S_IWUSR)
    return target


def run_prudens(*arguments):
    """Runs a command in this process, which spares the imports. A traceback fails the test."""
    from pipeline.cli import app

    wide = {"COLUMNS": "200", "DAGSTER_HOME": None}
    return CliRunner().invoke(app, list(map(str, arguments)), env=wide, catch_exceptions=False)


def query(workspace, sql):
    with duckdb.connect(workspace / "warehouse.duckdb", read_only=True) as warehouse:
        return warehouse.sql(sql).df()


@pytest.fixture
def workspace(tmp_path):
    """`workspace("vienna")` is a writable copy of that shared workspace."""
    return lambda name: copy_workspace(name, tmp_path / name)


@pytest.fixture(scope="session")
def closed_example(tmp_path_factory):
    """The example with a small book, closed once. Tests that change it use `example`."""
    folder = tmp_path_factory.mktemp("closed") / "belgrade"
    assert run_prudens("init", folder, "--policies", 200).exit_code == 0
    result = run_prudens("run", "2018Q4", "-w", folder)
    assert result.exit_code == 0, result.output
    return folder


@pytest.fixture
def example(closed_example, tmp_path):
    return shutil.copytree(closed_example, tmp_path / "example")


@pytest.fixture(scope="session")
def closed_history(tmp_path_factory):
    """The history example with a small book. 2024Q4 and 2025Q1 are closed: copy it to change it."""
    folder = tmp_path_factory.mktemp("closed") / "history"
    assert run_prudens("init", folder, "--example", "history", "--policies", 300).exit_code == 0
    for quarter in ("2024Q4", "2025Q1"):
        result = run_prudens("run", quarter, "-w", folder)
        assert result.exit_code == 0, result.output
    return folder


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")
