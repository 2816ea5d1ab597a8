"""Has Great Expectations judge in a process of its own, so that this one never imports it."""

from __future__ import annotations

import atexit
import pickle
import pkgutil
import subprocess
import sys
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from threading import Lock
from typing import TYPE_CHECKING, Any

from prudens.faults import Fault

if TYPE_CHECKING:  # so that the other process can start before this one has loaded pandas
    import pandas as pd

    from prudens.checks.expectations import Expectation, Outcome

# Ctrl-C is this process's to handle. The other one ends when its input does.
_PROGRAM = """
import signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
if sys.argv[1] not in sys.path:
    sys.path.insert(0, sys.argv[1])
from quality.side_process import serve
serve()
"""


class SideJudge:
    """A `Judge` that answers later. Its process starts at first use, and again if it has died."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._thread = ThreadPoolExecutor(1)
        self._starting = Lock()

    def __call__(
        self, suite: str, expectations: Sequence[Expectation], rows: pd.DataFrame
    ) -> Future[list[Outcome]]:
        """Return the promise of an outcome for each expectation."""
        request = pickle.dumps((suite, expectations, rows), pickle.HIGHEST_PROTOCOL)
        return self._thread.submit(self._ask, request)

    def __reduce__(self) -> tuple[Any, ...]:
        """Have a worker run Great Expectations in its own process."""
        return pkgutil.resolve_name, ("quality.judge:judge_here",)

    def start(self) -> subprocess.Popen[bytes]:
        """Return the process, after starting it if need be. It needs seconds to get ready."""
        with self._starting:
            if self._process is None:
                packages = str(Path(__file__).parents[2])
                # With -P, no file in the working folder can stand in for a module.
                command = [sys.executable, "-P", "-c", _PROGRAM, packages]
                self._process = subprocess.Popen(
                    command, stdin=subprocess.PIPE, stdout=subprocess.PIPE
                )
                atexit.register(self.close)
            return self._process

    def close(self) -> None:
        """End the process. It holds nothing that could be lost."""
        with self._starting:
            process, self._process = self._process, None
        if process:
            atexit.unregister(self.close)
            with suppress(OSError), process:
                process.kill()

    def _ask(self, request: bytes) -> list[Outcome]:
        process = self.start()
        assert process.stdin
        assert process.stdout
        try:
            process.stdin.write(request)
            process.stdin.flush()
            outcomes: list[Outcome] = pickle.load(process.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            self.close()
            raise Fault(
                "The process that runs Great Expectations has ended, so a gate got no answer. "
                "Check that the machine has memory to spare, and try again."
            ) from None
        return outcomes
