"""Times the reading of a clean policy file against DuckDB's own CSV reader.

    python -m benchmarks.reading [ROWS]

The policies are made up. Both readers end with typed columns in memory.
"""

import sys
import time
from collections.abc import Callable
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from prudens.inputs.files import InputFile
from prudens.inputs.reader import read_input
from prudens.tables.policies import POLICIES

REPEATS = 5
MADE_UP_POLICIES = """
    SELECT printf('P%08d', n) AS policy_id,
           ['endowment', 'term', 'whole_life', 'annuity'][(1 + hash(n, 1) % 4)::INT] AS product,
           ['M', 'F'][(1 + hash(n, 2) % 2)::INT] AS sex,
           18 + hash(n, 3) % 45 AS entry_age,
           DATE '2005-01-01' + (hash(n, 4) % 7000)::INT AS issue_date,
           10 + hash(n, 5) % 25 AS term_years,
           1000 * (5 + hash(n, 6) % 500) AS sum_assured,
           (10000 + hash(n, 7) % 900000) / 100 AS premium,
           [1, 2, 4, 12][(1 + hash(n, 8) % 4)::INT] AS premium_frequency,
           'EUR' AS currency
    FROM range($rows) AS numbers(n)
"""


def write_policies(path: Path, rows: int) -> None:
    duckdb.sql(MADE_UP_POLICIES, params={"rows": rows}).write_csv(str(path))


def with_prudens(path: Path) -> int:
    reading = read_input(POLICIES, [InputFile.mapped(path.name, path)], date(2025, 12, 31))
    return len(reading.rows)


def with_duckdb(path: Path) -> int:
    with duckdb.connect() as database:
        database.read_csv(str(path)).create("policies")
        return len(database.table("policies"))


def seconds(read: Callable[[Path], int], path: Path, rows: int) -> float:
    start = time.perf_counter()
    if read(path) != rows:
        raise SystemExit(f"{read.__name__} did not read every row")
    return time.perf_counter() - start


def main(rows: int) -> None:
    with TemporaryDirectory() as folder:
        write_policies(path := Path(folder, "policies.csv"), rows)
        print(f"{rows:,} policies in {path.stat().st_size / 1e6:.0f} MB, best of {REPEATS}")
        pairs = [
            (seconds(with_prudens, path, rows), seconds(with_duckdb, path, rows))
            for _ in range(REPEATS)
        ]
    ours, theirs = map(min, zip(*pairs, strict=True))
    print(f"Prudens {ours:.2f} s, DuckDB {theirs:.2f} s, ratio {ours / theirs:.1f}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000)
