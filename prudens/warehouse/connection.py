"""Opens warehouse.duckdb, which one process may write, or else many may read."""

import logging
import os
import re
import time
from pathlib import Path

import duckdb

from prudens.errors import PrudensError

WAIT_SECONDS = 30.0
_QUIET_SECONDS = 1.0

_HELD = "Could not set lock|another process|different configuration"
_HOLDER = r"(?:held|open) in\s+(.+?\(PID \d+\)(?: by user \S*\w)?)"

_SEALED: dict[str, str | bool | int | float | list[str]] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "enable_external_access": False,
}


class Held(PrudensError):
    """Another program has the warehouse open."""


def connect(
    path: Path, *, read_only: bool, wait_seconds: float | None = None
) -> duckdb.DuckDBPyConnection:
    """Waits for whoever has it open. The connection reaches no other file and no network."""
    wait_seconds = WAIT_SECONDS if wait_seconds is None else wait_seconds
    start, has_said = time.monotonic(), False
    while True:
        try:
            return duckdb.connect(path, read_only=read_only, config=_SEALED)
        except duckdb.Error as error:
            if not re.search(_HELD, str(error)):
                raise PrudensError(
                    f"{path} cannot be opened: {error}\nCheck the space on the disk. If the file "
                    "is damaged, move it away: the next command rebuilds it from store/."
                ) from None
            holder = re.search(_HOLDER, str(error))
        held = f"{path} is open in {holder[1] if holder else 'another program'}."
        waited = time.monotonic() - start
        if waited >= wait_seconds:
            raise Held(f"{held} Close it there and try again. Nothing that is computed is lost.")
        if waited >= _QUIET_SECONDS and not has_said:
            logging.getLogger(__name__).warning("%s Waiting up to %g s.", held, WAIT_SECONDS)
            has_said = True
        time.sleep(0.1)


def limit_memory(warehouse: duckdb.DuckDBPyConnection) -> None:
    """For streams of rows, which DuckDB would else keep. Each thread takes a share of the limit."""
    warehouse.execute(f"SET threads = {min(os.cpu_count() or 1, 4)}; SET memory_limit = '768MiB'")
