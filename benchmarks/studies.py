"""A study on two workers against one, and its memory at ten times the trials."""

import psutil

import vrc
from vrc.studies import Study

from .harness import Row, timed

TRIALS = 1000


def measure(trials: int, workers: int) -> tuple[float, Study, float]:
    """The time, start of the workers included; the study; and all processes' peak megabytes."""
    me, sizes = psutil.Process(), []

    def watch(done: int, total: int) -> None:
        if done % 25 == 0:
            sizes.append(sum(p.memory_info().rss for p in [me, *me.children(recursive=True)]))

    seconds, study = timed(
        lambda: vrc.study("quick", trials=trials, workers=workers, progress=watch), repeats=1
    )
    return seconds, study, max(sizes) / 1e6


def run() -> list[Row]:
    vrc.study("quick", trials=2, workers=1)
    short, _, low = measure(TRIALS // 10, 2)
    two, shared, high = measure(TRIALS, 2)
    one, alone, _ = measure(TRIALS, 1)
    if repr(shared.figures) != repr(alone.figures):
        raise AssertionError("Two workers gave other figures than one.")
    if high > 1.1 * low:
        raise AssertionError(f"Memory grew with the trials, from {low:.0f} to {high:.0f} MB.")
    work, same = f"A study of {TRIALS} trials on `quick`, two workers", "identical figures"
    memory = f"memory is flat: {high:.0f} MB against {low:.0f} MB, all processes"
    return [
        Row(work, "one worker", two, one, 1.7, same),
        Row(
            "Ten times the trials", f"ten studies of {TRIALS // 10}", two, 10 * short, None, memory
        ),
    ]
