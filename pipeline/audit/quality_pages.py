"""Chooses the run whose gates a quarter's Data Docs show, and writes them."""

from collections.abc import Mapping
from pathlib import Path

from pipeline.check import check_inputs
from pipeline.close import Close
from pipeline.releases import is_by_this_code, release_of
from pipeline.stored import StoredVersion
from pipeline.version import code_version
from prudens.checks.user_suites import UserSuites
from prudens.quarter import Quarter
from prudens.reports.files import Reports
from prudens.warehouse.drafts import remove_file, write_atomically
from prudens.warehouse.journal import Journal, current, versions_of
from prudens.warehouse.store import Store
from prudens.workspace import Workspace
from quality.data_docs import INDEX, GatedRun, data_docs
from quality.judge import great_expectations_judge


def run_to_show(workspace: Workspace, quarter: Quarter) -> GatedRun:
    """Return the quarter's last run if it failed, or else its current version.

    A failure no longer counts once the inputs have given the current version again. A quarter that
    was never run has its inputs checked.
    """
    store, settled = Store(workspace.store), Reports(workspace, code_version()).settled(quarter)
    runs = [
        run
        for run in Journal(store).runs()
        if run.quarter == str(quarter) and (run.passed or run.run_id not in settled)
    ]
    if not runs:
        check_inputs(close := Close(workspace, quarter))
        description = (
            "The quarter has not been run. These are the gates of its inputs, as they are."
        )
        steps = list(close.records.values())
        return GatedRun(str(quarter), description, steps, close.user_suites.by_table, True)
    run = (current(versions_of(str(quarter), runs)) if runs[-1].passed else None) or runs[-1]
    ended = f"{run.finished_at:%Y-%m-%d %H:%M} UTC"
    description = (
        f"Version {run.version}, run until {run.stage} on {ended}."
        if run.passed
        else f"The run of {ended} was refused, and published no figure."
    )
    if not is_by_this_code(run):
        description += f" It was run by {release_of(run)}, whose own checks are listed by name."
    if run.made_up:
        description += " The insurer is made up."
    snapshots = StoredVersion(store, run).snapshots([*run.suites.values()])
    suites = UserSuites.read(snapshots, great_expectations_judge).by_table
    return GatedRun(str(quarter), description, run.steps, suites, is_by_this_code(run))


def write_data_docs(workspace: Workspace, quarter: Quarter, run: GatedRun) -> Path:
    """Return the path of the index, after writing the pages and removing an earlier run's."""
    folder, files = workspace.data_docs_of(str(quarter)), data_docs(run)
    for name, content in files.items():
        write_atomically(folder / name, content)
    _remove_others(folder, files)
    return folder / INDEX


def _remove_others(folder: Path, files: Mapping[str, bytes]) -> None:
    for path in [*folder.glob("tables/*.html"), *folder.glob("suites/*.json")]:
        if path.relative_to(folder).as_posix() not in files:
            remove_file(path)
