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
"""Permeability of free space, H/m."""

_USABLE_MODES_PER_HERTZ = 1.5e-6

Size = tuple[float, float, float]


def heisenberg_time(frequency: ArrayLike, volume: float) -> Floats:
    """The Heisenberg time t_H = 8πVf²/c³, which is the number of modes per hertz.

    V is the volume, f the frequency and c the speed of light. In a well-stirred chamber with the
    decay time τ, the mean power transfer between two ideal antennas is τ/t_H (equation 1.40).

    Args:
        frequency: In hertz.
        volume: The volume of the chamber, in m³.

    Returns:
        t_H in seconds, in the shape of `frequency`.

    Examples:
        >>> print(f"{vrc.physics.heisenberg_time(2.4e9, volume=19.06):.3g} s")
        0.000102 s
    """
    return np.asarray(8 * np.pi * volume * np.asarray(frequency, dtype=float) ** 2 / C0**3)


def load_mismatch(load: ArrayLike, reflection: ArrayLike) -> Complexes:
    """The mismatch between an antenna and its load: Γ_aL = (Γ_L − Γ*)/(1 − Γ_L Γ).

    The load absorbs the fraction 1 − |Γ_aL|² of the available power (equation 3.14). Γ* is the
    complex conjugate of Γ, and both coefficients refer to the same real impedance.

    Args:
        load: The complex reflection coefficient Γ_L of the load.
        reflection: The complex reflection coefficient Γ of the antenna.

    Returns:
        The complex Γ_aL. It is 0 for a conjugate match.

    Examples:
        >>> float(abs(vrc.physics.load_mismatch(load=0.3 - 0.1j, reflection=0.3 + 0.1j)))
        0.0
    """
    load, reflection = np.asarray(load, dtype=complex), np.asarray(reflection, dtype=complex)
    return np.asarray((load - reflection.conj()) / (1 - load * reflection))


def mode_count(frequency: ArrayLike, size: Size) -> Floats:
    """Weyl's smooth count of the modes of a metal box: N = 8πVf³/(3c³) − (a + b + d)f/c + ½.

    a, b and d are the sides, V = abd is the volume, f the frequency and c the speed of light.

    Args:
        frequency: In hertz.
        size: The three sides, in metres.

    Returns:
        The approximate number of modes below each frequency.

    Examples:
        >>> round(float(vrc.physics.mode_count(500e6, (2.5, 2.1, 1.9))))
        377
    """
    k = np.asarray(frequency, dtype=float) / C0
    return np.asarray(8 * np.pi * np.prod(size) * k**3 / 3 - sum(size) * k + 0.5)


def box_modes(size: Size, below: float) -> Floats:
    """The resonances of an empty metal box: f = (c/2)·√((m/a)² + (n/b)² + (p/d)²).

    a, b and d are the sides, and m, n and p are whole numbers, of which at most one is zero.

    Args:
        size: The three sides, in metres.
        below: The highest frequency, in hertz.

    Returns:
        The sorted frequencies in hertz. One that has both a TE and a TM mode occurs twice.

    Examples:
        >>> (vrc.physics.box_modes((2.5, 2.1, 1.9), below=110e6) / 1e6).round(1)
        array([ 93.2,  99.1, 106.4])
    """
    m, n, p = np.meshgrid(
        *(np.arange(int(2 * below * side / C0) + 1) for side in size), indexing="ij", sparse=True
    )
    f = C0 / 2 * np.sqrt((m / size[0]) ** 2 + (n / size[1]) ** 2 + (p / size[2]) ** 2)
    # Three non-zero indices give a TE and a TM mode, two give one, fewer give none.
    copies = np.maximum(np.sign(m) + np.sign(n) + np.sign(p) - 1, 0)
    return np.sort(np.repeat(f[f <= below], copies[f <= below]))


def lowest_usable_frequency(volume: float, size: Size | None = None) -> dict[str, float]:
    """The first resonance of a chamber, and its lowest usable frequency by three common rules.

    These are rough estimates. The real limit also depends on the stirrer and the losses.

    Args:
        volume: The volume of the chamber, in m³.
        size: Its three sides, in metres. Without them, the chamber is assumed to be a cube.

    Returns:
        Frequencies in hertz, under the keys `first_mode`, `three_times_first_mode`,
            `six_times_first_mode` and `mode_density` (where there are 1.5 modes per MHz).

    Examples:
        >>> rules = vrc.physics.lowest_usable_frequency(9.975, (2.5, 2.1, 1.9))
        >>> round(rules["three_times_first_mode"] / 1e6)
        280
    """
    _, b, d = sorted(size or (volume ** (1 / 3),) * 3)
    first = C0 / 2 * float(np.hypot(1 / b, 1 / d))
    return {
        "first_mode": first,
        "three_times_first_mode": 3 * first,
        "six_times_first_mode": 6 * first,
        "mode_density": float(np.sqrt(_USABLE_MODES_PER_HERTZ / heisenberg_time(1.0, volume))),
    }
