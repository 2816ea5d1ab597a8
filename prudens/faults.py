"""Tells a refusal from a fault. A refusal needs the user; a fault may pass, so it is retried."""

from prudens.errors import PrudensError

IS_REFUSAL = "Is a refusal"
"""The key in a failed step's Dagster metadata that says whether the failure was a refusal."""


class Fault(PrudensError):
    """A failure of the machine, with a message that needs no traceback."""


def is_refusal(error: BaseException) -> bool:
    """Return whether the same run would fail again until the user has changed something."""
    if not isinstance(error, PrudensError) or isinstance(error, Fault):
        return False
    import duckdb  # here, so that a backfill's parent process starts without it

    # A PrudensError may only reword a fault of the machine, such as a full disk.
    return not isinstance(error.__context__, OSError | duckdb.Error)
