"""A job: all that makes a number, as one TOML file.

These are dataclasses and not `Settings`, because every analysis on the command line makes a job,
and pydantic would add a quarter to the time that a small one takes.
"""

import datetime
import html
import json
import os
import re
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import MISSING, dataclass, field, fields, is_dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from vrc.core import toml_text, units
from vrc.core.bands import Band, Limits, expect, read_bands
from vrc.core.errors import VrcError, naming, suggest
from vrc.core.output import whole_file
from vrc.estimators.catalogue import AUTO, CATALOGUE
from vrc.estimators.options import INPUTS, SHARED

from .paths import seen_from as seen_from

if TYPE_CHECKING:
    from .run import JobResult

FORMAT_VERSION = 1
SUFFIXES = (".toml", ".json", ".html", ".htm")
"""A job's own file, a result and a report."""
MAX_RESULT_BYTES = 2**28

T = TypeVar("T")


@dataclass(frozen=True)
class ReportHeading:
    """The table `[report]`. Each entry is plain text, which may have several lines.

    Attributes:
        number: The laboratory's number for the report.
        item: The antenna under test.
        reference: The reference antenna and its certificate, in words.
        logo, template: Files. `Job.path` finds them.
    """

    title: str = ""
    number: str = ""
    laboratory: str = ""
    customer: str = ""
    item: str = ""
    dates: str = ""
    operator: str = ""
    equipment: str = ""
    reference: str = ""
    logo: str = ""
    template: str = ""

    def __post_init__(self) -> None:
        vars(self).update({k: expect(k, _as_text(v), str) for k, v in vars(self).items()})


@dataclass(frozen=True)
class JobPart:
    """A further analysis for the report, such as that of probe readings."""

    method: str
    sources: tuple[str, ...]
    options: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if expect("method", self.method, str) not in CATALOGUE:
            raise VrcError(f"{self.method!r} is not known. {suggest(self.method, CATALOGUE)}")
        vars(self).update(sources=_names(self.sources), options=_keywords("options", self.options))


