"""Yee's scheme around one wire, inside an absorbing layer that stands for free space.

The wire runs along z. By symmetry, only the quarter x, y ≥ 0 is solved. The layer is a
convolutional perfectly matched layer (Roden and Gedney, 2000). The grid is so small that NumPy is
quicker than compiling a kernel.
"""

import numpy as np

from vrc.core.types import Floats, Ints

from .mesh import COURANT, KEEP_EVERY, PULSE_STEPS, pulse

GAP = 6
"""Cells of air between the wire and the layer."""
LAYER = 10

LEAST_RADIATED = 1e-4
"""The share of the available power below which the error of the run hides what is radiated."""

_GRADING = 3
_PEAK_RATE = 0.7 * (_GRADING + 1) * COURANT
"""σΔt/ε₀ at the back of the layer, near the value that reflects least."""
_SHIFT = 0.02
"""αΔt/ε₀ at the front of the layer. It lets the near field decay there."""

_QUIET = 1e-6
"""A run ends when the voltages have stayed below this share of the source for a pulse's length."""
_MAX_STEPS = 50_000


def solve(losses: Floats, lumped: Ints, grounded: bool) -> Floats:
    """The voltages [driven, kept step, measured] across the edges `lumped` of a wire.

    Args:
        losses: The loss of each edge of the wire, which is infinite for metal.
        lumped: The indices of its resistors. The pulse is put in series with each in turn.
        grounded: Whether the wire stands on a metal plane.
    """
    margin = GAP + LAYER
    foot = 0 if grounded else margin
    shape = len(lumped), margin, margin, foot + len(losses) + margin
    e, h = np.zeros((2, 3, *shape), np.float32)
    of_e, of_h = (_Curl(shape, grounded, of_e=which) for which in (True, False))
    wire, factor = e[2, :, 0, 0, foot : foot + len(losses)], 2 / (1 + losses)
    gains = np.zeros(wire.shape)
    gains[range(len(lumped)), lumped] = factor[lumped] * losses[lumped]
    record = []
    for step, source in enumerate(pulse(np.arange(float(_MAX_STEPS)))):
        old = wire.copy()
        of_e.add(e, h, -COURANT)
        of_h.add(h, e, COURANT)
        wire[:] = factor * (wire + old) / 2 - old + gains * source
        if step % KEEP_EVERY == KEEP_EVERY - 1:
            record.append((wire + old)[:, lumped] / 2)
            if step > PULSE_STEPS and np.abs(record[-PULSE_STEPS // KEEP_EVERY :]).max() < _QUIET:
                break
    return np.stack(record, axis=1)


class _Curl:
    """The curl of E or of H, with the memory that the absorbing layer needs."""

    def __init__(self, shape: tuple[int, ...], grounded: bool, of_e: bool) -> None:
        self._of_e = of_e
        self._memory = np.zeros((3, 2, *shape), np.float32)
        self._difference = np.zeros(shape, np.float32)
        self._profiles = []
        for axis, cells in enumerate(shape[1:]):
            place = np.arange(cells) + 0.5 * of_e
            depth = place - (cells - LAYER)
            if axis == 2 and not grounded:
                depth = np.maximum(depth, LAYER - place)
            depth = np.maximum(depth, 0).reshape(-1, *[1] * (2 - axis)) / LAYER
            rate, shift = _PEAK_RATE * depth**_GRADING, _SHIFT * (1 - depth)
            keep = np.exp(-rate - shift)
            take = (keep - 1) * rate / (rate + shift)
            self._profiles.append([np.broadcast_to(p, shape).astype("f4") for p in (keep, take)])

    def add(self, field: Floats, other: Floats, weight: float) -> None:
        """Add `weight` times the curl of `field` to `other`."""
        for component in range(3):
            for term, sign in enumerate((1, -1)):
                axis, source = (component + 1 + term) % 3, (component + 2 - term) % 3
                difference = self._derivative(field[source], axis)
                memory, (keep, take) = self._memory[component, term], self._profiles[axis]
                memory *= keep
                memory += take * difference
                difference += memory
                difference *= sign * weight
                other[component] += difference

    def _derivative(self, values: Floats, axis: int) -> Floats:
        out, stride = self._difference, values.strides[axis + 1] // values.itemsize
        flat = values.reshape(-1)
        out_planes, planes = out.swapaxes(0, axis + 1), values.swapaxes(0, axis + 1)
        if self._of_e:
            np.subtract(flat[stride:], flat[:-stride], out.reshape(-1)[:-stride])
            out_planes[-1] = -planes[-1]  # metal closes the layer
        else:
            np.subtract(flat[stride:], flat[:-stride], out.reshape(-1)[stride:])
            # H is odd across the planes of symmetry. The plane z = 0 is metal.
            out_planes[0] = 2 * planes[0] if axis < 2 else 0
        return out
