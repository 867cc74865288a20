"""Running a job: its files are checked and read, and each band is analysed."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from vrc.core import units
from vrc.core.bands import Band, LimitVerdict, span_text
from vrc.core.campaign import Campaign
from vrc.core.errors import VrcError, naming
from vrc.core.notices import Notice
from vrc.core.result import Result
from vrc.estimators import by_name
from vrc.estimators.catalogue import AUTO, CATALOGUE, EFFICIENCY_METHODS
from vrc.estimators.options import SHARED
from vrc.estimators.profiles.channels import DEFAULT_CHANNEL
from vrc.estimators.profiles.prepared import Prepared

from .accidents import with_all_accidents
from .band_table import BandResult, Coverage, band_table, judge
from .narrow_bands import from_wider_range, is_resolved
from .paths import reads_tables, with_files
from .reading import check_reading, open_source

if TYPE_CHECKING:
    from .job import Job, JobPart

Opener = Callable[["Job", str], Campaign]
"""Reads one source of a job."""

_CHOSEN = "method-chosen"


@dataclass(frozen=True, eq=False, repr=False)
class JobResult:
    """What running a job gives.

    Attributes:
        job: The job, with the hashes of its files and the version of vrc that ran it.
        method: The name of the method that was used. It is never "auto".
        reason: Why "auto" chose it, in whole sentences. It is empty if the job named the method.
        result: The analysis from the lowest edge of the bands to the highest, for a plot. With
            several bands its mean includes the gaps between them, so do not quote it.
        bands: Each band's own result and rows. A job without bands has one: the whole sweep.
        warnings: Those of the bands.
        campaigns: The sources as they were read, over the range of `result`, with any truth.
        prepared: The same without the truth. Further analyses of them share the work done.
        parts: The results of the job's further parts.
    """

    job: "Job"
    method: str
    reason: str
    result: Result
    bands: tuple[BandResult, ...]
    warnings: tuple[Notice, ...]
    campaigns: tuple[Campaign, ...]
    prepared: tuple[Prepared, ...]
    parts: tuple[Result, ...] = ()

    def table(self) -> dict[str, list[Any]]:
        """The table of bands, as columns."""
        return band_table(self.bands)

    @property
    def verdict(self) -> LimitVerdict:
        """The worst verdict of the bands, or "" without limits."""
        found = {row.verdict for band in self.bands for row in band.rows}
        order: tuple[LimitVerdict, ...] = ("fail", "undecided", "pass")
        return next((each for each in order if each in found), "")

    def __repr__(self) -> str:
        lines = (
            f"  {r.band}: {r.quantity} = {r.mean_db:.2f} ± {r.expanded_u_db:.2f} dB {r.verdict}"
            for band in self.bands
            for r in band.rows
        )
        return "\n".join([f"{self.method}, band means with U (k = 2):", *map(str.rstrip, lines)])


def run_job(job: "Job", method: str | None = None) -> JobResult:
    """See `Job.run`."""
    job = checked(job, method, hashed=True)
    return analyse_job(job, open_job(job))


def checked(job: "Job", method: str | None, hashed: bool) -> "Job":
    """Refuse a job that cannot run, before anything is read. It gets its hashes if `hashed`."""
    if method is None and by_name.is_users(job.method):
        raise VrcError(
            f"The job's method {job.method!r:.100} is a program, so a job alone does not run it. "
            "If you trust that program, name it yourself with `method=...`."
        )
    job = job if method is None else replace(job, method=method)
    check_reading(job.reading)
    by_name.check(job.method, len(job.sources), keywords(job).keys() - {"ports"})
    if not (hashed or job.sha256):
        return job
    from .hashes import with_hashes

    return with_hashes(job)


def read_source(job: "Job", name: str) -> Campaign:
    return open_source(job.path(name), job.reading, job.folder)


def open_job(job: "Job", read: Opener = read_source) -> list[Campaign]:
    """The sources. An analysis of tables has none, because it reads them itself."""
    return [] if reads_tables(job.method) else [read(job, name) for name in job.sources]


def analyse_job(
    job: "Job",
    whole: Sequence[Campaign],
    read: Opener = read_source,
    *,
    for_report: bool = True,
    by_channel: bool = True,
) -> JobResult:
    """Analyse each band.

    Unless it is `for_report`, `result` is the first band's, and the parts are left out. Unless it
    is `by_channel`, the worst value of a job without bands is that of a window.
    """
    if not whole:
        result = _analyse(job, [job.path(name) for name in job.sources])
        only = Band(low=result.frequency[0], high=result.frequency[-1])
        bands = (BandResult(only, only.label, result, result, (), (only.low, only.high)),)
        return JobResult(job, result.method, "", result, bands, result.warnings, (), ())
    campaigns = across_bands(job, whole)
    prepared, f = tuple(map(Prepared.of, campaigns)), campaigns[-1].frequency
    found, notices, paths = [], list[list[Notice]](), [*map(job.path, job.sources)]
    for band in job.bands or [Band(low=f[0], high=f[-1])]:
        coverage = Coverage.of(band, whole[-1].frequency) if job.bands else None
        with naming(band.label) if len(job.bands) > 1 else nullcontext():
            own = [Prepared.of(_in_band(c, band)) for c in whole] if job.bands[1:] else prepared
            curve = _of_band(job, own, whole, coverage)
            channels = _in_channels(job, own, curve) if job.bands or by_channel else curve
        if curve.method in EFFICIENCY_METHODS:
            curve = with_all_accidents(curve, paths, own, whole, _given(job)["ports"])
        # Rows of windows give the edges of a band more weight than its middle. Channels do not.
        result = replace(channels, warnings=curve.warnings) if job.bands else curve
        found.append(replace(judge(band, result, job.limits, coverage, channels), curve=curve))
        notices.append([*_partly_covered(band, coverage), *curve.warnings])
    said, result = _of_all_bands(found, notices), found[0].curve
    if for_report and len(found) > 1:
        try:
            result = _analyse(job, prepared)
        except VrcError:  # as for a sweep in segments, one for each band
            result = side_by_side(found)
    reason = " ".join(notice for notice in said if notice.code == _CHOSEN)
    warnings = tuple(notice for notice in said if notice.code != _CHOSEN)
    run = JobResult(job, result.method, reason, result, tuple(found), warnings, campaigns, prepared)
    return replace(run, parts=run_parts(job, prepared, read)) if for_report else run


def across_bands(job: "Job", whole: Sequence[Campaign]) -> tuple[Campaign, ...]:
    """The campaigns from the lowest edge of the job's bands to the highest."""
    if not job.bands:
        return tuple(whole)
    span = Band(low=min(band.low for band in job.bands), high=max(band.high for band in job.bands))
    return tuple(_in_band(campaign, span) for campaign in whole)


