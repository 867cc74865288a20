"""What every benchmark shares. Each module has `run() -> list[Row]`."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class Row:
    """One line of the table in docs/benchmarks.md."""

    work: str
    baseline: str
    seconds: float
    baseline_seconds: float
    target: float | None
    """The speed-up to reach, or None for a ratio that is only reported."""
    agreement: str
    """How the two answers were found to be the same. `run` raises if they are not."""


def timed(work: Callable[[], T], repeats: int = 3) -> tuple[float, T]:
    """The best wall time of some runs, and the answer. Warm kernels up first."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        answer = work()
        times.append(time.perf_counter() - start)
    return min(times), answer
