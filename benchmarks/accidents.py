"""How often the screening raises a false alarm, and how often it finds each accident.

The set-up of each campaign is drawn from its seed, so a rate holds for many kinds of campaign.
"""

import argparse
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import vrc
from vrc import Campaign
from vrc.compute import threads
from vrc.core.notices import collect
from vrc.core.screening.sample import Sampler
from vrc.core.screening.screen import Screening, screen
from vrc.hw.run.watch import Watch

from .pages import fill, table

FIRST_SEED = 100_000
"""The limits were chosen with the seeds below this."""
QUICK = vrc.sim.Scenario.load("quick")
ENGINES: dict[str, dict[str, Any]] = {
    "`hill`": {},
    "`plane-wave`": {"engine": "plane-wave"},
    "`plane-wave`, image sources": {"engine": "plane-wave", "plane_wave.unstirred": "images"},
    "`cavity`": {"engine": "cavity"},
}
_SHAPES = ((8, 1), (36, 1), (180, 1), (12, 2), (24, 4), (12, 12), (36, 6), (4, 10), (1, 24))
"""Angles and positions."""
_PATTERNS = ({"pattern": "short-dipole"}, {"pattern": "beam", "directivity_dbi": 10})


def screened(campaign: Campaign) -> Screening:
    return screen(Sampler(campaign, range(1, campaign.ports + 1)).whole())


# The accidents. Each gives the campaign with some sweeps spoilt.


def jammed(campaign: Campaign, rows: slice) -> Campaign:
    """The stirrer of one turn stands still from the first of these sweeps on."""
    s, loads = campaign.s.copy(), len({(state.load, state.repeat) for state in campaign.states})
    s[rows] = np.resize(s[rows][:loads], s[rows].shape) + _noise(s[rows].shape)
    return replace(campaign, sweeps=s)


def with_loss(campaign: Campaign, rows: slice, port: int, db: Any) -> Campaign:
    """A connector loses so many dB, one way. `db` may be one figure for each frequency."""
    s, gain = campaign.s.copy(), 10 ** (-np.reshape(db, (-1, 1)) / 20)
    s[rows, :, port - 1] *= gain
    s[rows, :, :, port - 1] *= gain
    return replace(campaign, sweeps=s)


def drifting(campaign: Campaign, db: float) -> Campaign:
    """The gain has changed by so many dB at the last sweep."""
    gain = 10 ** (np.linspace(0, db, len(campaign)) / 20)
    return replace(campaign, sweeps=campaign.s * gain[:, None, None, None])


def lost(campaign: Campaign, rows: slice) -> Campaign:
    """S21 and S12 of two ports hold only noise."""
    s = campaign.s.copy()
    s[rows, :, [1, 0], [0, 1]] = _noise(s[rows, :, 0].shape)
    return replace(campaign, sweeps=s)


def clipped(campaign: Campaign, share: float, i: int = 2, j: int = 1) -> Campaign:
    """The receiver limits the strongest samples of S_ij and S_ji."""
    s = campaign.s.copy()
    size = abs(s[..., i - 1, j - 1])
    s[..., [i - 1, j - 1], [j - 1, i - 1]] *= np.minimum(np.quantile(size, 1 - share) / size, 1)[
        ..., None
    ]
    return replace(campaign, sweeps=s)


def copied(campaign: Campaign, rows: slice) -> Campaign:
    """S11 is saved as S21."""
    s = campaign.s.copy()
    s[rows, :, 1, 0] = s[rows, :, 0, 0]
    return replace(campaign, sweeps=s)


def _noise(shape: Sequence[int]) -> Any:
    """At −90 dB, as in the presets."""
    return 2.2e-5 * np.random.default_rng(0).normal(size=(*shape, 2)) @ [1, 1j]


def _part(campaign: Campaign, first: float, last: float = 1.0) -> slice:
    return slice(round(first * len(campaign)), round(last * len(campaign)))


