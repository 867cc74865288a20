"""A campaign from arrays, whose axes are named or are recognised by their lengths."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vrc import __version__
from vrc.core.campaign import Campaign
from vrc.core.errors import VrcError, naming, suggest
from vrc.core.limits import MAX_PORTS, check_size
from vrc.core.notices import collect, emit, note
from vrc.core.plan import State
from vrc.core.types import Array, Bools, Complexes, Floats
from vrc.files.parameters import Entry
from vrc.files.sweeps.sweep import check_finite, is_absent, port_indices, rising
from vrc.files.words import find_entry

AXES = ("frequency", "port", "angle", "position", "aut_position", "load", "repeat", "state")
_EXAMPLE = 'as in `axes="frequency,angle,position"` or `axes="angle,frequency,port,port"`'
_FOUR = "S11+S21+S12+S22"
_MIN_RECIPROCITY = 0.95
"""S21 and S12 of a passive chamber correlate at least this well."""


def from_arrays(
    frequency: ArrayLike,
    s: ArrayLike | Mapping[str, ArrayLike],
    axes: str | Sequence[str] | None,
    angles: ArrayLike | None,
    loads: Sequence[str] | None,
    states: Sequence[State] | None,
    ports: Sequence[int] | None,
) -> Campaign:
    """See `Campaign.from_arrays`."""
    with collect() as notices:
        campaign = build(frequency, s, axes, angles, loads, states, ports)
    for notice in notices:
        emit(notice.reworded(f"{notice[0].upper()}{notice[1:]}."))
    return replace(campaign, provenance={**campaign.provenance, "assumed": notices})


def build(
    frequency: ArrayLike,
    s: ArrayLike | Mapping[str, ArrayLike],
    axes: str | Sequence[str] | None,
    angles: ArrayLike | None,
    loads: Sequence[str] | None,
    states: Sequence[State] | None,
    ports: Sequence[int] | None,
) -> Campaign:
    """The same, with notices that the caller still has to make into sentences."""
    f = _numbers(frequency, "The frequencies", "iuf").astype(float).ravel()
    angles = None if angles is None else _numbers(angles, "The angles", "iuf").ravel().tolist()
    axes = re.findall(r"[^\s,]+", axes.lower()) if isinstance(axes, str) else axes
    if not isinstance(s, Mapping):
        s, axes = _split_parameters(_numbers(s, "The sweeps", "c"), axes, len(f))
    traces = _by_entry(s) if isinstance(s, Mapping) else {}
    array = next(iter(traces.values())) if traces else _numbers(s, "The sweeps", "c")
    given = {"frequency": f, "angle": angles, "load": loads, "state": states}
    lengths = {name: len(values) for name, values in given.items() if values is not None}
    if axes is None:
        names = _guess_axes(array.shape, lengths, ports=not traces)
        if states is None and len(taken := [*filter(None, names)]) > 1:
            text = f"the axes were taken as {', '.join(taken)}. If that is wrong, give `axes=...`"
            note("axes-assumed", text, axes=taken)
    else:
        names = _named_axes(axes, array.shape, ports=not traces)
    sizes = {name: size for name, size in zip(names, array.shape, strict=True) if name}
    for name, length in lengths.items():
        if sizes.get(name, 1) != length:
            raise VrcError(f"The {name} axis has the length {sizes.get(name, 1)}, not {length}.")
    count = sizes.pop("port", 0) or 1 + max(map(max, traces))
    sizes.pop("frequency", None)
    check_size("The sweeps", points=len(f), ports=count, states=math.prod(sizes.values()))

    # Outermost to innermost, as in a plan.
    outer = sorted(sizes, key=lambda n: (n == "repeat", n == "load", n == "angle", n))
    last = [[*outer, "frequency", "port", ""].index(name) for name in names]
    order = np.argsort(last, kind="stable")
    if not traces:
        whole = array.transpose(order)
        traces = {
            (i, j): whole[(*[slice(None)] * (len(outer) + 1), i, j)]
            for i, j in np.ndindex(count, count)
        }
    else:
        traces = {entry: trace.transpose(order) for entry, trace in traces.items()}
    if states is None:
        states = _states({name: sizes[name] for name in outer}, angles, loads, count)
    elif {*sizes} - {"state"} or any(len(state.positions) != count for state in states):
        raise VrcError(f"States need a single axis, named state, and {count} positions each.")
    kept = port_indices(ports, count)
    sweeps, measured = _matrices(traces, len(states), f, kept)
    rows = rising(f)
    provenance = {"vrc_version": __version__}
    states = tuple(replace(x, positions=tuple(x.positions[i] for i in kept)) for x in states)
    sweeps = np.ascontiguousarray(sweeps[:, rows])
    return Campaign(f[rows], states, sweeps, measured, provenance=provenance)


def _split_parameters(
    array: Array, axes: Sequence[str] | None, points: int
) -> tuple[Array | Mapping[str, Array], Sequence[str] | None]:
    """An axis named as "S11+S21" runs over those parameters. One array is made for each."""
    if axes is None:
        fours = [axis for axis, length in enumerate(array.shape) if length == 4 != points]
        sides = [length for length in array.shape if 1 < length <= MAX_PORTS and length != points]
        if len(fours) != 1 or len({*sides}) < len(sides):
            return array, axes
        s11, s21, s12, s22 = traces = np.moveaxis(array, fours[0], 0)
        if not _alike(s21, s12) or _alike(s11, s21) or _alike(s12, s22):
            return array, axes
        text = (
            "the second and third values along the axis of length 4 agree, as S21 and S12 do, so "
            f"that axis was taken as {_FOUR}. If that is wrong, give `axes=...`"
        )
        note("parameter-axis-guessed", text, axis=fours[0])
        return dict(zip(_FOUR.split("+"), traces, strict=True)), None
    listed = [axis for axis, name in enumerate(axes) if find_entry(str(name))]
    if len(listed) != 1:
        return array, axes
    names, others = axes[listed[0]].split("+"), [*axes[: listed[0]], *axes[listed[0] + 1 :]]
    array = array if array.ndim == len(axes) else array.squeeze()
    if array.ndim != len(axes) or array.shape[listed[0]] != len({*names}):
        raise VrcError(f"The axes {','.join(axes)} do not fit the shape {array.shape}.")
    return dict(zip(names, np.moveaxis(array, listed[0], 0), strict=False)), others


@np.errstate(all="ignore")
def _alike(a: Array, b: Array) -> bool:
    return bool(np.vdot(a, b).real > _MIN_RECIPROCITY * np.linalg.norm(a) * np.linalg.norm(b))


def _numbers(values: Any, what: str, kinds: str) -> Array:
    try:
        array = np.asarray(values)
    except ValueError:
        raise VrcError(f"{what} have rows of different lengths.") from None
    if array.dtype.kind not in kinds or not array.size:
        wanted = "complex numbers, with their phase" if kinds == "c" else "real numbers"
        raise VrcError(f"{what} must be {wanted}, not {array.size} of {array.dtype}.")
    return array


def _by_entry(s: Mapping[str, ArrayLike]) -> dict[Entry, Array]:
    traces: dict[Entry, Array] = {}
    for name, values in s.items():
        if (entry := find_entry(str(name))) is None or entry in traces:
            raise VrcError(f"{name!r} must name a parameter such as S21, and no other may.")
        traces[entry] = _numbers(values, f"The values of {name}", "c")
    if len({trace.shape for trace in traces.values()}) != 1:
        raise VrcError("There must be at least one parameter, and all must have one shape.")
    return traces


def _named_axes(axes: Sequence[str], shape: tuple[int, ...], ports: bool) -> list[str]:
    """A name for each axis; "" for one of length 1 that the user left out."""
    names = list(axes)
    for name in names:
        if name not in AXES and not re.fullmatch(r"position_[1-9]\d?", name):
            raise VrcError(f"{name!r} is not an axis. {suggest(name, (*AXES, 'position_1'))}")
        if name != "port" and names.count(name) > 1:
            raise VrcError(f"The axis {name} is named twice.")
    if len(names) != len(shape):
        if len(names) != sum(size != 1 for size in shape):
            raise VrcError(f"{len(names)} axes are named, but the array has the shape {shape}.")
        names = [names.pop(0) if size != 1 else "" for size in shape]
    sides = [size for name, size in zip(names, shape, strict=True) if name == "port"]
    if "frequency" not in names or len(sides) != 2 * ports or len({*sides}) > 1:
        need = (
            "two port axes of one length; or give one array for each parameter, named as S21 is"
            if ports
            else "no port axis, as each array is one parameter"
        )
        raise VrcError(f"An array of the shape {shape} needs a frequency axis and {need}.")
    return names


def _guess_axes(shape: tuple[int, ...], lengths: Mapping[str, int], ports: bool) -> list[str]:
    """Only where the lengths leave no choice, or the array is laid out as a campaign's is."""
    sweeps = next((name for name in ("state", "angle") if name in lengths), "angle")
    usual = len(shape) == 4 and shape[1] == lengths["frequency"] and shape[2] == shape[3]
    usual = usual and shape[0] == lengths.get(sweeps, shape[0])
    if ports and usual and (shape[0] != shape[1] or sweeps == "state"):
        return [sweeps, "frequency", "port", "port"]
    unclear = VrcError(f"The lengths {shape} do not identify the axes. Name them, {_EXAMPLE}.")
    free = {axis: size for axis, size in enumerate(shape) if size != 1}
    names = [""] * len(shape)

    def claim(name: str, found: list[int]) -> None:
        if len(found) != 1 + (name == "port"):
            raise unclear
        for axis in found:
            names[axis] = name
            free.pop(axis, None)

    if lengths["frequency"] not in shape:
        raise VrcError(
            f"No axis of {shape} has the length of the {lengths['frequency']} frequencies."
        )
    claim("frequency", [axis for axis, size in enumerate(shape) if size == lengths["frequency"]])
    for name, length in lengths.items():
        if name != "frequency" and length > 1:
            claim(name, [axis for axis, size in free.items() if size == length])
    if ports:
        sizes = [*free.values()]
        if not (paired := [a for a, n in free.items() if n <= MAX_PORTS and sizes.count(n) > 1]):
            raise VrcError(
                f"An array of the shape {shape} has no two port axes, so its parameter is not "
                "known. Give one array for each parameter, named as S21 is. If one axis runs over "
                f'the parameters, list them, as in `axes="frequency,{_FOUR},angle"`.'
            )
        claim("port", paired)
    if free:
        claim("position" if "angle" in lengths else "angle", [*free])
    return names


