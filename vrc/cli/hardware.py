"""`vrc serve` and `vrc measure`."""

import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vrc.core.errors import VrcError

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
        str, typer.Option(help="innco, maturo, ets-lindgren, emcenter or template.")
    ] = "innco",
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
    )
    with _interruptible(exit_code=0), emulator:
        if write_bench:
            with whole_file(write_bench, force) as draft:
                draft.write_text(emulator.bench_toml(), encoding="utf-8")
        addresses = emulator.addresses
        print_table({"device": list(addresses), "address": list(addresses.values())}, form)
        sys.stdout.flush()
        say("Serving. Ctrl-C stops.")
        while True:
            time.sleep(1)


def measure(
    scenario: ScenarioArgument,
    bench: Annotated[Path, typer.Option(metavar="FILE", help="The bench file.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The campaign file to write.")
    ] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Continue an interrupted run.")] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Check the bench and tell the duration. Move nothing.")
    ] = False,
    form: FormatOption = Format.TABLE,
    force: Force = False,
) -> None:
    """Run a scenario's plan on instruments. A file with only a plan and a chamber is enough."""
    from vrc import hw, sim
    from vrc.core import tables
    from vrc.hw.bench_file import read_bench

    if output is None and (resume or not dry_run):
        raise VrcError("Name the campaign file with -o FILE.")
    loaded = sim.Scenario.load(scenario)
    plan, parts = loaded.make_plan(), read_bench(bench)
    parts["analyser"] = parts["analyser"] or sim.VirtualBench(loaded)
    instruments = hw.InstrumentBench(
        **parts,
        volume=loaded.volume,
        size=loaded.chamber.size,
        loads=loaded.load_reflections(plan.frequency),
        auts=loaded.auts.count,
    )
    with _interruptible(exit_code=130):
        if dry_run or output is None:
            found = hw.dry_run(instruments, plan, output, resume=resume, force=force)
            if form is Format.JSON:
                sys.stdout.write(tables.to_json(found))
                return
            if form is Format.TABLE:
                found["duration"] = _clock(found.pop("duration_s"))
            print_table({"item": list(found), "value": list(map(str, found.values()))}, form)
            return
        with progress_bar("Measuring") as bar:
            progress = bar if sys.stderr.isatty() else _logged_progress()
            campaign = hw.measure(
                instruments, plan, output, resume=resume, force=force, progress=progress
            )
        say(f"{output} holds all {len(campaign):,} sweeps.")


COMMANDS = {"serve": serve, "measure": measure}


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


@contextmanager
def _interruptible(exit_code: int) -> Iterator[None]:
    """End cleanly on Ctrl-C, and take a kill or a closed terminal for one, so that motors stop."""
    before: dict[int, Any] = {}
    for name in ("SIGTERM", "SIGHUP", "SIGBREAK"):
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) == signal.SIG_DFL:  # nohup's choice stands
            before[number] = signal.signal(number, signal.default_int_handler)
    try:
        yield
    except KeyboardInterrupt as interrupt:
        say(" ".join(["Stopped.", *getattr(interrupt, "__notes__", [])]))
        raise typer.Exit(exit_code) from None
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
