"""Opens warehouse.duckdb. DuckDB allows either one process that writes or many that read."""

import logging
import os
import re
import shutil
import time
from pathlib import Path

import duckdb

from prudens.errors import ON_WINDOWS, PrudensError
from prudens.warehouse.drafts import remove_file, replace_file

WAIT_SECONDS = 30.0
_QUIET_SECONDS = 1.0

_HELD = "Could not set lock|another process|different configuration|already open in"
_HOLDER = r"(?:held|open) in\s+(.+?\(PID \d+\)(?: by user \S*\w)?)"

# The drivers of BI tools are built on DuckDB 1.x, which cannot open DuckDB 2's own file format.
_STORAGE_VERSION = "v1.2.0"

_Config = dict[str, str | bool | int | float | list[str]]
OFFLINE: _Config = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "storage_compatibility_version": _STORAGE_VERSION,
}
_SEALED: _Config = {**OFFLINE, "enable_external_access": False}

_CONTENTS = """
    SELECT schema_name, table_name FROM duckdb_tables() WHERE database_name = $1 UNION
    SELECT schema_name, view_name FROM duckdb_views() WHERE database_name = $1 UNION
    SELECT schema_name, function_name FROM duckdb_functions() WHERE database_name = $1"""


class Held(PrudensError):
    """Another program has the warehouse open."""

    def __init__(self, path: Path, holder: str = "another program") -> None:
        self.path, self.holder = path, holder
        self.fact = f"{path} is open in {holder}."
        super().__init__(f"{self.fact} Close it there and try again.")

    def __reduce__(self) -> tuple[type["Held"], tuple[Path, str]]:
        return Held, (self.path, self.holder)


def connect(
    path: Path, *, read_only: bool, wait_seconds: float | None = None
) -> duckdb.DuckDBPyConnection:
    """Return a connection that reaches no other file and no network.

    It waits for whoever has the file open, and then raises `Held`.
    """
    wait_seconds = WAIT_SECONDS if wait_seconds is None else wait_seconds
    start, has_said = time.monotonic(), False
    while True:
        try:
            return duckdb.connect(path, read_only=read_only, config=_SEALED)
        except duckdb.Error as error:
            if not (held := _held(path, error)):
                raise PrudensError(
                    f"{path} cannot be opened: {error}\nCheck the space on the disk. If the file "
                    "is damaged, move it away: the next command rebuilds it from store/."
                ) from None
        waited = time.monotonic() - start
        if waited >= wait_seconds:
            raise held
        if waited >= _QUIET_SECONDS and not has_said:
            logging.getLogger(__name__).warning("%s Waiting up to %g s.", held.fact, wait_seconds)
            has_said = True
        time.sleep(0.1)


def _held(path: Path, error: duckdb.Error) -> Held | None:
    """Return the `Held` error that DuckDB's error stands for, or None if it has another cause."""
    if not (re.search(_HELD, str(error)) or _is_held_on_windows(path, error)):
        return None
    holder = re.search(_HOLDER, str(error))
    return Held(path, holder[1]) if holder else Held(path)


def _is_held_on_windows(path: Path, error: duckdb.Error) -> bool:
    """Return whether the file exists and is writable, yet DuckDB could not open it.

    Windows gives the reason in the user's language, so only DuckDB's own words can be matched.
    """
    return ON_WINDOWS and "Cannot open file" in str(error) and os.access(path, os.W_OK)


def limit_memory(warehouse: duckdb.DuckDBPyConnection) -> None:
    """Cap DuckDB's memory, so that it does not keep all the rows that stream through it.

    Each thread takes a share of the limit, so the threads are capped too.
    """
    warehouse.execute(f"SET threads = {min(os.cpu_count() or 1, 4)}; SET memory_limit = '768MiB'")


def log_of(database: Path) -> Path:
    """Return the path of the database's write-ahead log, which exists only until a checkpoint."""
    return database.with_name(f"{database.name}.wal")


def remove(database: Path) -> None:
    """Delete a database file and its write-ahead log, if they exist."""
    for path in database, log_of(database):
        remove_file(path)


def is_for_duckdb_1(warehouse: duckdb.DuckDBPyConnection) -> bool:
    """Return whether the file is in a storage format of DuckDB 1.x."""
    [(tags,)] = warehouse.execute(
        "SELECT tags FROM duckdb_databases() WHERE database_name = current_database()"
    ).fetchall()
    return not re.match(r"v([2-9]|\d\d)", tags.get("storage_version", ""))


def convert_for_duckdb_1(path: Path) -> None:
    """Replace the file with a copy that DuckDB 1.x opens, with all that users have added.

    The caller must checkpoint the file first. If the copy fails, the file stays as it is.
    """
    path = path.resolve()
    draft = path.with_stem(f"{path.stem}-draft")
    source, target = (str(each).replace("'", "''") for each in (path, draft))
    remove(draft)
    try:
        with duckdb.connect(config=OFFLINE) as copier:
            limit_memory(copier)
            copier.execute(f"ATTACH '{source}' AS warehouse (READ_ONLY)")
            copier.execute(f"ATTACH '{target}' AS draft (STORAGE_VERSION '{_STORAGE_VERSION}')")
            copier.execute("COPY FROM DATABASE warehouse TO draft; CHECKPOINT draft")
            before, after = (
                set(copier.execute(_CONTENTS, [name]).fetchall()) for name in ("warehouse", "draft")
            )
            if lost := before - after:
                raise duckdb.CatalogException(f"{'.'.join(min(lost))} cannot be copied.")
            copier.execute("DETACH draft")
            shutil.copymode(path, draft)
            # Elsewhere our lock keeps writers out until the file is replaced. Windows replaces
            # no file that anyone has open, and that keeps them safe instead.
            if os.name == "nt":
                copier.execute("DETACH warehouse")
            replace_file(draft, path)
    except duckdb.Error as error:
        raise _held(path, error) or error from None
    finally:
        remove(draft)
