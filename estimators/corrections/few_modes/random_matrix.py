"""The shape that few modes give to a power delay profile, from random-matrix theory.

Between ports a and b the profile is (1 + δ_ab)·T_a T_b/t_H · e^{−t/τ₀} · g(t/t_H), where τ₀ is the
decay time without ports and T is the share of the power at a port that leaves the chamber. With
many modes, g is the exponential that the ports' loss causes. With few, the modes that couple most
to the ports die first, so the decay starts faster and then slows. g is the integrand, at a fixed
time, of the integral by Verbaarschot, Weidenmüller and Zirnbauer (Physics Reports 129, 1985).
"""

from collections.abc import Sequence

import numpy as np

from vrc.core.types import Floats

NODES = 6
"""In each of the two integrals. They give ln g within 0.012 up to t = t_H."""
SHORT_TIME = 0.02
"""Up to this t/t_H, the first order of ln g is accurate enough, and much quicker."""

_x, _w = np.polynomial.legendre.leggauss(NODES)
_X, _W = (_x + 1) / 2, _w / 2


def log_shape(time: Floats, transmission: Sequence[Floats], a: int, b: int) -> Floats:
    """ln g, which is 0 at t = 0.

    Args:
        time: t/t_H, above 0.
        transmission: T of every port, each in a shape that broadcasts with `time`.
        a, b: The indices of the two ports in `transmission`.
    """
    if np.nanmax(time, initial=0) < SHORT_TIME:
        Ta, Tb = transmission[a], transmission[b]
        return np.asarray(-time * (sum(transmission) + Ta + Tb - (a == b) * (1 - Ta)))
    lam, lam1, lam2, measure = _nodes(time[..., None, None])
    T = [np.asarray(each)[..., None, None] for each in transmission]

    def over_variables(Ta: Floats | float, Tb: Floats | float) -> Floats:
        outer = sum(x * (1 + x) / ((1 + Ta * x) * (1 + Tb * x)) for x in (lam1, lam2))
        return np.asarray(outer + 2 * lam * (1 - lam) / ((1 - Ta * lam) * (1 - Tb * lam)))

    J = over_variables(T[a], T[b])
    if a == b:
        first = sum(x / (1 + T[a] * x) for x in (lam1, lam2)) + 2 * lam / (1 - T[a] * lam)
        J = J + (1 - T[a]) * first**2 / 2
    for Tc in T:
        J = J * (1 - Tc * lam) / np.sqrt((1 + Tc * lam1) * (1 + Tc * lam2))
    # Weakly coupled ports give g = 1 exactly. Dividing by that case cancels the error of the nodes.
    weak = measure * over_variables(0.0, 0.0)
    return np.asarray(np.log((measure * J).sum(axis=(-2, -1)) / weak.sum(axis=(-2, -1))))


def _nodes(time: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """λ, λ₁ and λ₂ on the surface λ₁ + λ₂ + 2λ = 2t, with their weights up to a common factor."""
    # The squares crowd the nodes towards λ = λ₂ = 0, where the measure is singular.
    lam = np.minimum(time, 1) * _X[:, None] ** 2
    lam2 = (time - lam) * _X**2
    lam1 = 2 * (time - lam) - lam2
    density = lam * (1 - lam) * (lam1 - lam2) / ((lam + lam1) * (lam + lam2)) ** 2
    density /= np.sqrt(lam1 * (1 + lam1) * lam2 * (1 + lam2))
    return lam, lam1, lam2, density * (time - lam) * np.outer(_X * _W, _X * _W)
