"""Runs commands in real processes, forked from one that has paid for the imports.

`Forks` is the tests' end. Run as a module, this is the server, which answers a line with a line.
"""

import ctypes
import fcntl
import gc
import json
import os
import pkgutil
import resource
import select
import signal
import subprocess
import sys
import tempfile
import traceback
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from tests.processes import PATIENCE_SECONDS
from tests.warehouse.tiny import RUN, write_workspace


@dataclass
class Process:
    forks: "Forks"
    pid: int
    log: Path

    @property
    def output(self):
        return self.log.read_text()

    def wait(self):
        """Its exit status, or minus the signal that ended or stopped it."""
        status = self.forks.ask(wait=self.pid)
        assert "Traceback" not in self.output, self.output
        return status


class Forks:
    def __init__(self, logs):
        self.logs = (logs / f"{number}.log" for number in count())
        environment = {name: v for name, v in os.environ.items() if name != "DAGSTER_HOME"}
        self.server = subprocess.Popen(
            [sys.executable, "-u", "-m", __name__],
            cwd=Path(__file__).parents[2],
            env=environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def ask(self, **request):
        print(json.dumps(request, default=str), file=self.server.stdin, flush=True)
        assert select.select([self.server.stdout], [], [], PATIENCE_SECONDS)[0], request
        return json.loads(self.server.stdout.readline())

    def start(self, folder, *arguments, **faults):
        log = next(self.logs)
        log.touch()
        pid = self.ask(arguments=[*arguments, "-w", folder], log=log, faults=faults)
        return Process(self, pid, log)

    def succeed(self, folder, *arguments):
        process = self.start(folder, *arguments)
        assert process.wait() == 0, process.output
        return process.output

    def close(self):
        try:
            self.server.communicate(timeout=PATIENCE_SECONDS)
        finally:
            self.server.kill()


def _arrange(kill=None, stop=None, largest_file=None, kill_on_write=None):
    """`kill` and `stop` are a function's name and the call after which the signal comes.

    `kill_on_write` is a function's name, and the file or folder whose next write after it kills.
    """
    for place, number in (kill, signal.SIGKILL), (stop, signal.SIGSTOP):
        if place:
            _after(*place, lambda number=number: os.kill(os.getpid(), number))
    if largest_file:
        resource.setrlimit(resource.RLIMIT_FSIZE, (largest_file, largest_file))
    if kill_on_write:
        name, path = kill_on_write
        _after(name, 1, lambda: _die_on_write(path))


def _die_on_write(path):
    """Has the kernel send SIGKILL during the next write, which Python could not interrupt."""
    libc, modified = ctypes.CDLL(None), 2  # IN_MODIFY
    watch = libc.inotify_init()
    assert libc.inotify_add_watch(watch, os.fsencode(path), modified) >= 0
    fcntl.fcntl(watch, fcntl.F_SETFL, os.O_ASYNC)
    fcntl.fcntl(watch, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(watch, fcntl.F_SETSIG, signal.SIGKILL)


def _after(name, call, action):
    owner, attribute = name.rsplit(".", 1)
    function, calls = pkgutil.resolve_name(name), count(1)

    def signalling(*arguments, **options):
        result = function(*arguments, **options)
        if next(calls) == call:
            action()
        return result

    setattr(pkgutil.resolve_name(owner), attribute, signalling)


def _be_command(app, arguments, log, faults):
    status = 1
    try:
        output = os.open(log, os.O_WRONLY | os.O_APPEND)
        os.dup2(output, 1)
        os.dup2(output, 2)
        signal.alarm(120)  # a command that hangs fails its test
        _arrange(**faults)
        app(arguments, prog_name="prudens")
    except SystemExit as end:
        status = end.code or 0
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(status)


def _serve():
    from pipeline.cli import app
    from tests.conftest import run_prudens

    with tempfile.TemporaryDirectory() as folder:
        warming = run_prudens(*RUN, "-w", write_workspace(Path(folder)))
        assert warming.exit_code == 0, warming.output
    gc.freeze()
    for line in sys.stdin:
        request = json.loads(line)
        if "wait" in request:
            status = os.waitpid(request["wait"], os.WUNTRACED)[1]
            print(
                -os.WSTOPSIG(status) if os.WIFSTOPPED(status) else os.waitstatus_to_exitcode(status)
            )
        elif pid := os.fork():
            print(pid)
        else:
            _be_command(app, **request)


if __name__ == "__main__":
    _serve()
