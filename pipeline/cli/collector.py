"""Keeps Python's garbage collector off the million objects that the libraries bring."""

import atexit
import gc
import sys

_MODULES_PER_FREEZE = 10
_NEW_OBJECTS_PER_SEARCH = 20_000  # Python's own 700 has a small run search 1,500 times


def skip_imported_objects() -> None:
    """Stop the garbage collector from searching the objects that imports create.

    They live as long as the process, and searching them for cycles costs a run seconds.

    Objects are set aside only while modules are being imported, so what later batches of policies
    leave behind is still collected.
    """
    modules = 0

    def freeze_after_imports(phase: str, _: object) -> None:
        nonlocal modules
        if phase == "start" and len(sys.modules) >= modules + _MODULES_PER_FREEZE:
            modules = len(sys.modules)
            gc.freeze()

    gc.set_threshold(_NEW_OBJECTS_PER_SEARCH)
    gc.callbacks.append(freeze_after_imports)
    atexit.register(gc.freeze)
    atexit.register(gc.callbacks.remove, freeze_after_imports)
