"""The description of a laboratory: how large each of its errors is, and never which were drawn."""

import math
import os
import tomllib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from pydantic import PlainSerializer, PlainValidator, field_validator

from . import curves, toml_text, units
from .config import Settings, read_toml
from .errors import VrcError, suggest
from .types import Floats

FORMAT_VERSION = 1
ALUMINIUM_PPM = 23.0


@dataclass(frozen=True)
class _Figure:
    """One kind of figure: its range in the unit of its key, and its value in linear units."""

    low: float
    high: float
    example: str
    linear: Callable[[Floats, Floats], Floats] = lambda value, frequency: value
    unit: str = ""

    def check(self, value: Any) -> Any:
        """None, a number, a `curves.Table`, or a tuple of numbers and tables by port."""
        value = value.tolist() if isinstance(value, np.ndarray) else value
        if _is_list(value) and len(value) and not all(map(_is_row, value)):
            return tuple(self._curve(each) for each in value)
        return None if value is None else self._curve(value)

    def _curve(self, value: Any) -> float | curves.Table:
        if isinstance(value, list):
            if not value or not all(_is_row(row) and len(row) == 2 for row in value):
                raise VrcError(
                    "write a table in rows of frequency and value, as in "
                    f'[["1GHz", {self.example}], ["2GHz", {self.example}]].'
                )
            value = [row[0] for row in value], [self._number(row[1]) for row in value]
        if isinstance(value, tuple):
            value = curves.resolve(value)
        value = value if isinstance(value, curves.Table) else self._number(value)
        for each in value.values if isinstance(value, curves.Table) else [value]:
            if each.imag or not self.low <= each.real <= self.high:
                raise VrcError(
                    f"should be from {self.low:g} to {self.high:g}{self.unit and ' '}{self.unit}, "
                    f"as in {self.example}, not {each:g}."
                )
        return value if isinstance(value, curves.Table) else float(value.real)

    def _number(self, value: Any) -> complex:
        if self.unit and isinstance(value, str):
            return units.parse(value, self.unit)
        try:
            return curves.number(value)
        except VrcError:
            raise VrcError(
                f"should be a number, as in {self.example}, not {value!r:.60}."
            ) from None


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | np.ndarray)


def _is_row(value: Any) -> bool:
    return _is_list(value) and not any(map(_is_list, value))


def _plain(value: Any) -> Any:
    if isinstance(value, curves.Table):
        return np.column_stack([value.frequency, value.values]).tolist()
    return [_plain(each) for each in value] if isinstance(value, tuple) else value


_LEVEL = _Figure(-200, -10, "-46", lambda db, f: 10 ** (db / 20))
_CHANGE = _Figure(0, 3, "0.03", lambda db, f: db * math.log(10) / 20)
_ANGLE = _Figure(0, 30, "0.5", lambda degrees, f: np.radians(degrees))
_SLOPE = _Figure(0, 30, "0.5", lambda degrees, f: np.radians(degrees) * f / 1e9)
_DELAY = _Figure(0, 1e-7, '"0.1ns"', unit="s")
_KELVIN = _Figure(0, 20, "0.3")
_PPM = _Figure(0, 200, "23", lambda ppm, f: ppm * 1e-6)

_OUT = PlainSerializer(_plain)
_Level: TypeAlias = Annotated[Any, _LEVEL, PlainValidator(_LEVEL.check), _OUT]
_Change: TypeAlias = Annotated[Any, _CHANGE, PlainValidator(_CHANGE.check), _OUT]
_Angle: TypeAlias = Annotated[Any, _ANGLE, PlainValidator(_ANGLE.check), _OUT]
_Slope: TypeAlias = Annotated[Any, _SLOPE, PlainValidator(_SLOPE.check), _OUT]
_Delay: TypeAlias = Annotated[Any, _DELAY, PlainValidator(_DELAY.check), _OUT]
_Kelvin: TypeAlias = Annotated[Any, _KELVIN, PlainValidator(_KELVIN.check), _OUT]
_Ppm: TypeAlias = Annotated[Any, _PPM, PlainValidator(_PPM.check), _OUT]


