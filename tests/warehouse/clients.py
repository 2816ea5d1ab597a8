"""Other programs that open the warehouse, each in a process of its own."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock

from tests.processes import PATIENCE_SECONDS, started

DUCKDB_1 = "1.5.6"

_HOLD = """
import duckdb, sys
warehouse = duckdb.connect(sys.argv[1], read_only=sys.argv[2] == "True")
print("open", flush=True)
sys.stdin.read()
warehouse.close()
"""

_ASK = """
import duckdb, json, sys
version, path, read_only, queries = json.load(sys.stdin)
assert duckdb.__version__ == version, duckdb.__version__
with duckdb.connect(path, read_only, {"autoinstall_known_extensions": False}) as warehouse:
    print(json.dumps([warehouse.execute(sql).fetchall() for sql in queries], default=str))
"""


@contextmanager
def holding(folder, *, read_only):
    """Yields the id of a process that has the warehouse open, as a BI tool would."""
    command = [sys.executable, "-c", _HOLD, folder / "warehouse.duckdb", str(read_only)]
    with started(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as client:
        assert client.stdout.readline().strip() == b"open"
        yield client.pid


def ask_duckdb_1(folder, queries, *, read_only=True):
    """Returns each query's rows, as DuckDB 1.x reads them."""
    request = json.dumps([DUCKDB_1, str(folder / "warehouse.duckdb"), read_only, queries])
    environment = os.environ | {"PYTHONPATH": str(_installed_duckdb_1())}
    done = subprocess.run(
        [sys.executable, "-c", _ASK],
        input=request,
        env=environment,
        capture_output=True,
        text=True,
        timeout=PATIENCE_SECONDS,
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def _installed_duckdb_1():
    """It is installed once, into a cache that git ignores."""
    cache = Path(__file__).parents[2] / ".duckdb_cache"
    target = cache / f"{DUCKDB_1}-{sys.implementation.cache_tag}"
    cache.mkdir(exist_ok=True)
    with FileLock(cache / "lock"):
        if not (target / "installed").exists():
            pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--upgrade"]
            # A constraint that pins DuckDB 2 must not apply here.
            environment = {name: v for name, v in os.environ.items() if name != "PIP_CONSTRAINT"}
            subprocess.run(
                [*pip, "--target", target, f"duckdb=={DUCKDB_1}"],
                check=True,
                env=environment,
                timeout=PATIENCE_SECONDS,
            )
            (target / "installed").touch()
    return target
