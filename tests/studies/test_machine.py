"""A study and its computer: one that fails stops the study, and the memory does not grow."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import vrc
from tests.studies.tools import ROOM, TINY, noisy
from vrc.core.limits import check_disk, check_memory

FRAGILE = """
import os, numpy
def fragile(campaign, calls=[]):
    calls.append(1)  # the first trial succeeds, so there is something to save
    if os.path.exists("short") and len(calls) > 1:
        numpy.empty(2**58)
    return 0.75 + float(campaign.s[0, 0, 1, 0].real)
"""
CYCLIC = """
import numpy, psutil
def cyclic(campaign):
    cycle = [numpy.ones(2**20), campaign]
    cycle.append(cycle)
    print("held", psutil.Process().memory_info().rss)
    return 0.75
"""


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Run vrc in a process of its own, as a user does."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    Path("room.toml").write_text(ROOM.to_toml(), encoding="utf-8")
    Path("hungry.py").write_text(FRAGILE + CYCLIC)
    return lambda text: subprocess.run(
        [sys.executable, "-m", "vrc", *text.split()], capture_output=True, text=True, timeout=300
    )


def test_a_process_that_runs_out_of_memory_stops_and_resumes(command, cli):
    study = "study room.toml --method hungry:fragile --trials 8 --format csv --workers"
    Path("short").touch()
    done = command(f"{study} 2 --checkpoint study.npz")
    assert (done.returncode, done.stdout) == (1, "")
    message = " ".join(done.stderr.split())
    assert message.startswith("Error: The trials stopped because the computer failed")
    assert message.endswith("use fewer workers. Then run the study again to resume study.npz.")
    assert Path("study.npz").exists()
    Path("short").unlink()
    assert cli(*study.split(), 1, "--checkpoint", "study.npz") == cli(*study.split(), 1)


def test_the_memory_of_a_process_does_not_grow_with_the_trials(command):
    done = command(
        "study room.toml --method two-antenna --method hungry:cyclic --trials 16 --workers 1"
    )
    held = [int(line.split()[1]) for line in done.stderr.splitlines() if line.startswith("held")]
    assert done.returncode == 0 and len(held) == 16
    assert max(held) - max(held[:5]) < 20e6  # each cycle that is kept adds 8 MB


def system_error(code):
    def fail():
        raise OSError(code, os.strerror(code))

    return fail


@pytest.mark.parametrize(
    ("fail", "remedy"),
    [
        (lambda: bytearray(2**60), "Free some memory"),
        (lambda: check_memory("The modes", 2**60, "Use fewer."), "Free some memory"),
        (system_error(errno.ENOMEM), "Free some memory"),
        (system_error(errno.ENOSPC), "Free some disk space"),
        (lambda: check_disk(Path(), 2**70), "Free some disk space"),
        (system_error(errno.EMFILE), "Close other programs"),
        (system_error(errno.EIO), "Check the disk"),
    ],
)
def test_a_failure_of_the_computer_is_not_counted(fail, remedy, tmp_path):
    calls = []

    def fragile(campaign):
        calls.append(campaign)
        return fail() if len(calls) == 3 else noisy(campaign)

    def study(**options):
        return vrc.study(TINY, [noisy, fragile], trials=4, workers=1, **options)

    with pytest.raises(vrc.VrcError, match=f"the computer failed.*{remedy}.*resume"):
        study(checkpoint=tmp_path / "study.npz")
    resumed = study(checkpoint=tmp_path / "study.npz")
    assert len(calls) == 5 and not resumed.failures
    assert repr(resumed.figures) == repr(study().figures)


def test_a_failure_between_trials_gets_the_same_message():
    with pytest.raises(vrc.VrcError, match=r"the computer failed.*MemoryError\. Free"):
        vrc.study(TINY, noisy, trials=2, workers=1, progress=lambda *_: bytearray(2**60))


def test_a_missing_file_is_a_failure_of_the_method():
    found = vrc.study(TINY, lambda campaign: system_error(errno.ENOENT)(), trials=2, workers=1)
    assert found.failures[0].count == 2


def test_a_plan_stops_too():
    with pytest.raises(vrc.VrcError, match="the computer failed"):
        vrc.studies.plan_measurement(TINY, 0.1, lambda campaign: np.empty(2**58), workers=1)


def test_a_full_disk_keeps_the_last_checkpoint(tmp_path, monkeypatch):
    def study(trials):
        return vrc.study(TINY, noisy, trials=trials, workers=1, checkpoint=path)

    path = tmp_path / "study.npz"
    study(2)
    saved = path.read_bytes()
    monkeypatch.setattr(os, "fsync", lambda file: system_error(errno.ENOSPC)())
    with pytest.raises(vrc.VrcError, match=r"study.npz cannot be written.*Free some disk space"):
        study(4)
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == saved
