"""The power of each sweep in each sub-band, and the shape of the distribution of its samples."""

import math
from dataclasses import dataclass

import numpy as np

from vrc.core.types import Complexes, Floats, Ints

from . import fading
from .sample import Sample

BY_PLACE, BY_FEW_MODES, BY_DIRECT_PATH = 0.035, 0.3, 0.23
"""The r.m.s. share by which the place of an antenna or of the paddle may change the power of a turn
at all frequencies alike: 0.15 dB in any room; 1.3 dB times the root of the stirred power, which is
high in a room with few modes; and 1 dB where no stirrer tells a direct path from the rest. They are
set to keep false alarms under 2 % with image sources and in solved rooms."""
_FEWEST_ANGLES = 3
"""Shorter turns have no mean of their own, and are taken together."""
_MOST_AT_ONCE = 256
"""Sweeps that are handled at a time, so that the memory does not grow with a turn."""


@dataclass(frozen=True, eq=False)
class Gauges:
    """Two measures of the power of each sweep. A gain or a loss changes both alike.

    The first is about the mean of all sweeps, and the second about the mean of the sweep's turn.
    A direct path at one position raises only the first. An antenna that is aimed away from the
    stirrer, or a short turn, lowers only the second.

    Attributes:
        powers: [sweep, measure, trace, sub-band].
        kurtosis: ⟨|z|⁴⟩/⟨|z|²⟩² of the stirred part z, as [trace, sub-band]. It is 2 for Rayleigh.
        radial: The power of z along the turn's mean less that across it, as a share of both.
        raw: The mean of |S|², as [trace, sub-band].
        reflections: For each trace whose mean is an antenna's own reflection, the level of that in
            each sweep, as [sweep, sub-band]. It is the logarithm of a power.
        turn: The number of sweeps in a turn, or 1 if the turns have no means of their own.
        shared: The r.m.s. share by which chance changes all sub-bands of a turn alike.
    """

    powers: Floats
    kurtosis: Floats
    radial: Floats
    raw: Floats
    reflections: dict[int, Floats]
    turn: int
    shared: float

    @classmethod
    def of(cls, sample: Sample, rows: Ints, subbands: int) -> "Gauges":
        """Of some sweeps that have the same load."""
        x = fading.split(sample.take(rows).values, subbands)
        turns = sample.groups(rows, lambda state: state.placement)
        turns = [np.searchsorted(rows, turn) for turn in turns]
        whole = [turn for turn in turns if len(turn) >= _FEWEST_ANGLES]
        short = [turn for turn in turns if len(turn) < _FEWEST_ANGLES]
        mean = x.mean(axis=1, keepdims=True)
        powers = np.empty((2, *x.shape[:3]), np.float32)
        sums = np.zeros((4, len(x), subbands))
        for turn in [*whole, *([np.concatenate(short)] if short else [])]:
            own = x[:, turn].mean(axis=1, keepdims=True) if len(turn) >= _FEWEST_ANGLES else mean
            gain = len(turn) / (len(turn) - 1) if own is not mean else 1.0
            for first in range(0, len(turn), _MOST_AT_ONCE):
                some = turn[first : first + _MOST_AT_ONCE]
                z = fading.beside(part := x[:, some], own)
                powers[0][:, some] = fading.power(fading.beside(part, mean))
                powers[1][:, some] = stirred = gain * fading.power(z)
                sums += [stirred.sum(axis=1), *_moments(z, own, gain), fading.power(part).sum(1)]
        second, fourth, radial, raw = sums / (len(rows) * x.shape[-1])
        by_sweep = np.ascontiguousarray(powers.transpose(2, 0, 1, 3))
        longest = max(whole, key=len, default=short[:1])
        by_shape = _by_open_arc(x[0, longest], len(rows)) if whole else BY_DIRECT_PATH
        by_modes = BY_FEW_MODES * second.mean(axis=1).max() ** 0.5
        shared = math.hypot(BY_PLACE, by_modes, by_shape)
        reflections = {
            k: np.log(abs(np.vecdot(mean[k], x[k]) / fading.power(mean[k])) ** 2)
            for k, (i, j) in enumerate(sample.traces)
            if i == j and fading.middle(fading.power(mean[k, 0]) / powers[0, k].mean(axis=0)) > 1
        }
        moments = fourth / second**2, radial / second, raw
        return cls(by_sweep, *moments, reflections, len(longest), shared)


def _by_open_arc(x: Complexes, count: int) -> float:
    """The ends of a part of a turn lie further from its mean than its middle does.

    That is 1/N of the power for N independent sweeps. It is 0 if the last sweep meets the first.
    """
    z = fading.beside(x, x.mean(axis=0)).reshape(len(x), -1)
    step, ends = fading.middle(fading.power(np.diff(z, axis=0))), fading.power(z[-1] - z[0])
    if not ends > step > 0:
        return 0.0
    # A Gaussian correlation that falls by step/ends in one step leaves √(step/(π·ends)) of them.
    return float((1 - step / ends) / (count * np.sqrt(step / (np.pi * ends))))


def _moments(z: Complexes, static: Complexes, gain: float) -> tuple[Floats, Floats]:
    """The sums of |z|⁴, and of Re z² in the frame of `static`, as [trace, sub-band]."""
    squares, frame = z * z, np.exp(-2j * np.angle(static[:, 0]))
    radial = (squares.sum(axis=1) * frame).real.sum(axis=-1)
    return gain**2 * fading.power(squares).sum(axis=1), gain * radial
