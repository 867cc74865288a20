"""A picture of a scenario's chamber, and of the field in it."""

import math
from dataclasses import dataclass
from itertools import combinations, product
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from mpl_toolkits.mplot3d import art3d  # type: ignore[import-untyped]

from vrc.core import units
from vrc.core.errors import VrcError
from vrc.core.notices import warn
from vrc.core.plan import State
from vrc.core.types import Array, Floats
from vrc.sim import Scenario
from vrc.sim.engines.full_wave.budget import check_fits
from vrc.sim.engines.full_wave.engine import FullWaveEngine
from vrc.sim.engines.full_wave.field import FieldSlice, field_slice
from vrc.sim.engines.full_wave.mesh import Mesh
from vrc.sim.engines.full_wave.placement import Placement
from vrc.sim.engines.full_wave.room import Room, structures
from vrc.sim.engines.plane_wave import poses
from vrc.sim.model import Model
from vrc.sim.scenario.keys import given
from vrc.sim.seeding import checked_seed

from .plots import COLOURS, check_picture, save_figure

MAX_POSITIONS = 200
"""How many positions of each antenna are drawn."""

SYMBOL = 0.09
"""The length of an antenna that has none of its own, as a share of the chamber's longest side."""

_ELEVATION, _AZIMUTHS = 22, (-58, 32, 122, -148)
"""The directions from which the chamber may be seen, in degrees."""

_METAL, _ABSORBER = "#b8c0c8", "#5d5348"
_MARK: dict[str, Any] = {
    "fontweight": "bold",
    "path_effects": [withStroke(linewidth=3, foreground="white")],
}
_GEOMETRY = "antennas.*.geometry auts.geometry full_wave"


@dataclass(frozen=True, eq=False)
class _DrawnAntenna:
    """The two ends [position, end, xyz] of an antenna in metres, and its beam's direction."""

    mark: str
    name: str
    ends: Floats
    beam: Floats | None = None


def draw(
    scenario: str | Path | Scenario,
    path: str | Path | None = None,
    *,
    angle: float = 0.0,
    field: float | str | None = None,
    port: int = 1,
    height: float | None = None,
    seed: int | None = None,
    engine: str | None = None,
    force: bool = False,
) -> Figure:
    """Draw a scenario's chamber with its stirrers, blocks and antennas, and optionally its field.

    Each antenna is drawn boldly at its first position, and faintly at the others of the plan. The
    scenario needs geometry: `geometry` keys, or the engine "plane-wave" or "full-wave".

    Args:
        scenario: A preset's name, a TOML file or a `Scenario`.
        path: A .png, .svg or .pdf file to write. Without it, pyplot can show the figure.
        angle: The stirrer's angle in degrees.
        field: A frequency, in hertz or as a text such as "3.6GHz". The full-wave engine then solves
            the chamber once, and |E| in a horizontal plane is drawn beside it.
        port: The antenna that gives this field, from 1. It has 1 W of available power.
        height: The height of that plane in metres. By default it is the antenna's.
        seed: Replaces the scenario's seed, which fixes the places that are drawn at random.
        engine: Replaces the scenario's engine.
        force: Overwrite `path` if it exists.

    Returns:
        The matplotlib figure.

    Examples:
        >>> figure = vrc.draw("quick", "chamber.png", engine="plane-wave")
    """
    scenario = Scenario.load(scenario)
    scenario = scenario if engine is None else scenario.replace({"engine": engine})
    seed = checked_seed(scenario.seed if seed is None else seed)
    if path is not None:
        check_picture(Path(path), force)
    if not math.isfinite(angle):
        raise VrcError(f"`angle=...` must be a number of degrees, not {angle}.")
    full_wave = scenario.engine == "full-wave"
    if not (full_wave or scenario.engine == "plane-wave" or given(scenario, _GEOMETRY)):
        raise VrcError(
            f"The {scenario.engine} engine has no geometry, and this scenario places nothing. To "
            'see where another engine puts the antennas, use `engine="plane-wave"`.'
        )
    cut = None if field is None else _solve(scenario, seed, angle, port, field, height)
    antennas = (_wires(scenario, seed) if full_wave else None) or _symbols(scenario, seed)
    size = np.array(Mesh.of(scenario).size) if full_wave else poses.sides(scenario)

    settings: dict[str, Any] = {"figsize": (12 if cut else 7, 5.2), "layout": "constrained"}
    if path is None:
        from matplotlib import pyplot

    figure = Figure(**settings) if path is not None else pyplot.figure(**settings)
    view = figure.add_subplot(1, 2 if cut else 1, 1, projection="3d", computed_zorder=False)
    _draw_room(view, scenario, size, angle)
    _draw_antennas(view, antennas)
    view.view_init(_ELEVATION, _azimuth(scenario, antennas))
    if cut:
        outline = np.array([[0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1], [0, 0, 1]])
        view.plot(*(outline * [*size[:2], cut.height]).T, "--", color="0.3", linewidth=0.8)
        _draw_field(figure.add_subplot(1, 2, 2), cut, size, antennas, port)
    if path is not None:
        save_figure(figure, path, force)
    return figure


