"""E_θ and E_φ from the other pairs of components that programs export."""

from collections.abc import Mapping

import numpy as np

from vrc.core.types import Complexes, Floats

_SAME, _SWAPPED = np.eye(2), np.eye(2)[::-1]
_CIRCULAR = np.array([[1, -1j], [1, 1j]]) / np.sqrt(2)

COMPONENTS = {
    ("theta|θ", "phi|φ|ϕ"): [(_SAME, False)],
    ("l3x", "l3y"): [(_SAME, True)],
    ("cross|x-?pol", r"co[-_ ]?pol|\bco\b"): [(_SAME, True), (_SWAPPED, True)],
    ("hori", "vert"): [(_SAME, True), (_SWAPPED, False)],
    ("right|rhcp", "left|lhcp"): [(_CIRCULAR, False), (_CIRCULAR, True)],
}
"""The words for each pair, and what it can mean, the more usual first. A matrix gives the parts
along θ̂ and φ̂, or if marked True along the x and y of Ludwig's third definition."""

NEGLIGIBLE = 1e-4
"""Of the peak power. A field at the poles that is 40 dB down may be noise, and decides nothing."""


def spherical_field(theta: Floats, phi: Floats, components: Mapping[str, Complexes]) -> Complexes:
    """[row, (E_θ, E_φ)], from a pair of `COMPONENTS` at these angles in degrees.

    A file does not say which definition it uses. But all rows at a pole are one direction, and
    only the right definition gives them one vector.
    """
    first, second = components
    given = np.column_stack([components[first], components[second]]) + 0j
    cos, sin = np.cos(np.radians(phi)), np.sin(np.radians(phi))
    fields: list[Complexes] = []
    doubts = []
    for matrix, is_ludwig in COMPONENTS[first, second]:
        a, b = (given @ matrix).T
        a, b = (a * cos + b * sin, b * cos - a * sin) if is_ludwig else (a, b)
        doubt = NEGLIGIBLE * (abs(given) ** 2).max() * bool(fields)
        for at, up in ((theta == 0, 1), (abs(theta) == 180, -1)):
            if at.any():
                doubt += np.var((up * a * cos - b * sin)[at]) + np.var((up * a * sin + b * cos)[at])
        fields.append(np.column_stack([a, b]))
        doubts.append(doubt)
    return fields[np.argmin(doubts)]
