"""From a command line to a job, and what every command says about a job's run."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vrc.core.errors import VrcError, naming, suggest

from .groups import option
from .printing import progress_bar, say
from .source import Reading

if TYPE_CHECKING:
    from vrc.core.bands import Band
    from vrc.core.campaign import Campaign
    from vrc.jobs.job import Job
    from vrc.jobs.run import JobResult

EXIT_CODES = {"fail": 3, "undecided": 4}
"""1 is a mistake in the input, and 2 a mistake in the command line."""

_limits = functools.partial(option, "Limits")
SourcesOrJob = Annotated[
    list[Path],
    typer.Argument(
        metavar="SOURCE...",
        help="A campaign file, a folder of sweeps, a table of states, a file with many sweeps, or "
        "a MATLAB, NumPy or HDF5 file. Or a job: its TOML file, a JSON result or a report.",
    ),
]


@dataclass(frozen=True)
class JobFlags:
    """The limits of the bands, and whether the job is saved."""

    save_job: Annotated[
        Path | None,
        typer.Option("--save-job", help="Write all that makes this result as a TOML file."),
    ] = None
    limits: Annotated[
        list[str] | None,
        _limits("--limit", "[BAND=]DB", "The least efficiency, as in `-3dB` or `wifi-5=40%`."),
    ] = None
    quantity: Annotated[
        str | None,
        _limits("--quantity", "NAME", "What is judged. Default: the last antenna's eta_tot."),
    ] = None
    on: Annotated[
        str | None, _limits("--limit-on", "worst|mean", "Default: the worst channel of a band.")
    ] = None
    guard_band: Annotated[
        float | None, _limits("--guard-band", "N", "As a multiple of U (k = 2). Default: 1.")
    ] = None
    exit_code: Annotated[
        bool, _limits("--exit-code", None, "Exit with 3 if a limit fails, or 4 if it is undecided.")
    ] = False

    def applied_to(self, job: "Job", force: bool) -> "Job":
        """The job with these limits. A job that could not be saved is refused now."""
        from vrc.core.output import check_target
        from vrc.jobs.job import has_limits

        rule = {k: v for k in ("quantity", "on", "guard_band") if (v := vars(self)[k]) is not None}
        bands = job.bands
        for name, _, least in (text.rpartition("=") for text in self.limits or ()):
            if not name:
                rule["min_db"] = least
            elif not any(band.is_called(name) for band in bands):
                names = [band.name for band in bands if band.name]
                raise VrcError(f"--limit: no band is called {name!r}. {suggest(name, names)}")
            own: Any = least
            bands = tuple(
                replace(b, min_db=own) if name and b.is_called(name) else b for b in bands
            )
        job = replace(job, bands=bands, limits=replace(job.limits, **rule))
        if (rule or self.exit_code) and not has_limits(job):
            raise VrcError("There is no limit to judge. Give one, as in --limit -3dB.")
        if self.save_job:
            if self.save_job.suffix.lower() != ".toml":
                raise VrcError(f"--save-job: the name must end in .toml, not {self.save_job}.")
            check_target(self.save_job, force)
        return job

    def save(self, job: "Job", force: bool) -> None:
        if self.save_job:
            job.save(self.save_job, force)
            say(f"Wrote {self.save_job}.")

    def leave(self, run: "JobResult") -> None:
        if self.exit_code and run.verdict in EXIT_CODES:
            raise typer.Exit(EXIT_CODES[run.verdict])


def job_of(
    sources: Sequence[Path], reading: Reading, options: Mapping[str, Any], default: str
) -> "tuple[Job, bool]":
    """The job that a command line gives, and whether it names a saved one.

    Flags replace what a saved job says, but a band keeps its limit. A new job has the `default`
    method.
    """
    from vrc.jobs.job import Job, holds_job, seen_from

    bands = read_band_flags(reading.band)
    if not any(map(holds_job, sources)):
        given: dict[str, Any] = {"sources": sources, "reading": reading_table(reading)}
        return Job(**given, method=default, options=options, bands=bands), False
    if len(sources) > 1:
        raise VrcError("A job names its own sources. Give the job alone.")
    job = seen_from(Job.load(sources[0]), Path(), within=True)
    least = {band.name: band.min_db for band in job.bands if band.name}
    return replace(
        job,
        reading={**job.reading, **reading_table(reading)},
        options={**job.options, **options},
        bands=tuple(replace(band, min_db=least.get(band.name)) for band in bands) or job.bands,
    ), True


def read_band_flags(texts: Sequence[str] | None) -> "tuple[Band, ...]":
    from vrc.core.bands import read_bands

    with naming("--band"):
        return tuple(band for text in texts or () for band in read_bands(text))


def reading_table(reading: Reading) -> dict[str, Any]:
    """Every option for reading that was given, as a job's table has it."""
    given = vars(reading) | reading.sweep_keywords()
    names = (key.name for key in fields(reading) if given[key.name] not in (key.default, []))
    return {name: given[name] for name in names if name != "band"}


def read_aloud(job: "Job", name: str) -> "Campaign":
    """Read a source of a job, and say on standard error which part of it is used."""
    from vrc.files.summary import grid, headline
    from vrc.jobs.reading import open_source

    with progress_bar("Reading") as progress:
        campaign = open_source(job.path(name), job.reading, job.folder, progress)
    parts = [campaign.select(band=(band.low, band.high)) for band in job.bands] or [campaign]
    more = "".join(f", and {grid(part.frequency)}" for part in parts[1:])
    say(f"Read {job.path(name)}: {headline(parts[0])}{more}.")
    return campaign
