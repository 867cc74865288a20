"""The command line. Each command is a thin call into the library, imported only when it runs."""

import atexit
import gc
import sys
from collections.abc import Collection
from importlib import import_module
from typing import Annotated

import typer

from vrc import __version__
from vrc.core.errors import VrcError

from .help import HelpForCommand, HelpForProgram
from .notices import with_notices
from .printing import say

COMMANDS = {
    "Get started": {"demo": "demo.demo"},
    "Analyse a measurement": {
        "report": "report.report",
        "efficiency": "analysis.efficiency",
        "compare": "compare.compare",
        "chamber": "analysis.chamber",
        "cross-section": "analysis.cross_section",
    },
    "Other uses of the chamber": {
        "uniformity": "applications.uniformity",
        "probes": "applications.probes",
        "radiated-power": "applications.radiated_power",
        "diversity": "applications.diversity",
        "radar": "applications.radar",
    },
    "Inspect and convert files": {
        "show": "files.show",
        "import": "files.import_",
        "export": "files.export",
    },
    "Simulate": {
        "presets": "simulate.presets",
        "draw": "simulate.draw",
        "simulate": "simulate.simulate",
    },
    "Study and plan": {
        "study": "studies.study",
        "twin": "planning.twin",
        "plan": "planning.plan",
        "reproduce": "reproduce.reproduce",
    },
    "Measure with instruments": {
        "check": "bench_check.check",
        "measure": "hardware.measure",
        "serve": "hardware.serve",
        "replay": "bench_check.replay",
    },
}
"""The commands by job, in the order of `vrc --help`, each with its module and function."""

_OBJECTS_BETWEEN_COLLECTIONS = 50_000
"""With Python's own 700, the garbage collector searches the libraries often while they load.

A study collects after each trial. A measurement or a server runs for hours, and keeps Python's.
"""


def program(only: Collection[str] = ()) -> typer.Typer:
    """The program with all commands, or with `only` these, which is quicker to build."""
    app = typer.Typer(
        cls=HelpForProgram,
        help="A virtual reverberation chamber: simulate, validate and measure antenna efficiency.",
        epilog="Start with `vrc demo`. `vrc COMMAND --help` lists the options of a command.",
        context_settings={"max_content_width": 100},
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(_options)
    for job, commands in COMMANDS.items():
        for name, place in commands.items():
            if name in only or not only:
                module, _, function = place.partition(".")
                command = getattr(import_module(f".{module}", __name__), function)
                app.command(name, cls=HelpForCommand, rich_help_panel=job)(with_notices(command))
    return app


def _version(asked: bool) -> None:
    if asked:
        print(f"vrc {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


def main(arguments: list[str] | None = None) -> None:
    """Run a command. A user's mistake gets one message and exit code 1, with no traceback."""
    if arguments is None:  # the process is ours
        arguments = sys.argv[1:]
        if COMMANDS["Measure with instruments"].keys().isdisjoint(arguments[:1]):
            gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)  # the system frees the memory sooner than a last collection
    named = [name for commands in COMMANDS.values() for name in commands if name in arguments[:1]]
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a Windows pipe cannot encode τ, for example
            stream.reconfigure(errors="backslashreplace")
    try:
        program(named)(arguments or ["--help"], prog_name="vrc")
    except VrcError as error:
        say(str(error), "Error")
        sys.exit(1)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        say(f"{place}{error.strerror or error}.", "Error")
        sys.exit(1)
    except MemoryError:
        say("Out of memory. Use fewer points or sweeps at a time.", "Error")
        sys.exit(1)
