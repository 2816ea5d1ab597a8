import pytest

from prudens.errors import PrudensError
from prudens.warehouse.query import select
from prudens.workspace import Workspace
from tests.warehouse.tiny import files_in


@pytest.mark.parametrize(
    "sql",
    [
        "UPDATE history.curves SET spot_rate = 0",
        "CREATE TEMP TABLE copy AS FROM curves",
        "COPY curves TO 'out.csv'",
        "WITH done AS (COPY (FROM curves) TO 'warehouse.duckdb.wal') FROM done",
        "WITH gone AS (DELETE FROM history.sign_offs RETURNING *) FROM gone",
        "EXPLAIN ANALYZE COPY curves TO 'out.csv'",
        "ATTACH 'other.duckdb'",
        "EXPORT DATABASE 'dump'",
        "PRAGMA profiling_output = 'out.json'",
        "SET enable_external_access = true",
        "CHECKPOINT",
        "CALL enable_logging(storage_path = 'log')",
        "FROM enable_logging(storage_path = 'warehouse.duckdb.tmp')",
        "SELECT (FROM system.main.\"ENABLE_PROFILING\"(save_location = 'out.json'))",
        "FROM curves, LATERAL (FROM force_checkpoint())",
        "FROM query('FROM enable_logging()')",
        "SELECT 1; COPY curves TO 'out.csv'",
        "",
    ],
)
def test_what_could_write_is_refused_before_it_runs(signed_once, sql, monkeypatch):
    monkeypatch.chdir(signed_once)
    before = files_in(signed_once)
    with pytest.raises(PrudensError, match="only reads"), select(Workspace.at(signed_once), sql):
        pass
    assert files_in(signed_once) == before


@pytest.mark.parametrize(
    "sql",
    [
        "SHOW TABLES",
        "SHOW ALL TABLES",
        "DESCRIBE curves",
        "SUMMARIZE curves",
        "SELECT comment FROM duckdb_columns();",
        "FROM information_schema.tables",
        "/* note */ FROM curves UNION ALL FROM history.curves -- both",
        "PIVOT curves ON curve IN ('up', 'down') USING max(spot_rate) GROUP BY maturity",
        "WITH RECURSIVE n(i) AS (SELECT 1 UNION SELECT i + 1 FROM n WHERE i < 3) FROM n, range(2)",
        "SELECT 'COPY', 'enable_logging()', 1e999, 'đ'",
    ],
)
def test_queries_pass(signed_once, sql):
    with select(Workspace.at(signed_once), sql) as cursor:
        assert cursor.fetchall()