@dataclass(frozen=True, kw_only=True)
class Job:
    """All that makes a number: the sources, how they are read, the method, and the bands.

    Each attribute is a key or a table of the job's file, and may be given as it is written there.

    Attributes:
        format_version: The version of the file format, which is 1.
        vrc_version: The version of vrc that last ran the job.
        sources: The campaigns, in the order that the method takes them.
        method: Its name, or "auto".
        reading: The keywords of `vrc.load` and `Campaign.select`, with `only_load` for `load`.
        options: The keywords of the method.
        bands: The operating bands, as "wifi-2.4", "NAME=2400:2483.5MHz" or tables.
        limits: The least efficiency, what it holds for, and the guard band.
        report: The heading of the report.
        parts: Further analyses for the report.
        sha256: The hash of each file. A run is refused if one of them has changed.
        folder: Where relative paths start. It is the folder of the job's file.

    Examples:
        >>> campaign = vrc.simulate("quick", "run.h5")
        >>> job = vrc.Job(sources=["run.h5"], bands=["wifi-2.4"], limits={"min_db": -3})
        >>> job.run().verdict
        'pass'
        >>> job.save("job.toml")
        >>> vrc.Job.load("job.toml").path("run.h5").exists()
        True
        >>> vrc.Job.from_dict({"sources": ["run.h5"]}).to_toml().splitlines()
        ['format_version = 1', 'sources = ["run.h5"]', 'method = "auto"']
    """

    format_version: int = FORMAT_VERSION
    vrc_version: str = ""
    sources: tuple[str, ...]
    method: str = AUTO
    reading: Mapping[str, Any] = field(default_factory=dict)
    options: Mapping[str, Any] = field(default_factory=dict)
    bands: tuple[Band, ...] = ()
    limits: Limits = field(default_factory=Limits)
    report: ReportHeading = field(default_factory=ReportHeading)
    parts: tuple[JobPart, ...] = ()
    sha256: Mapping[str, str] = field(default_factory=dict)
    folder: Path = field(default_factory=Path)

    def __post_init__(self) -> None:
        _check_version(self.format_version)
        for name in ("vrc_version", "method"):
            expect(name, getattr(self, name), str)
        for name, digest in expect("sha256", self.sha256, Mapping).items():
            expect(f"sha256.{name}", digest, str)
        bands = [self.bands] if isinstance(self.bands, str) else self.bands
        vars(self).update(
            sources=_names(self.sources),
            reading=_keywords("reading", self.reading),
            options=_keywords("options", self.options),
            bands=tuple(band for each in _each("bands", bands, _bands) for band in each),
            limits=_table(Limits, self.limits, "limits"),
            report=_table(ReportHeading, self.report, "report"),
            parts=tuple(_each("parts", self.parts, lambda each: _table(JobPart, each))),
            folder=Path(self.folder),
        )
        labels = [band.label for band in self.bands]
        for label in (label for label in labels if labels.count(label) > 1):
            raise VrcError(f"Two bands are called {label!r}. Give each its own name.")

    @classmethod
    def load(cls, path: str | Path) -> "Job":
        """Read a job from its TOML file, or from a JSON result or a report that holds it.

        Args:
            path: The file. The paths in the job start from its folder. Those of a JSON result may
                also start from the working folder.

        Returns:
            The job.
        """
        path = Path(path)
        if path.suffix.lower() == ".json":
            if (data := read_json(path).get("job")) is None:
                raise VrcError(
                    f"{path} holds no job. Give sweeps, a job, or a result that this version of "
                    "vrc has printed as JSON."
                )
            job = cls.from_dict(data, str(path), path.parent)
            beside = all(os.path.lexists(job.path(source)) for source in job.sources)
            return job if beside else replace(job, folder=Path())
        if path.suffix.lower() in SUFFIXES[2:]:
            return cls.from_dict(_job_of_report(path), str(path), path.parent)
        from vrc.core.config import read_toml

        data = read_toml(path)
        if "plan" in data and "sources" not in data:
            raise VrcError(f"{path} is a scenario, and not a job. Run `vrc simulate` on it first.")
        return cls.from_dict(data, str(path), path.parent)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any], place: str = "job", folder: Path = Path()) -> "Job":
        """Check the tables of a job.

        Args:
            data: What its file holds.
            place: What messages call it.
            folder: Where its paths start.

        Returns:
            The job.
        """
        with naming(place):
            _check_version(expect("a job", data, Mapping).get("format_version", FORMAT_VERSION))
            return replace(_table(cls, data), folder=folder)

    def run(self, method: str | None = None) -> "JobResult":
        """Check the hashes, read the sources, and analyse each band.

        Args:
            method: A method in place of the job's. A job's own "module:function" runs only if you
                name it here too, because it is code.

        Returns:
            The method and why it was chosen, each band's `Result`, the `table()` of bands, the
                `verdict`, and the `job` with its hashes.
        """
        from .run import run_job

        return run_job(self, method)

    def save(self, path: str | Path, force: bool = False) -> None:
        """Write the job as TOML, with paths that start from the new file's folder.

        Args:
            path: The file to write.
            force: Overwrite it if it exists.
        """
        text = seen_from(self, Path(path).parent).to_toml()
        if self.report == ReportHeading():
            keys = "".join(f'# {key.name} = ""\n' for key in fields(ReportHeading))
            text += f"\n# To give the report a heading, fill in these lines.\n# [report]\n{keys}"
        with whole_file(Path(path), force) as draft:
            draft.write_text(text, encoding="utf-8")

    def path(self, name: str) -> Path:
        """Find a file that the job names.

        Args:
            name: As it stands in the job.

        Returns:
            Its path.
        """
        return self.folder / name

    def to_toml(self) -> str:
        """Write the job as TOML.

        Returns:
            The text of a file that loads as this job.
        """
        return toml_text.dumps(as_dict(self))


def as_dict(job: Job) -> dict[str, Any]:
    """What the job's file holds. The rule for its limits is stated also where it is the default."""
    data = {"format_version": job.format_version, "method": job.method} | _given(job)
    for band in data.get("bands", ()):
        band |= {edge: _in_megahertz(band[edge]) for edge in ("low", "high")}
    if has_limits(job):
        rule = {"on": job.limits.on, "guard_band": job.limits.guard_band}
        data["limits"] = data.get("limits", {}) | rule
    return {key.name: data[key.name] for key in fields(job)[:-1] if key.name in data}


def has_limits(job: Job) -> bool:
    return job.limits.min_db is not None or any(band.min_db is not None for band in job.bands)


def holds_job(path: Path) -> bool:
    """Whether a source on the command line is a job, or a result or a report that holds one."""
    return path.suffix.lower() in SUFFIXES and not path.is_dir()


def read_json(path: Path) -> dict[str, Any]:
    """What a command printed as JSON, also if the shell of Windows saved it as UTF-16."""
    try:
        data = json.loads(_bytes(path))
    except (json.JSONDecodeError, UnicodeError, RecursionError) as error:
        raise VrcError(f"{path} is not valid JSON: {error}. Save the result again.") from None
    return data if isinstance(data, dict) else {}


