"""A bench file, turned into devices that are not connected yet."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BaseModel, Field, create_model, model_validator

from vrc.core.config import Settings, read_toml
from vrc.core.errors import VrcError, naming, suggest
from vrc.core.lab import Lab, read_lab
from vrc.hw.devices import Analyser, Positioner, Switch
from vrc.hw.drivers import MOTORS, SWITCHES
from vrc.hw.drivers.analyser import AnalyserOptions, ScpiAnalyser
from vrc.hw.drivers.base import DeviceOptions
from vrc.hw.drivers.dialects import DIALECTS
from vrc.hw.drivers.manual import Manual
from vrc.hw.transport.link import Link
from vrc.hw.transport.visa import BACKENDS, VisaWire

from .axes import Antenna, antenna_name

FORMAT_VERSION = 1

_CONNECTION_KEYS = ("line_ending", "timeout", "baud_rate", "pause", "startup", "ready")

Table = dict[str, Any]


class _File(Settings):
    format_version: int = FORMAT_VERSION
    visa: str = "pyvisa-py"
    retries: Annotated[int, Field(ge=0, le=100)] = 3
    lab: str | Table | None = None
    analyser: Table
    stirrer: Table | None = None
    second_stirrer: Table | None = None
    positioners: Annotated[tuple[Table, ...], Field(max_length=100)] = ()
    switch: Table | None = None


class _Mount(Settings):
    """The keys that a positioner has beyond those of its driver."""

    antennas: Annotated[tuple[Any, ...], Field(min_length=1)]
    places: Annotated[tuple[float, ...], Field(min_length=1)] | None = None


class _Coupling(Settings):
    """The keys that a second stirrer has beyond those of its driver."""

    ratio: float = 1.0
    grid: Annotated[int, Field(ge=2)] | None = None

    @model_validator(mode="after")
    def _one_of_them(self) -> Self:
        if {"ratio", "grid"} <= self.model_fields_set:
            raise ValueError("give ratio to move the stirrers together, or grid, but not both.")
        return self


def read_bench(path: Path) -> dict[str, Any]:
    """The attributes of an `InstrumentBench`. A virtual analyser is given as None."""
    data = read_toml(path)
    if (version := data.get("format_version", FORMAT_VERSION)) != FORMAT_VERSION:
        raise VrcError(
            f"{path}: format_version: this vrc reads bench files of version {FORMAT_VERSION}, "
            f"not {version!r}. If the file is from a newer vrc, upgrade."
        )
    file = _File.from_dict(data, str(path))
    if file.visa not in BACKENDS:
        raise VrcError(f"{path}: visa: {file.visa!r} is not known. {suggest(file.visa, BACKENDS)}")
    reader = _Reader(path, file.visa)
    return {
        "analyser": reader.analyser(file.analyser),
        "stirrer": None if file.stirrer is None else reader.stirrer(file.stirrer),
        **({} if file.second_stirrer is None else reader.second_stirrer(file.second_stirrer)),
        "positioners": reader.positioners(file.positioners),
        "switch": None if file.switch is None else reader.switch(file.switch),
        "retries": file.retries,
        "lab": _lab(path, file.lab),
    }


def _lab(path: Path, source: str | Table | None) -> Lab | None:
    """A ready name, a file beside the bench file, or a table."""
    with naming(f"{path}: lab"):
        if isinstance(source, str):
            return read_lab(source, path.parent)
        return None if source is None else Lab.from_dict(source, folder=path.parent)


class _Reader:
    def __init__(self, path: Path, visa: str) -> None:
        self._path, self._visa = path, visa
        self._links: dict[str, tuple[Link, tuple[object, ...]]] = {}
        self._axes: dict[tuple[str, object], str] = {}

    def analyser(self, table: Table) -> Analyser | None:
        table = {"driver": "auto", **table}
        family = self._driver("analyser", table, ["auto", *DIALECTS, "virtual"])
        if family == "virtual":
            self._check("analyser", table, Settings)
            return None
        options = self._check("analyser", table, AnalyserOptions)
        return ScpiAnalyser(options, self._link("analyser", options), family)

    def stirrer(self, table: Table, place: str = "stirrer", *more: type) -> Positioner:
        if table.get("unit", "deg") != "deg":
            raise VrcError(f"{self._path}: {place}: unit: a stirrer turns in deg.")
        request = f"Turn the {place.replace('_', ' ')} to {{}} deg"
        device: Positioner = self._device(place, table, MOTORS, request, *more)
        return device

    def second_stirrer(self, table: Table) -> dict[str, Any]:
        own = {key: table[key] for key in _Coupling.model_fields if key in table}
        coupling = _Coupling.from_dict(own, f"{self._path}: second_stirrer")
        return {
            "second_stirrer": self.stirrer(table, "second_stirrer", _Coupling),
            "stirrer_ratio": coupling.ratio,
            "stirrer_grid": coupling.grid,
        }

    def switch(self, table: Table) -> Switch:
        device: Switch = self._device("switch", table, SWITCHES, "Connect the load {}")
        return device

    def positioners(self, tables: tuple[Table, ...]) -> dict[Antenna, Positioner]:
        found: dict[Antenna, Positioner] = {}
        for number, table in enumerate(tables, 1):
            place = f"positioners[{number}]"
            own = {key: table[key] for key in _Mount.model_fields if key in table}
            mount = _Mount.from_dict(own, f"{self._path}: {place}")
            names = " and ".join(map(antenna_name, mount.antennas))
            request = f"Move {names} to {'position ' if mount.places is None else ''}{{}}"
            device = self._device(place, table, MOTORS, request, _Mount)
            device.places = mount.places
            if mount.places is None and not device.manual:
                raise VrcError(f"{self._path}: {place}: places: this key is required for a motor.")
            if mount.places and len(set(mount.places)) < len(mount.places):
                raise VrcError(f"{self._path}: {place}: places: one is listed twice.")
            for antenna in mount.antennas:
                if antenna != "aut" and (type(antenna) is not int or antenna < 1):
                    problem = 'is neither a port, from 1, nor "aut"'
                elif antenna in found:
                    problem = "has a positioner already"
                else:
                    found[antenna] = device
                    continue
                raise VrcError(f"{self._path}: {place}: antennas: {antenna!r} {problem}.")
        return found

    def _device(
        self, place: str, table: Table, drivers: Mapping[str, Any], request: str, *more: type
    ) -> Any:
        name = self._driver(place, table, [*drivers, "manual"])
        if name == "manual":
            self._check(place, table, *more, Settings)
            return Manual(request)
        options = self._check(place, table, drivers[name].table, *more)
        if hasattr(options, "axis"):
            first = self._axes.setdefault((options.address.upper(), options.axis), place)
            if first != place:
                raise VrcError(
                    f"{self._path}: {place}: it has the same address and axis as {first}."
                )
        return drivers[name](options, self._link(place, options))

    def _driver(self, place: str, table: Table, names: list[str]) -> str:
        if str(name := table.get("driver")).lower() not in names:
            problem = "this key is required" if name is None else f"{name!r} is not known"
            remedy = suggest(str(name or ""), names)
            raise VrcError(f"{self._path}: {place}: driver: {problem}. {remedy}")
        return str(name).lower()

    def _check(self, place: str, table: Table, *keys: type[BaseModel]) -> Any:
        """Check a table against all its keys at once, so that a misspelt one gets good advice."""
        model: Any = create_model("Table", __base__=keys, driver=(str, ...))
        return model.from_dict(table, f"{self._path}: {place}")

    def _link(self, place: str, options: DeviceOptions) -> Link:
        """One link for each address: a controller of several axes may take only one."""
        how = tuple(getattr(options, key) for key in _CONNECTION_KEYS)
        connect = partial(_connect, options, self._visa)
        link = Link(options.address, connect, options.timeout, options.pause)
        link, first = self._links.setdefault(options.address.upper(), (link, how))
        if how != first:
            raise VrcError(
                f"{self._path}: {place}: devices at one address must have the same "
                f"{', '.join(_CONNECTION_KEYS)}."
            )
        return link


def _connect(options: DeviceOptions, visa: str) -> VisaWire:
    wire = VisaWire(options.address, visa, options.line_ending, options.timeout, options.baud_rate)
    try:
        wire.await_start(options.startup, options.ready)
    except BaseException:
        wire.close()
        raise
    return wire
