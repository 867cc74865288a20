"""Every method in a real box: with image sources, and in rooms solved from Maxwell's equations."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import combinations, permutations
from pathlib import Path
from typing import Any

import numpy as np

import vrc
from vrc import Campaign, Result, estimators
from vrc.estimators.profiles.prepared import Prepared
from vrc.sim import Scenario
from vrc.studies import Estimator

from ..pages import table
from .cases import named
from .cells import run_study, trials_for

ROOMS = {"A": ("room-a.toml", (3e9, 4.6e9)), "B": ("room-b.toml", (1.875e9, 2.875e9))}
"""Each full-wave room, and the band in which its dipoles are matched."""

LOADS = {"open": 0.95, "short": -0.95, "match": 0.02, "inductor": 0.95j}
_CABLED = ("one-antenna", "two-antenna", "three-antenna", "q-reference", "substitution")
CABLED = (
    *map(named, _CABLED),
    *(named(f"{method}, late time", method, late_time=True) for method in _CABLED),
)
IDENTICAL = (
    named("identical-antennas"),
    named("identical-antennas, late time", "identical-antennas", rate="difference", late_time=True),
)
UNCONNECTED = {
    named("differential"): 3,
    named("differential, late time", "differential", late_time=True): 3,
    named("multi-load"): 4,
    named("contactless"): 3,
}
"""Each method for an unconnected antenna, and how many of the loads it gets."""

ARRANGEMENTS: dict[str, tuple[dict[str, Any], ...]] = {
    "parallel": ({}, {}, {}),
    "crossed": ({}, {"polarisation": "horizontal"}, {"orientation": [0, 90, 0]}),
    "turned": ({"random_orientation": "each-position"},) * 3,
}


def image_room(arrangement: str, antennas: int, positions: int = 1, auts: int = 0) -> Scenario:
    """Short dipoles in a bare box, at places drawn from the seed. The third may be unconnected."""
    dipoles = [
        {"efficiency": eta, "reflection": 0.2, "geometry": {"pattern": "short-dipole", **each}}
        for eta, each in zip((0.9, 0.8, 0.7), ARRANGEMENTS[arrangement], strict=True)
    ]
    # An unconnected antenna needs a smaller room, in which it has more effect.
    size = (1.1, 1.3, 1.6) if auts else (2.95, 2.75, 2.35)
    plan = {"start": 2.2e9, "stop": 2.6e9, "points": 801, "angles": 24, "positions": positions}
    scenario = {
        "engine": "plane-wave",
        "plane_wave": {"unstirred": "images"},
        "plan": plan,
        "chamber": {"size": size, "tau": 150e-9},
        "stirrer": {"independent_angles": 20, "unstirred_share": 0.15},
        "antennas": dipoles[:antennas],
    }
    loads = {"auts": {**dipoles[2], "loss": "series"}, "loads": LOADS} if auts else {}
    return Scenario.from_dict(scenario | loads)


def identical_room(arrangement: str) -> Scenario:
    """The smaller box with eight unconnected copies of the measuring antennas, on matched loads."""
    alike = {f"antennas.{port}.efficiency": 0.7 for port in (1, 2)}
    copies = {"auts.count": 8, "auts.loss": "attenuator", "loads": {"match": LOADS["match"]}}
    return image_room(arrangement, 2, auts=1).replace(alike | copies)


def images_fixed(scale: float) -> str:
    rows: dict[str, list[str]] = defaultdict(list)
    for arrangement in ARRANGEMENTS:
        for scenario, methods, quantity, trials in (
            (image_room(arrangement, 3), CABLED, "eta_rad_2", 100),
            (image_room(arrangement, 2, auts=1), tuple(UNCONNECTED), "eta_rad_aut", 100),
            (identical_room(arrangement), IDENTICAL, "eta_rad_aut", 15),
        ):
            for label, cell in _study(scenario, methods, quantity, trials_for(trials, scale)):
                rows[label].append(cell)
    return table(("Method", *ARRANGEMENTS), [(label, *cells) for label, cells in rows.items()])


def images_moved(scale: float) -> str:
    rows: dict[str, list[str]] = defaultdict(list)
    methods = (named("two-antenna"), named("two-antenna, late time", "two-antenna", late_time=True))
    for arrangement in ARRANGEMENTS:
        scenario = image_room(arrangement, 2, positions=6)
        for label, cell in _study(scenario, methods, "eta_rad_2", trials_for(100, scale)):
            rows[label].append(cell)
    return table(("Method", *ARRANGEMENTS), [(label, *cells) for label, cells in rows.items()])


def _study(
    scenario: Scenario, methods: tuple[Estimator, ...], quantity: str, trials: int
) -> Iterator[tuple[str, str]]:
    for row in run_study(scenario, methods, trials=trials, quantities=quantity).rows():
        relative = np.array([row.bias, row.rmse, row.claimed]) / row.truth
        yield row.estimator, _cell(*relative, row.coverage)


def full_wave(scale: float) -> str:
    """The field solutions take about half an hour of one core, and are then kept."""
    rows: dict[str, list[str]] = defaultdict(list)
    for file, band in ROOMS.values():
        room = vrc.simulate(Path(__file__).parents[1] / "rooms" / file).select(band=band)
        for label, cell in judge_room(replace(room, sweeps=room.s)).items():
            rows[label].append(cell)
    head = ("Method", *(f"Room {name}" for name in ROOMS))
    return table(head, [(label, *cells) for label, cells in rows.items()])


def judge_room(room: Campaign) -> dict[str, str]:
    """Each method on every choice of ports. The other antennas stay, on matched loads."""
    errors = defaultdict(list)
    for label, result, ports in (*_cabled(room), *_unconnected(room)):
        for name, port in ports.items():
            assert room.truth is not None
            true = room.truth.at(f"eta_rad_{port}", result.frequency)
            values = {name: result[name] / true}
            ratio = replace(result, values=values, uncertainties={}).mean(name)[0]
            errors[label].append((ratio - 1, result.mean(name)[1] / true.mean()))
    cells = {}
    for label, pairs in errors.items():
        error, u = np.transpose(pairs)
        rms, stated = (np.sqrt(np.nanmean(x**2)) for x in (error, u))
        cells[label] = _cell(np.nanmean(error), rms, stated, np.mean(abs(error) < 1.96 * u))
    return cells


Judged = Iterator[tuple[str, Result, Mapping[str, int]]]
"""A method's label, its result, and the room's port that each efficiency in it belongs to."""


def _cabled(room: Campaign) -> Judged:
    assert room.truth is not None
    ports, blind = range(1, room.ports + 1), Prepared.of(room, in_trial=True)
    parts = {each: blind.select(ports=each) for n in (2, 3) for each in permutations(ports, n)}
    known = {p: (room.frequency, room.truth[f"eta_rad_{p}"]) for p in ports}
    for method in CABLED:
        for chosen in combinations(ports, 3 if method.setup == "three-antenna" else 2):
            campaigns, inputs, judged = [parts[chosen]], {}, dict(enumerate(chosen, 1))
            if method.setup == "q-reference":
                inputs, judged = {"reference": known[chosen[0]]}, {2: chosen[1]}
            elif method.setup == "substitution":  # the reference stands at a place of its own
                source = next(p for p in ports if p not in chosen)
                campaigns = [parts[source, port] for port in chosen]
                inputs, judged = {"reference": known[chosen[0]]}, {2: chosen[1]}
            result = method.function(*campaigns, **inputs, **method.options)
            yield method.label, result, {f"eta_rad_{k}": port for k, port in judged.items()}


def _unconnected(room: Campaign) -> Judged:
    """Each antenna in turn is unconnected, and five pairs of the others measure it."""
    assert room.truth is not None
    for aut in range(1, room.ports + 1):
        others = [port for port in range(1, room.ports + 1) if port != aut]
        gamma = {"aut_reflection": (room.frequency, room.truth[f"gamma_{aut}"])}
        for pair in zip(others, np.roll(others, 1).tolist(), strict=True):
            switched = {
                n: Prepared.of(on_loads(room, pair, aut, n), in_trial=True)
                for n in set(UNCONNECTED.values())
            }
            for method, count in UNCONNECTED.items():
                result = method.function(switched[count], **gamma, **method.options)
                yield method.label, result, {"eta_rad_aut": aut}
            result = estimators.differential(switched[3], late_time=True)
            yield "differential, late time, Γ from three loads", result, {"eta_rad_aut": aut}


def on_loads(room: Campaign, pair: tuple[int, int], aut: int, count: int) -> Campaign:
    """The sweeps of two ports, while the port `aut` is switched between the first `count` loads."""
    s, loads = room.select(ports=[*pair, aut]).s, dict(list(LOADS.items())[:count])
    through = s[..., :2, 2:] * s[..., 2:, :2]
    sweeps = [s[..., :2, :2] + through * g / (1 - s[..., 2:, 2:] * g) for g in loads.values()]
    return Campaign(
        room.frequency,
        tuple(vrc.State(state.angle, load=name) for state in room.states for name in loads),
        np.stack(sweeps, axis=1).reshape(-1, len(room.frequency), 2, 2),
        np.ones((2, 2), bool),
        volume=room.volume,
        size=room.size,
        loads={name: np.full(len(room.frequency), g, complex) for name, g in loads.items()},
        auts=1,
    )


def _cell(mean: float, rms: float, u: float, covered: float) -> str:
    return f"{100 * mean:+.1f} / {100 * rms:.1f} / {100 * u:.1f} / {100 * covered:.0f}"
