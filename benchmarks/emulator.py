"""A sweep from the emulator: vrc beside scikit-rf's, a bare script, and itself unchecked."""

import logging
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pyvisa
from skrf.vi.vna.keysight import PNA
from skrf.vi.vna.rohde_schwarz import ZNA

from vrc import hw, sim
from vrc.core.types import Complexes
from vrc.hw.bench.sweep_check import SweepCheck
from vrc.hw.drivers.scpi import ScpiSettings

from .harness import Row, timed

POINTS = 10_001
REPEATS = 7
PAIRS = 200
CHECKS_MAY_ADD = 0.1

Sweep = Callable[[], Complexes]


@contextmanager
def _scikit_rf(address: str, family: str) -> Iterator[Sweep]:
    logging.getLogger("skrf.vi").setLevel(logging.ERROR)  # it has not been tried on a ZNB, it says
    vna = (ZNA if family == "rohde-schwarz" else PNA)(address)
    vna.timeout = 30_000
    # Its PNA driver exchanges S21 and S12.
    axes = (0, 1, 2) if family == "rohde-schwarz" else (0, 2, 1)
    with closing(vna._resource):
        yield lambda: vna.ch1.get_snp_network((1, 2)).s.transpose(axes)


@contextmanager
def _bare_script(address: str, family: str) -> Iterator[Sweep]:
    """The least that a ZNB needs: set up once, then one line a sweep, and no check."""
    manager = pyvisa.ResourceManager("@py")
    with manager.open_resource(address, read_termination="\n", timeout=30_000) as vna:
        vna.query("FORM REAL,64;:INIT1:CONT OFF;:CALC1:PAR:DEF:SGR 1,2;*OPC?")

        def sweep() -> Complexes:
            line = "INIT1:IMM;*WAI;:CALC1:DATA:SGR? SDAT"
            pairs = vna.query_binary_values(line, "d", container=np.array)
            return pairs.view(complex).reshape(2, 2, -1).transpose(2, 0, 1)

        yield sweep


def _cost_of_checks(bench: hw.InstrumentBench) -> tuple[float, float]:
    """The median time of a sweep with the checks of its settings and data, and without them.

    The two alternate, so that a busy machine slows both alike. Both read the error queue.
    """

    def seconds() -> float:
        began = time.perf_counter()
        bench.sweep()
        return time.perf_counter() - began

    pairs = []
    for _ in range(PAIRS):
        checked = seconds()
        with (
            patch.object(ScpiSettings, "verify", ScpiSettings.check_errors),
            patch.object(SweepCheck, "take", lambda check, sweep, _: check._valid(sweep())),
        ):
            pairs.append((checked, seconds()))
    checked, unchecked = np.median(pairs, axis=0)
    return float(checked), float(unchecked)


def run() -> list[Row]:
    """Both sides include the emulator's own work, and neither includes connecting."""
    changes = {"plan.points": POINTS, "plan.positions": 1, "analyser.noise": False}
    scenario = sim.Scenario.load("quick").replace(changes)
    plan, rows = scenario.make_plan(), []
    for family, model, client, baseline, target in (
        ("rohde-schwarz", "ZNB", _scikit_rf, "scikit-rf's ZNA driver", 1.0),
        ("keysight-pna", "PNA", _scikit_rf, "scikit-rf's PNA driver", 1.0),
        ("rohde-schwarz", "ZNB", _bare_script, "One PyVISA query, with no error check", None),
    ):
        emulator = hw.Emulator(sim.VirtualBench(scenario), plan, analyser=family)
        with emulator, tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "bench.toml")
            path.write_text(emulator.bench_toml(), encoding="utf-8")
            with closing(hw.InstrumentBench.load(path)) as bench:
                bench.prepare(plan)
                seconds, ours = timed(bench.sweep, REPEATS)
                costs = _cost_of_checks(bench) if client is _scikit_rf else None
            with client(emulator.addresses["analyser"], family) as sweep:
                baseline_seconds, theirs = timed(sweep, REPEATS)
        np.testing.assert_array_equal(ours, theirs)
        work = f"A two-port sweep of {POINTS:,} points from the emulated {model}"
        rows.append(Row(work, baseline, seconds, baseline_seconds, target, "identical values"))
        if costs:
            baseline, least = "The same without the checks", round(1 / (1 + CHECKS_MAY_ADD), 3)
            rows.append(Row(f"{work}, median", baseline, *costs, least, "the same transfers"))
    return rows
