"""One sweep from the emulator: our driver beside scikit-rf's, and beside a bare PyVISA script."""

import logging
import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
import pyvisa
from skrf.vi.vna.keysight import PNA
from skrf.vi.vna.rohde_schwarz import ZNA

from vrc import hw, sim
from vrc.core.types import Complexes

from .harness import Row, timed

POINTS = 10_001
REPEATS = 7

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
            with client(emulator.addresses["analyser"], family) as sweep:
                baseline_seconds, theirs = timed(sweep, REPEATS)
        np.testing.assert_array_equal(ours, theirs)
        work = f"A two-port sweep of {POINTS:,} points from the emulated {model}"
        rows.append(Row(work, baseline, seconds, baseline_seconds, target, "identical values"))
    return rows
