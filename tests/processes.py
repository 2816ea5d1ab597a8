"""Limits on waiting for other processes, so that a hang fails its test."""

import subprocess
from contextlib import contextmanager

PATIENCE_SECONDS = 600


@contextmanager
def started(command, **options):
    """Yields a process. Popen's own `with` would wait for ever for one that does not end."""
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
            if process.stdin:
                process.stdin.close()
            process.wait(PATIENCE_SECONDS)
        finally:
            process.kill()
