"""Tells a refusal from a fault. A refusal needs the user; a fault may pass, so it is retried."""

from prudens.errors import PrudensError

IS_REFUSAL = "Is a refusal"
"""The label under which a failed step's metadata in Dagster says which it was."""


class Fault(PrudensError):
    """A failure of the machine, with a message that needs no traceback."""


def is_refusal(error: BaseException) -> bool:
    """Return whether the same run would fail again until the user has changed something."""
    if not isinstance(error, PrudensError) or isinstance(error, Fault):
        return False
    import duckdb  # here, so that a backfill's parent process starts without it

    # The library puts a full disk, for one, into its own words.
    return not isinstance(error.__context__, OSError | duckdb.Error)
