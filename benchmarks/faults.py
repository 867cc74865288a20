"""Inject seeded faults into many measurements on the emulator, and audit every sweep that is kept.

Each measurement runs in a process of its own, which is killed now and then. When it stops with an
error, an operator does what the message asks, and resumes it. Everything stays on loopback.
"""

import argparse
import itertools
import multiprocessing
import tempfile
import threading
import warnings
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np

import vrc
from vrc import hw
from vrc.core.types import Complexes
from vrc.files import journal
from vrc.hw.bench import session
from vrc.hw.emulator import ANALYSERS, MOTORS, SWITCHES
from vrc.hw.emulator.instrument import LINK_FAULTS, Fault
from vrc.hw.emulator.motors import EmulatedMotor

from .pages import fill, table

PLAN = vrc.Plan.turns(1e9, 2e9, 41, angles=6, positions=[(0, 0), (1, 0)], loads=["open", "short"])
FIRST_SEED = 100_000
"""The drivers were developed with seeds below 1,000, and the tests use those."""
FAULTS_IN_A_RUN, MOST_KILLS = 12, 4
MOST_STARTS, LONGEST_WAIT_SECONDS = 100, 120
LINES_BEFORE_A_KILL = 250
OPERATIONS = {"analyser": 100, "stirrer": 12, "antenna-1": 2, "switch": 24}
"""About how many operations each device makes in a run."""
SETTINGS = ("start", "stop", "points", "type", "bandwidth", "power", "output", "averaging")
GROUPS = {
    "Process killed": ["kill"],
    "Reply dropped, cut short or late": list(LINK_FAULTS),
    "Analyser, controller or switch reset": ["reset"],
    "Analyser setting changed": [
        *("start", "points", "logarithmic", "bandwidth", "power", "rf-off", "averaging"),
        *("continuous", "byte-order", "trace"),
    ],
    "Correction switched off, or calibration replaced": ["correction", "calibration"],
    "Trigger lost, sweep aborted, zero data or hardware error": [
        *("trigger", "abort", "zeros", "error")
    ],
    "Motor stalled, moved by hand, or its zero lost": ["stall", "jog", "zero"],
    "Switch stuck": ["stick"],
}
_FORKS = "forkserver" in multiprocessing.get_all_start_methods()
PROCESSES: Any = multiprocessing.get_context("forkserver" if _FORKS else "spawn")
PRELOADED = ["vrc.hw", "pyvisa_py"]
"""What is imported once, and not again in each process."""


class RecordingChamber(vrc.Bench):
    """A chamber whose sweeps all differ. It notes the true state and settings of each."""

    def __init__(self, seed: int) -> None:
        self._rng = np.random.default_rng(seed)
        self.settings_are_right: Callable[[], bool] = lambda: False
        self.taken: dict[bytes, tuple[vrc.State, bool]] = {}

    def prepare(self, plan: vrc.Plan) -> vrc.Campaign:
        self._points = plan.points
        return vrc.Campaign.header(plan.frequency, np.ones((2, 2), bool))

    def move(self, state: vrc.State) -> None:
        self._state = state

    def sweep(self) -> Complexes:
        s = self._rng.normal(size=(self._points, 2, 4)).astype(np.float32).view(np.complex64)
        self.taken[s.tobytes()] = (self._state, self.settings_are_right())
        return s


@dataclass
class Audit:
    """What happened in some runs, and what went wrong."""

    faults: Counter[str] = field(default_factory=Counter)
    counts: Counter[str] = field(default_factory=Counter)

    def add(self, other: "Audit") -> None:
        self.faults.update(other.faults)
        self.counts.update(other.counts)

    @property
    def wrong(self) -> int:
        return sum(self.counts[k] for k in ("lost", "state", "setting", "data", "unfinished"))


def _measure(bench: Path, output: Path, homed: bool, pipe: Connection) -> None:
    """The process that is killed. It reports each finished sweep, and any error."""
    warnings.simplefilter("ignore")
    session.LONGEST_PAUSE_SECONDS = 0
    try:
        instruments = hw.InstrumentBench.load(bench)
        report = lambda done, _: pipe.send(done)  # noqa: E731
        hw.measure(instruments, PLAN, output, resume=True, homed=homed, progress=report)
    except vrc.VrcError as error:
        pipe.send(str(error))


