"""How well `--method auto` chooses: its error beside those of whole powers and of late time.

    python -m benchmarks.auto [TRIALS] [SOLVED_ROOM.h5 ...]

It writes CSV: the r.m.s. error of the band mean in per cent of the truth, and how often auto chose
late time. A solved room is judged on every pair of its ports, and on each of its turns alone.
"""

import sys
from collections.abc import Iterator
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

import vrc
from vrc.core.tables import to_csv
from vrc.estimators import by_name
from vrc.estimators.profiles.prepared import Prepared
from vrc.sim import Scenario
from vrc.studies.setups import setup_for

from .validation.cases import THREE_LOADS
from .validation.real_box import image_room, on_loads

Trial = tuple[list[vrc.Campaign], dict[str, Any], float]
"""The campaigns, what the laboratory knows, and the true efficiency of the antenna under test."""

_SMALL = Scenario.load("quick").replace({"plan.angles": 20, "plan.positions": 5})
_FIXED = {"plan.positions": 1}
_UPPER_BAND = {"plan.start": 5.15e9, "plan.stop": 5.85e9, "plan.points": 701, "plan.angles": 20}
_FEW_MODES = {"plan.start": 350e6, "plan.stop": 450e6, "plan.points": 801, "plan.angles": 16}


def _delayed(delay: str) -> dict[str, str]:
    return {f"antennas.{port}.feed_delay": delay for port in (1, 2)}


def cases() -> Iterator[tuple[str, Scenario, str]]:
    """Each set-up's name, its scenario, and the method whose campaigns it has."""
    luf = Scenario.load("esycom-luf").replace(_FEW_MODES)
    switched = {**_FIXED, **THREE_LOADS, "auts": {"efficiency": 0.6, "loss": "series"}}
    two = {
        "hill, fixed": _SMALL.replace(_FIXED),
        "hill, moved": _SMALL,
        "hill, one antenna moved": _SMALL.replace({"plan.move": [2]}),
        "hill, moved, 8 ns of unknown feed": _SMALL.replace(_delayed("8ns")),
        "hill, fixed, 8 ns of unknown feed": _SMALL.replace(_FIXED | _delayed("8ns")),
        "hill, fixed, 60 ns of unknown feed": _SMALL.replace(_FIXED | _delayed("60ns")),
        "hill, moved, ordinary laboratory": _SMALL.replace({"lab": "ordinary"}),
        "hill, moved, line of sight": _SMALL.replace({"rays": [{"distance": 1.0}]}),
        "hill, the preset compact": Scenario.load("compact").replace(_UPPER_BAND),
        "plane-wave, moved": _SMALL.replace({"engine": "plane-wave"}),
        "cavity, few modes, fixed": luf.replace(_FIXED),
        "cavity, few modes, moved": luf.replace({"plan.positions": 5}),
        "image sources, fixed": image_room("crossed", 2),
        **{
            f"image sources, moved, {way}": image_room(way, 2, positions=4)
            for way in ("parallel", "crossed", "turned")
        },
    }
    yield from ((name, scenario, "two-antenna") for name, scenario in two.items())
    for method in ("q-reference", "substitution"):
        for name in ("hill, fixed", "hill, moved", "image sources, fixed"):
            yield name, two[name], method
    yield "hill, fixed, 60 ns of unknown feed", two["hill, fixed, 60 ns of unknown feed"], method
    yield "hill, fixed", _SMALL.replace(switched), "differential"
    yield "image sources, fixed", image_room("parallel", 2, auts=1), "differential"


def simulated(scenario: Scenario, method: str, trials: int) -> Iterator[Trial]:
    setup, name = setup_for(method), "eta_rad_aut" if scenario.auts.count else "eta_rad_2"
    scenarios = setup.scenarios(scenario)
    for trial in range(trials):
        made = [vrc.simulate(each, seed=2 * trial + n) for n, each in enumerate(scenarios)]
        first, last = made[0].truth, made[-1].truth
        assert first is not None and last is not None
        yield made, setup.inputs(first, {}), last[name].mean()


def solved(room: vrc.Campaign) -> Iterator[tuple[str, str, list[Trial]]]:
    assert room.truth is not None
    ports, turns = range(1, room.ports + 1), sorted({s.placement for s in room.states})
    true = {port: room.truth[f"eta_rad_{port}"].mean() for port in ports}
    pairs = [pair[::step] for pair in combinations(ports, 2) for step in (1, -1)]
    fixed = [room.select([s.placement == turn for s in room.states]) for turn in turns]
    for name, parts in {"fixed": fixed, "moved": [room] * (len(turns) > 1)}.items():
        trials: list[Trial] = [([c.select(ports=p)], {}, true[p[1]]) for c in parts for p in pairs]
        yield from [(name, "two-antenna", trials)] * bool(trials)
    if room.ports > 2:
        others = {aut: [port for port in ports if port != aut] for aut in ports}
        trials = [([on_loads(room, (o[0], o[1]), a, 3)], {}, true[a]) for a, o in others.items()]
        yield "fixed", "differential", trials


def judge(name: str, method: str, trials: "Iterator[Trial] | list[Trial]") -> dict[str, Any]:
    errors, late = [], []
    for campaigns, known, true in trials:
        blind = [Prepared.of(each) for each in campaigns]
        results = [by_name.find(method)(*blind, **known, late_time=x) for x in (False, True)]
        results.append(chosen := by_name.auto(*blind, **known))
        assert chosen.method == method
        quantity = "eta_rad_aut" if method == "differential" else "eta_rad_2"
        errors.append([each.mean(quantity)[0] / true - 1 for each in results])
        late.append(chosen.settings["late_time"])
    rms = np.round(100 * np.sqrt(np.mean(np.square(errors), axis=0)), 1)
    return {
        "set_up": name,
        "method": method,
        "trials": len(late),
        **dict(zip(("whole_powers", "late_time", "auto"), rms.tolist(), strict=True)),
        "late_time_chosen": round(float(np.mean(late)), 2),
    }


def main(trials: str = "30", *rooms: str) -> None:
    count = int(trials)
    rows = [judge(n, m, simulated(s, m, count)) for n, s, m in (cases() if count else ())]
    for path in rooms:
        rows += [judge(f"{Path(path).stem}, {n}", m, t) for n, m, t in solved(vrc.load(path))]
    sys.stdout.write(to_csv({name: [row[name] for row in rows] for name in rows[0]}))


if __name__ == "__main__":
    main(*sys.argv[1:])
