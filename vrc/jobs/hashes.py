"""The files that a job reads, and whether they are still those that it was run with."""

import hashlib
import inspect
import sys
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from vrc import __version__
from vrc.compute.threads import in_order
from vrc.core.errors import VrcError
from vrc.core.notices import collect, note
from vrc.estimators import by_name
from vrc.files.journal import journal_of
from vrc.files.sources import find_kind, split_pattern
from vrc.files.summary import some

from .paths import is_table, reads_tables, seen_from, with_files

if TYPE_CHECKING:
    from .job import Job, JobPart

_REMEDY = "Restore the files. Or remove sha256 from the job, to run it on the files as they are now"


def with_hashes(job: "Job") -> "Job":
    """The job with the hash of each file and vrc's version, unless a file has changed.

    A file without a hash gets one, so a job can be copied and given another source. But a folder
    whose files have hashes must not gain or lose a sweep.
    """
    if job.vrc_version not in ("", __version__):
        note(
            "job-of-other-version",
            f"The job was last run by vrc {job.vrc_version}, and this is {__version__}. The "
            "numbers can differ where a method was corrected.",
            version=job.vrc_version,
        )
    job = seen_from(job, job.folder, within=True)  # so that each file has one name
    recorded = {job.path(name): digest for name, digest in job.sha256.items()}
    sources, tables, named = list[Path](), list[Path](), _named_files(job)
    analyses: list[Job | JobPart] = [job, *job.parts]
    for each in analyses:
        (tables if reads_tables(each.method) else sources).extend(map(job.path, each.sources))
        tables += [job.path(name) for key, name in each.options.items() if is_table(key, name)]
    roots = {*named, *(split_pattern(source)[0] for source in (*sources, *tables))}
    gone = [path for path in recorded if not path.is_file() and roots & {path, *path.parents}]
    _refuse(gone, "is missing", "are missing")
    # A file that has changed may now be unreadable, so those that are known are checked first.
    found = _digests(path for path in recorded if roots & {path, *path.parents})
    _refuse([p for p in found if found[p] != recorded[p]], "has changed", "have changed")
    with collect():  # reading gives these notices
        groups = [_files_of(source, job.reading.get("pattern")) for source in sources]
        groups += map(_tables_of, tables)
    files = dict.fromkeys([*(path for group in groups for path in group), *named])
    found |= _digests(path for path in files if path not in found and path.is_file())
    changed = [path for path in found if found[path] != recorded.get(path, found[path])]
    _refuse(changed, "has changed", "have changed")
    for group in (group for group in groups if recorded.keys() & group):
        _refuse([path for path in group if path not in recorded], "was added", "were added")
    hashes = {str(path.absolute()): found[path] for path in files if path in found}
    return seen_from(replace(job, sha256=hashes, vrc_version=__version__), job.folder, True)


def _refuse(files: list[Path], of_one: str, of_several: str) -> None:
    if files:
        verb = of_one if len(files) == 1 else of_several
        raise VrcError(f"{some(files)} {verb} since the job was saved. {_REMEDY}.")


def _digests(paths: Iterable[Path]) -> dict[Path, str]:
    def digest(path: Path) -> tuple[Path, str]:
        with path.open("rb") as file:
            return path, hashlib.file_digest(file, "sha256").hexdigest()

    return dict(in_order(digest, list(paths)))


def _named_files(job: "Job") -> list[Path]:
    """The files that the options name, and that of a user's own method."""
    names: list[str] = []

    def keep(name: str) -> str:
        names.append(name)
        return name

    for options in (job.options, *(part.options for part in job.parts)):
        with_files(options, job.folder, keep)
    if by_name.is_users(job.method) and (module := inspect.getmodule(by_name.find(job.method))):
        file = Path(getattr(module, "__file__", None) or sys.prefix)
        # An installed package has no place beside a job.
        if not any(map(file.is_relative_to, (sys.prefix, sys.base_prefix))):
            names += seen_from(replace(job, sources=(str(file),)), job.folder, True).sources
    return [job.path(name) for name in names]


def _tables_of(source: Path) -> list[Path]:
    from vrc.files.tables.turns import table_files

    return [*table_files(source)[1].files]


def _files_of(source: Path, pattern: str | None) -> list[Path]:
    """The files that `vrc.load` reads for a source. Others in its folder may change freely."""
    source, pattern = (source, pattern) if pattern else split_pattern(source)
    reader = find_kind(source).reader.rpartition(".")[2]
    if reader not in ("read_folder", "read_listed"):
        return [source if source.exists() else journal_of(source)]
    from vrc.files.folders import folder, listing, state_table

    if source.is_dir():
        tables = [file for file in source.iterdir() if file.name.lower() in state_table.NAMES]
        if pattern or not tables:
            return [
                *(
                    listing.by_pattern(source, pattern) if pattern else listing.by_guess(source)
                ).files
            ]
        source = min(tables, key=lambda file: file.name.lower())
    header = source.with_name(folder.HEADER)
    listed, _ = state_table.read(source, header.is_file())
    return [source, *[header] * header.is_file(), *listed.files]
