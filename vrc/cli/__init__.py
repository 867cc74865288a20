"""The command line. Each command is a thin call into the library, imported only when it runs."""

import sys
from typing import Annotated, Any

import typer

from vrc import __version__
from vrc.core.errors import VrcError

from . import analysis, applications, files, hardware
from .demo import demo
from .help import HelpForCommand, HelpForProgram
from .notices import with_notices
from .planning import plan, twin
from .printing import say
from .report import report
from .reproduce import reproduce
from .simulate import draw, presets, simulate
from .studies import study

app = typer.Typer(
    cls=HelpForProgram,
    help="A virtual reverberation chamber: simulate, validate and measure antenna efficiency.",
    epilog="Start with `vrc demo`. `vrc COMMAND --help` lists the options of a command.",
    context_settings={"max_content_width": 100},
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

COMMANDS: dict[str, dict[str, Any]] = {
    "Get started": {"demo": demo},
    "Analyse a measurement": {
        "report": report,
        "efficiency": analysis.efficiency,
        "chamber": analysis.chamber,
        "cross-section": analysis.cross_section,
    },
    "Other uses of the chamber": {**applications.COMMANDS},
    "Inspect and convert files": {
        "show": files.show,
        "import": files.import_,
        "export": files.export,
    },
    "Simulate": {"presets": presets, "draw": draw, "simulate": simulate},
    "Study and plan": {"study": study, "twin": twin, "plan": plan, "reproduce": reproduce},
    "Measure with instruments": {**hardware.COMMANDS},
}
"""The commands by job, in the order of `vrc --help`."""

for job, commands in COMMANDS.items():
    for name, command in commands.items():
        app.command(name, cls=HelpForCommand, rich_help_panel=job)(with_notices(command))


def _version(asked: bool) -> None:
    if asked:
        print(f"vrc {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


def main(arguments: list[str] | None = None) -> None:
    """Run a command. A user's mistake gets one message and exit code 1, with no traceback."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a Windows pipe cannot encode τ, for example
            stream.reconfigure(errors="backslashreplace")
    try:
        app((sys.argv[1:] if arguments is None else arguments) or ["--help"], prog_name="vrc")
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
