"""Settings that vary with frequency: a number, a table, a resonance or a file."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import numpy as np
from pydantic import AfterValidator, PlainSerializer, PlainValidator, ValidationInfo

from vrc.core import curves
from vrc.core.config import Hertz, Settings
from vrc.core.errors import VrcError
from vrc.core.types import Array, Floats


def _plain(value: Any) -> Any:
    """As TOML holds it. A file was read when the scenario was, so none is named here."""
    if isinstance(value, curves.Table):
        rows = zip(value.frequency.tolist(), value.values.tolist(), strict=True)
        return [[f, _plain(v)] for f, v in rows]
    if isinstance(value, Resonance):
        return value.model_dump()
    return str(value).strip("()") if isinstance(value, complex) else value


Number: TypeAlias = Annotated[Any, PlainValidator(curves.number), PlainSerializer(_plain)]


def _radio(frequency: float) -> float:
    if not 1e3 <= frequency <= 1e14:
        raise VrcError(f'{frequency:g} Hz is no radio frequency. Give a unit, as in "2.4GHz".')
    return frequency


Frequency: TypeAlias = Annotated[Hertz, AfterValidator(_radio)]


class Resonance(Settings):
    """far + (centre − far)/(1 + jx), with x = (f/f₀ − f₀/f)·f₀/bandwidth."""

    resonance: Frequency
    bandwidth: Frequency
    centre: Number
    far: Number

    def __call__(self, frequency: Floats) -> Array:
        x = (frequency - self.resonance**2 / frequency) / self.bandwidth
        return np.asarray(self.far + (self.centre - self.far) / (1 + 1j * x))


def _curve(
    rule: str, holds: Callable[[Array], Array], *, real: bool = True, kind: curves.Kind = ""
) -> PlainValidator:
    def check(value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, Mapping):
            value = Resonance.from_dict({"far": 0 if real else 1, **value})
        elif isinstance(value, list):
            if not all(isinstance(row, list | tuple) and len(row) == 2 for row in value):
                raise VrcError('write a table in rows, as in [["1GHz", 0.9], ["2GHz", 0.8]].')
            value = [row[0] for row in value], [curves.number(row[1]) for row in value]
        value = curves.resolve(value, (info.context or {}).get("folder", Path()), kind)
        if isinstance(value, Resonance):
            # The far value is only approached, so it may sit on the rule's limit.
            values = np.array([value.centre, value.far + 1e-9 * (value.centre - value.far)])
        elif isinstance(value, curves.Table):
            values = value.values
        elif callable(value) or isinstance(value, np.ndarray):
            raise VrcError("give it as a pair (frequencies, values), which a scenario can store.")
        else:
            values = np.array([value := curves.number(value)])
        if (wrong := ~holds(abs(values) if not real else values.real)).any() or (
            real and (wrong := values.imag != 0).any()
        ):
            raise VrcError(f"should be {rule}, not {values[wrong][0]:.6g}.")
        if (
            wrong := (abs(values) > 1e15) | ((abs(values) < 1e-15) & ~holds(0 * values.real))
        ).any():
            raise VrcError(f"{values[wrong][0]:.6g} is out of any real range. Use SI units.")
        return value

    return PlainValidator(check)


_OUT = PlainSerializer(_plain)
Positive: TypeAlias = Annotated[Any, _curve("a real number above 0", lambda v: v > 0), _OUT]
Amount: TypeAlias = Annotated[Any, _curve("a real number, 0 or more", lambda v: v >= 0), _OUT]
Efficiency: TypeAlias = Annotated[
    Any,
    _curve("a fraction above 0 and at most 1", lambda v: (v > 0) & (v <= 1), kind="efficiency"),
    _OUT,
]
Loss: TypeAlias = Annotated[
    Any, _curve("a real number, 0 or more", lambda v: v >= 0, kind="loss"), _OUT
]
Share: TypeAlias = Annotated[
    Any, _curve("a fraction from 0 to below 1", lambda v: (v >= 0) & (v < 1)), _OUT
]
Match: TypeAlias = Annotated[
    Any, _curve("below 1 in magnitude (linear, not dB)", lambda v: v < 1, real=False), _OUT
]
# A calibrated analyser reads a good open or short a little above 1.
Passive: TypeAlias = Annotated[
    Any, _curve("at most 1 in magnitude (linear, not dB)", lambda v: v <= 1.02, real=False), _OUT
]


def real(value: curves.Curve, frequency: Floats, name: str) -> Floats:
    """A real setting on a grid. Of a resonance that is the real part, a Lorentzian."""
    return curves.sample(value, frequency, name).real
