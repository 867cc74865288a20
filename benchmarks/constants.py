"""Halve and double each constant of the efficiency methods, and see how far a band mean moves.

    python -m benchmarks.constants [SOLVED.h5]

A solved campaign of six ports, with its truth, can be given. The default is room A.
"""

import ast
import csv
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from types import FrameType
from typing import Any, NamedTuple

import numpy as np

import vrc
from vrc import estimators
from vrc.estimators.corrections.few_modes import loads
from vrc.estimators.profiles.prepared import Prepared

from .pages import DOCS, fill, table
from .validation.real_box import LOADS, ROOMS, on_loads

FOLDER = Path(estimators.__file__).parent
PARTS = ("profiles", "corrections", "uncertainty", "efficiency", "quality")
DRAWS = 3
"""Campaigns in each room: seeds of the statistical room, and sets of antennas in the solved one."""

_COUNTED = "Where it sets the start of the fit, that is a line of the budget"
REASONS = {
    "TAPER_BINS": "It is the width of the taper's main lobe",
    "CUT_OFF_BINS": "It is the fewest bins in which fading cannot imitate a time gate",
    "LARGEST_RHO": "A passive antenna reaches 1, so the limit must be above 1",
    "LONGEST_WAIT_FIXED": _COUNTED,
    "LONGEST_WAIT_MOVED": _COUNTED,
    "LONGEST_WAIT_SHARE": _COUNTED,
    "UNSTIRRED_AT_START": "It limits the bias to 0.25 %. The shift is fading, which u counts",
    "SHORTEST_WAIT": "A longer wait adds only fading, which u counts",
    "LONG_WAIT": (
        "It lengthens the fit, as `fit_length` does. The shift is fading, which u counts"
    ),
    "MIXING_LENGTH": (
        "It must hold the build-up, which lasts up to τ. Doubling it moves less than 0.5 u"
    ),
    "SHORTEST_DECAY": (
        "It is the width of the taper's main lobe. Doubling it doubles the default `window`"
    ),
    "DEFAULT_WINDOW": "It is the option `window`. The shift is fading, which u counts",
}

Call = Callable[[], vrc.Result]


class Constant(NamedTuple):
    module: str
    name: str
    value: float
    derived: list[ast.Assign]
    """The module's other assignments, which may depend on it."""


def constants() -> Iterator[Constant]:
    """Every number that has a name in capitals, so that a new one is not forgotten."""
    for path in sorted(path for part in PARTS for path in (FOLDER / part).rglob("*.py")):
        place = ".".join(path.relative_to(FOLDER).with_suffix("").parts)
        module = import_module(f"vrc.estimators.{place.removesuffix('.__init__')}")
        body = ast.parse(path.read_text("utf-8")).body
        assignments = [node for node in body if isinstance(node, ast.Assign)]
        derived = [
            a for a in assignments if any(isinstance(n, ast.Name) for n in ast.walk(a.value))
        ]
        targets = (node.targets[0] for node in assignments if node not in derived)
        for name in (n.id for t in targets for n in ast.walk(t) if isinstance(n, ast.Name)):
            if name.isupper() and isinstance(value := getattr(module, name), int | float):
                yield Constant(place, name, value, derived)


@contextmanager
def changed(constant: Constant, factor: float) -> Iterator[None]:
    """Change a constant in its own module, and in each that has imported it."""
    ours = (m for name, m in list(sys.modules.items()) if name.startswith("vrc.estimators."))
    holders = [m for m in ours if vars(m).get(constant.name) is constant.value]
    value = constant.value * factor
    whole = isinstance(constant.value, int) and constant.value > 1

    def give(value: float) -> None:
        for module in holders:
            setattr(module, constant.name, value)
        if at_import(constant):
            home = vars(import_module(f"vrc.estimators.{constant.module}"))
            exec(compile(ast.Module([*constant.derived], []), constant.module, "exec"), home)
        if constant.module.startswith("corrections.few_modes"):
            loads._series_table.cache_clear()

    try:
        give(round(value) if whole else value)
        yield
    finally:
        give(constant.value)


def at_import(constant: Constant) -> bool:
    """Whether its module computes something from it while it is imported."""
    names = (node for each in constant.derived for node in ast.walk(each.value))
    return any(isinstance(node, ast.Name) and node.id == constant.name for node in names)


def names_read(call: Call) -> set[str]:
    """The names in the code that a call runs. It need not be repeated for any other constant."""
    found: set[str] = set()

    def watch(frame: FrameType, event: str, _: Any) -> None:
        if event == "call":
            found.update(frame.f_code.co_names)

    sys.setprofile(watch)
    try:
        call()
    finally:
        sys.setprofile(None)
    return found


