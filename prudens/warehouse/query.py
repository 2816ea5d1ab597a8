"""Answers the read-only queries of `prudens sql`."""

import json
import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import duckdb

from prudens.errors import PrudensError, describe
from prudens.warehouse.connection import Held, connect, log_of
from prudens.warehouse.journal import Journal
from prudens.warehouse.replica import Replica, replica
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
def select(workspace: Workspace, sql: str) -> Iterator[duckdb.DuckDBPyConnection]:
    """Yield a cursor on the result of one query. If the warehouse is held, store/ answers."""
    journal = Journal(Store(workspace.store))
    with ExitStack() as stack:
        source: duckdb.DuckDBPyConnection | Replica
        try:
            source = database = stack.enter_context(_updated_warehouse(workspace, journal))
        except Held as held:
            logging.getLogger(__name__).warning(
                "Note: %s This answer is from store/, and is up to date. "
                "Tables and views of your own are out of reach while the file is held.",
                held.fact,
            )
            source = stack.enter_context(
                replica(journal.store, journal.events(), with_comments=True)
            )
            database = source.database
        try:
            yield source.execute(_only_reading(database, sql))
        except duckdb.Error as error:
            raise PrudensError(str(error)) from None


def _updated_warehouse(workspace: Workspace, journal: Journal) -> duckdb.DuckDBPyConnection:
    """Return the warehouse, read-only, after building it or loading what it lacks."""
    path = workspace.warehouse
    if not path.exists() and not journal.events():
        raise PrudensError("There is no warehouse yet. Close a quarter with `prudens run QUARTER`.")
    # A killed process's write-ahead log is merged first, so that no other client has to replay it.
    if path.exists() and not log_of(path).exists() and (warehouse := _if_up_to_date(path, journal)):
        return warehouse
    try:
        with writing(workspace) as writer:
            held = writer.warehouse if isinstance(writer.warehouse, Held) else Held(path)
    except (PrudensError, OSError) as error:
        if not path.exists():
            raise
        if warehouse := _if_up_to_date(path, journal):
            return warehouse
        # A full or read-only disk should not keep anyone from the versions that are there.
        try:
            warehouse = connect(path, read_only=True, wait_seconds=0)
        except Held:
            raise error from None
        logging.getLogger(__name__).warning(
            "Warning: the warehouse is not up to date with store/, and is read as it stands. %s",
            describe(error),
        )
        return warehouse
    if warehouse := _if_up_to_date(path, journal):
        return warehouse
    raise held


def _if_up_to_date(path: Path, journal: Journal) -> duckdb.DuckDBPyConnection | None:
    """Return the warehouse, read-only, if it can be opened and holds the whole journal."""
    with ExitStack() as closing, suppress(Held):
        warehouse = closing.enter_context(connect(path, read_only=True, wait_seconds=0))
        if stored_state(warehouse) == State.after(journal.events()):
            closing.pop_all()
            return warehouse
    return None


def _only_reading(warehouse: duckdb.DuckDBPyConnection, sql: str) -> str:
    """Return the query if it is a single statement that only reads, and raise otherwise."""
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
    """Yield every node of a parsed query, at any depth."""
    if isinstance(tree, dict):
        yield tree
        tree = list(tree.values())
    if isinstance(tree, list):
        for branch in tree:
            yield from _nodes(branch)