def _solve(
    scenario: Scenario, seed: int, angle: float, port: int, field: float | str, height: float | None
) -> FieldSlice:
    if scenario.engine != "full-wave":
        raise VrcError('`field=...` needs the field solver. Use `engine="full-wave"`.')
    engine = FullWaveEngine(Model(scenario, scenario.make_plan().frequency), seed)
    state = State(angle, (0,) * scenario.ports)
    return field_slice(engine, state, port, units.parse(field, "Hz"), height)


def _labels(scenario: Scenario) -> list[tuple[str, str]]:
    """Each antenna's mark in the picture, and its name."""
    names = [(str(port), antenna.name) for port, antenna in enumerate(scenario.antennas, 1)]
    return names + [("AUT", scenario.auts.name)] * scenario.auts.count


def _wires(scenario: Scenario, seed: int) -> list[_DrawnAntenna] | None:
    """The wires as the full-wave engine has them, or None if it refuses the scenario."""
    try:
        check_fits(Mesh.of(scenario))
        room = Room(scenario)
        placement, antennas = Placement(scenario, room, seed), []
        for label, mount in zip(_labels(scenario), poses.mounts(scenario), strict=True):
            positions = range(min(mount.planned, MAX_POSITIONS))
            ends = [placement.wire(mount.index, position).nodes[[0, -1]] for position in positions]
            antennas.append(_DrawnAntenna(*label, np.array(ends) * room.mesh.cell))
    except VrcError as error:
        warn(
            "drawn-but-refused",
            f"This chamber cannot be simulated, so its antennas are drawn as symbols. {error}",
            reason=str(error),
        )
        return None
    return antennas


def _symbols(scenario: Scenario, seed: int) -> list[_DrawnAntenna]:
    """A line along each antenna's upright, and an arrow along the boresight if it has a beam."""
    antennas = []
    for label, mount in zip(_labels(scenario), poses.mounts(scenario, seed), strict=True):
        places, orientations = mount.poses(np.arange(min(mount.planned, MAX_POSITIONS)))
        frames = poses.axes(orientations) * SYMBOL * mount.sides.max()
        ends = places[:, None] + frames[:, None, :, 2] * [[-0.5], [0.5]]
        has_beam = mount.geometry.pattern == "beam" or not isinstance(mount.geometry.pattern, str)
        antennas.append(_DrawnAntenna(*label, ends, frames[0, :, 0] if has_beam else None))
    return antennas


