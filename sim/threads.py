"""Threads for kernels and FFTs, all of which release the GIL."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numba

T = TypeVar("T")

WORTH_A_THREAD = 200_000
"""The count of values below which starting threads costs more than it saves."""


def run(work: Callable[[T], object], tasks: Sequence[T], values: int) -> None:
    """Do tasks that make this many values in all, on as many threads as numba is allowed.

    The tasks are the same however many threads there are, and so are their results.
    """
    threads = min(numba.get_num_threads(), len(tasks)) if values >= WORTH_A_THREAD else 1
    queue = iter(tasks)

    def drain() -> None:
        for task in queue:
            work(task)

    if threads == 1:
        return drain()
    with ThreadPoolExecutor(threads - 1) as pool:
        helpers = [pool.submit(drain) for _ in range(threads - 1)]
        drain()
        for helper in helpers:
            helper.result()
