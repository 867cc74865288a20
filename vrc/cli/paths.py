"""The files on a command line: which of them are read, and what a wildcard stands for."""

import glob
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from vrc.core.errors import VrcError
from vrc.core.inputs import protecting

OUTPUTS = ("output", "plot", "checkpoint", "write_bench", "write_lab", "save_job")
"""The parameters that name what a command writes. Any other path is read."""

_SOURCES = ("source", "sources", "path")
_TABLES = ("table", "loaded", "received", "probes")
"""Readings, whose reader joins the files of a pattern itself."""
_WILDCARD = re.compile(r"[*?]")


def protecting_inputs(given: Mapping[str, Any]) -> AbstractContextManager[None]:
    """Keep a command with these arguments from overwriting anything that it reads."""
    resumed = [given.get("checkpoint"), given.get("resume") and given.get("output")]
    named = (path for name, value in given.items() if name not in OUTPUTS for path in _files(value))
    return protecting(named, filter(None, resumed))


def _files(value: object) -> Iterator[Path]:
    """The paths in an argument. `open=load.s1p` and `own.py:method` hold one, and `quick` none."""
    for each in value if isinstance(value, list | tuple) else [value]:
        if isinstance(each, Path):
            yield each
        elif isinstance(each, str):
            parts = map(Path, re.split(r"[=,]|:(?=\w+$)", each))
            yield from (part for part in parts if part.suffix)


def expand_wildcards(given: Mapping[str, Any]) -> dict[str, Any]:
    """Replace `*` and `?` in the paths that are read, which the shells of Windows do not do.

    If a SOURCE such as `sweeps/*.s2p` stands for the files of one campaign, it becomes their folder
    and a pattern.
    """
    expanded = dict(given)
    for name, value in given.items():
        several = isinstance(value, list | tuple)
        paths = value if several else [value]
        if name in OUTPUTS or not any(map(_is_wild, paths)):
            continue
        found = [match for path in paths for match in _matches(path)]
        if name in _TABLES and len(found) > len(paths):
            continue
        campaigns = several and all(path.is_dir() or path.suffix == ".h5" for path in found)
        free = name in _SOURCES and len(paths) == 1 and given.get("pattern", "") is None
        if free and len(found) > 1 and not campaigns:
            folder = next(each for each in paths[0].parents if not _is_wild(each))
            found, expanded["pattern"] = [folder], paths[0].relative_to(folder).as_posix()
        if len(found) > 1 and not several:
            raise VrcError(f"{value} stands for {len(found):,} files. Name one file or folder.")
        expanded[name] = found if several else found[0]
    return expanded


def _is_wild(path: object) -> bool:
    if not isinstance(path, Path) or os.path.lexists(path):
        return False
    return bool(_WILDCARD.search(str(path).removeprefix(path.anchor)))


def _matches(path: Path) -> list[Path]:
    if not _is_wild(path):
        return [path]
    # Square brackets are part of a name, as in `run [2]`.
    if found := glob.glob(str(path).replace("[", "[[]"), recursive=True):  # noqa: PTH207
        return sorted(map(Path, found))
    raise VrcError(f"{path}: no file or folder has such a name.")
