"""`vrc import`, `vrc export` and `vrc show`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from vrc.core.errors import VrcError

from .options import Force, Format, FormatOption, OutputFile
from .printing import print_table, progress_bar, say
from .source import Axes, Pattern, Ports, Source, Volume, open_source, port_numbers


def import_(
    source: Source,
    output: OutputFile,
    volume: Volume = None,
    pattern: Pattern = None,
    ports: Ports = None,
    axes: Axes = None,
    force: Force = False,
) -> None:
    """Turn laboratory files into one campaign file.

    Fields of `--pattern`: `{angle}` in degrees, or `{step}` for equal steps of a turn;
    `{position}` if every antenna moved, or `{position_1}`, `{position_2}`, `{aut_position}`;
    `{load}`, `{repeat}`, and `{parameter}` for one file per S-parameter.
    """
    from vrc.core.output import check_target

    check_target(output, force)
    campaign = open_source(source, volume, pattern, ports, axes)
    with progress_bar("Writing") as progress:
        campaign.save(output, force=force, progress=progress)
    say(f"Wrote {output}.")
    if campaign.volume is None:
        say("It has no chamber volume. Give --volume here, or to each command that needs it.")


def export(
    source: Source,
    output: Annotated[Path, typer.Option("--output", "-o", help="The folder to write.")],
    volume: Volume = None,
    pattern: Pattern = None,
    ports: Ports = None,
    axes: Axes = None,
    force: Force = False,
) -> None:
    """Write one Touchstone file a sweep and a table of states, which `import` reads back."""
    campaign = open_source(source, volume, pattern, ports, axes)
    with progress_bar("Writing") as progress:
        campaign.export(output, force=force, progress=progress)
    say(f"Wrote {len(campaign):,} Touchstone files and their table of states to {output}.")


def show(
    path: Annotated[Path, typer.Argument(help="Any SOURCE, or one Touchstone or CSV file.")],
    form: FormatOption = Format.TABLE,
    volume: Volume = None,
    pattern: Pattern = None,
    ports: Ports = None,
    axes: Axes = None,
) -> None:
    """Summarise a campaign or one sweep file. For a sweep, `--format csv` prints its values."""
    from vrc import files
    from vrc.core import tables
    from vrc.files.sources import find_kind
    from vrc.files.summary import facts

    if find_kind(path):
        campaign = open_source(path, volume, pattern, ports, axes)
        found, provenance = facts(campaign), dict(campaign.provenance)
    else:
        if (volume, pattern, axes) != (None, None, None):
            raise VrcError(f"{path} is one sweep: leave out --volume, --pattern and --axes.")
        sweep = files.read_sweep(path, ports=port_numbers(ports))
        if form is not Format.TABLE:
            return print_table(sweep.columns(), form, warnings=sweep.notices)
        found, provenance = facts(sweep), {}
    if form is Format.JSON:
        sys.stdout.write(tables.to_json({**found, "provenance": provenance}))
        return None
    found |= {k: v for k, v in provenance.items() if isinstance(v, str | int) and k not in found}
    texts = [f"{v:.12g}" if isinstance(v, float) else str(v) for v in found.values()]
    if form is Format.TABLE:
        texts = [
            text if len(text) < 200 and text.isprintable() else f"{text!r:.70}…" for text in texts
        ]
    return print_table({"item": list(found), "value": texts}, form)
