"""A real Dask cluster on loopback, under TLS, and the work that tests give it."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

from tests.processes import PATIENCE_SECONDS

ROOT = Path(__file__).parents[2]
ON_LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


def certificates(folder):
    """The environment of a cluster whose members share one self-signed certificate."""
    from distributed import Security

    made, cert, key = Security.temporary(), folder / "cert.pem", folder / "key.pem"
    cert.write_text(made.tls_ca_file)
    key.write_text(made.tls_client_key)
    files = {"CA_FILE": cert}
    for role in ("SCHEDULER", "WORKER", "CLIENT"):
        files |= {f"{role}__CERT": cert, f"{role}__KEY": key}
    return {f"DASK_DISTRIBUTED__COMM__TLS__{name}": str(path) for name, path in files.items()}


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


class Cluster:
    """Each process has a working folder of its own, whose packages hide the installed ones."""

    def __init__(self, folder):
        self.folder, self.processes = folder, {}
        self.environment = certificates(folder)

    def with_workers(self, *names):
        """These and no others. What is running already is kept."""
        if "scheduler" not in self.processes:
            self.kill(*self.processes)
            self._start_scheduler()
        self.kill(*(self.processes.keys() - {"scheduler", *names}))
        self._start_workers([name for name in names if name not in self.processes])
        return self.address

    def _start_scheduler(self):
        self.hide_prudens("scheduler")
        file = self.folder / "scheduler.json"
        file.unlink(missing_ok=True)
        self._start("scheduler", "dask_scheduler", "--port", "0", "--scheduler-file", str(file))
        wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def _start_workers(self, names):
        for name in names:
            options = "--no-nanny", "--nthreads", "1", "--local-directory", "."
            self._start(name, "dask_worker", self.address, *options)
        for name in names:
            wait_for(lambda name=name: "Registered to" in (self.folder / name / "log").read_text())

    def hide_prudens(self, name):
        (self.folder / name).mkdir(exist_ok=True)
        for package in ("pipeline", "assets", "quality", "prudens"):
            absent = f'raise ModuleNotFoundError("No module named {package!r}")'
            (self.folder / name / f"{package}.py").write_text(absent)

    def kill(self, *names):
        for name in names:
            process = self.processes.pop(name)
            process.kill()
            process.wait(PATIENCE_SECONDS)

    def _start(self, name, module, *arguments):
        (home := self.folder / name).mkdir(exist_ok=True)
        command = [sys.executable, "-m", f"distributed.cli.{module}", "--protocol", "tls"]
        with (home / "log").open("w") as log:
            self.processes[name] = subprocess.Popen(
                [*command, *ON_LOOPBACK, *arguments],
                cwd=home,
                env=os.environ | self.environment | {"PYTHONPATH": str(ROOT)},
                stdout=log,
                stderr=log,
            )


def where(number, _):
    """Every fourth takes longer, so that they finish out of turn."""
    time.sleep(0.1 if number % 4 == 0 else 0.01)
    return number, Path.cwd().name


def divide(number, divisor):
    return number / divisor


def stalling(batch, shared):
    """As `function`, but a worker whose folder holds `stall` says so there and never finishes."""
    function, shared = shared
    if Path("stall").exists():
        Path("stalled").touch()
        time.sleep(600)
    return function(batch, shared)