def _not_by_port(value: Any) -> Any:
    if isinstance(value, tuple):
        raise VrcError("this belongs to no port of the analyser. Give one figure, and no list.")
    return value


def _one_number(value: Any) -> Any:
    if isinstance(_not_by_port(value), curves.Table):
        raise VrcError("this does not depend on the frequency. Give one number.")
    return value


class LabCalibration(Settings):
    """What a calibration leaves: S_read = D + T ∘ [(I − S M)⁻¹ S], where ∘ acts entry by entry.

    It is drawn once, and is the same in all campaigns of one method.

    Attributes:
        directivity_db: D of each port. It is complex and circular, and this is the r.m.s. of |D|.
            So Re(Γ* D) has the r.m.s. value |Γ|·size/√2.
        match_db: The source and load match M of each port, in the same way.
        reflection_tracking_db: The error of |S_ii|, both ways together: T_ii = exp(x + jy).
            x and y each have this r.m.s. value.
        transmission_tracking_db: The same for S_ij. S_ji shares its factor, which is independent
            of T_ii and T_jj. With a list by port, the variance is the mean of those of i and j.
    """

    directivity_db: _Level = None
    match_db: _Level = None
    reflection_tracking_db: _Change = None
    transmission_tracking_db: _Change = None


class LabCables(Settings):
    """The bend of each port's cable, one way: S_ij gets c_i·c_j, and S_ii gets c_i².

    c = exp(x + jy) is drawn when the antenna is mounted, and again each time it moves. Each draw is
    a deviation from the calibrated state, so the difference of two positions is √2 times as large.

    Attributes:
        flex_db: The r.m.s. value of x.
        flex_degrees_per_ghz: That of y, which grows with the frequency as that of a delay does.
    """

    flex_db: _Change = None
    flex_degrees_per_ghz: _Slope = None


class LabConnectors(Settings):
    """The connection of each antenna. It is drawn when that antenna is mounted or exchanged.

    Attributes:
        reflection_db: The r.m.s. of |r|, which is complex and circular. The analyser sees r and the
            antenna sees −r*, so the reflection absorbs nothing: Γ becomes Γ + r − r*Γ².
        transmission_db: The change of the amplitude, one way. It is real, with a mean of 0.
    """

    reflection_db: _Level = None
    transmission_db: _Change = None


class LabDrift(Settings):
    """Random walks in time. Each figure is the r.m.s. change in one hour.

    A walk is 0 at the first sweep of the method's first campaign, and runs on through the others.
    Its values at t₁ and t₂ have the covariance size²·min(t₁, t₂)/(1 hour). The time of each sweep
    is `campaign.log["time_s"]`.

    Attributes:
        gain_db: x in the factor g = exp(x + jy) of each port, one way: S_ij gets g_i·g_j.
        phase_degrees_per_ghz: y in that factor.
        temperature_k: The temperature of the room, which is one number for all ports.
        expansion_ppm_per_k: The room's coefficient of expansion α, which is known and is no error.
            After a change ΔT, the room gives at f what it gave at f·(1 + αΔT). That is a phase of
            −2πf·t·αΔT at the delay t. The default is that of aluminium.
    """

    gain_db: _Change = None
    phase_degrees_per_ghz: _Slope = None
    temperature_k: _Kelvin = None
    expansion_ppm_per_k: _Ppm = ALUMINIUM_PPM

    _of_the_room = field_validator("temperature_k", "expansion_ppm_per_k")(_one_number)

    @field_validator("expansion_ppm_per_k")
    @classmethod
    def _default_if_removed(cls, ppm: float | None) -> float:
        return ALUMINIUM_PPM if ppm is None else ppm


class LabSwitch(Settings):
    """The switch between the loads. All unconnected antennas share each draw.

    Attributes:
        repeatability_db: The change x of its amplitude, one way: Γ_L gets exp(2x). It is drawn each
            time the load changes, so a sweep that is repeated at once keeps it.
    """

    repeatability_db: _Change = None

    _no_list = field_validator("*")(_not_by_port)


