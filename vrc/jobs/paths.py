"""The files that a job names, whose paths start from its folder."""

import os
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vrc.core.curves import find_file
from vrc.estimators.catalogue import CATALOGUE
from vrc.estimators.options import INPUTS, SHARED

if TYPE_CHECKING:
    from .job import Job, JobPart

_OWN_OPTIONS = {name: each for entry in CATALOGUE.values() for name, each in entry.options.items()}
_NO_FILES = {
    name
    for name, option in (SHARED | INPUTS | _OWN_OPTIONS).items()
    if "FILE" not in (option.metavar or "")
}


def seen_from(job: "Job", folder: Path, within: bool = False) -> "Job":
    """The same job with paths that start from another folder.

    With `within`, a path that leads out of that folder becomes absolute.
    """

    def renamed(name: str) -> str:
        path = job.path(name)
        whole = Path(os.path.realpath(path.parent), path.name)  # a link keeps its own name
        try:
            relative = Path(os.path.relpath(whole, os.path.realpath(folder)))
        except ValueError:  # another drive on Windows
            return whole.as_posix()
        return (whole if within and relative.parts[:1] == ("..",) else relative).as_posix()

    def of_source(text: Any) -> Any:
        name, colon, sweeps = str(text).rpartition(":")
        return f"{renamed(name)}:{sweeps}" if colon else text

    def moved(each: "Job | JobPart") -> dict[str, Any]:
        options = with_files(each.options, job.folder, renamed)
        return {"sources": tuple(map(renamed, each.sources)), "options": options}

    reading = dict(job.reading)
    if without := reading.get("without"):
        reading["without"] = [*map(of_source, without if isinstance(without, list) else [without])]
    files = {k: renamed(v) for k in ("logo", "template") if (v := getattr(job.report, k))}
    return replace(
        job,
        **moved(job),
        reading=reading,
        report=replace(job.report, **files),
        parts=tuple(replace(part, **moved(part)) for part in job.parts),
        sha256={renamed(name): digest for name, digest in job.sha256.items()},
        folder=folder,
    )


def with_files(
    options: Mapping[str, Any], folder: Path, change: Callable[[str], str]
) -> dict[str, Any]:
    """The options, with a change made to the name of each file in them.

    A text is a file if there is one of that name, or if it is written like one.
    """

    def changed(value: Any, of_vrc: bool) -> Any:
        if isinstance(value, Mapping):
            return {key: changed(each, of_vrc) for key, each in value.items()}
        if isinstance(value, list):
            return [changed(each, of_vrc) for each in value]
        if not isinstance(value, str):
            return value
        if found := find_file(value, folder):
            after = "" if found[1] is None else f"#{found[1]}"
            return change(value.removesuffix(after)) + after
        missing = of_vrc and re.fullmatch(r"([^#]*\.[A-Za-z]\w{1,4})(#.*)?", value)
        return change(missing[1]) + (missing[2] or "") if missing else value

    known = {*SHARED, *INPUTS, *_OWN_OPTIONS}
    return {
        k: change(v) if is_table(k, v) else v if k in _NO_FILES else changed(v, k in known)
        for k, v in options.items()
    }


def is_table(option: str, value: Any) -> bool:
    """Whether an option names readings, which may be a file, a folder or a pattern."""
    return option == "received" and isinstance(value, str)


def reads_tables(method: str) -> bool:
    return method in CATALOGUE and CATALOGUE[method].reads_tables
