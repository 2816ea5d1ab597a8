"""A tiny made-up workspace that builds one curve, a webhook's other end, and services."""

import json
import os
import signal
import subprocess
import threading
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from prudens.quarter import Quarter
from prudens.workspace import Workspace
from tests.processes import PATIENCE_SECONDS

SECRET = "made-up-token"

SETTINGS = """\
[undertaking]
name = "Made-up Life"
country = "AT"
currency = "EUR"
made_up = true

[curves.EUR]
source = "zeros"
cra_bp = 10
ufr = 0.033

[operation]
until = "curves"
"""


def tiny_workspace(folder, operation=""):
    (folder / "inputs").mkdir(parents=True)
    (folder / "prudens.toml").write_text(SETTINGS + operation)
    return Workspace.at(folder)


def write_rates(folder, quarter, rate=0.03):
    day = Quarter.parse(str(quarter)).last_day
    rows = [f"{day},EUR,zero,{tenor},{rate}\n" for tenor in (1, 2, 5, 10, 15, 20)]
    folder.mkdir(exist_ok=True)
    (folder / "rates.csv").write_text("date,currency,instrument,tenor,rate\n" + "".join(rows))


def deliver(workspace, quarter, rate=0.03):
    write_rates(workspace.inputs / str(quarter), quarter, rate)


@contextmanager
def webhook(status=200):
    """Yields its URL and the messages that it has received. With no status, it never answers."""
    received, over = [], threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            received.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            if status is None:
                over.wait(PATIENCE_SECONDS)
                return
            self.send_response(status)
            self.send_header("Location", "/elsewhere")
            self.end_headers()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/{SECRET}", received
        finally:
            over.set()
            server.shutdown()


@contextmanager
def service(command, environment, folder, log):
    """Yields the process and a way to wait while it lives. Ends it and all that it started."""
    with log.open("w") as output:
        process = subprocess.Popen(
            command,
            env=environment,
            cwd=folder,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )

    def wait_until(condition):
        deadline = time.monotonic() + 300
        while not condition():
            assert process.poll() is None, log.read_text()
            assert time.monotonic() < deadline, log.read_text()
            time.sleep(0.25)

    try:
        yield process, wait_until
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait(PATIENCE_SECONDS)
