"""Faults of the computer, on real processes: full disks, kills, rivals and damaged caches."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import vrc
from tests.files.samples import full_campaign
from vrc.core.notices import collect
from vrc.sim.engines.full_wave import cache

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX limits and signals")


def start(code, folder, *arguments, **environment):
    paths = os.pathsep.join([str(Path(__file__).parents[1]), str(folder)])
    return subprocess.Popen(
        [sys.executable, "-B", "-c", code, *map(str, arguments)],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": paths} | environment,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        encoding="utf-8",
    )


def run(code, folder, *arguments, **environment):
    process = start(code, folder, *arguments, **environment)
    out, err = process.communicate(timeout=300)
    return process.returncode, out, err


def names(folder):
    return sorted(file.name for file in folder.iterdir())


LIMITED = """
import resource, sys
from vrc.cli import main
from vrc.files.folders import spool
spool.MEMORY_BYTES = 1
for job in sys.argv[1:]:
    limit, *command = job.split()
    resource.setrlimit(resource.RLIMIT_FSIZE, (int(limit), resource.RLIM_INFINITY))
    try:
        main(command)
    except SystemExit as stop:
        print(stop.code)
"""


@posix
def test_a_write_that_fails_at_any_byte_gives_one_message_and_leaves_the_old_file(tmp_path):
    full_campaign().save(tmp_path / "run.h5").export(tmp_path / "sweeps")
    (tmp_path / "old.h5").write_text("old")
    (temporary := tmp_path / "temporary").mkdir()
    size = (tmp_path / "run.h5").stat().st_size
    jobs = {
        f"{n} import run.h5 -o old.h5 --force": "old.h5" for n in [*range(0, size, 997), size - 1]
    }
    jobs |= {f"{n} export run.h5 -o out": "out" for n in (100, 5000)}
    jobs |= {"100 show sweeps": temporary}
    code, out, err = run(LIMITED, tmp_path, *jobs, TMPDIR=str(temporary))
    assert (code, out.split()) == (0, ["1"] * len(jobs)), err
    errors = [line for line in err.splitlines() if not line.startswith("Read ")]
    for place, error in zip(jobs.values(), errors, strict=True):
        assert error.startswith(f"Error: {place}: could not be written (File too large). ")
    assert names(tmp_path) == ["old.h5", "run.h5", "sweeps", "temporary"]
    assert (tmp_path / "old.h5").read_text() == "old"


@posix
def test_caches_on_a_full_disk(tmp_path):
    (tmp_path / "own.py").write_text(KERNEL)
    code = (
        "import resource, numpy, own; from vrc.sim.engines.full_wave import cache;"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500));"
        "print(own.f(2.0)); cache.write('a.npy', numpy.zeros(9999))"
    )
    _, out, err = run(code, tmp_path, VRC_FULL_WAVE_CACHE="records", NUMBA_CACHE_DIR="kernels")
    assert out == "2469.0\n"
    assert "cannot keep its solutions in records (File too large)" in err.splitlines()[-1]
    assert [file.name for file in tmp_path.rglob("*") if file.is_file()] == ["own.py"]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a disk that is always full")
def test_redirected_output_on_a_full_disk():
    with Path("/dev/full").open("w") as full:
        command = [sys.executable, "-m", "vrc", "presets", "quick"]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True, check=False)
    (message,) = done.stderr.splitlines()
    assert done.returncode == 1
    assert message.startswith("Error: Standard output: could not be written (No space")


# The process waits just before the system call that gives the draft its name.
RIVAL = """
import os, sys
from vrc.cli import main
def wait(event, arguments, waited=[]):
    if event in ("os.rename", "os.link") and "result" in str(arguments[1]) and not waited:
        waited.append(print("ready", flush=True) or input())
