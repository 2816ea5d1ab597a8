"""Starts Dagster's web server and daemon for a workspace."""

import os
import socket
import subprocess
import sys

from pipeline.home import LOCATION, WORKSPACE_VARIABLE, dagster_home
from prudens.errors import PrudensError
from prudens.workspace import Workspace

HOST = "127.0.0.1"

_LOCATIONS = f"""\
load_from:
  - python_module:
      module_name: pipeline.definitions
      location_name: {LOCATION}
"""


def serve(workspace: Workspace, port: int) -> None:
    try:
        socket.create_server((HOST, port)).close()
    except OSError as error:
        raise PrudensError(f"Port {port}: {error.strerror}. Choose another with --port.") from None
    home = dagster_home(workspace)
    (home / "prudens-location.yaml").write_text(_LOCATIONS)
    command = [sys.executable, "-m", "dagster", "dev", "-w", "prudens-location.yaml"]
    command += ["--host", HOST, "--port", str(port), "--log-level", "warning"]
    environment = os.environ | {
        "DAGSTER_HOME": str(home),
        WORKSPACE_VARIABLE: str(workspace.root),
        "PYTHONWARNINGS": "ignore",
    }
    # Dagster imports from its working folder first, and the user's may have an assets/ of its own.
    os.chdir(home)
    if os.name == "posix":
        os.execve(sys.executable, command, environment)
    sys.exit(subprocess.call(command, env=environment))
