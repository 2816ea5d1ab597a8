"""The supervisor's templates as an Excel workbook."""

from duckdb import DuckDBPyConnection

from prudens.quarter import Quarter


def workbook_bytes(connection: DuckDBPyConnection, quarter: Quarter | str) -> bytes | None:
    """The templates of the quarter's current version, or None where it has none."""
    return None
