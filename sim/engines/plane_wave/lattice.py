"""Which of a box's infinitely many images are summed, and how many others each one represents.

Image (a, b, c) lies in the copy of the box that is a, b and c sides away. The number of images
grows as the cube of the distance, and a large chamber has millions that matter. The nearest ones
are all kept. The distant ones are sampled, and their power is raised to make up for the others.
"""

from functools import lru_cache
from itertools import product

import numpy as np

from vrc.core.types import Floats, Ints

from .waves import sobol_points, spherical

LAST_IMAGE = 12.0
"""In fading lengths. If all images up to there can be kept, the rest (−52 dB) are left out."""

SAMPLE_REACH = 2.0
"""In fading lengths: the sample thins out more slowly than the power, to serve late delays too."""

_SIGNS = np.array(list(product([1, -1], repeat=3)))


@lru_cache(maxsize=4)  # the trials of a study share one box
def image_orders(sides: tuple[float, ...], fading: float, count: int) -> tuple[Ints, Floats]:
    """About `count` images at most, as orders [image, (a, b, c)] and weights on their power.

    The eight images (±a, ±b, ±c) are always kept together. Between an antenna and itself they
    can have the same length, and then they add in amplitude.

    Args:
        sides: The box's sides in metres.
        fading: The distance in metres over which the power of all images falls by 1/e.
        count: How many images may be summed.
    """
    box = np.array(sides)
    reach = LAST_IMAGE * fading + float(np.linalg.norm(box))
    if reach <= _radius_holding(count, box):
        orders = _within(reach, box)
        weights = np.ones(len(orders))
    else:
        radius = _radius_holding(count / 2, box)
        near = _within(radius, box)
        far, far_weights = _sample_beyond(radius, box, fading, count // (2 * len(_SIGNS)))
        orders, weights = np.vstack([near, far]), np.r_[np.ones(len(near)), far_weights]
    # An order of 0 has only one sign.
    family, sign = np.nonzero(((orders[:, None] > 0) | (_SIGNS > 0)).all(axis=2))
    return orders[family] * _SIGNS[sign], weights[family]


def _radius_holding(count: float, box: Floats) -> float:
    return float(np.cbrt(3 * count * box.prod() / (4 * np.pi)))


def _within(radius: float, box: Floats) -> Ints:
    """All orders of 0 or more whose copy of the box is at most this far away."""
    orders = np.indices((radius // box).astype(int) + 1).reshape(3, -1).T
    return np.asarray(orders[np.linalg.norm(orders * box, axis=1) <= radius])


def _sample_beyond(radius: float, box: Floats, fading: float, count: int) -> tuple[Ints, Floats]:
    """Orders of 0 or more beyond the radius, with weights that keep the mean power."""
    points = sobol_points(count)
    start, scale = max(radius - float(np.linalg.norm(box)), 0), SAMPLE_REACH * fading
    later = (count - np.arange(count) - 0.5) / count
    distance = start - scale * np.log(later)
    direction, _, _ = spherical(points[0], np.pi / 2 * points[1])
    # The polarisation depends on which orders are odd, so the eight kinds are sampled evenly.
    odd = (points[2:5].T >= 0.5).astype(int)
    orders = odd + 2 * np.floor((distance[:, None] * direction / box - odd + 1) / 2).astype(int)
    volume = 4 * np.pi * distance**2 * scale / (count * later)
    weights = volume / box.prod() / 2 ** np.count_nonzero(orders, axis=1)
    beyond = np.linalg.norm(orders * box, axis=1) > radius
    distinct, which = np.unique(orders[beyond], axis=0, return_inverse=True)
    return distinct, np.bincount(which.ravel(), weights[beyond], len(distinct)).astype(float)
