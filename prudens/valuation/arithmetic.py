"""Keeps the last bits of a result independent of the number of threads."""

from functools import cache

from threadpoolctl import ThreadpoolController


def use_one_blas_thread() -> None:
    """Limit BLAS to one thread.

    BLAS splits its sums by thread, so a system of 100 equations solves differently on 1 and 2.

    The matrices of a close are too small to gain from threads. The limit is never lifted, because
    another quarter may be running in the same process.
    """
    _libraries().limit(limits=1, user_api="blas")


@cache
def _libraries() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401 - it brings its own BLAS, which must be loaded to be found

    return ThreadpoolController()