sys.addaudithook(wait)
main(sys.argv[1:])
"""


@pytest.mark.parametrize(
    ("command", "made"), [("import", False), ("export", False), ("export", True)]
)
def test_of_two_writers_only_one_succeeds(tmp_path, cli, command, made):
    full_campaign().save(source := tmp_path / "run.h5").export(tmp_path / "kernels")
    result = tmp_path / "result"
    if made:
        result.mkdir()
    slow = start(RIVAL, tmp_path, command, source, "-o", result, "--volume", 1)
    assert slow.stdout.readline() == "ready\n"
    assert cli(command, source, "-o", result, "--volume", 2)[0] == 0
    _, err = slow.communicate("\n")
    assert slow.returncode == 1
    assert "exists now" in err and ".vrc-" not in err
    assert vrc.load(result).volume == 2
    assert vrc.load((result if made else tmp_path) / "result-new-1").volume == 1


PAUSED = """
import sys, time
from vrc.cli import main
from vrc.files.folders import state_table
state_table.write = lambda *_: print("ready", flush=True) or time.sleep(200)
main(sys.argv[1:])
"""


@pytest.mark.parametrize("made", [False, True])
def test_a_killed_export_leaves_nothing_in_the_way(tmp_path, cli, made):
    full_campaign().save(source := tmp_path / "run.h5")
    out = tmp_path / "out"
    if made:
        out.mkdir()
    process = start("import os; print(os.getpid())" + PAUSED, tmp_path, "export", source, "-o", out)
    pid = int(process.stdout.readline())  # on Windows, `process` only starts the real one
    assert process.stdout.readline() == "ready\n"
    os.kill(pid, getattr(signal, "SIGKILL", signal.SIGTERM))
    process.communicate()
    assert list(tmp_path.rglob(".*"))
    assert ("it is empty" if made else "no such file") in cli("show", out)[2]
    assert cli("export", source, "-o", out)[0] == 0
    assert not list(tmp_path.rglob(".*"))
    assert len(vrc.load(out)) == len(full_campaign())


@posix
def test_a_terminated_export_removes_its_draft(tmp_path):
    full_campaign().save(tmp_path / "run.h5")
    process = start(PAUSED, tmp_path, "export", "run.h5", "-o", "out")
    assert process.stdout.readline() == "ready\n"
    process.terminate()
    assert process.communicate()[1].splitlines()[-1] == "Stopped."
    assert (process.returncode, names(tmp_path)) == (130, ["run.h5"])


SWALLOWED = """
import ctypes, signal, sys, time
from vrc.cli import main, simulate
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts without it
def press():
    signal.raise_signal(signal.SIGINT)
class Destructor:
    def __del__(self):
        press()
def careless():
    try:
        press()
    except BaseException:
        pass
def converted():
    try:
        press()
    except BaseException:
        raise ImportError("not loaded")
def presets():
    place()
    for _ in range(steps):
        time.sleep(0.01)
    print("finished" * bool(steps), end="")
simulate.presets = presets
for place, steps in [
    (Destructor, 999), (ctypes.CFUNCTYPE(None)(press), 999), (careless, 999), (converted, 999),
    (Destructor, 0),
]:
    try:
        main(["presets"])
    except SystemExit as stop:
        print(stop.code)
"""


def test_ctrl_c_is_not_lost_wherever_it_arrives(tmp_path):
    code, out, err = run(SWALLOWED, tmp_path)
    assert (code, out.split()) == (0, ["130"] * 5), err
    assert [line[:7] for line in err.splitlines()] == ["Stopped"] * 5


KERNEL = "from vrc.compute.jit import kernel\n@kernel()\ndef f(x):\n    return 1234.5 * x\n"

DAMAGED = """
import importlib, pathlib, struct, own
def call():
    f = importlib.reload(own).f
    print(f(2.0), len(f.stats.cache_misses))
call()
for damage in (
    lambda data: data.replace(struct.pack("d", 1234.5), struct.pack("d", 1.0)),
    lambda data: data[: len(data) // 2],
    lambda data: bytes(len(data)),
    lambda data: b"",
):
    for file in pathlib.Path("kernels").rglob("*.nb?"):
        file.write_bytes(damage(file.read_bytes()))
    call()
    call()
"""


def test_a_damaged_kernel_is_compiled_again_and_kept(tmp_path):
    (tmp_path / "own.py").write_text(KERNEL)
    code, out, err = run(DAMAGED, tmp_path, NUMBA_CACHE_DIR="kernels")
    assert (code, err) == (0, "")
    assert out.splitlines() == ["2469.0 1", *["2469.0 1", "2469.0 0"] * 4]


def test_a_full_wave_record_with_any_wrong_byte_is_not_used(tmp_path, monkeypatch):
    monkeypatch.setenv(cache.VARIABLE, str(tmp_path))
    cache.write("a.npy", record := np.arange(6, dtype="f4").reshape(3, 2))
    cache.write("b.npy", record + 1)
    np.testing.assert_array_equal(cache.read("a.npy", (None, 2)), record)
    whole = (tmp_path / "a.npy").read_bytes()
    flipped = [whole[:n] + bytes([whole[n] ^ 1]) + whole[n + 1 :] for n in range(len(whole))]
    for damaged in (*flipped, b"", whole[:-32], (tmp_path / "b.npy").read_bytes()):
        (tmp_path / "a.npy").write_bytes(damaged)
        with collect() as notices:
            assert cache.read("a.npy", (None, 2)) is None
        assert [notice.code for notice in notices] == ["full-wave-damaged-record"]
