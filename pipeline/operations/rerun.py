"""Spares a run what earlier runs have done.

Dagster is skipped when nothing has changed since the last successful run that it shows. After a
change, Great Expectations is asked only about the columns whose values are new.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pydantic import BaseModel, ValidationError

from pipeline import terminal
from pipeline.close import Close
from pipeline.dagster.home import dagster_home
from pipeline.dagster.webhook import report_failure
from pipeline.operations.second_core import creating_warehouse
from pipeline.version import code_version, package_versions
from prudens.checks.passes import Passes, RememberingJudge
from prudens.errors import PrudensError
from prudens.warehouse.drafts import write_atomically
from prudens.warehouse.journal import Journal


class _EarlierPasses(BaseModel):
    """The expectations that passed in earlier runs. They hold only for the same software."""

    software: str
    passes: Passes


def run_unless_unchanged(close: Close) -> None:
    """Run the close through Dagster, or only publish it again if nothing has changed.

    A failed gate is left in `close`. Any other failure is raised.
    """
    if _is_shown_in_dagster(close) and close.is_up_to_date():
        _publish_again(close)
        return
    note = _note(close)
    with creating_warehouse(close), _remembering_passes(close):
        from pipeline.dagster.launch import launch

        note.unlink(missing_ok=True)  # so that a run that is killed is followed by a real one
        launch(close)
    if not close.has_failed:
        with suppress(OSError):  # which costs the next run its short cut, and nothing else
            note.parent.mkdir(exist_ok=True)
            note.write_bytes(_last_run_id(close))


@contextmanager
def _remembering_passes(close: Close) -> Iterator[None]:
    """Give the close's judge the passes of earlier runs, and keep this run's for later ones."""
    path = close.store.root / "steps" / "passes.json"
    software = f"{code_version()}{package_versions()}"
    close.judge = judge = RememberingJudge(close.judge)
    with suppress(OSError, ValidationError):  # Without the file, everything is judged.
        earlier = _EarlierPasses.model_validate_json(path.read_bytes())
        if earlier.software == software:
            judge.passes.update(earlier.passes)
    yield
    with suppress(OSError):
        kept = _EarlierPasses(software=software, passes=judge.passes.copy())
        write_atomically(path, kept.model_dump_json().encode())


def _publish_again(close: Close) -> None:
    """Bring a missing or lagging warehouse and report up to date. No version is added."""
    try:
        close.publish()
    except (PrudensError, OSError):
        quarter = str(close.quarter)
        if trouble := report_failure(close.workspace, quarter, close.run_id, ["warehouse"]):
            terminal.complain(trouble)
        raise


def _is_shown_in_dagster(close: Close) -> bool:
    """Return whether Dagster already shows the quarter's last run as a success.

    After a failure, or in a new Dagster home, only a real run turns the quarter green.
    """
    note = _note(close)
    return note.is_file() and note.read_bytes() == _last_run_id(close)


def _note(close: Close) -> Path:
    """Return the file that names the quarter's last journal run, as of its last Dagster success."""
    return dagster_home(close.workspace) / "prudens-closed" / str(close.quarter)


def _last_run_id(close: Close) -> bytes:
    runs = [run for run in Journal(close.store).runs() if run.quarter == str(close.quarter)]
    return runs[-1].run_id.encode() if runs else b""
