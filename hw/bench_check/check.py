"""Trying every part of a new bench, before the first measurement."""

from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from vrc.core.bench import Bench
from vrc.core.campaign import Campaign
from vrc.core.errors import VrcError
from vrc.core.lab import Lab
from vrc.core.output import check_target, whole_file
from vrc.core.plan import Plan, State
from vrc.files.sweeps.writer import writer
from vrc.hw.bench.instrument_bench import InstrumentBench
from vrc.hw.bench.session import Session
from vrc.hw.drivers.analyser import ScpiAnalyser
from vrc.hw.drivers.base import SwitchDriver

from . import lab_trial, trial_moves
from .lab_file import lab_text
from .small_changes import FEWEST_POINTS, Size

LONGEST_DRIFT_SECONDS = 86_400


@dataclass(frozen=True)
class BenchCheck:
    """What `check` found. Its docstring describes the attributes."""

    identities: Mapping[str, str]
    figures: Mapping[str, float]
    failures: tuple[str, ...]
    untried: tuple[str, ...]
    times: Mapping[str, float]
    stirred: Campaign | None

    @property
    def passed(self) -> bool:
        """Whether each device that was tried changes the sweep, and brings it back."""
        return not self.failures


def check(
    bench: InstrumentBench,
    plan: Plan | None = None,
    output: str | Path | None = None,
    *,
    confirm: Callable[[str], object] | None = None,
    drift_time: float = 30.0,
    force: bool = False,
    write_lab: str | Path | None = None,
) -> BenchCheck:
    """Try a bench: move each motor a little and back, cycle the switch, and compare the sweeps.

    A stirrer turns by 30 degrees, and an antenna by 10 degrees or 4 cm. A motor with `home`
    commands is homed first. The switch is left on its first load.

    Args:
        bench: The instruments.
        plan: Gives the frequencies, the ports and the stirrer's step. Without it, the analyser's
            present frequencies are used.
        output: A Touchstone file for the last sweep, such as "check.s2p". The transcript is
            written beside it.
        confirm: Is shown what will move, and must return True. Without it, nobody is asked.
        drift_time: How long to watch the drift while nothing moves, in seconds.
        force: Overwrite `output` and `write_lab`.
        write_lab: If the bench passes, measure its noise, drift, stirrer, switch and cables, and
            write this `vrc.Lab` file. The cables need `confirm`, which asks for a short on each.
            The switch needs the bench's `loads`. The file marks what was not measured.

    Returns:
        An object whose `passed` says whether each device that was tried changes the sweep and
        brings it back. `failures` has a sentence for each that did not, and `untried` names those
        that are manual or have only one place or load. `identities` and `figures` hold the table
        of `vrc check`, and `times` the seconds of each step, as `vrc.studies.BenchTime` takes
        them. `stirred` is a campaign of a few stirrer angles, for the decay time, or None.

    Examples:
        >>> from pathlib import Path
        >>> scenario = vrc.sim.Scenario.load("quick")
        >>> with vrc.hw.Emulator(vrc.sim.VirtualBench(scenario), scenario.make_plan()) as emulator:
        ...     _ = Path("bench.toml").write_text(emulator.bench_toml())
        ...     bench = vrc.hw.InstrumentBench.load("bench.toml", positioners={})
        ...     found = vrc.hw.check(bench, drift_time=0)
        >>> found.passed, sorted(found.times)
        (True, ['angle', 'point'])
    """
    if isinstance(bench.analyser, Bench):
        raise VrcError("A virtual analyser cannot show what the motors do. Use a real one.")
    if not 0 <= drift_time <= LONGEST_DRIFT_SECONDS:
        raise VrcError(f"`drift_time={drift_time:g}` must be from 0 seconds to one day.")
    path, lab_path = (None if each is None else Path(each) for each in (output, write_lab))
    if path and lab_path and path.resolve() == lab_path.resolve():
        raise VrcError(f"`write_lab=...` and the sweep would both be {path}. Give two names.")
    for target in filter(None, (path, lab_path)):
        check_target(target, force)
    with bench._transcript_beside(path), closing(bench):
        still = _still_plan(bench, plan)
        if lab_path and still.points < FEWEST_POINTS:
            raise VrcError(f"`write_lab=...` needs sweeps of {FEWEST_POINTS} points or more.")
        header = bench.prepare(still)
        trial = trial_moves.TrialMoves(bench, still, plan)
        more = lab_trial.LabTrial(bench, trial, header, plan or still)
        announcement = trial.announcement(drift_time) + (more.announcement() if lab_path else "")
        if confirm and not confirm(announcement):
            raise VrcError("The check was not confirmed, so nothing has moved.")
        trial.run(drift_time, (lab_trial if lab_path else trial_moves).STILL_SWEEPS)
        last = bench.sweep()
        if path:
            with whole_file(path, force) as draft:
                draft.write_bytes(writer(header.frequency, still.ports)(last))
        if lab_path and not trial.failures:
            more.run(confirm, partial(_write_lab, lab_path, more, bench.lab))
    states = [replace(still.states[0], angle=angle % 360) for angle in trial.stirred]
    sweeps = np.array(list(trial.stirred.values()))
    present = dict.fromkeys([axis.name for axis in bench._axes] + ["switch"] * bool(bench.switch))
    return BenchCheck(
        bench._identities,
        trial.figures | _as_figures(more.sizes),
        tuple(trial.failures),
        tuple(name for name in present if name not in [axis.name for axis in trial.axes]),
        trial.times,
        replace(header, states=tuple(states), sweeps=sweeps) if states else None,
    )


def _write_lab(path: Path, trial: lab_trial.LabTrial, earlier: Lab | None) -> None:
    """The name was checked before the first move."""
    with whole_file(path, True) as draft:
        draft.write_text(lab_text(trial, earlier), encoding="utf-8")


def _as_figures(sizes: Mapping[str, list[Size]]) -> dict[str, float]:
    """The figures of a `Lab`, such as `cables.flex_db_2` for port 2, each with its `_u`."""
    figures: dict[str, float] = {}
    for key, each in sizes.items():
        for port, size in enumerate(each, 1):
            name = f"{key}_{port}" if len(each) > 1 else key
            figures |= {name: size.value, f"{name}_u": size.u}
    return figures


def ports_of(bench: InstrumentBench, plan: Plan | None) -> int:
    """How many ports a check uses: those of the plan or of the bench file, or else two."""
    listed = bench.analyser.options.ports if isinstance(bench.analyser, ScpiAnalyser) else None
    carried = [port for port in bench.positioners if isinstance(port, int)]
    return plan.ports if plan else len(listed or ()) or max([2, *carried])


def _still_plan(bench: InstrumentBench, plan: Plan | None) -> Plan:
    """A plan with one state for each load."""
    loads = list(dict.fromkeys(state.load for state in plan.states)) if plan else [""]
    if isinstance(bench.switch, SwitchDriver):
        loads = list(bench.switch.options.loads) or loads
    if plan:
        grid = (plan.start, plan.stop, plan.points)
    elif isinstance(bench.analyser, ScpiAnalyser):
        with closing(Session({"analyser": bench.analyser}, None, bench._transcript)) as session:
            session.open("analyser")
            grid = session.do("analyser", "grid")
    else:
        raise VrcError("This analyser cannot report its frequencies. Give a plan.")
    positions = (0,) * ports_of(bench, plan)
    return Plan(*grid, tuple(State(0.0, positions, 0, load) for load in loads))
