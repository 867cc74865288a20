"""What fading alone does to the power of a sweep. An accident must do more."""

import numpy as np

from vrc.core.types import Array, Complexes, Floats

MOST_SUBBANDS, _PER_SUBBAND = 16, 4
"""A sub-band holds at least four independent frequencies, so that its neighbours fade apart."""
_CHANCE = 1e-6
"""How often fading may pass `deepest_fade`. A campaign has up to some thousands of sweeps."""
_SWEEPS = 32
"""So many sweeps give the number of independent frequencies to about 5 %."""


def power(x: Complexes) -> Floats:
    """Σ|x|² over the last axis."""
    parts = np.ascontiguousarray(x).view(x.real.dtype)
    return np.asarray(np.einsum("...k,...k->...", parts, parts))


def middle(x: Array, axis: int = -1) -> Array:
    """The upper median. `np.median` would import `numpy.ma` in every small analysis."""
    return np.asarray(np.partition(x, x.shape[axis] // 2, axis).take(x.shape[axis] // 2, axis))


def ranked(x: Floats, place: int) -> float:
    """The value that has this place among the largest, counted from 1."""
    return float(np.sort(x)[-min(place, len(x))])


def evened(x: Complexes) -> Complexes:
    """Sweeps [sweep, frequency] with their strongest frequencies scaled down to the median.

    The low end of a wide band would otherwise outweigh the rest.
    """
    some = x[:: 1 + len(x) // (2 * _SWEEPS)]
    spread = power((some - some.mean(axis=0)).T)
    usual = middle(spread)
    return x * np.sqrt(usual / np.maximum(spread, usual)) if usual > 0 else x


def independent_frequencies(x: Complexes) -> float:
    """How many the sweeps [sweep, frequency] hold: (Σp)²/Σp² of their changes' delay profile p."""
    later = np.arange(1, len(x), 1 + len(x) // _SWEEPS)
    profile = (abs(np.fft.fft(x[later] - x[later - 1])).astype(float) ** 2).sum(axis=0)
    return float(profile.sum() ** 2 / (profile @ profile)) if profile.any() else float(x.shape[1])


def subbands(independent: float, points: int) -> int:
    """Into how many parts the band can be split. It is a power of two."""
    most = min(independent / _PER_SUBBAND, points / (2 * _PER_SUBBAND), MOST_SUBBANDS)
    return 1 << int(np.log2(max(most, 1)))


def split(x: Complexes, parts: int) -> Complexes:
    """[..., frequency] as [..., sub-band, point]. A few points at the top may be left over."""
    return x[..., : x.shape[-1] // parts * parts].reshape(*x.shape[:-1], parts, -1)


def deepest_fade(independent: float) -> float:
    """The share of its mean under which the power of so many Rayleigh samples does not fall.

    The chance of a share x is under (ex)ⁿ.
    """
    return float(_CHANCE ** (1 / independent) / np.e)


def beside(x: Complexes, static: Complexes) -> Complexes:
    """x[..., sub-band, point] less the multiple of `static` that fits each sub-band best.

    So neither a gain nor a phase leaves any of an antenna's own reflection behind.
    """
    rest, size = x - static, power(static)
    rest -= (np.vecdot(static, rest) / np.where(size > 0, size, 1))[..., None] * static
    return np.asarray(rest)


def as_normal(t: Array, freedom: Array | float) -> Array:
    """The size of a Gaussian deviation that is as rare as Student's t (Wallace, 1959)."""
    return np.asarray(np.sqrt(freedom * np.log1p(t**2 / freedom)) * (1 - 2 / (8 * freedom + 3)))