def run_parts(job: "Job", prepared: Sequence[Campaign], read: Opener) -> tuple[Result, ...]:
    """Each further analysis gets what it takes of the job's options, and then its own."""
    shared = for_diagnostics(job, "loads", "aut_reflection")
    known = dict(zip(job.sources, prepared, strict=True))

    def run(part: "JobPart") -> Result:
        data: list[Any] = [job.path(name) for name in part.sources]
        if not reads_tables(part.method):
            data = [known.get(n) or across_bands(job, [read(job, n)])[0] for n in part.sources]
        function = by_name.find(part.method)
        given = {name: value for name, value in shared.items() if by_name.takes(function, name)}
        if "distance" in CATALOGUE[part.method].options:  # an echo: one port, in its own windows
            given |= {"ports": (given.get("ports") or [])[:1] or None, "window": None}
        named = list(zip(map(job.path, part.sources), data, strict=True))
        return by_name.run(part.method, named, **given | _found(job, part.options))

    return tuple(map(run, job.parts))


def keywords(job: "Job") -> dict[str, Any]:
    """What the job's method gets. A shared option that it does not take is for the diagnostics."""
    function = by_name.find(job.method)
    return {k: v for k, v in _given(job).items() if k not in SHARED or by_name.takes(function, k)}


def for_diagnostics(job: "Job", *more: str) -> dict[str, Any]:
    """The ports, the shared options and these further ones, for another analysis of a source."""
    given = {k: v for k, v in _given(job).items() if k in (*SHARED, "ports", *more)}
    if len(job.sources) > 1:  # the delays include antennas that one source does not have
        given.pop("feed_delay", None)
    return given


