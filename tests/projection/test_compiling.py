"""The cache of compiled code, tried in fresh processes on a small package of its own."""

import ast
import os
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest

from prudens.projection.simd import compiling
from tests.processes import PATIENCE_SECONDS

LIBRARY = Path(compiling.__file__).parents[2]
TERM = """from toy.projection.simd.compiling import inlined
@inlined
def term():
    return {}
"""
TOTAL = """from toy.projection.simd.compiling import compiled
from toy.projection.term import term
@compiled
def total():
    return 10 + term()
"""


@pytest.fixture
def toy(tmp_path):
    (package := tmp_path / "toy" / "projection").joinpath("simd").mkdir(parents=True)
    shutil.copy(compiling.__file__, package / "simd")
    (package / "term.py").write_text(TERM.format(1))
    (package / "total.py").write_text(TOTAL)
    # A file in the folder's place stops even an administrator, whom permissions do not.
    (package / "__pycache__").touch()
    return package


def result_and_cache_hits(package, home):
    script = "from toy.projection.total import *; print(total(), total.stats.cache_hits.total())"
    others = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    done = subprocess.run(
        [sys.executable, "-c", script],
        cwd=package.parents[1],
        env=others | {"HOME": str(home), "XDG_CACHE_HOME": str(home)},
        capture_output=True,
        text=True,
        timeout=PATIENCE_SECONDS,
    )
    assert not done.stderr
    return tuple(map(int, done.stdout.split()))


def test_a_read_only_package_is_cached_for_the_user_until_any_of_its_files_changes(toy, tmp_path):
    assert result_and_cache_hits(toy, tmp_path / "home") == (11, 0)
    assert result_and_cache_hits(toy, tmp_path / "home") == (11, 1)
    (toy / "term.py").write_text(TERM.format(2))
    assert result_and_cache_hits(toy, tmp_path / "home") == (12, 0)


def test_with_no_folder_to_write_to_it_still_runs(toy):
    assert result_and_cache_hits(toy, toy / "term.py") == (11, 0)


@cache
def definitions(path):
    """Return the statement that binds each of a file's top-level names."""
    found = {}
    for statement in ast.parse(path.read_text("utf-8")).body:
        if isinstance(statement, ast.FunctionDef | ast.ClassDef):
            found[statement.name] = statement
        elif isinstance(statement, ast.Import | ast.ImportFrom):
            found |= {each.asname or each.name: statement for each in statement.names}
        else:
            names = (node for node in ast.walk(statement) if isinstance(node, ast.Name))
            found |= {name.id: statement for name in names if isinstance(name.ctx, ast.Store)}
    return found


def follow(path, name, reached):
    """Add to `reached` the file and name of all in the library that a name's value comes from."""
    statement = definitions(path).get(name)
    if statement is None or (path, name) in reached:
        return
    reached.add((path, name))
    if isinstance(statement, ast.ImportFrom) and statement.module.startswith("prudens"):
        module = LIBRARY.parent.joinpath(*statement.module.split("."))
        name = next(each.name for each in statement.names if name == (each.asname or each.name))
        if (whole := module / f"{name}.py").exists():
            for each in definitions(whole):
                follow(whole, each, reached)
        else:
            follow(module.with_suffix(".py"), name, reached)
    for node in ast.walk(statement):
        if isinstance(node, ast.Name):
            follow(path, node.id, reached)


def test_compiled_code_takes_nothing_from_a_file_whose_change_would_leave_it_cached():
    only_types = LIBRARY / "values.py"
    compiling_files = [p for p in LIBRARY.rglob("*.py") if "\n@compiled" in p.read_text("utf-8")]
    assert len(compiling_files) > 3
    for path in compiling_files:
        reached = set()
        for name, statement in definitions(path).items():
            if "compiled" in map(ast.unparse, getattr(statement, "decorator_list", ())):
                follow(path, name, reached)
        assert (LIBRARY / "projection/block.py", "load_block") in reached
        watched = {path, only_types, *compiling.shared_sources()}
        assert not {(file.name, name) for file, name in reached if file not in watched}