class LabLoads(Settings):
    """How well each load is known: the true one is Γ_L·exp(x + jy) + r.

    It is drawn once for each load's name, and is the same in all campaigns of one method.
    `campaign.loads` holds the nominal Γ_L.

    Attributes:
        magnitude_db: The r.m.s. value of x. It is the error of |Γ_L| itself, not of one way.
        phase_degrees: That of y.
        reflection_db: That of |r|, which is complex and circular. It matters for a matched load.
    """

    magnitude_db: _Change = None
    phase_degrees: _Angle = None
    reflection_db: _Level = None

    _no_list = field_validator("*")(_not_by_port)


class LabStirrer(Settings):
    """The stirrer's drive.

    Attributes:
        repeatability_degrees: The error of the angle. It is drawn each time the angle changes, so
            the sweeps of one stop share it.
    """

    repeatability_degrees: _Angle = None

    _of_the_room = field_validator("*")(_one_number)


class LabAntennas(Settings):
    """What is known of each connected antenna.

    Attributes:
        feed_delay: The error of its feed line's delay in seconds, one way. It is drawn when that
            antenna is mounted or exchanged.
    """

    feed_delay: _Delay = None


class LabAnalyser(Settings):
    """The analyser's receivers. Their noise floor is not here, because the sweeps show it.

    Attributes:
        trace_noise_db: Each reading S_ij gets the factor 1 + x + jy, where x and y each have the
            r.m.s. value of port i. They are new at each frequency, in each entry and in each sweep.
    """

    trace_noise_db: _Change = None


class Lab(Settings):
    """How large each error of a laboratory is. The simulator and the budget read the same figures.

    Each figure is an r.m.s. value of a Gaussian error with a mean of 0, and one that is not given
    is 0. It is a number, rows of frequency and value, or a list of these by port. The errors are
    independent of each other, and between ports. All but the trace noise are fully correlated over
    frequency: one draw is scaled by the size at each frequency, so a band's mean does not reduce
    them. `help(lab.cables)`, and so on, says exactly what each figure means.

    Attributes:
        format_version: The version of the file format, which is 1.
        description: Free text.
        calibration: The residual directivity, match and tracking. Once for each calibration.
        cables: The change of a cable's loss and phase, at each move of its antenna.
        connectors: A connector's reflection and loss, at each exchange of its antenna.
        drift: The random walks of each port's gain and phase, and of the room's temperature.
        switch: The change of the switch's loss, at each throw.
        loads: How well the reflection of each load is known.
        stirrer: The error of the angle, at each stop.
        antennas: How well the delay of each feed line is known.
        analyser: The trace noise, which is proportional to the reading.

    Examples:
        >>> lab = vrc.Lab.load({"calibration": {"directivity_db": [-40, -46]}})
        >>> lab.rms("calibration.directivity_db", [2e9, 3e9], port=1)
        array([0.01, 0.01])
        >>> vrc.Lab.load("ordinary").to_toml().splitlines()[0]
        'format_version = 1'
    """

    format_version: int = FORMAT_VERSION
    description: str = ""
    calibration: LabCalibration = LabCalibration()
    cables: LabCables = LabCables()
    connectors: LabConnectors = LabConnectors()
    drift: LabDrift = LabDrift()
    switch: LabSwitch = LabSwitch()
    loads: LabLoads = LabLoads()
    stirrer: LabStirrer = LabStirrer()
    antennas: LabAntennas = LabAntennas()
    analyser: LabAnalyser = LabAnalyser()

    @classmethod
    def load(cls, source: "str | Path | Mapping[str, Any] | Lab") -> "Lab":
        """Read and check a description.

        Args:
            source: "careful", "ordinary" or "low-cost"; a TOML file; or its tables as a dictionary.
                A `Lab` is returned as it is.

        Returns:
            The description.
        """
        if isinstance(source, Mapping):
            return cls.from_dict(source, "lab")
        return source if isinstance(source, Lab) else read_lab(source, Path())

    def rms(self, key: str, frequency: ArrayLike, port: int = 1) -> Floats:
        """Give the size of one error in linear units.

        Args:
            key: A table and a key of the file, as in "cables.flex_db".
            frequency: Frequencies in hertz.
            port: The port, from 1. It matters only where the figure is a list.

        Returns:
            The r.m.s. value at each frequency, or 0 where none is given. A level in dB, such as the
            directivity, becomes a reflection coefficient. A change in dB becomes the relative
            change of an amplitude, so 0.1 dB is 0.0115. Degrees become radians, and degrees per
            gigahertz become radians at that frequency. Seconds and kelvin stay, and ppm become a
            fraction. A drift is that of one hour.
        """
        if key not in FIGURES:
            raise VrcError(f"lab: {key!r} is not known. {suggest(key, FIGURES)}")
        f, value = np.asarray(frequency, float), _of_port(self, key, port)
        if value is None:
            return np.zeros(f.shape)
        value = curves.sample(value, f, f"lab.{key}") if callable(value) else np.float64(value)
        return np.full(f.shape, FIGURES[key].linear(np.asarray(value), f))

    @property
    def tables(self) -> frozenset[str]:
        """The names of the tables in which the size of an error is given."""
        errors = (key.split(".") for key in FIGURES if key != "drift.expansion_ppm_per_k")
        return frozenset(a for a, b in errors if getattr(getattr(self, a), b) is not None)

    def to_toml(self) -> str:
        """Write the description as TOML.

        Returns:
            The text of a file that loads as this description.
        """
        data = self.model_dump(exclude_defaults=True)
        return toml_text.dumps({"format_version": FORMAT_VERSION, **data})

    @field_validator("format_version")
    @classmethod
    def _known_version(cls, version: int) -> int:
        if version != FORMAT_VERSION:
            raise VrcError(
                f"this vrc reads version {FORMAT_VERSION} of a laboratory's description, not "
                f"{version}. If the file is from a newer vrc, upgrade."
            )
        return version


