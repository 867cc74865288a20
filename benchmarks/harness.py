"""What every benchmark shares. Each module has a `run()` that lists `Row`s or `Cost`s."""

import multiprocessing
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import psutil

T = TypeVar("T")


@dataclass(frozen=True)
class Row:
    """A time beside its baseline's."""

    work: str
    baseline: str
    seconds: float
    baseline_seconds: float
    target: float | None
    """The speed-up to reach, or None for a ratio that is only reported."""
    agreement: str
    """How the two answers were found to be the same. `run` raises if they are not."""

    def cells(self) -> dict[str, str]:
        ratio = self.baseline_seconds / self.seconds
        return {
            "Work": self.work,
            "Time": duration(self.seconds),
            "Baseline": self.baseline,
            "Its time": duration(self.baseline_seconds),
            "Speed-up": f"{ratio:.0f}" if ratio >= 100 else f"{ratio:.3g}",
            "Target": verdict(f"{self.target:.3g}", ratio >= self.target) if self.target else "",
            "Answers": self.agreement,
        }


@dataclass(frozen=True)
class Cost:
    """A line of figures that have no baseline, by column."""

    work: str
    figures: dict[str, str]

    def cells(self) -> dict[str, str]:
        return {"Work": self.work, **self.figures}


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.1 else f"{1000 * seconds:.3g} ms"


def verdict(target: str, met: bool) -> str:
    return f"{target}: {'met' if met else '**missed**'}"


def timed(work: Callable[[], T], repeats: int = 3) -> tuple[float, T]:
    """The best wall time of some runs, and the answer. Warm kernels up first."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        answer = work()
        times.append(time.perf_counter() - start)
    return min(times), answer


def apart(work: Callable[..., T], *arguments: object) -> T:
    """Do the work in a new process."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def peak_megabytes() -> float:
    """The most memory that this process has held, Python and its libraries included."""
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset / 1e6
    if sys.platform == "linux":  # where getrusage would count the parent's peak too
        status = Path("/proc/self/status").read_text("utf-8")
        return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
