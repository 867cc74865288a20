"""Running a job."""

from dataclasses import dataclass
from typing import Any

from vrc.core.bands import Band, LimitVerdict
from vrc.core.campaign import Campaign
from vrc.core.notices import Notice
from vrc.core.result import Result
from vrc.estimators import by_name
from vrc.estimators.profiles.prepared import Prepared
from vrc.files import load

from .band_table import BandResult, band_table, judge
from .job import Job


@dataclass(frozen=True, eq=False)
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
    """

    job: Job
    method: str
    reason: str
    result: Result
    bands: tuple[BandResult, ...]
    warnings: tuple[Notice, ...]
    campaigns: tuple[Campaign, ...]
    prepared: tuple[Prepared, ...]

    def table(self) -> dict[str, list[Any]]:
        """The table of bands, as columns."""
        return band_table(self.bands)

    @property
    def verdict(self) -> LimitVerdict:
        """The worst verdict of the bands, or "" without limits."""
        found = {row.verdict for band in self.bands for row in band.rows}
        order: tuple[LimitVerdict, ...] = ("fail", "undecided", "pass")
        return next((each for each in order if each in found), "")


def run_job(job: Job) -> JobResult:
    """Read the sources of a job, and analyse each of its bands."""
    paths = [job.path(source) for source in job.sources]
    whole = [load(path, **job.reading) for path in paths]
    method, reason = job.method, ""
    bands = job.bands or (Band(low=whole[-1].frequency[0], high=whole[-1].frequency[-1]),)

    def analyse(campaigns: list[Campaign]) -> Result:
        return by_name.run(method, list(zip(paths, campaigns, strict=True)), **job.options)

    found = tuple(
        judge(b, analyse([c.select(band=(b.low, b.high)) for c in whole]), job.limits)
        for b in bands
    )
    span = min(b.low for b in bands), max(b.high for b in bands)
    campaigns = tuple(c.select(band=span) for c in whole)
    prepared = tuple(map(Prepared.of, campaigns))
    warnings = tuple(dict.fromkeys(w for band in found for w in band.result.warnings))
    result = analyse(list(prepared))
    reason = next((str(w) for w in warnings if w.code == "method-chosen"), "")
    warnings = tuple(w for w in warnings if w.code != "method-chosen")
    return JobResult(job, result.method, reason, result, found, warnings, campaigns, prepared)
