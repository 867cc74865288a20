"""The direct paths of a radar target, which the bench adds to an engine's bare matrix."""

from collections.abc import Sequence

import numpy as np

from vrc.core.errors import VrcError
from vrc.core.plan import State
from vrc.core.types import Array, Complexes, Floats
from vrc.physics import C0

from .engines.base import ENGINES
from .model import Model
from .scenario.target import TargetTable
from .scenario.values import real

_DEEPEST_NULL = 1e-30


class Target:
    """A scenario's target on its grid.

    An object returns an echo by the radar equation. An unconnected antenna only gets a line of
    sight by Friis's formula: its echo then follows from the network algebra of its load.
    """

    def __init__(self, model: Model, table: TargetTable) -> None:
        if ENGINES[model.scenario.engine].solves_fields:
            raise VrcError("target: the full-wave engine finds every path itself. Use a block.")
        if table.port > model.ports:
            raise VrcError(f"target.port: there is no port {table.port}. Use 1 to {model.ports}.")
        if table.aut_directivity_dbi is not None and model.scenario.auts.count != 1:
            raise VrcError("target.aut_directivity_dbi: this needs [auts] with count = 1.")
        self._model, self._table, self._wavelength = model, table, C0 / model.frequency
        self._directivity = 10 ** (table.directivity_dbi / 10)

    def add(self, bare: Complexes, states: Sequence[State]) -> None:
        """Add to S₀[state, entry, frequency]. The target moves together with its antenna."""
        model, table, index = self._model, self._table, self._table.port - 1
        phase = np.exp(-2j * np.pi * table.distance / self._wavelength)
        one_way = (
            np.sqrt(self._directivity) * self._wavelength / (4 * np.pi * table.distance) * phase
        )
        for position in {state.aut_position for state in states}:
            rows = np.flatnonzero([state.aut_position == position for state in states])
            echo = one_way**2 * np.sqrt(4 * np.pi) * self._root(position) / self._wavelength
            bare[rows, model.entries.index((index, index))] += echo
            if table.aut_directivity_dbi is not None:
                sight = one_way * np.sqrt(self._aut_directivity(position))
                bare[rows, model.entries.index((model.ports, index))] += sight

    def truth(self) -> dict[str, Array]:
        """With several positions, each name ends in the target's angle, as in `rcs_dbsm[15]`."""
        model, table = self._model, self._table
        gain = self._directivity * model.two_ports[table.port - 1].efficiency
        curves: dict[str, Array] = {f"gain_{table.port}_dbi": _decibels(gain)}
        for position in range(count := model.scenario.plan.aut_positions):
            end = f"[{self._angle(position):g}]" if count > 1 else ""
            curves[f"distance_m{end}"] = np.full(len(gain), table.distance)
            if (sigma := self._root(position) ** 2).any():
                curves |= {f"rcs_m2{end}": sigma, f"rcs_dbsm{end}": _decibels(sigma)}
            if table.aut_directivity_dbi is not None:
                gain_aut = self._aut_directivity(position) * model.two_ports[-1].efficiency
                curves[f"gain_aut_dbi{end}"] = _decibels(gain_aut)
        return curves

    def _angle(self, position: int) -> float:
        return self._table.first_angle + position * self._table.angle_step

    def _root(self, position: int) -> Floats:
        """√σ in metres. A plate turns about its height, and follows physical optics."""
        table, wavelength, angle = self._table, self._wavelength, np.radians(self._angle(position))
        if table.plate is None:
            sigma = 0 if table.cross_section is None else table.cross_section
            return np.sqrt(real(sigma, self._model.frequency, "target.cross_section"))
        width, height = table.plate
        pattern = np.cos(angle) * np.sinc(2 * width * np.sin(angle) / wavelength)
        return np.asarray(np.sqrt(4 * np.pi) * width * height / wavelength * pattern)

    def _aut_directivity(self, position: int) -> float:
        """The "beam" of the plane-wave engine: D·cos(ψ/2)^(2D − 2) at ψ off the boresight."""
        peak = 10 ** ((self._table.aut_directivity_dbi or 0) / 10)
        return float(peak * ((1 + np.cos(np.radians(self._angle(position)))) / 2) ** (peak - 1))


def _decibels(power: Floats) -> Floats:
    return np.asarray(10 * np.log10(np.maximum(power, _DEEPEST_NULL)))
