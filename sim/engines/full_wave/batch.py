"""Many runs: on this computer's threads or on a Dask cluster, each kept as soon as it ends."""

import math
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any

from vrc.compute import threads
from vrc.core.limits import available_memory
from vrc.core.types import Floats

from . import cache
from .solver import BYTES_PER_CELL, Run, solve

_PATIENCE = 0.5
"""Seconds between looks at the workers. Windows notices Ctrl-C only between waits."""


def local_threads(shape: tuple[int, int, int]) -> int:
    """How many runs this computer takes at once. Each has a thread and a field of its own."""
    return max(1, min(threads.count(), available_memory() // (BYTES_PER_CELL * math.prod(shape))))


def records(runs: list[Run]) -> list[Floats]:
    """The record of each of a few runs, from the cache or solved now."""
    found = [cache.read(run.key, run.record_shape) for run in runs]
    missing = [run for run, record in zip(runs, found, strict=True) if record is None]
    solved = dict(solve_all(missing, runs[0].layout.shape)) if missing else {}
    return [solved[run.key] if r is None else r for run, r in zip(runs, found, strict=True)]


def solve_all(
    runs: Iterable[Run], shape: tuple[int, int, int], scheduler: Any = None
) -> Iterator[tuple[str, Floats]]:
    """Solve and keep the runs, and give the key and the record of each as it ends."""
    cache.check_writable()
    waiting: dict[Future[Floats], str] = {}

    def collect(leave: int) -> Iterator[tuple[str, Floats]]:
        while len(waiting) > leave:
            for future in wait(waiting, _PATIENCE, FIRST_COMPLETED).done:
                key, record = waiting.pop(future), future.result()
                cache.write(key, record)
                yield key, record

    with _threads(shape) if scheduler is None else _cluster(scheduler) as (submit, workers):
        try:
            for run in runs:
                waiting[submit(run)] = run.key
                yield from collect(2 * max(workers(), 1))
            yield from collect(0)
        finally:
            for future in waiting:
                future.cancel()


Workers = Iterator[tuple[Callable[[Run], Future[Floats]], Callable[[], int]]]
"""A function that starts a run, and one that counts the workers."""


@contextmanager
def _threads(shape: tuple[int, int, int]) -> Workers:
    count, stop = local_threads(shape), threading.Event()
    with ThreadPoolExecutor(count) as pool:
        try:
            yield lambda run: pool.submit(solve, run, stop), lambda: count
        finally:
            stop.set()


@contextmanager
def _cluster(scheduler: Any) -> Workers:
    from vrc.compute.cluster import connect

    with connect(scheduler) as client:
        pool: Executor = client.get_executor(pure=False)
        try:
            yield lambda run: pool.submit(solve, run), lambda: sum(client.nthreads().values())
        finally:
            pool.shutdown(wait=False)
