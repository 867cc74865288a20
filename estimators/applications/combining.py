"""The diversity gain of Rayleigh branches that have a given covariance."""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import special

from vrc.core.types import Complexes, Floats

OUTAGE = 0.01
"""The probability at which the distributions of the power are compared."""

COMBINERS: dict[str, Callable[..., Floats]] = {"selection": np.max, "mrc": np.sum}
"""What each combiner makes of the branches' powers. "mrc" is maximum-ratio combining."""

_POINTS = 2**11
_NEWTON_STEPS, _TOLERANCE, _LARGEST_STEP = 40, 1e-5, 1.0


def even_points(dimensions: int) -> Floats:
    """Sobol's points [point, dimension], which fill the unit cube more evenly than random ones."""
    from scipy.stats import qmc

    return np.asarray(qmc.Sobol(dimensions, scramble=False).random(_POINTS) + 0.5 / _POINTS)


@cache
def _directions(n: int) -> Complexes:
    """Even points [point, branch] of the complex unit sphere. The last branch has the phase 0."""
    cube = even_points(2 * (n - 1))
    # Each branch in turn takes a beta-distributed share of the power that is left.
    left = np.cumprod(cube[:, ::2] ** (1 / np.arange(n - 1, 0, -1)), axis=1)
    powers = -np.diff(left, axis=1, prepend=1, append=0)
    return np.asarray(
        np.sqrt(powers) * np.exp(2j * np.pi * np.pad(cube[:, 1::2], [(0, 0), (0, 1)]))
    )


def matrix_root(covariance: Complexes) -> Complexes:
    """The Hermitian square root. An eigenvalue that scatter has made negative counts as 0."""
    values, vectors = np.linalg.eigh(covariance)
    return np.asarray(vectors * np.sqrt(np.maximum(values, 0)) @ vectors.conj().T)


def effective_gain(covariance: Complexes, combiner: str) -> float:
    """The combined power at 1 % outage, over that of one ideal antenna.

    The branches are h = r·R^½·u, with u even on the unit sphere and r² gamma-distributed. So the
    probability of a power below x is the mean over u of a gamma distribution function.
    """
    if not np.isfinite(covariance).all():
        return np.nan
    n = len(covariance)
    powers = COMBINERS[combiner](abs(_directions(n) @ matrix_root(covariance).T) ** 2, axis=1)
    level = special.gammaincinv(n, OUTAGE) * np.exp(np.log(powers).mean())
    for _ in range(_NEWTON_STEPS):  # the distribution is nearly a straight line on log scales
        x = level / powers
        probability = special.gammainc(n, x).mean()
        slope = np.mean(x**n * np.exp(-x)) / special.gamma(n) / probability
        step = np.clip(np.log(OUTAGE / probability) / slope, -_LARGEST_STEP, _LARGEST_STEP)
        level *= np.exp(step)
        if not abs(step) > _TOLERANCE:
            break
    return float(level / -np.log1p(-OUTAGE))


def capacities(channel: Complexes, snr: float) -> tuple[Floats, Floats]:
    """log₂ det(I + (SNR/N_t) H Hᴴ) for each sample of H[sample, branch, transmitter].

    The second array holds the mean's derivative by the logarithm of each branch's power.
    """
    _, branches, transmitters = channel.shape
    matrix = np.eye(branches) + snr / transmitters * channel @ channel.conj().swapaxes(1, 2)
    slopes = 1 - np.linalg.inv(matrix).diagonal(axis1=1, axis2=2).real.mean(axis=0)
    return np.linalg.slogdet(matrix)[1] / np.log(2), slopes / np.log(2)
