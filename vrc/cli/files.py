"""`vrc import`, `vrc export` and `vrc show`."""

from pathlib import Path
from typing import Annotated

import typer

from vrc.core.errors import VrcError

from .groups import with_groups
from .options import Force, Format, FormatOption, OutputFile
from .printing import print_json, print_table, progress_bar, say
from .source import FileOptions, Source

_MAX_TEXT = 200


@with_groups
def import_(
    source: Source,
    output: OutputFile,
    reading: FileOptions,
    force: Force = False,
) -> None:
    """Turn laboratory files into one campaign file.

    Fields of `--pattern`: `{angle}` in degrees, or `{step}` for equal steps of a turn;
    `{position}` if every antenna moved, or `{position_1}`, `{position_2}`, `{aut_position}`;
    `{load}`, `{repeat}`, `{parameter}` for one file per S-parameter, and `{part}` for magnitude
    and phase in two files.
    """
    from vrc.core.output import check_target

    check_target(output, force)
    campaign = reading.load(source)
    with progress_bar("Writing") as progress:
        campaign.save(output, force=force, progress=progress)
    say(f"Wrote {output}.")
    if campaign.volume is None:
        say("It has no chamber volume. Give --volume here, or to each command that needs it.")


@with_groups
def export(
    source: Source,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write.")
    ],
    reading: FileOptions,
    force: Force = False,
) -> None:
    """Write one Touchstone file for each sweep and a table of states, which `import` reads back."""
    from vrc.core.output import check_folder

    check_folder(output, force)
    campaign = reading.load(source)
    with progress_bar("Writing") as progress:
        campaign.export(output, force=force, progress=progress)
    say(f"Wrote {len(campaign):,} Touchstone files and their table of states to {output}.")


@with_groups
def show(
    path: Annotated[Path, typer.Argument(help="Any SOURCE, or a file with one sweep.")],
    reading: FileOptions,
    form: FormatOption = Format.TABLE,
) -> None:
    """Summarise a campaign or one sweep file. For a sweep, `--format csv` prints its values."""
    from vrc import files
    from vrc.files.hints import OneSweepError
    from vrc.files.summary import facts

    try:
        campaign = reading.load(path)
        found, provenance = facts(campaign), dict(campaign.provenance)
    except OneSweepError:
        if reading.volume is not None:
            raise VrcError(
                f"{path} is one sweep, so it has no volume. Leave out `volume=...`."
            ) from None
        sweep = files.read_sweep(path, **reading.sweep_keywords())
        if form is not Format.TABLE:
            return print_table(sweep.columns(), form, warnings=sweep.notices)
        found, provenance = facts(sweep), {}
    if form is Format.JSON:
        return print_json({**found, "provenance": provenance})
    found |= {k: v for k, v in provenance.items() if isinstance(v, str | int) and k not in found}
    texts = [f"{v:.12g}" if isinstance(v, float) else str(v) for v in found.values()]
    if form is Format.TABLE:
        texts = [
            text if len(text) < _MAX_TEXT and text.isprintable() else f"{text!r:.70}…"
            for text in texts
        ]
    return print_table({"item": list(found), "value": texts}, form)
