"""A scenario: the chamber, what stands in it, and the plan to measure."""

import math
from collections.abc import Collection, Mapping
from itertools import product
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import Field, ValidationInfo, field_validator, model_validator

from vrc.core import curves, toml_text
from vrc.core.campaign import entry
from vrc.core.config import Settings, read_toml
from vrc.core.errors import VrcError, suggest
from vrc.core.lab import Lab, read_lab
from vrc.core.limits import check_size
from vrc.core.plan import Plan
from vrc.core.types import Complexes, Floats
from vrc.sim.engines.base import ENGINES

from . import keys
from .geometry import PlaneWave
from .settings import (
    AnalyserTable,
    Antenna,
    Auts,
    Cable,
    Cavity,
    ChamberTable,
    Name,
    PlanTable,
    Ray,
    StirrerTable,
)
from .structures import FullWave
from .target import TargetTable
from .values import Passive, real

FORMAT_VERSION = 1


def preset_files() -> dict[str, Path]:
    """The scenarios that come with vrc, by name."""
    paths = (Path(__file__).parent / "presets").glob("*.toml")
    return {path.stem: path for path in sorted(paths, key=lambda path: path.stem)}


class Scenario(Settings):
    """A chamber, what stands in it, and the plan to measure: all that a simulation needs.

    Its attributes are the tables of the TOML file, whose keys the manual's page "Scenarios" lists.
    Numbers are in SI units. A scenario cannot be changed: `replace` gives a changed copy.

    Attributes:
        format_version: The version of the file format, which is 1.
        description: Free text.
        engine: The model of the chamber: "hill", "plane-wave", "cavity" or "full-wave".
        seed: A whole number from 0, which fixes all that is random.
        plan: The frequency grid in hertz, and the angles, positions and loads to measure.
        chamber: Its size in metres or its volume in m³, and its losses.
        stirrer: The number of independent angles, and the share of the power that is not stirred.
        antennas: The antenna on each port of the analyser, with its efficiency and reflection.
        auts: Identical antennas under test, which are on loads and not connected to the analyser.
        loads: The reflection coefficient of each of these loads, by name.
        cable: The loss in dB and the delay in seconds between such an antenna and its load.
        rays: Single unstirred paths, such as a line of sight.
        target: A radar target that one antenna faces, or None.
        analyser: The source power, the noise and the drift.
        plane_wave: The settings of the plane-wave engine.
        cavity: The settings of the cavity engine.
        full_wave: The mesh, stirrers and blocks of the full-wave engine.
        lab: The sizes of the laboratory's errors, as a `vrc.Lab`. None is a perfect laboratory.

    Examples:
        >>> scenario = vrc.sim.Scenario.load("quick").replace({"loads.open": 0.98})
        >>> scenario.ports, round(scenario.volume, 1)
        (2, 10.0)
        >>> plan = scenario.make_plan()
        >>> len(plan.states)
        288
        >>> float(scenario.load_reflections(plan.frequency)["open"][0].real)
        0.98
        >>> scenario.to_toml().splitlines()[0]
        'format_version = 1'
    """

    format_version: int = FORMAT_VERSION
    description: str = ""
    engine: str = "hill"
    seed: int = Field(0, ge=0)
    plan: PlanTable
    chamber: ChamberTable
    stirrer: StirrerTable = StirrerTable()
    antennas: tuple[Antenna, ...] = ()
    auts: Auts = Auts(count=0)
    loads: dict[Name, Passive] = Field(default_factory=dict)
    cable: Cable = Cable()
    rays: tuple[Ray, ...] = ()
    target: TargetTable | None = None
    analyser: AnalyserTable = AnalyserTable()
    plane_wave: PlaneWave = PlaneWave()
    cavity: Cavity = Cavity()
    full_wave: FullWave = FullWave()
    lab: Lab | None = None

    def __eq__(self, other: object) -> bool:
        # The loads are measured in their order, which the comparison of dictionaries ignores.
        same_order = isinstance(other, Scenario) and list(self.loads) == list(other.loads)
        return same_order and super().__eq__(other)

    def __hash__(self) -> int:
        return hash((self.plan, self.chamber))

    @classmethod
    def load(cls, source: "str | Path | Scenario") -> "Scenario":
        """Read and check a scenario. Files that it names are found relative to its own file.

        Args:
            source: A preset's name or a TOML file. A `Scenario` is returned as it is.

        Returns:
            The scenario.
        """
        if isinstance(source, Scenario):
            return source
        presets = preset_files()
        path = presets.get(source, Path(source)) if isinstance(source, str) else source
        if not path.is_file():
            raise VrcError(
                f"{source} is neither a file nor a preset. {suggest(str(source), presets)}"
            )
        data = read_toml(path)
        if isinstance(table := data.get("analyser"), dict) and table.keys() & {"address", "driver"}:
            raise VrcError(
                f"{source} names an instrument, so it is a bench file. Give it to "
                "`vrc measure --bench`, and keep the plan and the chamber in a scenario of their "
                "own."
            )
        return cls.from_dict(data, str(source), path.parent)

    def replace(self, changes: Mapping[str, Any]) -> Self:
        """Make a copy with some settings changed, and check it.

        Setting one of several alternatives, such as `chamber.tau`, removes the others, such as
        `chamber.q`.

        Args:
            changes: New values by dotted key, as in `{"antennas.2.efficiency": 0.5}`. The items of
                a list are numbered from 1. None removes a setting.

        Returns:
            The new scenario.
        """
        for key in changes.keys() - type(self).model_fields.keys():
            if homes := [f"{name}.{key}" for name, table in self if key in _keys(table)]:
                raise VrcError(f"{key}: name its table too, as in {' or '.join(homes)}.")
        if isinstance(lab := changes.get("lab"), str | Path):  # so that its keys can be changed too
            changes = {"lab": Lab.load(lab)} | {k: v for k, v in changes.items() if k != "lab"}
        return self.from_dict(keys.changed(self, changes))

    def to_toml(self) -> str:
        """Write the scenario as TOML, with the contents of any file that it named.

        Returns:
            The text of a file that loads as this scenario.
        """
        data = self.model_dump(exclude_defaults=True, exclude_none=True)
        return toml_text.dumps({"format_version": FORMAT_VERSION, **data})

    @property
    def ports(self) -> int:
        """How many antennas are connected to the analyser."""
        return len(self.antennas) or self.plan.ports or 2

    @property
    def volume(self) -> float:
        """The chamber's volume in m³."""
        return self.chamber.volume or math.prod(self.chamber.size or ())

    def make_plan(self) -> Plan:
        """List the states that the `plan` table describes, for the virtual bench or a real one.

        Returns:
            The frequency grid, and one full stirrer turn for each placement of the antennas.
        """
        table, ports, moved = self.plan, range(1, self.ports + 1), self._moved()
        steps = range(table.positions)
        places = (
            zip(*[steps] * len(moved), strict=True)
            if table.together
            else product(steps, repeat=len(moved))
        )
        by_port = [dict(zip(moved, place, strict=True)) for place in places] or [{}]
        return Plan.turns(
            table.start,
            table.stop,
            table.points,
            angles=table.angles,
            positions=[[place.get(port, 0) for port in ports] for place in by_port],
            aut_positions=table.aut_positions,
            loads=table.loads or tuple(self.loads) or ("",),
        )

    def load_reflections(self, frequency: Floats) -> dict[str, Complexes]:
        """Give each load's reflection Γ_L at the antenna's connector, through the cable and back.

        Args:
            frequency: Frequencies in hertz.

        Returns:
            For each load's name, the complex Γ_L at these frequencies.
        """
        loss = real(self.cable.loss_db, frequency, "cable.loss_db")
        cable = 10 ** (-loss / 10) * np.exp(-4j * np.pi * frequency * self.cable.delay)
        return {
            name: np.asarray(curves.sample(load, frequency, f"loads.{name}") * cable, complex)
            for name, load in self.loads.items()
        }

    def _moved(self) -> list[int]:
        return sorted(set(range(1, self.ports + 1) if self.plan.move is None else self.plan.move))

    @model_validator(mode="before")
    @classmethod
    def _known_version(cls, data: Any) -> Any:
        version = data.get("format_version", FORMAT_VERSION) if isinstance(data, Mapping) else 1
        if str(version) != str(FORMAT_VERSION):
            raise VrcError(
                f"format_version: this vrc reads version {FORMAT_VERSION}, not {version!r}. "
                "If the file is from a newer vrc, upgrade."
            )
        return data

    @field_validator("engine")
    @classmethod
    def _known_engine(cls, name: str) -> str:
        if name not in ENGINES:
            raise VrcError(f"{name!r} is not known. {suggest(name, ENGINES)}")
        return name

    @field_validator("lab", mode="before")
    @classmethod
    def _named_lab(cls, lab: Any, info: ValidationInfo) -> Any:
        if lab is None or isinstance(lab, Mapping | Lab):
            return lab
        return read_lab(lab, (info.context or {}).get("folder", Path()))

    @model_validator(mode="after")
    def _tables_agree(self) -> Self:
        plan, ports = self.plan, self.ports
        loads = len(plan.loads or self.loads) or 1
        places = plan.positions ** (1 if plan.together else len(self._moved()))
        states = plan.angles * places * plan.aut_positions * loads
        check_size("plan", points=plan.points, ports=ports + self.auts.count, states=states)
        if plan.ports not in (None, ports):
            raise VrcError(f"plan.ports: is {plan.ports}, but {ports} antennas are listed.")
        named = {f"rays[{n}].ports": ray.ports for n, ray in enumerate(self.rays, 1)}
        for key, numbers in {"plan.move": plan.move or (), **named}.items():
            if max(numbers, default=0) > ports:
                raise VrcError(f"{key}: there is no port {max(numbers)}. Use 1 to {ports}.")
        entries = [entry(i, j) for i in range(1, ports + 1) for j in range(1, i + 1)]
        for name in self.stirrer.shares:
            if name not in entries:
                remedy = suggest(name[::-1] if name[::-1] in entries else name, entries)
                raise VrcError(f"stirrer.shares.{name}: no such entry. {remedy}")
        for name in plan.loads or ():
            if self.loads and name not in self.loads:
                raise VrcError(
                    f"plan.loads: {name!r} is not in [loads]. {suggest(name, self.loads)}"
                )
        return self


def _keys(table: object) -> Collection[str]:
    return type(table).model_fields if isinstance(table, Settings) else ()
