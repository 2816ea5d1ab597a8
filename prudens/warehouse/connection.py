"""Opens warehouse.duckdb, which one process may write, or else many may read."""

import re
import time
from pathlib import Path

import duckdb

from prudens.errors import PrudensError

WAIT_SECONDS = 30.0

_SEALED: dict[str, str | bool | int | float | list[str]] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "enable_external_access": False,
}


def connect(path: Path, *, read_only: bool) -> duckdb.DuckDBPyConnection:
    """Waits for whoever has it open. The connection reaches no other file and no network."""
    deadline = time.monotonic() + WAIT_SECONDS
    while True:
        try:
            return duckdb.connect(path, read_only=read_only, config=_SEALED)
        except duckdb.Error as error:
            if not re.search("Could not set lock|another process", str(error)):
                raise PrudensError(
                    f"{path} cannot be opened: {error}\n"
                    "If it is damaged, move it away: the next run rebuilds it from store/."
                ) from None
            if time.monotonic() >= deadline:
                holder = re.search(r"(?:held|open) in\s+(.+?\(PID \d+\))", str(error))
                raise PrudensError(
                    f"{path} is open in {holder[1] if holder else 'another program'}. "
                    "Close it there and try again. Nothing that is computed is lost."
                ) from None
            time.sleep(0.2)
