"""Read-only queries."""

from collections.abc import Iterator
from contextlib import contextmanager

import duckdb

from prudens.errors import PrudensError
from prudens.warehouse.connection import connect
from prudens.workspace import Workspace


@contextmanager
def reading(workspace: Workspace) -> Iterator[duckdb.DuckDBPyConnection]:
    from prudens.warehouse.schema import stored_state

    if not workspace.warehouse.exists():
        raise PrudensError("There is no warehouse yet. Close a quarter with `prudens run QUARTER`.")
    with connect(workspace.warehouse, read_only=True) as warehouse:
        stored_state(warehouse)
        yield warehouse


@contextmanager
def select(workspace: Workspace, sql: str) -> Iterator[duckdb.DuckDBPyConnection]:
    """A cursor on the result of one query."""
    with reading(workspace) as warehouse:
        try:
            statements = warehouse.extract_statements(sql)
            if [statement.type for statement in statements] != [duckdb.StatementType.SELECT]:
                raise PrudensError("Give one query, such as SELECT or DESCRIBE. `sql` only reads.")
            yield warehouse.execute(sql)
        except duckdb.Error as error:
            raise PrudensError(str(error)) from None
