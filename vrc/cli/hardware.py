"""`vrc serve` and `vrc measure`."""

import sys
import time
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vrc.core.errors import VrcError
from vrc.core.notices import warn

from .bench_check import BenchFile, print_items
from .estimator_options import AnalysisFlags, Unconnected
from .groups import with_groups
from .interrupts import interruptible
from .options import Engine, Force, Format, FormatOption, ScenarioArgument, Seed
from .printing import print_table, progress_bar, say

if TYPE_CHECKING:
    from vrc.core.types import Progress

LOG_SECONDS = 60.0


def serve(
    scenario: ScenarioArgument,
    write_bench: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the bench file that reaches them.")
    ] = None,
    analyser: Annotated[
        str,
        typer.Option(
            help="rohde-schwarz, keysight-pna, keysight-ena, copper-mountain, "
            "anritsu-vectorstar or anritsu-shockline."
        ),
    ] = "rohde-schwarz",
    motors: Annotated[
        str,
        typer.Option(
            help="innco, maturo, maturo-fcu, ets-lindgren, emcenter, teseq, arduino or template."
        ),
    ] = "innco",
    stirrers: Annotated[int, typer.Option(metavar="N", help="1 or 2 stirrers.")] = 1,
    switch: Annotated[str, typer.Option(help="mini-circuits or template.")] = "mini-circuits",
    real_time: Annotated[
        bool, typer.Option("--real-time", help="Let sweeps and moves take their time.")
    ] = False,
    fault: Annotated[
        list[str] | None,
        typer.Option(metavar="DEVICE:KIND:N", help="Inject a fault, such as `analyser:cut:10`."),
    ] = None,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[
        list[str] | None,
        typer.Option(metavar="DEVICE=PORT", help="Fix a port, such as `analyser=5025`."),
    ] = None,
    engine: Engine = None,
    seed: Seed = None,
    form: FormatOption = Format.TABLE,
    force: Force = False,
) -> None:
    """Offer the virtual chamber as instruments on TCP ports, until Ctrl-C."""
    from vrc import hw, sim
    from vrc.core.output import check_target, whole_file

    if write_bench:
        check_target(write_bench, force)
    ports = dict(map(_port, port or ()))
    loaded = sim.Scenario.load(scenario)
    emulator = hw.Emulator(
        sim.VirtualBench(loaded.replace({"engine": engine}) if engine else loaded, seed),
        loaded.make_plan(),
        analyser=analyser,
        motors=motors,
        switch=switch,
        pace=float(real_time),
        faults=fault or (),
        host=host,
        ports=ports,
        stirrers=stirrers,
    )
    with interruptible(exit_code=0), emulator:
        if write_bench:
            with whole_file(write_bench, force) as draft:
                draft.write_text(emulator.bench_toml(), encoding="utf-8")
        addresses = emulator.addresses
        print_table({"device": list(addresses), "address": list(addresses.values())}, form)
        sys.stdout.flush()
        say("Serving. Ctrl-C stops.")
        while True:
            time.sleep(1)


@with_groups
def measure(
    scenario: ScenarioArgument,
    bench: BenchFile,
    analysis: AnalysisFlags,
    inputs: Unconnected,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The campaign file to write.")
    ] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Continue an interrupted run.")] = False,
    homed: Annotated[
        bool,
        typer.Option("--homed", help="When resuming: each motor has the same zero as before."),
    ] = False,
    dry_run: Annotated[
        bool,
        typer.Option("--dry-run", help="Check the bench and give the duration. Move nothing."),
    ] = False,
    method: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The efficiency to show after each turn: auto (the default), one-antenna, "
            "two-antenna, three-antenna, contactless, differential, multi-load or none.",
        ),
    ] = None,
    until: Annotated[
        float | None,
        typer.Option(metavar="U", help="Stop at this standard uncertainty: 0.01 is one point."),
    ] = None,
    over: Annotated[
        str, typer.Option(metavar="window|band", help="What --until holds for.")
    ] = "window",
    form: FormatOption = Format.TABLE,
    force: Force = False,
) -> None:
    """Run a scenario's plan on instruments. A file with only a plan and a chamber is enough."""
    from vrc import hw, sim
    from vrc.hw.bench.bench_file import read_bench
    from vrc.studies.stopping import LiveEfficiency, live_estimator

    if output is None and (resume or not dry_run):
        raise VrcError("Name the campaign file with -o FILE.")
    if method == "none" and until is not None:
        raise VrcError("--until needs an efficiency. Leave out --method none.")
    loaded = sim.Scenario.load(scenario)
    if lab := analysis.keywords().get("lab"):  # so that the campaign holds it
        loaded = loaded.replace({"lab": lab})
    plan, parts, live = loaded.make_plan(), read_bench(bench), None
    if method != "none":
        named = None if method == "auto" else method
        estimator = live_estimator(plan, named, **analysis.keywords(), **inputs.keywords())
        live = LiveEfficiency(plan, estimator, until, over, say)
    parts["analyser"] = parts["analyser"] or sim.VirtualBench(loaded)
    parts["lab"] = parts["lab"] or loaded.lab
    instruments = hw.InstrumentBench(
        **parts,
        volume=loaded.volume,
        size=loaded.chamber.size,
        loads=loaded.load_reflections(plan.frequency),
        auts=loaded.auts.count,
    )
    flags: dict[str, Any] = {"resume": resume, "force": force, "homed": homed}
    with interruptible(exit_code=130):
        if dry_run or output is None:
            _print_dry_run(hw.dry_run(instruments, plan, output, **flags), form)
            return
        with progress_bar("Measuring") as bar:
            progress = bar if sys.stderr.isatty() else _logged_progress()
            campaign = hw.measure(
                instruments, plan, output, progress=progress, after_turn=live, **flags
            )
    if live and live.result:
        for notice in live.result.warnings:
            say(notice, "Warning")
        if until is not None and not live.reached:
            text = f"The plan ended before the uncertainty fell to {until:g}. Add positions."
            warn("target-not-reached", text, until=until)
    if len(campaign) < len(plan.states):
        say(f"The target was met. {output} holds {len(campaign):,} of {len(plan.states):,} sweeps.")
    else:
        say(f"{output} holds all {len(campaign):,} sweeps.")


def _print_dry_run(found: dict[str, Any], form: Format) -> None:
    if form is Format.TABLE:
        found["duration"] = _clock(found.pop("duration_s"))
    print_items(found, form)


def _port(text: str) -> tuple[str, int]:
    device, _, number = text.partition("=")
    if not (number.isdecimal() and len(number) < 6 and int(number) < 2**16):
        raise VrcError(f"--port {text}: write DEVICE=PORT, such as analyser=5025.")
    return device, int(number)


def _clock(seconds: float) -> str:
    return str(timedelta(seconds=round(seconds)))


def _logged_progress() -> "Progress":
    """A line a minute with the time left, for a run whose messages go to a file."""
    marks: list[tuple[float, int]] = []

    def update(done: int, total: int) -> None:
        now = time.monotonic()
        if not marks:
            marks.append((now, done))
        elif now - marks[-1][0] >= LOG_SECONDS:
            marks.append((now, done))
            left = (total - done) * (now - marks[0][0]) / (done - marks[0][1])
            say(f"{done:,} of {total:,} sweeps, {_clock(left)} left.")

    return update
