"""`vrc check` and `vrc replay`."""

import math
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from vrc.core.errors import VrcError
from vrc.core.notices import warn

from .interrupts import interruptible
from .options import Force, Format, FormatOption
from .printing import print_json, print_table, say

if TYPE_CHECKING:
    from vrc.core.campaign import Campaign

BenchFile = Annotated[Path, typer.Option("--bench", metavar="FILE", help="The bench file.")]
DECAY_TIMES = 10
"""One over the frequency step should hold this many decay times."""


def check(
    bench: BenchFile,
    scenario: Annotated[
        str | None,
        typer.Argument(
            metavar="[SCENARIO]",
            help="Gives the frequencies. Without it, those of the analyser are used.",
        ),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The Touchstone file to write. Default: check.s2p."),
    ] = None,
    yes: Annotated[bool, typer.Option("--yes", help="Move the motors without asking.")] = False,
    drift_time: Annotated[
        str, typer.Option(metavar="S", help="How long to watch the drift.")
    ] = "30s",
    write_lab: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Also measure the errors of this laboratory, and write its description.",
        ),
    ] = None,
    form: FormatOption = Format.TABLE,
    force: Force = False,
) -> None:
    """Try a new bench: move each motor a little, cycle the switch, and measure noise and drift.

    The exit code is 1 if a device does not change the sweep, or does not bring it back.
    """
    from vrc import hw, sim
    from vrc.core import units
    from vrc.hw.bench.bench_file import read_bench
    from vrc.hw.bench_check.check import ports_of

    loaded, parts = sim.Scenario.load(scenario) if scenario else None, read_bench(bench)
    plan = loaded.make_plan() if loaded else None
    if loaded and plan:
        parts["loads"] = loaded.load_reflections(plan.frequency)
    if parts["analyser"] is None:
        raise VrcError(f"{bench}: a virtual analyser cannot show what the motors do.")
    instruments, seconds = hw.InstrumentBench(**parts), units.parse(drift_time, "s")
    output = output or Path(f"check.s{ports_of(instruments, plan)}p")
    with interruptible(exit_code=130):
        confirm = None if yes else _ask
        options = {"drift_time": seconds, "force": force, "write_lab": write_lab}
        found = hw.check(instruments, plan, output, confirm=confirm, **options)  # type: ignore[arg-type]
    figures = {**found.figures, **_decay(found.stirred)}
    if form is Format.JSON:
        about = {"failures": found.failures, "untried": found.untried, "times": found.times}
        print_json({"passed": found.passed, "devices": found.identities, **figures, **about})
    else:
        figures |= {f"time_{name}_s": value for name, value in found.times.items()}
        shown = figures if form is Format.CSV else {k: _rounded(v) for k, v in figures.items()}
        print_items({**found.identities, **shown}, form)
    if found.untried:
        say(f"Not tried (manual, or with only one place or load): {', '.join(found.untried)}.")
    say("For vrc plan: " + " ".join(f"--time {k}={v:.3g}" for k, v in found.times.items()))
    say(f"Wrote {output}. Compare it with the analyser's screen.")
    if not found.passed:
        unwritten = [f"So {write_lab} was not written."] if write_lab else []
        raise VrcError("\n".join([*found.failures, *unwritten]))
    if write_lab:
        say(f"Wrote {write_lab}. Read what it marks as not measured, and name it in {bench}.")
    say("The bench passed.")


def replay(
    transcript: Annotated[
        Path, typer.Argument(metavar="TRANSCRIPT", help="Such as run.h5.transcript.")
    ],
    form: FormatOption = Format.TABLE,
) -> None:
    """Test the drivers against the transcript of a run. No instrument is needed."""
    from vrc.hw.transcripts.replay import replay

    print_items(replay(transcript), form)
    say("The drivers sent the recorded commands, and gave the recorded results.")


def print_items(found: Mapping[str, object], form: Format) -> None:
    """Print one JSON object, or a table with a row for each item."""
    if form is Format.JSON:
        print_json(found)
    else:
        print_table({"item": list(found), "value": list(map(str, found.values()))}, form)


def _ask(announcement: str) -> bool:
    say(f"{announcement}\nClose the chamber, and stay near the emergency stop. Continue? [y/N]")
    if not (answer := sys.stdin.readline()):
        raise VrcError("Nobody can answer. Run this in a terminal, or give --yes.")
    return answer.strip().lower() in ("y", "yes")


def _decay(stirred: "Campaign | None") -> dict[str, float]:
    """The decay time, and the frequency step that its largest value in the band needs."""
    import numpy as np

    from vrc import estimators
    from vrc.core import units

    tau, cause = np.array([np.nan]), "It needs a stirrer with a motor."
    try:
        if stirred:
            result = estimators.chamber(stirred)
            tau, cause = result["tau_s"], "The frequency step may be too coarse for it."
    except VrcError as error:
        cause = str(error)
    if stirred is None or not np.isfinite(tau).any():
        warn("check-no-decay-time", f"The decay time could not be measured. {cause}")
        return {}
    span = float(stirred.frequency[-1] - stirred.frequency[0])
    step, needed = span / (len(stirred.frequency) - 1), float(1 / (DECAY_TIMES * np.nanmax(tau)))
    points = math.ceil(span / needed) + 1
    if step > needed:
        text = (
            f"The frequency step of {units.show(step, 'Hz')} is coarser than the "
            f"{units.show(needed, 'Hz', 2)} that this chamber needs. Use {points:,} points or more."
        )
        warn("check-step-too-coarse", text, step=step, needed=needed, points=points)
    mean, u = result.mean("tau_s")
    figures = {"tau_s": mean, "tau_s_u": u, "step_hz": step, "step_needed_hz": needed}
    return figures | {"points_needed": points}


def _rounded(value: float) -> str:
    return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.3g}"
