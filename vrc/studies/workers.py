"""Where trials run: in this process, on local cores, or on a Dask cluster."""

import gc
import os
import pickle
import signal
import sys
import sysconfig
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from typing import Any

import cloudpickle
import loky

from vrc.compute.cluster import connect
from vrc.core.errors import VrcError
from vrc.core.limits import available_cpus, check_memory, format_bytes, shared_memory

from .candidates import without_partial
from .machine import MachineError, check_machine, watching_machine
from .trial import TrialJob, TrialOutcome

Tasks = Iterable[tuple[TrialJob, int]]
Runner = Callable[[Tasks], Iterator[list[TrialOutcome]]]
"""Runs trials, and gives their outcomes in the order asked."""

_AHEAD = 8
"""Trials under way or waiting for each worker. It bounds the memory that outcomes take."""

_THREADS = ("OMP", "OPENBLAS", "MKL", "NUMBA")

_PROCESS_BYTES = 2**28
"""What Python and the libraries take in each process."""


@contextmanager
def runner(workers: int | None, scheduler: Any, most: int, size: int) -> Iterator[Runner]:
    """Workers for at most `most` trials at once, each of which holds `size` bytes of sweeps."""
    if workers is not None and (scheduler is not None or workers < 1):
        raise VrcError("Give either `scheduler=...`, or `workers=...` with a number from 1.")
    place = (
        _local(_local_workers(workers, most, size)) if scheduler is None else _cluster(scheduler)
    )
    with watching_machine(), place as run:
        yield run


@contextmanager
def _local(count: int) -> Iterator[Runner]:
    if count <= 1:
        yield lambda tasks: (_trial(job, trial) for job, trial in tasks)
        return
    # Unlike multiprocessing, loky does not run the user's script again in each worker.
    threads = {f"{library}_NUM_THREADS": "1" for library in _THREADS}
    pool = loky.ProcessPoolExecutor(
        count, env=threads, initializer=_follow_parent, initargs=(os.getpid(),)
    )
    try:
        yield lambda tasks: _in_order(pool.submit, tasks, lambda: count)
    except BrokenExecutor:
        raise MachineError(
            "A worker died: it ran out of memory, or an estimator crashed it. "
            "Use fewer workers. With `workers=1`, the trials run in this process."
        ) from None
    finally:
        pool.shutdown(kill_workers=True)


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C and standard output to the parent, and end if it is killed.

    The parent passes its own process number, because it may end before this worker has started.
    """

    def is_running() -> bool:
        if sys.platform != "win32":
            return os.getppid() == parent
        import psutil  # Windows still reports the number of a parent that has ended

        return bool(psutil.pid_exists(parent))

    def watch() -> None:
        while is_running():
            time.sleep(1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.stdout = sys.stderr
    threading.Thread(target=watch, daemon=True).start()


def _local_workers(asked: int | None, most: int, size: int) -> int:
    """The number asked for. By default one for each available CPU, or as many as fit the memory."""
    if not most:
        return 0
    check_memory("One trial", size, "Use fewer frequency points or sweeps.")
    memory = shared_memory()
    # An estimator may copy its campaign once.
    fitting = max(1, (memory - _PROCESS_BYTES) // (2 * size + _PROCESS_BYTES))
    # loky knows the limit of 61 processes on Windows.
    count = min(asked or min(available_cpus(), int(loky.cpu_count()), fitting), most)
    if count * size > memory:
        raise VrcError(
            f"{count} workers would need {format_bytes(count * size)} of memory for their sweeps, "
            f"but the limit is {format_bytes(memory)}. Use `workers={fitting}`."
        )
    return count


@contextmanager
def _cluster(scheduler: Any) -> Iterator[Runner]:
    with connect(scheduler) as client:

        def submit(*call: Any) -> Any:
            return client.submit(*call, pure=False)

        # Workers may join or leave, so they are counted again as the study runs.
        yield lambda tasks: _in_order(submit, tasks, lambda: sum(client.nthreads().values()))


def _in_order(
    submit: Callable[..., Any], tasks: Tasks, workers: Callable[[], int]
) -> Iterator[list[TrialOutcome]]:
    waiting: deque[Any] = deque()
    last, packed, ahead, recount = None, b"", 0, 0
    for number, (job, trial) in enumerate(tasks):
        if job is not last:
            last, packed = job, _pack(job)
        if number >= recount:
            ahead = _AHEAD * max(workers(), 1)
            recount = number + ahead
        waiting.append(submit(_run, packed, trial))
        while len(waiting) >= ahead:
            yield waiting.popleft().result()
    while waiting:
        yield waiting.popleft().result()


def _pack(job: TrialJob) -> bytes:
    """Send the code of functions that are not installed, so a worker needs no copy of it."""
    with ExitStack() as stack:
        for module in _own_modules(job):
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        try:
            return bytes(cloudpickle.dumps(job))
        except Exception as error:
            raise VrcError(
                f"An estimator cannot be sent to the workers ({error}). Open files and connections "
                "inside the function, or use `workers=1`."
            ) from None


def _own_modules(job: TrialJob) -> Sequence[Any]:
    installed = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
    names = {
        str(getattr(without_partial(each.function), "__module__", "")) for each in job.estimators
    }
    names -= cloudpickle.list_registry_pickle_by_value()
    modules = [sys.modules[n] for n in names if n in sys.modules and n.split(".")[0] != "vrc"]
    return [m for m in modules if not str(getattr(m, "__file__", "")).startswith(installed)]


@lru_cache(maxsize=1)
def _unpack(packed: bytes) -> Any:
    try:
        return pickle.loads(packed)
    except Exception as error:
        check_machine(cause := f"{type(error).__name__}: {error}")
        raise VrcError(
            f"A worker cannot load an estimator ({cause}). Install what it imports, and the same "
            "vrc, on every worker, or use `workers=1`."
        ) from None


def _run(packed: bytes, trial: int) -> list[TrialOutcome]:
    return _trial(_unpack(packed), trial)


def _trial(job: TrialJob, trial: int) -> list[TrialOutcome]:
    outcomes = job.run(trial)
    # The collector counts objects, not bytes, so a cycle in an estimator would keep many campaigns.
    # Only young objects are searched, which takes no time.
    gc.collect(1)
    return outcomes
