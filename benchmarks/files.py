"""Importing a folder of Touchstone files, beside scikit-rf and `numpy.loadtxt`."""

import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path

import numba
import numpy as np
import skrf

import vrc
from vrc.core.types import Complexes
from vrc.files import read_sweep

from .harness import Row, timed


def _by_scikit_rf(path: Path) -> Complexes:
    network = skrf.Network()
    network.read_touchstone(str(path))
    return network.s


def _by_loadtxt(path: Path) -> Complexes:
    table = np.loadtxt(path, comments="!", skiprows=1)
    return table[:, 1:].view(complex).reshape(-1, 2, 2).transpose(0, 2, 1)


def _stacked(read: Callable[[Path], Complexes], paths: list[Path], points: int) -> Complexes:
    s = np.empty((len(paths), points, 2, 2), np.complex64)
    for row, path in enumerate(paths):
        s[row] = read(path)
    return s


def run(files: int = 864, points: int = 10_001) -> list[Row]:
    """Each side goes from files in the page cache to one complex64 array."""
    rng = np.random.default_rng(0)
    s = 0.1 * rng.standard_normal((files, points, 2, 4), np.float32).view(np.complex64)
    states = tuple(vrc.State(float(row)) for row in range(files))
    campaign = vrc.Campaign(np.linspace(2e9, 3e9, points), states, s, np.ones((2, 2), bool))
    threads = numba.get_num_threads()
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", vrc.VrcWarning)
        campaign.export(folder)
        paths = sorted(Path(folder).glob("*.s2p"))

        def ours() -> Complexes:
            # With a pattern the table of states is not used, so every check on a folder runs.
            return vrc.load(folder, pattern="sweep_{step}.s2p").s

        def checked(work: Callable[[], Complexes], repeats: int) -> float:
            seconds, answer = timed(work, repeats)
            if not np.array_equal(answer, s):
                raise AssertionError("The sweeps that were read are not those that were written.")
            return seconds

        read_sweep(paths[0])
        threaded = checked(ours, 3)
        numba.set_num_threads(1)
        try:
            single = checked(ours, 2)
        finally:
            numba.set_num_threads(threads)
        scikit_rf = checked(lambda: _stacked(_by_scikit_rf, paths, points), 1)
        loadtxt = checked(lambda: _stacked(_by_loadtxt, paths, points), 2)
    work = f"Importing {files} Touchstone files of {points:,} points"
    same = "identical in complex64"
    return [
        Row(f"{work}, {threads} threads", "scikit-rf", threaded, scikit_rf, 15, same),
        Row(f"{work}, {threads} threads", "numpy.loadtxt", threaded, loadtxt, 6, same),
        Row(f"{work}, 1 thread", "numpy.loadtxt", single, loadtxt, None, same),
    ]
