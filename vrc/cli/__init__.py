"""The command line. Each command is a thin call into the library, imported only when it runs."""

import sys
import warnings
from typing import Annotated, Any

import typer

from vrc import __version__
from vrc.core.errors import VrcError
from vrc.core.notices import VrcWarning

from . import analysis, files, hardware
from .demo import demo
from .planning import plan, twin
from .printing import say
from .report import report
from .reproduce import reproduce
from .simulate import presets, simulate
from .studies import study

app = typer.Typer(
    help="A virtual reverberation chamber: simulate, validate and measure antenna efficiency.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
)

COMMANDS: dict[str, Any] = {
    "demo": demo,
    "efficiency": analysis.efficiency,
    "chamber": analysis.chamber,
    "cross-section": analysis.cross_section,
    "report": report,
    "import": files.import_,
    "export": files.export,
    "show": files.show,
    "presets": presets,
    "simulate": simulate,
    **hardware.COMMANDS,
    "study": study,
    "reproduce": reproduce,
    "twin": twin,
    "plan": plan,
}
for name, command in COMMANDS.items():
    app.command(name)(command)


def _version(asked: bool) -> None:
    if asked:
        print(f"vrc {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    is_note = isinstance(message, VrcWarning) and message.notice.kind == "note"
    say(str(message), "Note" if is_note else "Warning")


def main(arguments: list[str] | None = None) -> None:
    """Run a command. A user's mistake gets one message and exit code 1, with no traceback."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a Windows pipe cannot hold every letter, such as τ
            stream.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.simplefilter("default", VrcWarning)
        warnings.showwarning = _show_warning
        try:
            app(arguments, prog_name="vrc")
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
