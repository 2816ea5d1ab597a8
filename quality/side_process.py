"""The other end of `prudens.checks.side_judge`: answers each request on its standard input."""

import gc
import os
import pickle
import sys
from contextlib import suppress


def serve() -> None:
    """Judge one suite after another, until the process that started this one is gone."""
    answers = os.fdopen(os.dup(1), "wb", buffering=0)
    os.dup2(2, 1)  # so that nothing that a library prints is taken for an answer
    gc.disable()  # Searching the imports' objects for cycles would double the time to get ready.
    # Great Expectations runs without SQLAlchemy, which is slow to load and of no use on a frame.
    sys.modules["sqlalchemy"] = None  # type: ignore[assignment]
    from quality.judge import batch_definition, validate

    batch_definition()
    gc.freeze()
    gc.enable()
    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        while True:
            answer = memoryview(pickle.dumps(validate(*pickle.load(sys.stdin.buffer))))
            while answer:
                answer = answer[answers.write(answer) :]