def _given(job: "Job") -> dict[str, Any]:
    """The ports that were read are also those to use."""
    return {"ports": job.reading.get("ports")} | _found(job, job.options)


def side_by_side(bands: Sequence[BandResult]) -> Result:
    """The rows of several bands in one result for a plot. A row of NaN parts each from the next."""
    results = sorted((band.curve for band in bands), key=lambda result: result.frequency[0])

    def joined(curves: Sequence[Any], between: Any) -> Any:
        return np.concatenate([np.append(c, c[-1] if between is None else between) for c in curves])

    first = results[0]
    return Result(
        first.method,
        joined([each.frequency for each in results], None),
        {name: joined([each[name] for each in results], np.nan) for name in first.values},
        {n: joined([each[f"{n}_u"] for each in results], np.nan) for n in first.uncertainties},
        settings=first.settings,
        trusted=joined([each.trusted for each in results], True),
    )


def _of_band(
    job: "Job", own: Sequence[Campaign], whole: Sequence[Campaign], coverage: Coverage | None
) -> Result:
    """From the band's `own` frequencies, unless they are too few to show the decay."""

    def wider(low: float, high: float, channel: float) -> Result:
        return _analyse(job, [c.select(band=(low, high)) for c in whole], channel=channel)

    def widened() -> Result | None:
        if coverage is None or job.method not in (AUTO, *EFFICIENCY_METHODS):
            return None
        given = job.options.get("channel", "auto")
        width = None if given == "auto" else units.parse(given, "Hz")
        return from_wider_range(wider, coverage[:2], whole[-1].frequency, width)

    try:
        result = _analyse(job, own)
    except VrcError:
        if (found := widened()) is None:
            raise
        return found
    return result if is_resolved(result) else widened() or result


def _in_channels(job: "Job", own: Sequence[Campaign], result: Result) -> Result:
    """The same analysis with a row for each channel, unless the user has chosen the resolution."""
    chosen = job.options.get("channel", "auto") != "auto" or "smooth" in job.options
    if chosen or result.method not in EFFICIENCY_METHODS or result.settings.get("channel", True):
        return result
    same = {"late_time": result.settings["late_time"], "channel": DEFAULT_CHANNEL}
    return _analyse(replace(job, method=result.method), own, **same)


def _analyse(job: "Job", data: Sequence[Any], **changes: Any) -> Result:
    named = list(zip(map(job.path, job.sources), data, strict=True))
    return by_name.run(job.method, named, **keywords(job) | changes)


def _found(job: "Job", options: Mapping[str, Any]) -> dict[str, Any]:
    return with_files(options, job.folder, lambda name: str(job.path(name)))


def _in_band(campaign: Campaign, band: Band) -> Campaign:
    return campaign.select(band=(band.low, band.high))


def _partly_covered(band: Band, coverage: Coverage | None) -> list[Notice]:
    if coverage is None or coverage.whole:
        return []
    name, span = span_text(band.low, band.high), span_text(*coverage[:2])
    found = f"only {span}" if span != name else "only parts"
    text = (
        f"The sweeps cover {found} of the band {f'{band.name} ({name})' if band.name else name}. "
        "The result holds for that part, and cannot pass a limit. Sweep the whole band."
    )
    return [Notice("band-partly-covered", text, band_hz=coverage[:2])]


def _of_all_bands(bands: Sequence[BandResult], notices: Sequence[list[Notice]]) -> list[Notice]:
    """Each notice once. One that only some bands gave starts with their names."""
    said = []
    for notice in dict.fromkeys(notice for each in notices for notice in each):
        labels = [band.label for band, own in zip(bands, notices, strict=True) if notice in own]
        general = len(labels) == len(bands) or notice.code == "band-partly-covered"
        said.append(notice if general else notice.reworded(f"{', '.join(labels)}: {notice}"))
    return said