def _states(
    sizes: Mapping[str, int], angles: Any, loads: Sequence[str] | None, ports: int
) -> list[State]:
    if "state" in sizes:
        raise VrcError("An axis named state needs the states themselves. Name it angle instead.")
    if angles is None:
        angles = [360 * step / sizes.get("angle", 1) for step in range(sizes.get("angle", 1))]
        if len(angles) > 1:
            text = f"the {len(angles)} angles were taken as equal steps of one stirrer turn"
            note("equal-steps-assumed", text, steps=len(angles))
    if loads is None:
        loads = [str(n + 1) for n in range(sizes["load"])] if "load" in sizes else [""]
    states = []
    for index in product(*map(range, sizes.values())):
        at = dict.fromkeys(AXES, 0) | dict(zip(sizes, index, strict=True))
        places = tuple(at.get(f"position_{port}", at["position"]) for port in range(1, ports + 1))
        load = str(loads[at["load"]])
        aut = at["aut_position" if "aut_position" in sizes or not load else "position"]
        states.append(State(float(angles[at["angle"]]), places, aut, load, at["repeat"]))
    return states


def _matrices(
    traces: Mapping[Entry, Array], count: int, f: Floats, kept: list[int]
) -> tuple[Complexes, Bools]:
    s = np.zeros((count, len(f), len(kept), len(kept)), np.complex64)
    measured = np.zeros(s.shape[2:], bool)
    with np.errstate(all="ignore"):
        for (i, j), trace in traces.items():
            if i in kept and j in kept and not is_absent(trace):
                s[:, :, kept.index(i), kept.index(j)] = trace.reshape(count, len(f))
                measured[kept.index(i), kept.index(j)] = True
    if not measured.any():
        raise VrcError("No parameter was measured: every value is zero or not a number.")
    for row, sweep in enumerate(s, 1):
        with naming(f"Sweep {row}"):
            check_finite(sweep, f, kept)
    return s, measured
