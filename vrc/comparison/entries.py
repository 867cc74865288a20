"""Whatever is compared, as results by band."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from vrc.core import curves
from vrc.core.bands import Band, Limits
from vrc.core.errors import VrcError
from vrc.core.notices import Notice
from vrc.core.result import Result
from vrc.estimators.by_name import is_users
from vrc.files.results import read_result
from vrc.jobs.job import Job, holds_job, read_json
from vrc.jobs.json_result import bands_of_json, table_of_json
from vrc.jobs.run import JobResult, Opener, analyse_job, checked, open_job

CURVE = "curve"
"""The method of a plain curve. Its one quantity stands for whichever is compared."""


class Piece(NamedTuple):
    """A result, and the frequencies for which its mean and its budget hold."""

    low: float
    high: float
    result: Result


@dataclass(frozen=True)
class Compared:
    """One side of a comparison. `files` are the hashes of its sweeps, as far as they are known."""

    name: str
    pieces: tuple[Piece, ...]
    warnings: tuple[Notice, ...]
    files: frozenset[str] = frozenset()
    job: Job | None = None


def job_in(item: Any) -> Job | None:
    """The job of an item, if it has one. JSON from before there were jobs has only its table."""
    if isinstance(item, str | Path) and holds_job(path := Path(item)):
        return None if _is_json(path) and "job" not in read_json(path) else Job.load(path)
    return item.job if isinstance(item, JobResult) else item if isinstance(item, Job) else None


def _is_json(item: Any) -> bool:
    return isinstance(item, str | Path) and Path(item).suffix.lower() == ".json"


def compared(
    item: Any, job: Job | None, name: str, quantity: str, bands: Sequence[Band], read: Opener
) -> Compared:
    """A job is run on these bands. A saved result keeps its numbers, and needs no sweeps."""
    if job is None:
        result = item if isinstance(item, Result) else _from_table(item, quantity)
        f = result.frequency
        width = result.settings.get("channel") or (len(f) == 1 and result.settings.get("window"))
        half = (width or 0) / 2
        return Compared(name, (Piece(f[0] - half, f[-1] + half, result),), result.warnings)
    if _is_json(item):
        found, warnings = bands_of_json(Path(item))
    else:
        if not isinstance(run := item, JobResult):
            if is_users(job.method):
                raise VrcError(
                    "its method is a program, which a comparison does not run. Give the result of "
                    "`vrc efficiency JOB --method NAME --format json`."
                )
            unlimited = tuple(replace(band, min_db=None) for band in bands)
            job = checked(replace(job, bands=unlimited, limits=Limits()), None, hashed=True)
            run = analyse_job(job, open_job(job, read), for_report=False, by_channel=False)
        found, warnings = run.bands, run.warnings
    roots = {job.path(source) for source in job.sources}
    files = (h for n, h in job.sha256.items() if roots & {job.path(n), *job.path(n).parents})
    return Compared(
        name, tuple(Piece(*b.span, b.result) for b in found), warnings, frozenset(files), job
    )


def _from_table(item: Any, quantity: str) -> Result:
    if _is_json(item):
        return table_of_json(Path(item))
    if isinstance(item, str | Path):
        if (file := curves.find_file(item, Path())) is None:
            state = "is a folder" if Path(item).is_dir() else "does not exist"
            raise VrcError(f"it {state}. Give a job, a saved result, or a table of efficiencies.")
        if file[0].suffix.lower() == ".h5":
            raise VrcError("it holds sweeps. Give their result, or a job that analyses them.")
        if file[1] is None and (result := read_result(file[0])):
            return result
    total = quantity.startswith("eta_tot")
    try:
        table = curves.resolve(item, kind="total" if total else "efficiency", with_u=True)
    except VrcError as error:
        try:
            curves.resolve(item, kind="efficiency" if total else "total")
        except VrcError:
            raise VrcError(str(error).removeprefix(f"{item}: ").removeprefix(f"{item}, ")) from None
        held, other = ("radiation", "total") if total else ("total", "radiation")
        raise VrcError(
            f"it holds a {held} efficiency, and not a {other} one. Compare that, with "
            f'`quantity="eta_{held[:3]}"`.'
        ) from None
    if not isinstance(table, curves.Table) or np.iscomplexobj(table.values):
        raise VrcError("give a job, a result, a file, or a pair of frequencies and efficiencies.")
    errors = {} if table.u is None else {"eta": table.u}
    return Result(CURVE, table.frequency, {"eta": table.values}, errors)
