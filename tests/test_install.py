"""Kernels are compiled once, again after an upgrade, and without a cache where none can be kept."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import vrc
from benchmarks import first_run
from benchmarks.harness import apart


def python(code, folder, **environment):
    kept = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    done = subprocess.run(
        [sys.executable, "-B", "-c", code],
        cwd=folder,
        env=kept | environment,
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def analyse(folder):
    vrc.estimators.two_antenna(vrc.simulate("quick"))


def test_a_second_process_compiles_nothing():
    jobs = [analyse, *list(first_run.JOBS.values())[1:]]  # the demo's kernels, without its picture
    first_run.compiled(*jobs)
    assert apart(first_run.compiled, *jobs) == []


def test_an_install_with_nowhere_to_cache_still_works(tmp_path):
    # Permissions do not bind root, so a file stands where each cache folder would have to be made.
    for package in (vrc, vrc.sim, vrc.estimators):
        copy = tmp_path.joinpath(*package.__name__.split("."))
        ignore = shutil.ignore_patterns("__pycache__")
        shutil.copytree(package.__path__[0], copy, ignore=ignore, dirs_exist_ok=True)
    for init in list(tmp_path.rglob("__init__.py")):
        init.with_name("__pycache__").touch()
    (home := tmp_path / "home").touch()
    code = (
        "import numpy as np, vrc.estimators, vrc.files.sweeps.kernels, vrc.sim.engines.hill;"
        "import vrc.sim.normals as n;"
        "z = np.zeros((2, 9999), 'f'); n.draw(np.uint64(1), 0, *z);"
        "print(round(z.var(axis=1).sum()), n.draw.stats.cache_path, n.__file__)"
    )
    power, cache, *file = python(code, tmp_path, HOME=str(home), XDG_CACHE_HOME=str(home))
    assert power == "1"
    assert Path(" ".join(file)).is_relative_to(tmp_path)
    # Windows names the user's cache folder itself, whatever the environment says.
    assert cache == "None" or sys.platform == "win32"


def test_a_change_in_a_kernel_reaches_the_cached_kernels_that_call_it(tmp_path):
    head = "from vrc.compute.jit import kernel\n{}\n@kernel()\ndef {}():\n    return {}\n"
    (tmp_path / "outer.py").write_text(head.format("from inner import g", "f", "10 * g()"))
    for value in (1, 2):
        (tmp_path / "inner.py").write_text(head.format("", "g", value))
        assert python("import outer; print(outer.f())", tmp_path) == [str(10 * value)]
