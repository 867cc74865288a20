"""Kernels are compiled once and again after an upgrade, and vrc runs wherever it is installed."""

import os
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import numba
import numpy as np

import vrc
from benchmarks import first_run
from benchmarks.harness import apart
from vrc.compute import jit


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
        linked = ("sim", "estimators", "hw") if package is vrc else ()  # on Windows, text files
        ignore = shutil.ignore_patterns("__pycache__", *linked)
        shutil.copytree(package.__path__[0], copy, ignore=ignore)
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


def test_a_checkout_in_which_the_links_are_text_files(tmp_path):
    root, linked = Path(__file__).parents[1], ("sim", "estimators", "hw")
    for name in ("vrc", *linked):
        skipped = shutil.ignore_patterns("__pycache__", *linked * (name == "vrc"))
        shutil.copytree(root / name, tmp_path / name, ignore=skipped)
    for name in linked:
        (tmp_path / "vrc" / name).write_text(f"../{name}")
    code = (
        "import importlib.util as u, os;"
        f"print(*(os.path.relpath(u.find_spec('vrc.' + name).origin) for name in {linked}))"
    )
    assert python(code, tmp_path) == [str(Path(name, "__init__.py")) for name in linked]


def test_a_preset_that_is_redirected_on_windows_can_be_read(tmp_path):
    command = [sys.executable, "-m", "vrc", "presets", "box"]
    printed = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    (path := tmp_path / "box.toml").write_bytes(printed)
    assert vrc.sim.Scenario.load(path) == (box := vrc.sim.Scenario.load("box"))
    # Windows PowerShell 5 reads the output in the console's code page, and saves it as UTF-16.
    path.write_bytes(printed.decode("cp850").encode("utf-16"))
    assert vrc.sim.Scenario.load(path).replace({"description": box.description}) == box


def test_a_change_in_a_kernel_reaches_the_cached_kernels_that_call_it(tmp_path):
    head = "from vrc.compute.jit import kernel\n{}\n@kernel()\ndef {}():\n    return {}\n"
    (tmp_path / "outer.py").write_text(head.format("from inner import g", "f", "10 * g()"))
    for value in (1, 2):
        (tmp_path / "inner.py").write_text(head.format("", "g", value))
        assert python("import outer; print(outer.f())", tmp_path) == [str(10 * value)]


def test_numba_is_imported_at_the_first_call_and_its_compiler_only_to_compile(tmp_path):
    (tmp_path / "lazy.py").write_text(
        "import numpy\nfrom vrc.compute.jit import kernel\n"
        "@kernel()\ndef f(n):\n    return numpy.arange(n)\n"
    )
    code = (
        "import sys, lazy; before = 'numba' in sys.modules;"
        "print(before, lazy.f(4).sum(), 'numba.np.arraymath' in sys.modules)"
    )
    first, last = jit.QUICK_START_VERSIONS
    untested = not first <= numba.version_info.short <= last
    assert python(code, tmp_path) == ["False", "6", "True"]
    assert python(code, tmp_path) == ["False", "6", str(untested)]


def use_every_kernel(folder):
    """Sweeps of each engine that is quick enough as plain Python, and an estimate from files."""
    plan = {"start": "2.2GHz", "stop": "2.22GHz", "points": 65, "angles": 4}
    stirrer = {"independent_angles": 4, "unstirred_share": 0.5}
    scenario = vrc.sim.Scenario.load("quick").replace({"plan": plan, "stirrer": stirrer})
    few_modes = {"engine": "cavity", "chamber": {"volume": 0.1, "tau": 5e-8}, "plan.points": 9}
    few_paths = {"engine": "plane-wave", "plane_wave.waves": 64, "plan.points": 9}
    campaigns = [vrc.simulate(scenario.replace(each)) for each in ({}, few_modes, few_paths)]
    campaigns[0].export(folder)
    read = vrc.load(folder)
    tau = vrc.estimators.chamber(read)["tau_s"]
    return np.concatenate([*(each.s.ravel() for each in (*campaigns, read)), tau / 2e-7])


def test_without_compiling_the_results_are_the_same(tmp_path):
    code = (
        "import warnings, numpy, tests.test_install as t;"
        "warnings.simplefilter('error', RuntimeWarning);"
        "numpy.save('plain.npy', t.use_every_kernel('plain'))"
    )
    python(code, tmp_path, NUMBA_DISABLE_JIT="1", PYTHONPATH=str(Path(__file__).parents[1]))
    with warnings.catch_warnings(action="ignore", category=vrc.VrcWarning):
        expected = use_every_kernel(tmp_path / "compiled")
    assert np.isfinite(expected).all()
    np.testing.assert_allclose(np.load(tmp_path / "plain.npy"), expected, rtol=1e-4, atol=1e-5)


def test_vrc_does_not_start_numbas_threads(tmp_path):
    # Once OpenMP has started, it kills any forked worker of the user's that runs a parallel kernel.
    code = (
        "import numba, vrc, tests.test_install as t; from vrc.compute import threads;"
        "t.use_every_kernel('sweeps'); vrc.study('quick', trials=2, workers=1);"
        "print(threads.numba_has_threads());"
        "numba.set_num_threads(1); print(threads.numba_has_threads(), threads.count())"
    )
    assert python(code, tmp_path, PYTHONPATH=str(Path(__file__).parents[1])) == [
        "False",
        "True",
        "1",
    ]
