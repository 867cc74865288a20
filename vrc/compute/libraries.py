"""One thread for the numerical libraries, whose rounding depends on their number of threads."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

import numba
import scipy.linalg  # noqa: F401  It loads SciPy's own BLAS, so that `_libraries` finds it.
from threadpoolctl import ThreadpoolController

from . import threads


@contextmanager
def one_thread() -> Iterator[None]:
    """Run vrc, numba, OpenMP and the BLAS on the calling thread alone."""
    with ExitStack() as stack:
        stack.enter_context(threads.limited(1))
        stack.enter_context(one_blas_thread)
        stack.enter_context(_libraries("openmp").limit(limits=1))
        if threads.numba_has_threads():
            stack.callback(numba.set_num_threads, numba.get_num_threads())
            numba.set_num_threads(1)
        yield


class _BlasLimit:
    """The BLAS has one setting for the whole process, and none for a single thread.

    So the first thread that enters sets the limit, and the last one that leaves restores it.
    """

    def __init__(self) -> None:
        self._lock, self._restore, self._users = threading.Lock(), ExitStack(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._restore.enter_context(_libraries("blas").limit(limits=1))
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._restore.close()


one_blas_thread = _BlasLimit()


@cache
def _libraries(kind: str) -> ThreadpoolController:
    """The search for loaded libraries takes milliseconds, so it is done once."""
    return ThreadpoolController().select(user_api=kind)
