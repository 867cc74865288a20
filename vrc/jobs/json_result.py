"""The result of a job as JSON, and its bands read back for a comparison."""

import hashlib
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from vrc import __version__
from vrc.core.bands import Band, Limits
from vrc.core.decibels import is_efficiency
from vrc.core.errors import VrcError
from vrc.core.notices import Notice
from vrc.core.record import ErrorSource, Record
from vrc.core.result import Result, budget_of

from .band_table import BandResult, Coverage, judge
from .job import as_dict, read_json
from .paths import seen_from
from .run import JobResult


def result_as_json(result: Result) -> dict[str, Any]:
    """All that a result holds beside its table and its warnings."""
    sources = {s.label: asdict(s) for name in result.values for s in budget_of(result, name)}
    means = {n: dict(zip(("mean", "u"), result.mean(n), strict=True)) for n in result.values}
    return {
        "settings": result.settings,
        "band": means,
        "steps": {name: result.steps(name) for name in result.values},
        "budget": {name: result.budget(name) for name in result.uncertainties},
        "error_sources": sources,
        "intermediates": result.intermediates(),
    }


def run_as_json(run: JobResult) -> dict[str, Any]:
    """The keys of a JSON result. Several bands have no mean in common, so each has its own keys."""
    records = [result_as_json(band.result) for band in run.bands]
    bands = [
        {"name": band.label, "low_hz": band.span[0], "high_hz": band.span[1]}
        | record
        | {"columns": band.result.columns(), "error_components": band.result.record.components}
        for band, record in zip(run.bands, records, strict=True)
    ]
    only = records[0] if len(bands) == 1 else {}
    # The files, and which part of them was used, decide a number as much as the options do.
    job = as_dict(seen_from(run.job, Path(), within=True))
    settings = {**run.job.options, **run.result.settings}
    settings |= {key: job[key] for key in ("reading", "bands") if key in job}
    settings["files_sha256"] = hashlib.sha256("".join(run.job.sha256.values()).encode()).hexdigest()
    return {
        "method": run.method,
        **only,
        "settings": settings,
        **({"intermediates": run.result.intermediates()} if only else {}),
        "warnings": run.warnings,
        "reason": run.reason,
        "verdict": run.verdict,
        "vrc_version": __version__,
        "job": job,
        "band_results": bands,
    }


def bands_of_json(path: Path) -> tuple[tuple[BandResult, ...], tuple[Notice, ...]]:
    """The bands and the warnings of a JSON result, without running its job again."""
    data = read_json(path)
    try:
        bands = tuple(_band(data["method"], each) for each in data["band_results"])
        said = (each for each in data["notices"] if each["kind"] == "warning")
        warnings = tuple(Notice(each["code"], each["message"], **each["values"]) for each in said)
    except (KeyError, TypeError, ValueError, AttributeError):
        bands = ()
    if not bands:
        raise VrcError(f"{path} is not a result as vrc printed it. Run its job again.")
    return bands, warnings


def table_of_json(path: Path) -> Result:
    """The efficiencies in a JSON result that holds no job, and so no bands."""
    data = read_json(path)
    try:
        columns = {name: np.array(column, float) for name, column in data["columns"].items()}
        values = {name: columns[name] for name in columns if is_efficiency(name)}
        u = {name: columns[f"{name}_u"] for name in values if f"{name}_u" in columns}
        trusted = columns.get("trusted", np.array(1)) == 1
        return Result(str(data["method"]), columns["frequency_hz"], values, u, trusted=trusted)
    except (KeyError, TypeError, ValueError, AttributeError):
        raise VrcError("it is no result of `vrc efficiency --format json`.") from None


def _band(method: str, data: Mapping[str, Any]) -> BandResult:
    columns = {name: np.array(column, float) for name, column in data["columns"].items()}
    sources = {label: ErrorSource(**each) for label, each in data["error_sources"].items()}
    budgets = {
        name: {sources[label]: float(u or 0) for label, u in lines.items()}
        for name, lines in data["budget"].items()
    }
    result = Result(
        str(method),
        columns["frequency_hz"],
        {name: columns[name] for name in data["band"]},
        {name: columns[f"{name}_u"] for name in budgets},
        {name: float(np.array(data["band"][name]["u"], float)) for name in budgets},
        dict(data["settings"]),
        trusted=columns["trusted"] == 1,
        record=Record(budgets=budgets, components=dict(data["error_components"])),
    )
    band = Band(name=data["name"], low=data["low_hz"], high=data["high_hz"])
    return judge(band, result, Limits(), Coverage(band.low, band.high, True))
