"""Starts Dagster's web server and daemon for a workspace, and stops them together."""

import shutil
import signal
import socket
import subprocess
import sysconfig
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import dagster as dg

from pipeline.dagster.home import daemon_environment, location_file
from pipeline.dagster.launch import open_instance
from prudens.errors import PrudensError
from prudens.workspace import Workspace

HOST = "127.0.0.1"

_SECONDS_TO_STOP = 30


def serve(workspace: Workspace, port: int) -> None:
    """Run the web server and the daemon until Ctrl-C or SIGTERM.

    If one of them ends by itself, the other is stopped and an error is raised.
    """
    try:
        socket.create_server((HOST, port)).close()
    except OSError as error:
        raise PrudensError(f"Port {port}: {error.strerror}. Choose another with --port.") from None
    location = location_file(workspace)
    # Opened first, so that the two do not both create its tables. Its settings go to both as an
    # argument, which turns telemetry off with no change to a user's dagster.yaml.
    with open_instance(workspace, for_services=True) as instance:
        shared = ["-w", location.name, "--instance-ref", dg.serialize_value(instance.get_ref())]
    shared += ["--code-server-log-level", "warning"]
    services = {
        "dagster-webserver": ["-h", HOST, "-p", str(port), "--dagster-log-level", "warning"],
        "dagster-daemon": ["run", "--log-level", "warning"],
    }
    # A shell starts a background job deaf to SIGINT, which Dagster needs in order to stop at all.
    for stop in signal.SIGINT, signal.SIGTERM:
        signal.signal(stop, signal.default_int_handler)
    started: dict[str, subprocess.Popen[bytes]] = {}
    try:
        for name, options in services.items():
            # Dagster imports from its working folder first, and the user's may have an assets/.
            started[name] = subprocess.Popen(
                [_program(name), *options, *shared],
                cwd=location.parent,
                env=daemon_environment(workspace),
            )
        while not (ended := [name for name, each in started.items() if each.poll() is not None]):
            time.sleep(0.2)
    except KeyboardInterrupt:
        return
    finally:
        _stop(list(started.values()))
    raise PrudensError(f"{ended[0]} ended with status {started[ended[0]].returncode}.")


def _program(name: str) -> str:
    """Return the path of one of Dagster's programs, from this Python's environment first."""
    if path := shutil.which(name, path=sysconfig.get_path("scripts")) or shutil.which(name):
        return str(Path(path).absolute())
    raise PrudensError(f"{name} is not found. Put the folder of Python's scripts on PATH.")


def _stop(processes: Sequence[subprocess.Popen[bytes]]) -> None:
    # Ctrl-C has reached them too, and a second signal would cut their clean-up short.
    _wait(processes, seconds=2)
    for process in processes:
        process.terminate()
    _wait(processes, _SECONDS_TO_STOP)
    for process in processes:
        process.kill()
        process.wait()


def _wait(processes: Sequence[subprocess.Popen[bytes]], seconds: float) -> None:
    deadline = time.monotonic() + seconds
    with suppress(subprocess.TimeoutExpired, KeyboardInterrupt):
        for process in processes:
            process.wait(max(0, deadline - time.monotonic()))