FIGURES: dict[str, _Figure] = {
    f"{name}.{key}": field.metadata[0]
    for name, table in Lab()
    if isinstance(table, Settings)
    for key, field in type(table).model_fields.items()
}
"""Every dotted key of a description."""


def ready_labs() -> dict[str, Path]:
    """The descriptions that come with vrc, by name."""
    return {path.stem: path for path in sorted(Path(__file__).with_name("presets").glob("*.toml"))}


def read_lab(source: object, folder: Path) -> Lab:
    """A ready description by its name, or a file relative to `folder`."""
    ready = ready_labs()
    if isinstance(source, str) and source in ready:
        source = ready[source]
    path = folder / str(source)
    if not os.path.isfile(path):  # noqa: PTH113 (pathlib's raises on too long a name)
        raise VrcError(
            f"{str(source)!r:.300} is neither a file nor the name of a ready laboratory. "
            f"{suggest(str(source), ready)}"
        )
    return Lab.from_dict(read_toml(path), str(source))


def stored_lab(text: str) -> Lab:
    """The inverse of `Lab.to_toml`, for a campaign's file."""
    return Lab.from_dict(tomllib.loads(text), "lab")


def renumbered(lab: Lab, ports: Sequence[int]) -> Lab:
    """The description of a bench whose ports 1, 2, … are these ports of `lab`."""
    data = lab.model_dump()
    for key in FIGURES:
        table, name = key.split(".")
        if isinstance(getattr(getattr(lab, table), name), tuple):
            data[table][name] = [_of_port(lab, key, port) for port in ports]
    return Lab.from_dict(data)


def _of_port(lab: Lab, key: str, port: int) -> Any:
    table, name = key.split(".")
    value = getattr(getattr(lab, table), name)
    if not isinstance(value, tuple):
        return value
    if not 1 <= port <= len(value):
        raise VrcError(
            f"lab.{key}: the list has no figure for port {port}. Give one for each port, or one "
            "number for all."
        )
    return value[port - 1]
