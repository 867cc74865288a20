"""Field uniformity of a working volume, from a field probe at its corners."""

import numpy as np
from numpy.typing import ArrayLike

from vrc.core.errors import VrcError
from vrc.core.notices import Notice
from vrc.core.result import Result
from vrc.core.types import Floats

CORNERS = 8
LIMIT_DB = 3.0
LIMIT_FROM_HZ = 400e6


def spread_db(mean: Floats, deviation: Floats) -> Floats:
    """The standard deviation of a field, in decibels above its mean."""
    return np.asarray(20 * np.log10(1 + deviation / mean))


def field_uniformity(field: ArrayLike, frequency: ArrayLike, power: ArrayLike = 1.0) -> Result:
    """The spread of the largest field over the corners, as IEC 61000-4-21 defines it.

    At each corner and on each axis, e = max|E| / √⟨power⟩ over the stirrer's angles. The spread
    is 20 log₁₀((σ + ē)/ē), with ē the mean of e and σ its standard deviation (N − 1).

    Args:
        field: E[angle, frequency, corner, axis] in V/m, complex or as magnitudes. The axes are
            x, y and z. For one frequency, E[angle, corner, axis] will do.
        frequency: In hertz.
        power: The input power in watts: a number, or an array [angle, frequency, corner].

    Returns:
        `sigma_x_db`, `sigma_y_db` and `sigma_z_db` for each axis; `sigma_db` for the three
        pooled; and `limit_db`, which is 3 dB from 400 MHz and NaN below.

    Examples:
        >>> field = np.ones((12, 8, 3))
        >>> vrc.estimators.field_uniformity(field, 1e9)["sigma_db"]
        array([0.])
    """
    magnitude, hertz = np.abs(field), np.atleast_1d(np.asarray(frequency, float))
    watts = np.asarray(power, float)
    if magnitude.ndim == 3:
        magnitude, watts = magnitude[:, None], watts[:, None] if watts.ndim == 2 else watts
    shape = magnitude.shape
    if len(shape) != 4 or shape[1::2] != (len(hertz), 3) or shape[2] < CORNERS or not shape[0]:
        raise VrcError(
            f"The field has the shape {np.shape(field)}. Field uniformity needs E[angle, "
            f"frequency, corner, axis] with {len(hertz)} frequencies, at least {CORNERS} corners "
            "and 3 axes."
        )
    fits = watts.ndim == 3 and all(n in (1, m) for n, m in zip(watts.shape, shape, strict=False))
    if not ((fits or watts.ndim == 0) and (watts > 0).all()):
        raise VrcError(f"The power must be positive watts: a number, or of shape {shape[:3]}.")
    e = magnitude.max(axis=0) / np.sqrt(np.broadcast_to(watts, shape[:3]).mean(axis=0))[..., None]

    groups = {f"sigma_{axis}_db": e[..., i] for i, axis in enumerate("xyz")}
    groups["sigma_db"] = e.reshape(len(hertz), -1)
    spreads = {
        k: spread_db(each.mean(axis=1), each.std(axis=1, ddof=1)) for k, each in groups.items()
    }
    limit = np.where(hertz >= LIMIT_FROM_HZ, LIMIT_DB, np.nan)
    worst = np.max(list(spreads.values()), axis=0)
    warnings = []
    if wide := int((worst > limit).sum()):
        warnings.append(
            Notice(
                "field-not-uniform",
                f"The field's spread is above {LIMIT_DB:g} dB at {wide} of {len(hertz)} "
                "frequencies. Use more independent angles, a larger stirrer or a smaller working "
                "volume.",
                frequencies=wide,
            )
        )
    if missing := int(np.isnan(worst).sum()):
        warnings.append(
            Notice(
                "probe-readings-missing",
                f"The spread is NaN at {missing} of {len(hertz)} frequencies. Probe readings are "
                "missing there, or all zero.",
                frequencies=missing,
            )
        )
    return Result(
        "field-uniformity", hertz, {**spreads, "limit_db": limit}, warnings=tuple(warnings)
    )
