"""Closed-form chamber physics, in SI units, with time dependence e^{+jωt}.

Equation numbers are those of W. Krouka's thesis (2021, HAL tel-03697252).
"""

import numpy as np
from numpy.typing import ArrayLike

from .core.types import Complexes, Floats

__all__ = [
    "C0",
    "box_modes",
    "heisenberg_time",
    "load_mismatch",
    "lowest_usable_frequency",
    "mode_count",
]

C0 = 299_792_458.0
"""Speed of light, m/s."""

MU0 = 1.25663706127e-6

Size = tuple[float, float, float]


def heisenberg_time(frequency: ArrayLike, volume: float) -> Floats:
    """Modes per hertz, t_H = 8πVf²/c³. Ideal antennas exchange the power τ/t_H (1.40)."""
    return np.asarray(8 * np.pi * volume * np.asarray(frequency, dtype=float) ** 2 / C0**3)


def load_mismatch(load: ArrayLike, reflection: ArrayLike) -> Complexes:
    """Γ_aL = (Γ_L − Γ*)/(1 − Γ_L Γ): a load Γ_L as seen through an antenna of match Γ (3.14)."""
    load, reflection = np.asarray(load, dtype=complex), np.asarray(reflection, dtype=complex)
    return np.asarray((load - reflection.conj()) / (1 - load * reflection))


def mode_count(frequency: ArrayLike, size: Size) -> Floats:
    """Weyl's smooth count of a box's modes below `frequency`: 8πVf³/(3c³) − (a+b+d)f/c + ½."""
    k = np.asarray(frequency, dtype=float) / C0
    return np.asarray(8 * np.pi * np.prod(size) * k**3 / 3 - sum(size) * k + 0.5)


def box_modes(size: Size, below: float) -> Floats:
    """The sorted TE and TM resonances of an empty box, up to the frequency `below`."""
    m, n, p = np.meshgrid(
        *(np.arange(int(2 * below * side / C0) + 1) for side in size), indexing="ij", sparse=True
    )
    f = C0 / 2 * np.sqrt((m / size[0]) ** 2 + (n / size[1]) ** 2 + (p / size[2]) ** 2)
    # Three non-zero indices give a TE and a TM mode, two give one, fewer give none.
    copies = np.maximum(np.sign(m) + np.sign(n) + np.sign(p) - 1, 0)
    return np.sort(np.repeat(f[f <= below], copies[f <= below]))


def lowest_usable_frequency(volume: float, size: Size | None = None) -> dict[str, float]:
    """The first resonance, and the lowest usable frequency by each rule of thumb, in hertz.

    Keys: `first_mode`, `three_times_first_mode`, `six_times_first_mode` and `mode_density`
    (1.5 modes per MHz). Without `size` the chamber is taken as a cube.
    """
    _, b, d = sorted(size or (volume ** (1 / 3),) * 3)
    first = C0 / 2 * float(np.hypot(1 / b, 1 / d))
    return {
        "first_mode": first,
        "three_times_first_mode": 3 * first,
        "six_times_first_mode": 6 * first,
        "mode_density": float(np.sqrt(1.5e-6 / heisenberg_time(1.0, volume))),
    }