class FaultyRun:
    """One measurement, on instruments and with faults that its seed chooses."""

    def __init__(self, seed: int) -> None:
        self._rng = rng = np.random.default_rng(seed)
        kinds = {"analyser": ANALYSERS, "motors": MOTORS, "switch": SWITCHES}
        chosen: dict[str, Any] = {key: str(rng.choice(list(kind))) for key, kind in kinds.items()}
        self.chamber, self.audit = RecordingChamber(seed), Audit()
        self.emulator = hw.Emulator(self.chamber, PLAN, **chosen)
        self._devices: dict[str, Any] = self.emulator._devices
        self._vna = vna = self._devices["analyser"]
        names = [k for k in vna.values if k.startswith((*SETTINGS, "corrected", "calibration"))]
        self.chamber.settings_are_right = lambda: all(
            vna.values[k] == vna.defaults[k] for k in names
        )
        # A controller that can lose its zero must be declared so, as templates are by default.
        self._keeps_zero = self._devices["stirrer"].driver != "template" and rng.random() < 0.5
        self._kills = int(rng.integers(MOST_KILLS + 1))
        self._choose_faults()
        self._child: Any = None
        self._countdown = itertools.count(1)
        for device in self._devices.values():
            device.answer = self._counting(device.answer)
            if isinstance(device, EmulatedMotor) and "zero_lost" not in device.table():
                self._leave_out_the_invisible_pair(device)

    def complete(self, folder: Path) -> Audit:
        """Measure and resume until the campaign is complete, and then audit it."""
        bench, output, kept, homed = folder / "bench.toml", folder / "run.h5", [], False
        with self.emulator:
            bench.write_text(self._bench_file(), encoding="utf-8")
            for _ in range(MOST_STARTS):
                reported, error = self._start(bench, output, homed)
                before, kept = kept, _sweeps(output)
                changed = sum(a != b for a, b in zip(before, kept, strict=False))
                self.audit.counts["lost"] += changed + max(
                    max(len(before), reported) - len(kept), 0
                )
                if output.exists():
                    break
                homed = self._act_on(error, nothing_kept=not kept)
            else:
                self.audit.counts["unfinished"] += 1
        for device in self._devices.values():
            self.audit.faults.update(device.injected)
        self._judge(kept)
        return self.audit

    def _judge(self, kept: list[bytes]) -> None:
        counts = self.audit.counts
        counts.update(runs=1, sweeps=len(kept))
        for sweep, planned in zip(kept, PLAN.states, strict=False):
            if sweep not in self.chamber.taken:
                counts["data"] += 1
            else:
                state, right = self.chamber.taken[sweep]
                counts.update(state=int(state != planned), setting=int(not right))

    def _choose_faults(self) -> None:
        names = ["analyser"] * 4 + ["stirrer"] * 3 + ["switch", "antenna-1"]
        for name in self._rng.choice(names, FAULTS_IN_A_RUN):
            device = self._devices[name]
            events = [kind for kind in device.events() if kind != "zero" or not self._keeps_zero]
            kind = str(self._rng.choice([*LINK_FAULTS, *device.own_faults, *events]))
            last = len(PLAN.states) if kind in events else OPERATIONS[name]
            device.faults.append(Fault(name, kind, int(self._rng.integers(1, last + 1)), False))

    def _leave_out_the_invisible_pair(self, motor: Any) -> None:
        """Do not set a motor to zero if it has left 0 since its last reply, and count that.

        Its replies would be the same as with no fault, so no driver could notice.
        """
        answer, before_sweep, last_reading = motor.answer, motor.before_sweep, 0.0

        def answer_and_note(line: str) -> Any:
            nonlocal last_reading
            reply, last_reading = answer(line), motor.position()
            return reply

        def unless_invisible(number: int) -> None:
            due = any((fault.kind, fault.number) == ("zero", number) for fault in motor.faults)
            if due and last_reading == 0 != motor.position():
                self.audit.counts["invisible"] += 1
            else:
                before_sweep(number)

        motor.answer, motor.before_sweep = answer_and_note, unless_invisible

    def _bench_file(self) -> str:
        """With short time-outs, since a dead connection shows only as a time-out."""
        motor = f"stall_time = 0.05\nkeeps_zero = {str(self._keeps_zero).lower()}\nspeed ="
        text = self.emulator.bench_toml().replace("speed =", motor)
        return text.replace("address =", "timeout = 0.15\naddress =")

    def _counting(self, answer: Callable[[str], Any]) -> Callable[[str], Any]:
        def count_and_answer(line: str) -> Any:
            if next(self._countdown) == 0:
                # The delay lets a kill fall between two commands, as while the journal is written.
                threading.Timer(self._delay, self._child.kill).start()
            return answer(line)

        return count_and_answer

    def _start(self, bench: Path, output: Path, homed: bool) -> tuple[int, str]:
        """Run one process. Give the last sweep that it reported as finished, and its error."""
        pipe, end = PROCESSES.Pipe(duplex=False)
        self._child = PROCESSES.Process(target=_measure, args=(bench, output, homed, end))
        lines, self._delay = self._rng.integers(LINES_BEFORE_A_KILL), self._rng.uniform(0, 2e-3)
        self._countdown = itertools.count(1)
        self._child.start()
        self._countdown = itertools.count(-int(lines) if self._kills else 1)
        end.close()
        reported, error = 0, ""
        try:
            while pipe.poll(LONGEST_WAIT_SECONDS):
                message = pipe.recv()
                reported, error = (reported, message) if isinstance(message, str) else (message, "")
            self._child.kill()
            raise TimeoutError("A measurement hung.")
        except (EOFError, ConnectionError):
            self._child.join(LONGEST_WAIT_SECONDS)
        if self._child.exitcode == 1:
            raise RuntimeError("A measurement crashed.")
        if self._child.exitcode:
            self._kills -= 1
            self.audit.faults["kill"] += 1
        self.audit.counts["stops"] += bool(error)
        return reported, error

    def _act_on(self, error: str, nothing_kept: bool) -> bool:
        """Do what the message asks, and no more. True if the motors were homed."""
        if "analyser" in error or nothing_kept:  # before a new run, one checks the analyser
            with self._vna.lock:
                self._vna.values.update(self._vna.defaults)
        if "homed=True" not in error:
            return False
        for device in self._devices.values():
            if isinstance(device, EmulatedMotor):
                device.home()
        return True


