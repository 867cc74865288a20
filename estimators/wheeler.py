"""Efficiency by the Wheeler cap: an antenna's reflection in free space and under a metal cap."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from vrc.core.errors import VrcError, suggest
from vrc.core.notices import warn
from vrc.core.types import Floats

__all__ = ["radiation_efficiency", "wideband_total_efficiency"]


def radiation_efficiency(
    free: ArrayLike, cap: ArrayLike, circuit: Literal["series", "parallel"] = "series"
) -> Floats:
    """η = (R_free − R_cap)/R_free (1.14), for a small antenna near its resonance.

    Args:
        free: The complex S11 in free space, at the antenna's terminals.
        cap: The same under the cap, which removes the radiation resistance.
        circuit: Whether the loss is in "series" with the radiation resistance or in
            "parallel" with it. In parallel, conductances take the place of resistances.

    Returns:
        The radiation efficiency as a fraction, at each frequency.

    Examples:
        >>> free, cap = 0.0, (10 - 50) / (10 + 50)  # 50 Ω in free space, 10 Ω under the cap
        >>> vrc.estimators.wheeler.radiation_efficiency(free, cap).round(2).item()
        0.8
    """
    signs = {"series": 1, "parallel": -1}
    if circuit not in signs:
        raise VrcError(f"circuit: {circuit!r} is not known. {suggest(circuit, signs)}")
    # −S11 has the admittance that S11 has as impedance.
    s_free, s_cap = (signs[circuit] * np.asarray(s, complex) for s in (free, cap))
    r_free, r_cap = (((1 + s) / (1 - s)).real for s in (s_free, s_cap))
    efficiency = np.asarray(1 - r_cap / r_free)
    if ((efficiency < 0) | (efficiency > 1)).any():
        warn(
            "efficiency-out-of-range",
            f"Wheeler cap: an efficiency lies outside 0 to 1, so the antenna is not a {circuit} "
            "circuit there. Try the other circuit, and check the calibration plane and "
            "that the cap does not resonate.",
        )
    return efficiency


def wideband_total_efficiency(free: ArrayLike, cap: ArrayLike) -> Floats:
    """η_tot = √((1 − |S_free|²)(|S_cap|² − |S_free|²)) (1.15), for a cap of many wavelengths.

    The formula includes the mismatch: a lossless antenna has |S_cap| = 1 and gives
    1 − |S_free|². Divide by that for the radiation efficiency.

    Args:
        free: S11 in free space, complex or as a magnitude.
        cap: The same in the closed cap, whose echoes are taken to add in power.

    Returns:
        The total efficiency as a fraction, at each frequency.

    Examples:
        >>> vrc.estimators.wheeler.wideband_total_efficiency(0.0, 0.8).round(2).item()
        0.8
    """
    reflected, returned = np.abs(free) ** 2, np.abs(cap) ** 2
    valid = (reflected <= returned) & (reflected <= 1)
    if not valid.all():
        warn(
            "cap-reflection-too-low",
            "Wheeler cap: NaN where |S11| in free space is above 1 or above |S11| in the cap. "
            "Check the order of the two, and leave out the cap's own resonances.",
        )
    return np.asarray(np.sqrt(np.where(valid, (1 - reflected) * (returned - reflected), np.nan)))