ACCIDENTS: dict[str, tuple[str, Callable[[Campaign], Campaign]]] = {
    "The stirrer jams for the last 28 angles": ("repeats", lambda c: jammed(c, slice(-28, None))),
    "One sweep is saved twice": ("repeats", lambda c: jammed(c, slice(10, 12))),
    "Port 2 loses 1.5 dB from the middle": ("level", lambda c: with_loss(c, _part(c, 0.5), 2, 1.5)),
    "The same, 0.5 dB": ("level", lambda c: with_loss(c, _part(c, 0.5), 2, 0.5)),
    "The same, 0.25 dB": ("level", lambda c: with_loss(c, _part(c, 0.5), 2, 0.25)),
    "Port 2 loses 1.5 dB in one sweep": ("level", lambda c: with_loss(c, slice(20, 21), 2, 1.5)),
    "The gain drifts by 1.3 dB in all": ("level", lambda c: drifting(c, -1.3)),
    "The same, 0.7 dB": ("level", lambda c: drifting(c, -0.7)),
    "S21 is lost for an eighth": ("lost", lambda c: lost(c, _part(c, 0.25, 0.375))),
    "A tenth of S21 is clipped": ("compression", lambda c: clipped(c, 0.1)),
    "A tenth of S22 is clipped": ("compression", lambda c: clipped(c, 0.1, 2, 2)),
    "S21 is a copy of S11": ("copy", lambda c: copied(c, slice(None))),
}
"""Each accident, with the check that should find it and no other."""


def simulated(engine: dict[str, Any], lab: str | None, seed: int) -> Campaign:
    """A clean campaign: 1 to 3 ports, 20 to 800 MHz wide, some with loads or little signal."""
    rng = np.random.default_rng(seed)

    def pick(*choices: Any) -> Any:
        return choices[rng.integers(len(choices))]

    (angles, positions), ports, tau = pick(*_SHAPES), pick(1, 2, 2, 2, 3), pick(6e-8, 2e-7, 5e-7)
    start, points = pick(0.9e9, 2.2e9, 5e9), pick(101, 401, 401, 601)
    antennas = [
        {"efficiency": pick(0.3, 0.75, 0.95), "reflection": f"{pick(0, 0.3, 0.8)}@{40 * n}"}
        for n in range(ports)
    ]
    if engine.get("engine") == "plane-wave":
        turned = pick({}, {"random_orientation": "each-position"})
        antennas = [each | {"geometry": pick(*_PATTERNS) | turned} for each in antennas]
    changes = {
        "plan": {"start": start, "stop": start + points / (12 * tau), "points": points},
        "plan.angles": angles,
        "plan.positions": positions,
        "plan.move": pick([1], list(range(1, ports + 1))),
        "antennas": antennas,
        "chamber.tau": tau,
        "stirrer": {
            "independent_angles": pick(12, 25, 60),
            "unstirred_share": pick(0.1, 0.15, 0.3),
        },
        "analyser.power_dbm": pick(0, 0, -30),
    }
    if ports == 2 and angles * positions < 150 and rng.random() < 0.4:
        changes |= {"auts": {"efficiency": 0.6}, "loads": {"open": 0.95, "match": 0.02}}
    return vrc.simulate(QUICK.replace(changes | engine | ({"lab": lab} if lab else {})), seed=seed)


def part_of(room: Campaign, lab: str | None, seed: int) -> Campaign:
    """Some ports, turns and frequencies of a solved room, which is too slow to solve again."""
    rng = np.random.default_rng(seed)
    places = sorted({state.placement for state in room.states})
    chosen = [places[k] for k in rng.permutation(len(places))[: rng.integers(len(places)) + 1]]
    rows = [k for place in chosen for k, s in enumerate(room.states) if s.placement == place]
    ports = (rng.permutation(room.ports)[: rng.integers(3) + 1] + 1).tolist()
    width = rng.uniform(0.25, 1) * np.ptp(room.frequency)
    low = rng.uniform(room.frequency[0], room.frequency[-1] - width)
    part = room.select(rows, ports=ports, band=(low, low + width))
    part = replace(part, sweeps=part.s.copy(), log={"time_s": 8.0 * np.arange(len(part))})
    return _read_in(vrc.Lab.load(lab), part, rng) if lab else part


