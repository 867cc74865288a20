"""Threads for kernels, FFTs and reading, all of which release the GIL.

Results do not depend on the number of threads, because the division into tasks does not.
"""

import os
import sys
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from vrc.core.limits import available_cpus

T = TypeVar("T")
R = TypeVar("R")

# Below these counts of values, starting threads or passing the GIL costs more than it saves.
MIN_WORK = 200_000
MIN_TASK = 10_000

MAX_READERS = 8
"""Each thread of `in_order` holds a file or a chunk, so this bounds the memory."""

_limit: ContextVar[int | None] = ContextVar("threads", default=None)


def count() -> int:
    """How many threads to use: one for each available CPU, unless the user asks for fewer.

    The user does so with NUMBA_NUM_THREADS or `numba.set_num_threads`. Within `limited`, its number
    holds instead.
    """
    if (limit := _limit.get()) is not None:
        return limit
    # Asking numba would start its threads. With OpenMP, that kills workers that are forked later.
    if numba_has_threads():
        return max(1, min(int(sys.modules["numba"].get_num_threads()), available_cpus()))
    asked = os.environ.get("NUMBA_NUM_THREADS", "").strip()
    return max(1, min(int(asked), available_cpus())) if asked.isdecimal() else available_cpus()


@contextmanager
def limited(threads: int) -> Iterator[None]:
    """Use this many threads for the work that this thread starts. Others are not affected."""
    token = _limit.set(threads)
    try:
        yield
    finally:
        _limit.reset(token)


def numba_has_threads() -> bool:
    """Whether the user's code has started numba's threading layer. vrc never starts it."""
    try:
        sys.modules["numba"].threading_layer()
    except (KeyError, AttributeError, ValueError):  # not imported, being imported, or not started
        return False
    return True


def run(work: Callable[[T], object], tasks: Sequence[T], values: int) -> None:
    """Do short tasks in any order. `values` is how many numbers they compute in total."""
    worthwhile = values >= max(MIN_WORK, MIN_TASK * len(tasks))
    threads = min(count(), len(tasks)) if worthwhile else 1
    queue = iter(tasks)

    def drain() -> None:
        try:
            for task in queue:
                work(task)
        finally:
            deque(queue, 0)  # after an error or Ctrl-C, the other threads find no more tasks

    if threads <= 1:
        return drain()
    with ThreadPoolExecutor(threads - 1) as pool:
        helpers = [pool.submit(drain) for _ in range(threads - 1)]
        drain()
        for helper in helpers:
            helper.result()


def in_order(
    work: Callable[[T], R], items: Iterable[T], worthwhile: bool = True
) -> Generator[R, None, None]:
    """`map` on threads. It works only a few items ahead, so that results take little memory."""
    threads = min(count(), MAX_READERS) if worthwhile else 1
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
