"""Efficiency in an anechoic chamber: gain over directivity.

Gains and directivities are power ratios, not decibels. A gain taken from S21 includes the
antenna's mismatch, and so gives the total efficiency.
"""

import numpy as np
from numpy.typing import ArrayLike

from vrc.core.errors import VrcError
from vrc.core.notices import warn
from vrc.core.types import Floats
from vrc.physics import C0

__all__ = [
    "directivity",
    "efficiency",
    "gain_friis",
    "gain_substitution",
    "gain_three_antenna",
]


def gain_friis(s21: ArrayLike, frequency: ArrayLike, distance: float) -> Floats:
    """The gain of two identical antennas that face each other: G = (4πR/λ)|S21| (1.10).

    Each must be in the far field of the other, with the same polarisation.

    Args:
        s21: The transmission, complex or as a magnitude.
        frequency: In hertz.
        distance: R, in metres.

    Returns:
        The gain as a power ratio, at each frequency.

    Examples:
        >>> vrc.estimators.anechoic.gain_friis(0.01, 2.4e9, 3.0).round(2).item()
        3.02
    """
    if not (distance > 0 and np.all(np.asarray(frequency) > 0)):
        raise VrcError("Friis's formula needs a positive distance in metres and frequency in Hz.")
    return np.asarray(4 * np.pi * distance * np.asarray(frequency) / C0 * np.abs(s21))


def gain_three_antenna(
    s_ab: ArrayLike, s_ac: ArrayLike, s_bc: ArrayLike, frequency: ArrayLike, distance: float
) -> tuple[Floats, Floats, Floats]:
    """The gains of three different antennas a, b and c, from Friis's formula for each pair (1.11).

    Args:
        s_ab: The transmission between a and b, complex or as a magnitude.
        s_ac: The same between a and c.
        s_bc: The same between b and c.
        frequency: In hertz.
        distance: The distance between the antennas of each pair, in metres.

    Returns:
        The gains of a, b and c as power ratios.

    Examples:
        >>> gains = vrc.estimators.anechoic.gain_three_antenna(0.02, 0.02, 0.01, 2.4e9, 3.0)
        >>> np.round(gains, 1)
        array([12.1,  3. ,  3. ])
    """
    ab, ac, bc = (gain_friis(s, frequency, distance) for s in (s_ab, s_ac, s_bc))
    return ab * ac / bc, ab * bc / ac, ac * bc / ab


def gain_substitution(
    s21: ArrayLike, s21_reference: ArrayLike, reference_gain: ArrayLike
) -> Floats:
    """The gain of an antenna that stands where a reference stood: G = G_ref |S21/S21,ref|² (1.12).

    Args:
        s21: The transmission with the antenna under test, complex or as a magnitude.
        s21_reference: The same with the reference.
        reference_gain: G_ref, as a power ratio.

    Returns:
        The gain as a power ratio.

    Examples:
        >>> vrc.estimators.anechoic.gain_substitution(0.01, 0.02, 10.0).item()
        2.5
    """
    return np.asarray(np.asarray(reference_gain) * (np.abs(s21) / np.abs(s21_reference)) ** 2)


def directivity(intensity: ArrayLike, theta: ArrayLike, phi: ArrayLike) -> Floats:
    """D(θ, φ) = 4πF / ∬F sinθ dθ dφ (1.13), in every sampled direction.

    Args:
        intensity: F[..., θ, φ], the power of both polarisations together, on any linear scale.
        theta: Rising angles from the pole in degrees, from 0 to 180 or within a step of each.
        phi: Rising azimuths in degrees, round one turn. The first may be repeated at the end.
            A single azimuth stands for a pattern that is the same all round.

    Returns:
        The directivity as a power ratio, in the shape of `intensity`.

    Examples:
        >>> theta = np.arange(181)
        >>> short_dipole = np.sin(np.radians(theta))[:, None] ** 2
        >>> vrc.estimators.anechoic.directivity(short_dipole, theta, [0]).max().round(2).item()
        1.5
    """
    power = np.asarray(intensity)
    polar, azimuth = np.radians(np.ravel(theta)), np.radians(np.ravel(phi))
    if power.shape[-2:] != (len(polar), len(azimuth)):
        raise VrcError(
            f"The pattern has the shape {power.shape}, but theta and phi require "
            f"(..., {len(polar)}, {len(azimuth)})."
        )
    if np.iscomplexobj(power) or (power < 0).any():
        raise VrcError("The pattern must be a linear power: give |E|², or 10**(dB/10).")
    _check_cover("theta", polar, polar[0], np.pi - polar[-1])
    if len(azimuth) > 1:
        _check_cover("phi", azimuth, 2 * np.pi - np.ptp(azimuth))
    # Each sample stands for the cell that reaches halfway to its neighbours.
    bands = -np.diff(np.cos(np.r_[0, (polar[1:] + polar[:-1]) / 2, np.pi]))
    gaps = np.diff(azimuth, append=azimuth[0] + 2 * np.pi)
    total = bands @ power @ ((gaps + np.roll(gaps, 1)) / 2)
    return np.asarray(4 * np.pi * power / np.asarray(total)[..., None, None])


def efficiency(gain: ArrayLike, directivity: ArrayLike) -> Floats:
    """The efficiency η = G/D (1.9), with both taken in one direction, usually the main beam's.

    Args:
        gain: G, as a power ratio.
        directivity: D, as a power ratio.

    Returns:
        The efficiency as a fraction. It is the total efficiency if the gain includes the mismatch.

    Examples:
        >>> vrc.estimators.anechoic.efficiency(1.2, 1.6).round(2).item()
        0.75
    """
    ratio = np.asarray(np.divide(gain, directivity))
    if ((ratio <= 0) | (ratio > 1)).any():
        warn(
            "efficiency-out-of-range",
            "G/D lies outside 0 to 1. Give both as power ratios, not in dBi, for the same "
            "direction, and check the gain's calibration.",
        )
    return ratio


def _check_cover(name: str, angles: Floats, *left_out: float) -> None:
    """Refuse angles that leave out more of the sphere than their own widest step."""
    steps, slack = np.diff(angles), 1e-6
    rising = len(steps) > 0 and steps.min() > 0
    if not (rising and all(-slack <= gap <= steps.max() + slack for gap in left_out)):
        first, last = np.degrees(angles[[0, -1]])
        raise VrcError(
            f"{name} runs from {first:g} to {last:g}. Directivity needs the whole sphere once, "
            "in rising degrees: theta from 0 to 180, and phi round one turn."
        )
