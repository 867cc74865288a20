"""Virtual field probes: E and H from the same sum that gives the S-parameters."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from vrc.core import units
from vrc.core.errors import VrcError
from vrc.core.limits import MAX_SWEEP_BYTES
from vrc.core.types import Complexes, Floats
from vrc.physics import C0, MU0
from vrc.sim.model import Model
from vrc.sim.scenario.scenario import Scenario

from .engine import PlaneWaveEngine, Terminal, probe_share
from .images import image_sum
from .patterns import Blend
from .poses import check_inside, sides

IMPEDANCE = MU0 * C0


@dataclass(frozen=True, eq=False)
class Field:
    """The field that `probe_field` found, as RMS phasors.

    Attributes:
        angles: The stirrer's angles in degrees.
        frequency: The frequencies in hertz.
        e: The electric field [angle, frequency, point, xyz] in V/m.
        h: The magnetic field [angle, frequency, point, xyz] in A/m.

    Examples:
        >>> field = vrc.sim.probe_field("quick", [1.0, 1.2, 0.8], "2.4GHz", angles=[0, 90])
        >>> field.h.shape
        (2, 1, 1, 3)
    """

    angles: Floats
    frequency: Floats
    e: Complexes
    h: Complexes


def probe_field(
    scenario: str | Path | Scenario,
    points: ArrayLike,
    frequency: float | str | Sequence[float | str] | Floats | None = None,
    *,
    angles: ArrayLike | None = None,
    port: int = 1,
    position: int = 0,
    seed: int | None = None,
) -> Field:
    """E and H in the chamber while one antenna radiates 1 W, by the plane-wave engine.

    In a diffuse field the mean of |E|² is E₀² = τ·1 W/(ε₀V), where τ is the decay time and V the
    volume. The probes are ideal and do not disturb the field. All antennas count as matched.
    With `plane_wave.unstirred = "images"`, the field includes the antenna's direct wave and its
    images, by the far-field formula.

    Args:
        scenario: A preset's name, a TOML file or a `Scenario`, whichever engine it names.
        points: Coordinates [point, xyz] in metres from a corner of the chamber.
        frequency: One or more, in hertz or as in "2GHz". By default the plan's grid.
        angles: The stirrer's angles in degrees. By default the plan's turn.
        port: The antenna that radiates, from 1.
        position: The number of that antenna's position, from 0.
        seed: Replaces the scenario's seed.

    Returns:
        A `Field`, with `e` in V/m and `h` in A/m as RMS phasors [angle, frequency, point, xyz].

    Examples:
        >>> field = vrc.sim.probe_field("quick", [[1.0, 1.2, 0.8], [2.0, 0.7, 1.4]], "2.4GHz")
        >>> field.e.shape
        (36, 1, 2, 3)
    """
    scenario = Scenario.load(scenario)
    scenario = scenario.replace({"engine": "plane-wave"} | ({} if seed is None else {"seed": seed}))
    plan = scenario.plan
    places = np.atleast_2d(_numbers(points, "points"))
    if places.shape[1:] != (3,):
        raise VrcError(f"points: give rows of x, y and z, not an array of shape {places.shape}.")
    check_inside(places, sides(scenario), "points", "point", np.arange(len(places)))
    if not (1 <= port <= scenario.ports and position >= 0):
        raise VrcError(f"port should be from 1 to {scenario.ports}, and position 0 or more.")
    hertz = _hertz(
        np.linspace(plan.start, plan.stop, plan.points) if frequency is None else frequency
    )
    turn = np.arange(plan.angles) * 360 / plan.angles
    degrees = turn if angles is None else _numbers(angles, "angles").ravel()
    shape = (len(degrees), len(hertz), len(places), 6)
    if 8 * np.prod(shape, dtype=float) > 4 * MAX_SWEEP_BYTES:
        raise VrcError(
            "{:,} angles, {:,} frequencies and {:,} points".format(*shape)
            + f" take more than {4 * MAX_SWEEP_BYTES:,} bytes. Probe them in parts."
        )

    model = Model(scenario, hertz)
    model.translate("rays", "A ray joins two antennas, and adds nothing to the field.")
    engine = PlaneWaveEngine(model, scenario.seed)
    blend, waves = Blend(hertz, engine.patterns[port - 1]), engine.waves
    couplings = _components(waves.field, waves.direction)
    even = np.linspace(hertz[0], hertz[-1], len(hertz))
    on_grid = hertz[-1] > hertz[0] and np.allclose(hertz, even, rtol=0, atol=1)
    out = np.empty(shape, np.complex64)
    for band in [slice(None)] if on_grid else [slice(n, n + 1) for n in range(len(hertz))]:
        profile = engine.profile(probe_share(model), band)
        total = engine.summation(profile)
        for point, place in enumerate(places):
            lead = waves.leads(place - sides(scenario) / 2)
            found = np.empty((len(blend.nodes), 6, len(degrees), len(hertz[band])), np.complex64)
            for node, field in zip(blend.nodes, found, strict=True):
                source = engine.antennas[port - 1](position, node)
                field[:] = [
                    total(*engine.link(Terminal(c, lead), source), degrees) for c in couplings
                ]
                if engine.images is not None:
                    delays, direction, e = engine.images.arrivals(place, port - 1, position, node)
                    for axis, coupling in enumerate(_components(e, direction)):
                        field[axis] += image_sum(delays, coupling, profile)
            out[:, band, point] = np.moveaxis(blend.field(found, band), 0, -1)
    # An ideal antenna of pattern F receives F·E·λ/√(4πη₀), and here F is an axis.
    out *= (np.sqrt(4 * np.pi * IMPEDANCE) * hertz / C0)[:, None, None]
    return Field(degrees, hertz, out[..., :3], out[..., 3:])


def _components(field: Complexes, direction: Floats) -> Complexes:
    """E and H along x, y and z, as [6, ...], of waves that arrive from these directions."""
    magnetic = np.cross(field, direction) / np.float32(IMPEDANCE)
    return np.moveaxis(np.concatenate([field, magnetic], axis=-1), -1, 0).copy()


def _hertz(frequency: float | str | Sequence[float | str] | Floats) -> Floats:
    typed = np.ravel(np.array(frequency, object))
    hertz = _numbers(
        [units.parse(f, "Hz") if isinstance(f, str) else f for f in typed], "frequency"
    )
    if hertz.min() <= 0:
        raise VrcError(f"frequency: should be above 0 Hz, not {hertz.min():g}.")
    return hertz


def _numbers(values: ArrayLike, name: str) -> Floats:
    try:
        numbers = np.asarray(values, float)
    except (TypeError, ValueError):
        numbers = np.empty(0)
    if not (numbers.size and np.isfinite(numbers).all()):
        raise VrcError(f"{name}: give one or more finite numbers, not {values!r:.60}.")
    return numbers
