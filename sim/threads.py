"""Threads for kernels and FFTs, all of which release the GIL."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numba

T = TypeVar("T")

# Below these counts of values, starting threads or passing the GIL costs more than it saves.
MIN_WORK = 200_000
MIN_TASK = 10_000


def run(work: Callable[[T], object], tasks: Sequence[T], values: int) -> None:
    """Do tasks that make this many values in all, on as many threads as numba is allowed.

    The tasks are the same however many threads there are, and so are their results.
    """
    worthwhile = values >= max(MIN_WORK, MIN_TASK * len(tasks))
    threads = min(numba.get_num_threads(), len(tasks)) if worthwhile else 1
    queue = iter(tasks)

    def drain() -> None:
        for task in queue:
            work(task)

    if threads <= 1:
        return drain()
    with ThreadPoolExecutor(threads - 1) as pool:
        helpers = [pool.submit(drain) for _ in range(threads - 1)]
        drain()
        for helper in helpers:
            helper.result()
