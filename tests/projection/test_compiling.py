"""The cache of compiled code, tried in fresh processes on a small package of its own."""

import os
import shutil
import subprocess
import sys

import pytest

from prudens.projection.simd import compiling
from tests.processes import PATIENCE_SECONDS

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
