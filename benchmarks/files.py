"""Importing a folder of Touchstone files, beside scikit-rf and `numpy.loadtxt`.

`python -m benchmarks.files` prints how often the check of the sweeps' order warns.
"""

import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import skrf

import vrc
from vrc.compute import threads
from vrc.core.notices import collect
from vrc.core.types import Complexes
from vrc.files import read_sweep
from vrc.files.order import check_order, subsample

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
    count = threads.count()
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
        with threads.limited(1):
            single = checked(ours, 2)
        scikit_rf = checked(lambda: _stacked(_by_scikit_rf, paths, points), 1)
        loadtxt = checked(lambda: _stacked(_by_loadtxt, paths, points), 2)
    work = f"Importing {files} Touchstone files of {points:,} points"
    same = "identical in complex64"
    return [
        Row(f"{work}, {count} threads", "scikit-rf", threaded, scikit_rf, 15, same),
        Row(f"{work}, {count} threads", "numpy.loadtxt", threaded, loadtxt, 6, same),
        Row(f"{work}, 1 thread", "numpy.loadtxt", single, loadtxt, None, same),
    ]


ORDER_CASES: dict[str, tuple[str, dict[str, object]]] = {
    "hill, independent angles": ("hill", {"stirrer.independent_angles": 200}),
    "hill, 12 independent angles": ("hill", {"plan.angles": 12}),
    "hill, 25 independent in a turn": ("hill", {}),
    "hill, 6 independent in a turn": ("hill", {"stirrer.independent_angles": 6}),
    "hill, independent, a band of 20 MHz": (
        "hill",
        {"stirrer.independent_angles": 200, "plan.stop": "2.22GHz"},
    ),
    "hill, 25 independent in a turn, a band of 20 MHz": ("hill", {"plan.stop": "2.22GHz"}),
    "plane-wave, independent angles": ("plane-wave", {"stirrer.independent_angles": 200}),
    "plane-wave, 25 independent in a turn": ("plane-wave", {}),
}


def order_warnings(trials: int = 100) -> None:
    """For simulated turns: the warnings in the true order, and after the sweeps are shuffled."""
    for name, (engine, changes) in ORDER_CASES.items():
        plan = {"plan.positions": 1, "plan.points": 501, "plan.angles": 72}
        scenario = vrc.sim.Scenario.load("quick").replace({**plan, **changes})
        warned, correlation = np.zeros(2, int), 0.0
        for seed in range(trials):
            with collect():
                campaign = vrc.simulate(scenario, seed=seed, engine=engine)
            x = subsample(campaign.s, campaign.measured)
            stirred = x - x.mean(axis=0)
            correlation += (np.vdot(stirred[1:], stirred[:-1]) / np.vdot(stirred, stirred)).real
            for case, sweeps in enumerate((x, np.random.default_rng(seed).permutation(x))):
                with collect() as notices:
                    check_order(sweeps, campaign.states)
                warned[case] += bool(notices)
        print(
            f"{name}: neighbours correlate at {correlation / trials:.2f}. Of {trials} turns, "
            f"{warned[0]} warn in their true order and {warned[1]} when shuffled."
        )


if __name__ == "__main__":
    order_warnings()
