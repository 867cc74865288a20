"""Size limits, so that a wrong file or an impossible request is refused at once.

The fixed limits are far above real use. The others are those of this computer, or of the container
or SLURM job in which vrc runs.
"""

import math
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

from .errors import VrcError

MAX_POINTS = 1_000_001
MAX_PORTS = 32
MAX_STATES = 1_000_000
MAX_SWEEP_BYTES = 2**29
MAX_ARRAY_BYTES = 2**32

_SMALL_BYTES = 2**24
"""Less memory than this is granted without asking the system, which takes a millisecond."""

_ROOT = Path("/")
"""The folder that holds Linux's `proc` and `sys`."""


def sweep_bytes(sweeps: int, points: int, ports: int) -> int:
    """The size of sweeps in complex64, in memory or in a campaign file."""
    return 8 * int(sweeps) * int(points) * int(ports) ** 2


def check_size(place: object, *, points: int = 1, ports: int = 1, states: int = 1) -> None:
    """Refuse a campaign or a sweep over the limits, before anything is allocated for it."""
    for count, limit, what in (
        (points, MAX_POINTS, "frequency points"),
        (ports, MAX_PORTS, "ports"),
        (states, MAX_STATES, "sweeps"),
        (sweep_bytes(1, points, ports), MAX_SWEEP_BYTES, "bytes in one sweep"),
    ):
        if count > limit:
            raise VrcError(
                f"{place}: {count:,} {what}, over the limit of {limit:,}. "
                "Split the measurement into smaller parts."
            )


def check_array_bytes(place: object, count: int) -> None:
    """Refuse arrays that are read whole, if they are over the limit or cannot fit the memory."""
    if count > MAX_ARRAY_BYTES:
        raise VrcError(
            f"{place}: {count:,} bytes to hold in memory, over the limit of {MAX_ARRAY_BYTES:,}. "
            "Split the measurement into smaller parts."
        )
    check_memory(place, count, "Split the measurement into smaller parts.")


def check_memory(what: object, count: int, remedy: str) -> None:
    """Refuse to hold `count` more bytes if they cannot fit the memory. `remedy` is a sentence."""
    if count > _SMALL_BYTES and count > (available := available_memory()):
        raise VrcError(
            f"{what} would need {format_bytes(count)} of memory, but only "
            f"{format_bytes(available)} is available. {remedy}"
        )


def check_disk(
    path: Path, count: int, remedy: str = "Free some space, or use another disk."
) -> None:
    """Refuse to write `count` bytes to a file or folder, which need not exist, on a full disk."""
    path = path.absolute()
    for place in (path, *path.parents):
        with suppress(OSError):
            disk = shutil.disk_usage(place)
            if disk.total and count > disk.free:  # some network disks give their size as 0
                raise VrcError(
                    f"{path} would need {format_bytes(count)} of disk space, but only "
                    f"{format_bytes(disk.free)} is free. {remedy}"
                )
            return


def format_bytes(count: float) -> str:
    """A size to three digits in decimal units, such as "23 TB"."""
    count = float(f"{count:.3g}")
    units = ("bytes", "kB", "MB", "GB", "TB", "PB")
    power = sum(count >= 1000**n for n in range(1, len(units)))
    return f"{count / 1000**power:g} {units[power]}"


def available_memory() -> int:
    """The bytes that this process can still take: its tightest limit, less what it holds now.

    The limits are `shared_memory` and those of `ulimit`. What other programs hold is not
    subtracted, because the system can move it to the disk. So more than this can never fit, but
    less may still be slow.
    """
    import psutil  # here, as a small analysis starts sooner without it

    held = psutil.Process().memory_info()
    available = [shared_memory() - held.rss]
    if sys.platform != "win32":
        import resource

        in_use = {resource.RLIMIT_AS: held.vms, resource.RLIMIT_DATA: getattr(held, "data", 0)}
        for kind, used in in_use.items():
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                available.append(limit - used)
    return max(0, int(min(available)))


def shared_memory() -> int:
    """The bytes that this process and its workers may hold together.

    It is the least of the physical memory, the limit of a container, and that of a SLURM job.
    """
    import psutil

    limits = [psutil.virtual_memory().total]
    for folder in _cgroup_folders("memory"):
        limits += _numbers(folder / "memory.max") + _numbers(folder / "memory.limit_in_bytes")
    # SLURM counts in MiB, and 0 stands for all of the node.
    per_cpu = _variable("SLURM_MEM_PER_CPU") * _variable("SLURM_CPUS_ON_NODE")
    limits += [2**20 * each for each in (_variable("SLURM_MEM_PER_NODE"), per_cpu) if each]
    return int(min(limits))


def available_cpus() -> int:
    """How many CPUs this process may use, by its affinity, its container and its SLURM job."""
    if hasattr(os, "sched_getaffinity"):
        cpus = len(os.sched_getaffinity(0))
    else:
        import psutil

        windows = hasattr(psutil.Process, "cpu_affinity")
        cpus = len(psutil.Process().cpu_affinity()) if windows else os.cpu_count() or 1
    return min(cpus, _cpu_quota() or cpus, _variable("SLURM_CPUS_ON_NODE") or cpus)


@cache
def _cpu_quota() -> int | None:
    """The CPUs' worth of time that a container gets, rounded up."""
    quotas = []
    for folder in _cgroup_folders("cpu"):
        version_1 = _numbers(folder / "cpu.cfs_quota_us") + _numbers(folder / "cpu.cfs_period_us")
        match _numbers(folder / "cpu.max") or version_1:
            case [time, period]:
                quotas.append(math.ceil(time / period))
    return min(quotas, default=None)


def _cgroup_folders(controller: str) -> Iterator[Path]:
    """The folders of this process's control group, and of the groups that contain it.

    A limit may be set on any of them. A container sees its own group as the top folder.
    """
    for line in _read(_ROOT / "proc/self/cgroup").splitlines():
        _, controllers, name = line.split(":", 2)
        if not controllers or controller in controllers.split(","):  # version 2 names none
            group = PurePosixPath(name.lstrip("/"))
            for each in (group, *group.parents):
                yield _ROOT / "sys/fs/cgroup" / (controller if controllers else "") / each


def _numbers(path: Path) -> list[int]:
    """The positive numbers in a control group's file. No limit is written as "max" or -1."""
    return [int(word) for word in _read(path).split() if word.isdecimal() and int(word)]


def _read(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""


def _variable(name: str) -> int:
    """A whole number from the environment, or 0."""
    text = os.environ.get(name, "")
    return int(text) if text.isdecimal() else 0
