"""Spares a rerun Dagster where nothing has changed and Dagster already shows that outcome."""

from contextlib import suppress
from pathlib import Path

from pipeline import terminal
from pipeline.close import Close
from pipeline.dagster.home import dagster_home
from pipeline.dagster.webhook import report_failure
from prudens.errors import PrudensError
from prudens.warehouse.journal import Journal


def run_unless_unchanged(close: Close) -> None:
    """A failed gate is left in `close`; any other failure is raised."""
    if _is_shown_in_dagster(close) and close.is_up_to_date():
        _publish_again(close)
        return
    from pipeline.dagster.launch import launch

    note = _note(close)
    note.unlink(missing_ok=True)  # so that a run that is killed is followed by a real one
    launch(close)
    if not close.has_failed:
        with suppress(OSError):  # which costs the next run its short cut, and nothing else
            note.parent.mkdir(exist_ok=True)
            note.write_bytes(_last_entry(close))


def _publish_again(close: Close) -> None:
    """Adds no version, but brings a missing or lagging warehouse and report up to date."""
    try:
        close.publish()
    except (PrudensError, OSError):
        quarter = str(close.quarter)
        if trouble := report_failure(close.workspace, quarter, close.run_id, ["warehouse"]):
            terminal.complain(trouble)
        raise


def _is_shown_in_dagster(close: Close) -> bool:
    """After a failure, or in a new Dagster home, only a real run turns the quarter green."""
    note = _note(close)
    return note.is_file() and note.read_bytes() == _last_entry(close)


def _note(close: Close) -> Path:
    """Holds the journal's last entry for the quarter at the end of its last successful run."""
    return dagster_home(close.workspace) / "prudens-closed" / str(close.quarter)


def _last_entry(close: Close) -> bytes:
    runs = [run for run in Journal(close.store).entries() if run.quarter == str(close.quarter)]
    return runs[-1].run_id.encode() if runs else b""
