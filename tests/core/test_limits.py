"""The limits of a computer, a container and a SLURM job, read from mock files and variables."""

import os
import shutil
import sys
from types import SimpleNamespace

import psutil
import pytest

from vrc import VrcError
from vrc.core import limits

GIB = 2**30


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """A computer with 64 GiB and 16 CPUs, in which this process holds 1 GiB."""
    for name in [name for name in os.environ if name.startswith("SLURM_")]:
        monkeypatch.delenv(name)
    held = SimpleNamespace(rss=GIB, vms=3 * GIB, data=2 * GIB)
    monkeypatch.setattr(psutil.Process, "memory_info", lambda _: held)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(total=64 * GIB))
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    monkeypatch.setattr(limits, "_ROOT", tmp_path)
    monkeypatch.setattr(limits, "_cpu_quota", limits._cpu_quota.__wrapped__)

    def set_up(groups, files):
        files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
        for name, text in {"proc/self/cgroup": groups, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    return set_up


def test_without_control_groups_the_computer_is_the_limit(machine):
    assert limits.shared_memory() == 64 * GIB
    assert (limits.available_memory(), limits.available_cpus()) == (63 * GIB, 16)


@pytest.mark.parametrize(
    ("groups", "files", "gib", "cpus"),
    [
        ("0::/", {"memory.max": "max", "cpu.max": "max 100000"}, 64, 16),
        ("0::/", {"memory.max": 4 * GIB, "cpu.max": "250000 100000"}, 4, 3),
        (
            "0::/job/step",  # the limit is on a group above this process's own
            {"job/memory.max": 2 * GIB, "job/step/memory.max": "max", "job/cpu.max": "50 100"},
            2,
            1,
        ),
        (
            "4:memory:/docker/a\n2:cpu,cpuacct:/docker/a",  # a container sees only its own group
            {
                "memory/memory.limit_in_bytes": 8 * GIB,
                "cpu/cpu.cfs_quota_us": 400,
                "cpu/cpu.cfs_period_us": 100,
            },
            8,
            4,
        ),
        (
            "4:memory:/a\n2:cpu:/a\n0::/",
            {
                "memory/a/memory.limit_in_bytes": 2**63 - 4096,
                "memory/other/memory.limit_in_bytes": GIB,
                "cpu/a/cpu.cfs_quota_us": -1,
                "cpu/a/cpu.cfs_period_us": 100,
            },
            64,
            16,
        ),
    ],
)
def test_control_groups(machine, groups, files, gib, cpus):
    machine(groups, files)
    assert (limits.available_memory(), limits.available_cpus()) == ((gib - 1) * GIB, cpus)


@pytest.mark.parametrize(
    ("variables", "gib", "cpus"),
    [
        ({"MEM_PER_NODE": "4096"}, 4, 16),
        ({"MEM_PER_CPU": "2048", "CPUS_ON_NODE": "3"}, 6, 3),
        ({"MEM_PER_NODE": "0", "CPUS_ON_NODE": "many"}, 64, 16),
    ],
)
def test_slurm(machine, monkeypatch, variables, gib, cpus):
    for name, value in variables.items():
        monkeypatch.setenv(f"SLURM_{name}", value)
    assert (limits.shared_memory(), limits.available_cpus()) == (gib * GIB, cpus)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no ulimit")
@pytest.mark.parametrize(("kind", "gib"), [("RLIMIT_AS", 5), ("RLIMIT_DATA", 6)])
def test_ulimit_binds_each_process_alone(machine, monkeypatch, kind, gib):
    import resource

    soft = {getattr(resource, kind): 8 * GIB}
    monkeypatch.setattr(resource, "getrlimit", lambda k: (soft.get(k, resource.RLIM_INFINITY), -1))
    assert (limits.available_memory(), limits.shared_memory()) == (gib * GIB, 64 * GIB)


def test_windows_has_its_own_affinity(machine, monkeypatch):
    monkeypatch.delattr(os, "sched_getaffinity")
    monkeypatch.setattr(psutil.Process, "cpu_affinity", lambda _: [0, 2, 4], raising=False)
    assert limits.available_cpus() == 3


def test_refusals_give_both_sizes(machine, tmp_path, monkeypatch):
    limits.check_memory("This", 63 * GIB, "Use less.")
    with pytest.raises(
        VrcError, match=r"This would need 68.7 GB .* 67.6 GB is available. Use less"
    ):
        limits.check_memory("This", 64 * GIB, "Use less.")
    with pytest.raises(VrcError, match="h5 would need 999 PB of disk space"):
        limits.check_disk(tmp_path / "new" / "run.h5", 999 * 10**15)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(total=0, free=0))
    limits.check_disk(tmp_path, GIB)  # a disk that does not know its size is given a chance


def test_sizes_are_rounded_before_their_unit_is_chosen():
    sizes = [limits.format_bytes(n) for n in (0, 999, 999_700, 23.04e12)]
    assert sizes == ["0 bytes", "999 bytes", "1 MB", "23 TB"]
