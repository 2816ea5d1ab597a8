"""Times the reading of a clean policy file, against DuckDB's own CSV reader.

The policies are made up. Both readers end with typed columns in memory.
"""

from collections.abc import Iterator
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from benchmarks.harness import Measurement, agree, best_of
from prudens.inputs.files import InputFile
from prudens.inputs.reader import read_input
from prudens.tables.policies import POLICIES

ROWS = 1_000_000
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


def with_prudens(path: Path) -> tuple[int, float]:
    """Return the number of rows and the sum of the premiums, as Prudens reads them."""
    reading = read_input(POLICIES, [InputFile.mapped(path.name, path)], date(2025, 12, 31))
    return len(reading.rows), reading.rows["premium"].sum()


def with_duckdb(path: Path) -> tuple[int, float]:
    """Return the number of rows and the sum of the premiums, as DuckDB reads them."""
    with duckdb.connect() as database:
        database.read_csv(str(path)).create("policies")
        return database.sql("SELECT count(*), sum(premium) FROM policies").fetchall()[0]


def compare() -> Iterator[Measurement]:
    """Yield the time to read a million policies against DuckDB's."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "policies.csv")
        duckdb.sql(MADE_UP_POLICIES, params={"rows": ROWS}).write_csv(str(path))
        agree("the rows and their premiums", with_prudens(path), with_duckdb(path), rtol=1e-12)
        times = best_of(5, lambda: with_prudens(path), lambda: with_duckdb(path))
    yield Measurement(f"Reading a CSV file of {ROWS:,} policies", "DuckDB", *times)
