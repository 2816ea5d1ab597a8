"""Read-only queries."""

import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import duckdb

from prudens.errors import PrudensError, describe
from prudens.warehouse.connection import connect
from prudens.warehouse.journal import Journal
from prudens.warehouse.schema import State, stored_state
from prudens.warehouse.store import Store
from prudens.warehouse.writer import writing
from prudens.workspace import Workspace

# A SELECT may hold a COPY or a DELETE in its WITH clause.
_QUERY_NODES = frozenset({"SELECT_NODE", "SET_OPERATION_NODE", "CTE_NODE", "RECURSIVE_CTE_NODE"})

# Some table functions write files or run SQL of their own, so only these are let through.
_TABLE_FUNCTIONS = frozenset(
    {"range", "generate_series", "unnest", "repeat", "json_each", "json_tree"}
    | {"histogram", "histogram_values", "pragma_table_info", "pragma_show"}
    | {"pragma_version", "pragma_database_size", "duckdb_databases", "duckdb_schemas"}
    | {"duckdb_tables", "duckdb_views", "duckdb_columns", "duckdb_constraints", "duckdb_indexes"}
    | {"duckdb_types", "duckdb_functions", "duckdb_keywords", "duckdb_settings"}
    | {"duckdb_extensions"}
)


@contextmanager
def reading(workspace: Workspace) -> Iterator[duckdb.DuckDBPyConnection]:
    """The warehouse, after rebuilding it if it is missing and loading what it lacks."""
    journal = Journal(Store(workspace.store))
    if workspace.warehouse.exists():
        with connect(workspace.warehouse, read_only=True) as warehouse:
            if stored_state(warehouse) == State.after(journal.events()):
                yield warehouse
                return
    elif not journal.events():
        raise PrudensError("There is no warehouse yet. Close a quarter with `prudens run QUARTER`.")
    try:
        with writing(workspace):
            pass
    except (PrudensError, OSError) as error:
        if not workspace.warehouse.exists():
            raise
        # A full or read-only disk should not keep anyone from the versions that are there.
        logging.getLogger(__name__).warning(
            "Warning: the warehouse is not level with store/, and is read as it stands. %s",
            describe(error),
        )
    with connect(workspace.warehouse, read_only=True) as warehouse:
        stored_state(warehouse)
        yield warehouse


@contextmanager
def select(workspace: Workspace, sql: str) -> Iterator[duckdb.DuckDBPyConnection]:
    """A cursor on the result of one query."""
    with reading(workspace) as warehouse:
        try:
            yield warehouse.execute(_only_reading(warehouse, sql))
        except duckdb.Error as error:
            raise PrudensError(str(error)) from None


def _only_reading(warehouse: duckdb.DuckDBPyConnection, sql: str) -> str:
    refusal = PrudensError("Give one query, such as SELECT or DESCRIBE. `sql` only reads.")
    statements = warehouse.extract_statements(sql)
    if [statement.type for statement in statements] != [duckdb.StatementType.SELECT]:
        raise refusal
    query = statements[0].query
    [(serialised,)] = warehouse.execute("SELECT json_serialize_sql(?::TEXT)", [query]).fetchall()
    tree = json.loads(serialised)
    if tree["error"]:
        raise refusal
    for node in _nodes(tree):
        kind = str(node.get("type"))
        if kind.endswith("_NODE") and kind not in _QUERY_NODES:
            raise refusal
        if kind == "TABLE_FUNCTION":
            name = node["function"].get("function_name", "").lower()
            if name not in _TABLE_FUNCTIONS:
                raise PrudensError(f"`sql` only reads the warehouse, and does not call {name}().")
    return query


def _nodes(tree: object) -> Iterator[dict[str, Any]]:
    if isinstance(tree, dict):
        yield tree
        tree = list(tree.values())
    if isinstance(tree, list):
        for branch in tree:
            yield from _nodes(branch)
