"""Sweeps that seem to be missing, judged by the other sweeps."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from vrc.core.notices import Notice
from vrc.core.plan import State
from vrc.files.summary import some
from vrc.files.words import number

from .labels import Labels

_NOT_NUMBERED = {"load", "parameter", "part", "repeat"}
_ALMOST_A_TURN = 300
_MAX_UNEVENNESS = 0.25
"""Numbers that differ from equal steps by more than this part of a step have no gaps."""


def gap_warnings(files: Mapping[Path, Labels], states: Sequence[State]) -> Iterator[Notice]:
    """A warning for each kind of gap: in a field's numbers, or in one turn beside the others."""
    for name in sorted(next(iter(files.values())).keys() - _NOT_NUMBERED):
        values = {number(labels[name]): path for path, labels in reversed([*files.items()])}
        numbered = {value: path for value, path in values.items() if value is not None}
        if gaps := _gaps(numbered, turn=name == "angle"):
            text = f"missing {'number' if name == 'step' else name} {some(gaps)}"
            yield Notice("missing-numbers", text, field=name, gaps=len(gaps))
    turns: dict[State, dict[float, Path]] = defaultdict(dict)
    for path, state in zip(files, states, strict=True):
        turns[replace(state, angle=0)].setdefault(state.angle, path)
    anywhere = {angle: path for turn in turns.values() for angle, path in turn.items()}
    # Where no turn has most of the angles, each has its own and none is missing.
    share_angles = len(anywhere) <= 2 * max(map(len, turns.values()))
    short = [
        f"{some([f'{angle:g}' for angle in lacking], 3)} beside {next(iter(turn.values()))}"
        f" (as in {anywhere[lacking[0]]})"
        for turn in turns.values()
        if share_angles and (lacking := sorted(anywhere.keys() - turn.keys()))
    ]
    if short:
        yield Notice("missing-angles", f"missing angle {some(short)}", turns=len(short))
    loads = {state.load for state in states}
    places: dict[tuple[int, ...], dict[str, Path]] = defaultdict(dict)
    for state, turn in turns.items():
        places[state.placement].setdefault(state.load, next(iter(turn.values())))
    if short := [
        f"{some([repr(load) for load in sorted(loads - have.keys())])} beside {min(have.values())}"
        for have in places.values()
        if len(have) < len(loads) <= 2 * len(have)
    ]:
        yield Notice("missing-loads", f"missing load {some(short)}", positions=len(short))
    for angle, path in anywhere.items():
        if angle - 360 in anywhere:
            text = f"{path} and {anywhere[angle - 360]} are a full turn apart. Both were kept"
            yield Notice("full-turn-apart", text, angle_deg=angle)
            break


def _gaps(files: Mapping[float, Path], turn: bool) -> list[str]:
    """Gaps in numbers that otherwise go in equal steps."""
    values = sorted(files)
    if len(values) < 3:
        return []
    step = float(np.sort(np.diff(values))[len(values) // 2 - 1])  # the lower median
    # The last angles of a turn can be missing too.
    closes = turn and _ALMOST_A_TURN <= values[-1] - values[0] + step <= 360
    counts = np.diff([*values, values[0] + 360] if closes else values) / step
    if np.abs(counts - counts.round()).max() > _MAX_UNEVENNESS:
        return []
    return [
        f"{value + step:g}{f' to {value + (n - 1) * step:g}' if n > 2 else ''} after {files[value]}"
        for value, n in zip(values, counts.round().tolist(), strict=False)
        if n > 1
    ]