def _job_of_report(path: Path) -> dict[str, Any]:
    found = re.search(r'(?s)<pre id="job"[^>]*>(.*?)</pre>', _bytes(path).decode(errors="replace"))
    try:
        return tomllib.loads(html.unescape(found[1]) if found else "?")
    except (ValueError, RecursionError):
        raise VrcError(f"{path} holds no job. Give a job, or a report of `vrc report`.") from None


def _bytes(path: Path) -> bytes:
    if not path.is_file():
        raise VrcError(f"{path}: no such file.")
    if path.stat().st_size > MAX_RESULT_BYTES:
        raise VrcError(f"{path} is larger than {MAX_RESULT_BYTES:,} bytes, so it is no result.")
    return path.read_bytes()


def _check_version(version: Any) -> None:
    if expect("format_version", version, int) != FORMAT_VERSION:
        raise VrcError(
            f"this vrc reads version {FORMAT_VERSION} of a job, not {version!r:.20}. If the file "
            "is from a newer vrc, upgrade."
        )


def _table(kind: type[T], data: Any, place: str = "") -> T:
    """A dataclass from a table of the file."""
    if isinstance(data, kind):
        return data
    if place:
        with naming(place):
            return _table(kind, data)
    keys = {key.name: key for key in fields(kind) if key.name != "folder"}  # type: ignore[arg-type]
    for name in (name for name in expect("it", data, Mapping) if name not in keys):
        hint = "It belongs under [options]." if name in SHARED | INPUTS else suggest(name, keys)
        raise VrcError(f"{name}: unknown key. {hint}")
    for name, key in keys.items():
        if name not in data and key.default is key.default_factory is MISSING:
            raise VrcError(f"{name}: this key is required.")
    return kind(**data)


def _each(place: str, items: Any, read: Callable[[Any], T]) -> list[T]:
    found = []
    for number, item in enumerate(expect(place, items, list | tuple), 1):
        with naming(f"{place}[{number}]"):
            found.append(read(item))
    return found


def _bands(given: Any) -> list[Band]:
    """From a text or a table. A table with a name and no edges is a radio band."""
    if isinstance(given, str):
        return read_bands(given)
    if isinstance(given, Mapping) and "name" in given and not given.keys() & {"low", "high"}:
        known = read_bands(expect("name", given["name"], str))
        edges = ({"name": band.name, "low": band.low, "high": band.high} for band in known)
        return [_table(Band, {**given, **each}) for each in edges]
    return [_table(Band, given)]


def _names(sources: Any) -> tuple[str, ...]:
    names = _plain("sources", [sources] if isinstance(sources, str | Path) else sources)
    if not expect("sources", names, list):
        raise VrcError('sources is empty. Name a campaign, as in sources = ["run.h5"].')
    return tuple(expect("a source", name, str) for name in names)


def _keywords(place: str, table: Any) -> dict[str, Any]:
    plain: dict[str, Any] = _plain(place, expect(place, table, Mapping))
    expect(f"{place}.loads", plain.get("loads", {}), Mapping)
    return plain


def _plain(place: str, value: Any) -> Any:
    """What both TOML and JSON can hold. None is the same as leaving a key out."""
    if isinstance(value, Mapping):
        return {str(k): _plain(f"{place}.{k}", v) for k, v in value.items() if v is not None}
    if isinstance(value, list | tuple):
        return [_plain(place, each) for each in value]
    if isinstance(value, Path):
        return value.as_posix()
    return value if isinstance(value, bool) else expect(place, value, float | str)


def _as_text(value: Any) -> Any:
    """TOML reads 2026-03-01 as a date and 1207 as a number. A list is one line for each item."""
    if isinstance(value, list | tuple):
        return "\n".join(str(_as_text(each)) for each in value)
    return str(value) if isinstance(value, datetime.date | int | float | Path) else value


def _in_megahertz(hertz: float) -> float | str:
    text = f"{hertz / 1e6:.10g}MHz"
    return text if units.parse(text, "Hz") == hertz else hertz


def _given(value: Any) -> Any:
    """Plain data without the keys that have their default."""
    if isinstance(value, tuple):
        return [_given(each) for each in value]
    if not is_dataclass(value):
        return value
    pairs = ((key, _given(getattr(value, key.name))) for key in fields(value))
    return {key.name: each for key, each in pairs if each not in (key.default, {}, [])}
