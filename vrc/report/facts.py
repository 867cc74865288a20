"""The last part of a report: its settings and provenance as rows of text, and its numbers."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from vrc import physics
from vrc.core import units
from vrc.core.campaign import Campaign
from vrc.core.decibels import is_efficiency
from vrc.core.result import Result, mean_text
from vrc.jobs.band_table import BandResult, band_table
from vrc.jobs.job import Job

from . import record
from .layout import data_uri

_MOST_HASHES = 8


def job_texts(job: Job) -> dict[str, Any]:
    """The job as TOML and as a file. If it has many hashes, the `brief` text has none."""
    text, files = job.to_toml(), len(job.sha256)
    brief = replace(job, sha256={}).to_toml() if files > _MOST_HASHES else ""
    return {"text": text, "brief": brief, "files": files, "link": data_uri("text/plain", text)}


def other_means(bands: Sequence[BandResult]) -> dict[str, str]:
    """The means of whatever a method gives besides efficiencies."""
    names = [name for band in bands[:1] for name in band.result.values if not is_efficiency(name)]
    return {name: by_band({b.label: mean_text(b.result, name) for b in bands}) for name in names}


def numbers(
    bands: Sequence[BandResult], others: Sequence[Result]
) -> Iterator[tuple[str, Mapping[str, Any]]]:
    """The tables of each band's result and of the other analyses, and how each was made."""
    named = [(b.label if len(bands) > 1 else b.result.method, b.result) for b in bands]
    for name, result in [*named, *((each.method, each) for each in others)]:
        yield name, result.columns()
        if result.method != "chamber" and result.uncertainties:
            yield f"{name}-steps", record.steps_table(result)
            yield f"{name}-budget", record.budget_table(result)
        if result not in others and result.intermediates():
            yield f"{name}-intermediates", record.intermediates_table(result)
    if bands:
        yield "bands", band_table(bands)


def settings(results: Mapping[str, Result]) -> dict[str, str]:
    """The settings of the bands' results. One that differs between them is given for each."""
    each = {label: _settings(result) for label, result in results.items()}
    names = dict.fromkeys(name for own in each.values() for name in own)
    return {name: by_band({k: own.get(name, "") for k, own in each.items()}) for name in names}


def by_band(texts: Mapping[str, str], between: str = "; ") -> str:
    """One text if all bands have the same, and otherwise each with its band."""
    if len(set(texts.values())) < 2:
        return next(iter(texts.values()), "")
    return between.join(f"{text} ({label})" for label, text in texts.items() if text)


def _settings(result: Result) -> dict[str, str]:
    shown = {name: value for name, value in result.settings.items() if value is not None}
    for name in shown.keys() & {"window", "smooth", "frequency_stirring", "channel"}:
        shown[name] = units.show(shown[name], "Hz")
    if "feed_delay" in shown:
        shown["feed_delay"] = [units.show(delay, "s") for delay in shown["feed_delay"]]
    shown.pop("sweeps", None)  # their checksums say less than the job's hashes
    return flat({"method": result.method} | shown)


def chamber_facts(campaign: Campaign, options: Mapping[str, Any]) -> dict[str, str]:
    if not (volume := options.get("volume") or campaign.volume):
        return {}
    rules = physics.lowest_usable_frequency(volume, campaign.size)
    first, three, six, dense = (units.show(f, "Hz", 3) for f in rules.values())
    return {
        "volume": f"{volume:.4g} m³",
        "size": " × ".join(f"{side:g}" for side in campaign.size) + " m"
        if campaign.size
        else "not known; assumed to be a cube",
        "first resonance": first,
        "lowest usable frequency": f"{three} to {six} (3 to 6 times that); {dense} (1.5 modes/MHz)",
    }


def flat(facts: Mapping[str, Any]) -> dict[str, str]:
    """Nested data as rows of text. A table of tables gets a row for each."""
    rows: dict[str, str] = {}
    for name, value in facts.items():
        if isinstance(value, Mapping) and any(isinstance(v, Mapping) for v in value.values()):
            rows |= {f"{name}: {inner}": _text(each) for inner, each in value.items()}
        else:
            rows[str(name)] = _text(value)
    return {name: text for name, text in rows.items() if text}


def _text(value: object) -> str:
    if isinstance(value, Mapping):
        return "; ".join(f"{name}: {_inner_text(each)}" for name, each in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(_inner_text, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:g}" if isinstance(value, float) else str(value)


def _inner_text(value: object) -> str:
    return f"({_text(value)})" if isinstance(value, Mapping | list | tuple) else _text(value)