def _draw_room(view: Any, scenario: Scenario, size: Floats, angle: float) -> None:
    cell, (rotors, boxes) = Mesh.of(scenario).cell, structures(scenario)
    corners = np.array(list(product((0, 1), repeat=3)))
    edges = [np.array(pair) for pair in combinations(corners, 2) if sum(pair[0] != pair[1]) == 1]
    view.add_collection3d(
        art3d.Line3DCollection(np.array(edges) * size, colors="0.45", linewidths=0.8)
    )
    faces: list[Array] = []
    colours = []
    for rotor in rotors:
        shaft = np.tile(rotor.centre * cell, (2, 1))
        shaft[:, rotor.axis] = 0, size[rotor.axis]
        view.plot(*shaft.T, ":", color="0.3", linewidth=1)
        faces += list(rotor.at(angle) * cell)
        colours += [_METAL] * len(rotor.triangles)
    for box, axis, side in product(boxes, range(3), (0, 1)):
        face = box.low + (box.high - box.low) * corners[corners[:, axis] == side]
        faces += [face[[0, 1, 3]] * cell, face[[0, 3, 2]] * cell]
        colours += [_METAL if box.loss == np.inf else _ABSORBER] * 2
    if faces:
        shaded = art3d.Poly3DCollection(
            np.array(faces), facecolors=colours, shade=True, linewidths=0
        )
        view.add_collection3d(shaded)
    for name, side in zip("xyz", size, strict=True):
        view.set(**{f"{name}lim": (0, side), f"{name}label": f"{name} (m)"})
        view.locator_params(axis=name, nbins=5)
        getattr(view, f"{name}axis").set_pane_color((0.96, 0.97, 0.98))
    view.grid(False)
    view.set_box_aspect(tuple(size), zoom=0.92)
    turned = f", stirrer at {angle:g}°" if rotors else ""
    view.set_title(f"{' × '.join(f'{side:.4g}' for side in size)} m{turned}")


def _azimuth(scenario: Scenario, antennas: list[_DrawnAntenna]) -> float:
    """The side from which the antennas stand in front of the stirrer."""
    rotors, _ = structures(scenario)
    if not rotors or not antennas:
        return _AZIMUTHS[0]
    centre = np.mean([antenna.ends[0].mean(axis=0) for antenna in antennas], axis=0)
    x, y, _ = centre - rotors[0].centre * Mesh.of(scenario).cell
    return max(_AZIMUTHS, key=lambda side: math.cos(math.radians(side) - math.atan2(y, x)))


def _draw_antennas(view: Any, antennas: list[_DrawnAntenna]) -> None:
    for index, antenna in enumerate(antennas):
        colour, centre = COLOURS[index % len(COLOURS)], antenna.ends[0].mean(axis=0)
        label = antenna.mark + (f": {antenna.name}" if antenna.name else "")
        if len(antenna.ends) > 1:
            view.add_collection3d(
                art3d.Line3DCollection(antenna.ends[1:], colors=colour, alpha=0.35)
            )
        view.plot(*antenna.ends[0].T, color=colour, linewidth=3.5, zorder=5, label=label)
        # A line down to the floor shows the depth.
        view.plot(*np.array([centre, centre * [1, 1, 0]]).T, ":", color=colour, linewidth=0.8)
        view.plot(*centre[:2, None], [0], "x", color=colour, markersize=4)
        if antenna.beam is not None:
            view.quiver(*centre, *antenna.beam, color=colour, zorder=5)
        view.text(*centre, f"  {antenna.mark}", color=colour, zorder=6, **_MARK)
    if any(antenna.name for antenna in antennas):
        legend = view.legend(loc="upper center", bbox_to_anchor=(0.5, 1.02), ncols=3, frameon=False)
        for text in legend.get_texts():
            text.set_parse_math(False)


def _draw_field(
    axes: Axes, cut: FieldSlice, size: Floats, antennas: list[_DrawnAntenna], port: int
) -> None:
    # The field beside the driven wire is far stronger, and would leave the rest dark.
    top = float(np.quantile(cut.strength, 0.995))
    extent = (0, size[0], 0, size[1])
    image = axes.imshow(
        cut.strength.T,
        "magma",
        vmin=0,
        vmax=top,
        origin="lower",
        extent=extent,
        interpolation="bicubic",
    )
    for index, antenna in enumerate(antennas):
        x, y, _ = antenna.ends[0].mean(axis=0)
        axes.plot(x, y, "o", color=COLOURS[index % len(COLOURS)], markeredgecolor="white")
        axes.text(x, y, f"  {antenna.mark}", color="black", **_MARK)
    title = f"Port {port} at {units.show(cut.frequency, 'Hz')}, in the plane z = {cut.height:.3g} m"
    axes.set(xlabel="x (m)", ylabel="y (m)", title=title)
    axes.figure.colorbar(image, label="|E| for 1 W (V/m, r.m.s.)", extend="max", shrink=0.8)
