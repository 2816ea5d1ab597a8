"""Dagster's own storage for a workspace, which the command line and the UI share."""

import os
from pathlib import Path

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


def dagster_home(workspace: Workspace) -> Path:
    """DAGSTER_HOME where it is set, else .dagster/ in the workspace."""
    home = Path(os.environ.get("DAGSTER_HOME") or workspace.root / ".dagster").resolve()
    home.mkdir(parents=True, exist_ok=True)
    if not (home / "dagster.yaml").exists():
        from prudens.warehouse.drafts import write_atomically

        # An empty one, left by a crash or a full disk, would turn Dagster's telemetry on.
        write_atomically(home / "dagster.yaml", _INSTANCE_SETTINGS.encode())
    return home


def location_file(workspace: Workspace) -> Path:
    """What tells Dagster's web server and daemon where the definitions are."""
    path = dagster_home(workspace) / "prudens-location.yaml"
    path.write_text(_LOCATIONS, encoding="utf-8")
    return path


def daemon_environment(workspace: Workspace) -> dict[str, str]:
    return os.environ | {
        "DAGSTER_HOME": str(dagster_home(workspace)),
        WORKSPACE_VARIABLE: str(workspace.root),
        "PYTHONWARNINGS": "ignore",
    }
