"""Threads for kernels, FFTs and reading, all of which release the GIL.

There are as many as numba is allowed. Tasks, and so results, do not depend on their number.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

import numba

T = TypeVar("T")
R = TypeVar("R")

# Below these counts of values, starting threads or passing the GIL costs more than it saves.
MIN_WORK = 200_000
MIN_TASK = 10_000

MAX_READERS = 8
"""Each thread of `in_order` holds a file or a chunk, so this bounds the memory."""


def run(work: Callable[[T], object], tasks: Sequence[T], values: int) -> None:
    """Do short tasks in any order. They make this many values in all."""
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


def in_order(work: Callable[[T], R], items: Iterable[T], worthwhile: bool = True) -> Iterator[R]:
    """`map` on threads, which runs only a little ahead, so that results do not pile up."""
    threads = min(numba.get_num_threads(), MAX_READERS) if worthwhile else 1
    if threads == 1:
        yield from map(work, items)
        return
    with ThreadPoolExecutor(threads) as pool:
        waiting: deque[Future[R]] = deque()
        for item in items:
            waiting.append(pool.submit(work, item))
            if len(waiting) > 2 * threads:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