def analyse(method: str, campaign: vrc.Campaign, **options: Any) -> vrc.Result:
    return estimators.METHODS[method](Prepared.of(campaign, in_trial=True), **options)


def calls(cabled: list[vrc.Campaign], switched: list[vrc.Campaign]) -> dict[str, list[Call]]:
    """Each recommended use of a method, on several campaigns."""
    found = {}
    for method, campaigns, late_time in (
        ("two-antenna", [c for c in cabled if len({s.positions for s in c.states}) > 1], False),
        ("two-antenna", cabled, True),
        ("differential", switched, False),
        ("differential", switched, True),
        ("contactless", switched, False),
    ):
        label = method + ", late time" * late_time
        found[label] = [partial(analyse, method, each, late_time=late_time) for each in campaigns]
    return {label: each for label, each in found.items() if each}


def statistical_room() -> dict[str, list[Call]]:
    plan = {"start": 2.2e9, "stop": 2.6e9, "points": 801, "angles": 24}
    room = vrc.sim.Scenario.load("quick").replace({f"plan.{k}": v for k, v in plan.items()})
    moves = [room.replace({"plan.positions": positions}) for positions in (1, 4)]
    small = {"engine": "cavity", "chamber": {"volume": 2.3, "tau": 150e-9}}
    aut = {"auts": {"efficiency": 0.7}, "loads": dict(list(LOADS.items())[:3])}
    return calls(
        [vrc.simulate(each, seed=seed) for each in moves for seed in range(DRAWS)],
        [vrc.simulate(moves[0].replace(small | aut), seed=seed) for seed in range(DRAWS)],
    )


def solved_room(path: str | None) -> dict[str, list[Call]]:
    file, band = ROOMS["A"]
    room = vrc.load(path) if path else vrc.simulate(Path(__file__).with_name("rooms") / file)
    room = room.select(band=(band[0], min(band[1], room.frequency[-1])))
    room = replace(room, sweeps=room.s)
    return calls(
        [room.select(ports=[k + 1, k + 4]) for k in range(DRAWS)],
        [on_loads(room, (k + 1, (k + 1) % 3 + 1), k + 4, 3) for k in range(DRAWS)],
    )


def band_means(each: list[Call]) -> np.ndarray:
    """The band mean and its u, for each campaign and radiation efficiency."""
    results = (call() for call in each)
    return np.array([r.mean(n) for r in results for n in r.values if n.startswith("eta_rad")]).T


def study(room: str, analyses: dict[str, list[Call]]) -> Iterator[dict[str, Any]]:
    for label, each in analyses.items():
        (mean, u), read = band_means(each), set().union(*map(names_read, each))
        for constant in (c for c in constants() if c.name in read or at_import(c)):
            for factor in (0.5, 2):
                try:
                    with changed(constant, factor):
                        other, other_u = band_means(each)
                except (vrc.VrcError, ValueError, IndexError):  # such as a size that must fit
                    other = other_u = mean * np.nan
                yield {
                    "constant": f"{constant.module}.{constant.name}",
                    "value": constant.value,
                    "factor": factor,
                    "room": room,
                    "analysis": label,
                    "shift_over_u": round(float(np.sqrt(np.mean(((other - mean) / u) ** 2))), 3),
                    "mean_shift_over_u": round(float(np.mean((other - mean) / u)), 3),
                    "u_ratio": round(float(np.mean(other_u / u)), 3),
                }


def main() -> None:
    warnings.simplefilter("ignore", vrc.VrcWarning)
    rooms = {"statistical": statistical_room(), "solved": solved_room((*sys.argv, None)[1])}
    rows = [row for room, analyses in rooms.items() for row in study(room, analyses)]
    with (DOCS / "data/constants.csv").open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(row for row in rows if row["shift_over_u"] or row["u_ratio"] != 1)
    worst = {}
    for row in sorted(rows, key=lambda row: np.nan_to_num(row["shift_over_u"], nan=np.inf)):
        worst[row["constant"]] = row
    large = [
        (f"`{name.rpartition('.')[2]}`", row["factor"], row["room"], row["shift_over_u"])
        for name, row in sorted(worst.items())
        if not row["shift_over_u"] <= 0.5
    ]
    head = "Constant", "Factor", "Room", "R.m.s. shift over u", "Why it is not free"
    text = table(head, ((*row, REASONS.get(row[0].strip("`"), "NOT EXPLAINED")) for row in large))
    fill("background/estimators.md", "constants", text)
    print(f"{len(worst)} constants\n\n{text}")


if __name__ == "__main__":
    main()