def _sweeps(output: Path) -> list[bytes]:
    """The sweeps on the disk."""
    if output.exists():
        return [s.tobytes() for s in vrc.load(output).s]
    path = journal.journal_of(output)
    found = journal.scan(path) if path.exists() else None
    return [s.tobytes() for s in found.campaign.s] if found and len(found.campaign) else []


def report(audit: Audit, first_seed: int) -> str:
    """The two tables of the docs."""
    rows = [(name, sum(audit.faults[kind] for kind in kinds)) for name, kinds in GROUPS.items()]
    outcomes = {
        "runs": f"Measurements, with the seeds from {first_seed:,} on",
        "invisible": "Faults left out because they would complete the invisible pair",
        "unfinished": "Measurements that could not be completed",
        "stops": "Stops with a message, each followed by resuming",
        "sweeps": "Sweeps kept",
        "lost": "Finished sweeps that were lost or changed",
        "state": "Sweeps kept under a wrong angle, position or load",
        "setting": "Sweeps kept under a wrong setting or calibration",
        "data": "Sweeps kept with data that the chamber never gave",
    }
    faults = table(["Fault", "Times"], [*rows, ("All", f"{audit.faults.total():,}")])
    counts = [(text, f"{audit.counts[key]:,}") for key, text in outcomes.items()]
    return f"{faults}\n\n{table(['Outcome', 'Count'], counts)}"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.faults", description=__doc__)
    parser.add_argument("--faults", type=int, default=1000, help="the least number of faults")
    parser.add_argument("--seed", type=int, default=FIRST_SEED, help="the seed of the first run")
    arguments, total = parser.parse_args(), Audit()
    PROCESSES.set_forkserver_preload(PRELOADED)
    for seed in range(arguments.seed, arguments.seed + arguments.faults):
        with tempfile.TemporaryDirectory() as folder:
            audit = FaultyRun(seed).complete(Path(folder))
        total.add(audit)
        print(f"seed {seed}: {total.faults.total()} faults, {total.wrong} wrong", flush=True)
        if total.faults.total() >= arguments.faults:
            break
    print(text := report(total, arguments.seed))
    if arguments.faults >= parser.get_default("faults"):
        fill("background/bench-evidence.md", "faults", text)
    raise SystemExit(int(total.wrong > 0))


if __name__ == "__main__":
    main()