def _read_in(lab: vrc.Lab, campaign: Campaign, rng: np.random.Generator) -> Campaign:
    """With the errors that change during a run: each port's cable and its drift."""
    f, turn = campaign.frequency, np.array([state.positions for state in campaign.states])
    exponent = np.zeros((len(campaign), len(f), campaign.ports), complex)
    for unit, flex, drift in (
        (1, "cables.flex_db", "drift.gain_db"),
        (1j, "cables.flex_degrees_per_ghz", "drift.phase_degrees_per_ghz"),
    ):
        bend = np.take_along_axis(rng.normal(size=(turn.max() + 1, campaign.ports)), turn, 0)
        walk = rng.normal(size=turn.shape).cumsum(axis=0) * np.sqrt(8 / 3600)
        for key, draws in ((flex, bend), (drift, walk)):
            exponent += unit * lab.rms(key, f)[:, None] * draws[:, None]
    gain = np.exp(exponent)
    return replace(campaign, sweeps=campaign.s * gain[..., None] * gain[..., None, :], lab=lab)


def warns_live(campaign: Campaign) -> bool:
    """Whether `vrc measure` would have warned at any time."""
    watch = Watch(campaign, campaign.states)
    with collect() as notices:
        for sweep in campaign.s:
            watch.add(sweep[None], {})
    return bool(notices)


def false_alarms(make: Callable[[str | None, int], Campaign], seeds: range) -> list[str]:
    """The shares of campaigns with an alarm. The screening is not told the laboratory's errors."""
    alarms = np.zeros(3)
    for seed in seeds:
        perfect, ordinary = (replace(make(lab, seed), lab=None) for lab in (None, "ordinary"))
        alarms += [
            *(bool(screened(c).accidents) for c in (perfect, ordinary)),
            warns_live(ordinary),
        ]
    return [f"{100 * count / len(seeds):.1f}" for count in alarms]


def detections(seeds: range) -> Iterator[list[str]]:
    """How often each accident gets its own warning and no other, with 8 turns and with one."""
    found: Counter[tuple[str, int]] = Counter()
    for seed in seeds:
        whole = vrc.simulate(QUICK.replace({"lab": "ordinary", "plan.points": 501}), seed=seed)
        for turns, campaign in ((8, whole), (1, whole.select(positions=1))):
            for name, (check, spoil) in ACCIDENTS.items():
                failed = [k for k, ok in screened(spoil(campaign)).outcomes.items() if ok is False]
                found[name, turns] += failed == [check]
    for name in ACCIDENTS:
        yield [name, *(f"{100 * found[name, n] / len(seeds):.0f}" for n in (8, 1))]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accidents", description=__doc__)
    parser.add_argument("--trials", type=int, default=150, help="for each figure of false alarms")
    parser.add_argument("solved", nargs="*", type=Path, help="campaigns of full-wave rooms")
    given = parser.parse_args()
    seeds = range(FIRST_SEED, FIRST_SEED + given.trials)
    sources = {name: partial(simulated, engine) for name, engine in ENGINES.items()}
    for room in map(vrc.load, given.solved):
        sources[f"Solved room of {room.volume:.3g} m³"] = partial(
            part_of, replace(room, sweeps=room.s)
        )
    with threads.limited(1), warnings.catch_warnings(action="ignore"):
        rows = [[name, *false_alarms(make, seeds)] for name, make in sources.items()]
        found = list(detections(seeds[: given.trials // 3]))
    text = "\n\n".join(
        [
            table(
                [
                    "False alarms, %",
                    "Perfect bench",
                    "`ordinary` laboratory",
                    "The same, while measuring",
                ],
                rows,
            ),
            table(["Found with its cause, %", "8 turns of 36 angles", "One turn"], found),
            f"A figure has {given.trials} campaigns in the first table, and {given.trials // 3} in "
            "the second.",
        ]
    )
    print(text)
    fill("background/bench-evidence.md", "accidents", text)


if __name__ == "__main__":
    main()
