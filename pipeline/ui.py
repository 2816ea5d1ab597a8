"""Starts Dagster's web server and daemon for a workspace."""

import os
import signal
import socket
import subprocess
import sys

from pipeline.home import daemon_environment, location_file
from prudens.errors import PrudensError
from prudens.workspace import Workspace

HOST = "127.0.0.1"


def serve(workspace: Workspace, port: int) -> None:
    try:
        socket.create_server((HOST, port)).close()
    except OSError as error:
        raise PrudensError(f"Port {port}: {error.strerror}. Choose another with --port.") from None
    location = location_file(workspace)
    command = [sys.executable, "-m", "dagster", "dev", "-w", location.name]
    command += ["--host", HOST, "--port", str(port), "--log-level", "warning"]
    environment = daemon_environment(workspace)
    # Dagster imports from its working folder first, and the user's may have an assets/ of its own.
    os.chdir(location.parent)
    # A shell starts a background job deaf to SIGINT, which Dagster needs in order to stop at all.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if os.name == "posix":
        os.execve(sys.executable, command, environment)
    sys.exit(subprocess.call(command, env=environment))
