"""Sets up Dagster's own folder for a workspace, which the command line and the UI share."""

import os
from pathlib import Path
from typing import Any

from prudens.errors import PrudensError
from prudens.workspace import Workspace

WORKSPACE_VARIABLE = "PRUDENS_WORKSPACE"
LOCATION = "prudens"

_LOCATIONS = f"""\
load_from:
  - python_module:
      module_name: pipeline.definitions
      location_name: {LOCATION}
"""

_INSTANCE_SETTINGS = """\
telemetry:
  enabled: false
nux:
  enabled: false
python_logs:
  # On the terminal. A run's log in the UI keeps every event.
  python_log_level: WARNING
concurrency:
  runs:
    # Limited by tag, because a killed command line would hold one of a total number for good.
    max_concurrent_runs: -1
    tag_concurrency_limits:
      - {key: dagster/backfill, limit: 2}
      - {key: dagster/sensor_name, limit: 2}
run_monitoring:
  # Fails a run that a crash left in progress, so that the sensor stops waiting for it.
  enabled: true
  max_runtime_seconds: 43200
"""

_STORAGE_KEYS = {"storage", "event_log_storage", "instance_class"}


def dagster_home(workspace: Workspace) -> Path:
    """Return Dagster's folder: DAGSTER_HOME if that is set, else .dagster/ in the workspace.

    The folder and its dagster.yaml are created if they are missing.
    """
    home = Path(os.environ.get("DAGSTER_HOME") or workspace.root / ".dagster").resolve()
    home.mkdir(parents=True, exist_ok=True)
    if not (home / "dagster.yaml").exists():
        from prudens.warehouse.drafts import write_atomically

        # An empty one, left by a crash or a full disk, would turn Dagster's telemetry on.
        write_atomically(home / "dagster.yaml", _INSTANCE_SETTINGS.encode())
    return home


def overrides(home: Path, *, for_services: bool) -> dict[str, Any]:
    """Return the settings to lay over dagster.yaml, where it is silent on them.

    They are not written to the file. It may be the user's, and a path in it would be wrong once
    the workspace is copied or moved.
    """
    written = _written_settings(home)
    laid_over: dict[str, Any] = {"telemetry": {"enabled": False} | (written.get("telemetry") or {})}
    if not for_services and not _STORAGE_KEYS & written.keys():
        laid_over["event_log_storage"] = {
            "module": "pipeline.dagster.event_log",
            "class": "KeptOpenEventLog",
            "config": {"base_dir": str(home / "history" / "runs")},  # where Dagster keeps its own
        }
    if not for_services and "compute_logs" not in written:
        # To capture a run's output, Dagster starts up to four processes. One that outlives a
        # killed run holds the command's output open, so a pipe such as `| tee` never ends.
        laid_over["compute_logs"] = {
            "module": "dagster._core.storage.noop_compute_log_manager",
            "class": "NoOpComputeLogManager",
        }
    return laid_over


def _written_settings(home: Path) -> dict[str, Any]:
    import yaml

    path = home / "dagster.yaml"
    try:
        written = yaml.safe_load(path.read_bytes()) or {}
    except yaml.YAMLError as error:
        # The error's own text quotes the line, which may hold a password.
        mark = getattr(error, "problem_mark", None)
        line = f", line {mark.line + 1}" if mark else ""
        raise PrudensError(f"{path}{line}: This is not valid YAML. Correct it.") from None
    if not isinstance(written, dict) or not isinstance(written.get("telemetry") or {}, dict):
        raise PrudensError(f"{path}: These are not Dagster's settings. Correct or remove the file.")
    return written


def location_file(workspace: Workspace) -> Path:
    """Return the path of a file, written here, that tells Dagster where the definitions are."""
    path = dagster_home(workspace) / "prudens-location.yaml"
    path.write_text(_LOCATIONS, encoding="utf-8")
    return path


def daemon_environment(workspace: Workspace) -> dict[str, str]:
    """Return the environment variables with which to start Dagster's web server and daemon."""
    home = dagster_home(workspace)
    variables = {
        "DAGSTER_HOME": str(home),
        WORKSPACE_VARIABLE: str(workspace.root),
        "PYTHONWARNINGS": "ignore",
    }
    if not overrides(home, for_services=True)["telemetry"]["enabled"]:
        # Whatever the setting says, the services would send what was collected earlier.
        variables["DAGSTER_DISABLE_TELEMETRY"] = "1"
    return os.environ | variables
