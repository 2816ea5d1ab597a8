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
