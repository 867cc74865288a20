"""`vrc report`."""

import sys
from contextlib import redirect_stdout
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vrc.core.errors import VrcError
from vrc.core.notices import for_command_line
from vrc.estimators.catalogue import AUTO, CATALOGUE
from vrc.estimators.options import SHARED

from .analysis import watch
from .estimator_options import METHOD_HELP, AnalysisFlags, Flags, Method, flags_of
from .groups import option, with_groups
from .jobs import JobFlags, SourcesOrJob, job_of, read_aloud
from .key_values import read_method
from .notices import log
from .options import Force, OutputFile
from .printing import progress_bar, say
from .source import Reading

if TYPE_CHECKING:
    from vrc.jobs.job import Job


@dataclass(frozen=True)
class ReportParts:
    """The further data from which `vrc report` makes the parts on other uses of the chamber."""

    probes: Annotated[
        list[Path] | None,
        option("Other parts", "--probes", "FILE", "Probe readings. Repeat it for a loaded table."),
    ] = None
    received: Annotated[
        Path | None, option("Other parts", "--received", "FILE", "Powers received from a device.")
    ] = None
    without_target: Annotated[
        Path | None,
        option("Other parts", "--without-target", "SOURCE", "The sweeps without a radar target."),
    ] = None

    def added_to(self, job: "Job", echo: dict[str, Any]) -> "Job":
        """The job with a part for each kind of data. It replaces the job's part of that kind."""
        from vrc.jobs.job import JobPart

        shown, wanted = job.sources[_shown(job.method)], list[tuple[str, Any, dict[str, Any]]]()
        if self.probes:
            wanted.append(("uniformity", self.probes, {}))
        if self.received:
            wanted.append(("radiated-power", [shown], {"received": self.received}))
        if self.without_target:
            wanted.append(("radar", [self.without_target, shown], echo))
        elif echo:
            wanted.append(("backscatter-gain", [shown], echo))
        parts = [JobPart(*each) for each in wanted]
        kept = [part for part in job.parts if all(part.method != new.method for new in parts)]
        return replace(job, parts=(*kept, *parts))


@flags_of("radar", but=("window", "feed_delay"))
class EchoFlags(Flags):
    """What the radar part needs. The other two options are among those of every analysis."""


@with_groups
def report(
    sources: SourcesOrJob,
    output: OutputFile,
    reading: Reading,
    analysis: AnalysisFlags,
    inputs: Method,
    flags: JobFlags,
    further: ReportParts,
    echo: EchoFlags,
    method: Annotated[
        str | None,
        typer.Option("--method", metavar="NAME", help=f"{METHOD_HELP} Default: {AUTO}."),
    ] = None,
    force: Force = False,
) -> None:
    """Write a test report as one HTML page: the efficiency by band, its budget and the checks.

    The heading of the report comes from a job. To start one, add `--save-job job.toml`.
    """
    from vrc.core.output import check_target
    from vrc.estimators.profiles.prepared import Prepared
    from vrc.jobs import run as jobs
    from vrc.jobs.job import seen_from
    from vrc.report.page import ReportContents, write_page

    check_target(output, force)
    name, own = (None, {}) if method is None else read_method(method)
    job, saved = job_of(sources, reading, analysis.keywords() | inputs.keywords() | own, AUTO)
    # Sweeps that give no efficiency still get a page, unless an efficiency was asked for.
    optional = not (saved or flags.limits or inputs.keywords() or name or len(sources) > 1)
    job = flags.applied_to(job if name is None else replace(job, method=name), force)
    if job.method in CATALOGUE and CATALOGUE[job.method].heading:
        job, name, optional = _as_part(job), None, True
    job = jobs.checked(further.added_to(job, echo.keywords()), name, hashed=True)
    whole, index = jobs.open_job(job, read_aloud), _shown(job.method)
    with progress_bar("Analysing") as progress, redirect_stdout(sys.stderr):
        whole, run = watch(whole, progress), None
        try:
            run = jobs.analyse_job(job, whole, read_aloud)
            campaigns, prepared, parts = run.campaigns, run.prepared, run.parts
            run, index = replace(run, job=seen_from(job, output.parent)), _shown(run.method)
        except VrcError:
            if not optional:
                raise
            campaigns = jobs.across_bands(job, whole)
            prepared = tuple(map(Prepared.of, campaigns))
            parts = jobs.run_parts(job, prepared, read_aloud)
        options = jobs.for_diagnostics(job)
        contents = ReportContents("", None, parts, options.pop("ports"), options, log.ignored, run)
        finding = write_page(
            campaigns[index], prepared[index], contents, output, force, for_command_line
        )
    say(f"Wrote {output}. {finding}")
    flags.save(job, force)
    if run:
        flags.leave(run)


def _shown(method: str) -> int:
    """Which of a method's campaigns the diagnostics are made from."""
    return 0 if method == "three-antenna" else -1


def _as_part(job: "Job") -> "Job":
    """An analysis that gives no efficiency becomes a further part of the report."""
    from vrc.jobs.job import JobPart

    if CATALOGUE[job.method].reads_tables:
        raise VrcError(
            f"{job.method} takes tables, and a report needs sweeps. Give them with --probes."
        )
    own = {name: value for name, value in job.options.items() if name not in SHARED}
    shared = {name: value for name, value in job.options.items() if name in SHARED}
    parts = (JobPart(job.method, job.sources, own), *job.parts)
    return replace(job, sources=job.sources[-1:], method=AUTO, options=shared, parts=parts)
