"""From resonances to the bare scattering matrix."""

import numpy as np

from vrc.compute.jit import kernel
from vrc.core.types import Complexes, Floats

from .poles import pole_sum


def continuum(z: Complexes, low: float, high: float) -> Complexes:
    """The mean impedance of all the modes outside [low, high]."""
    return np.asarray(1j / np.pi * np.log((z - low) / (high - z)))


def scattering(modes: Floats, couplings: Floats, z: Complexes, outside: Complexes) -> Complexes:
    """S₀ = (Z − I)(Z + I)⁻¹ as [entry, frequency], with Z = outside·I − jΣ_n w_n w_nᵀ/(z − f_n).

    Args:
        modes: The resonances f_n in hertz.
        couplings: w[antenna, mode], of variance 1/(π t_H).
        z: The frequencies f − j/(4πτ₀). Below the axis, the response is causal under e^{+jωt}.
    """
    s = pole_sum(modes, couplings, z)
    _from_sums(s, outside, len(couplings))
    return s


@kernel()
def _from_sums(s: Complexes, outside: Complexes, ports: int) -> None:
    """In place, I − 2(Z + I)⁻¹. Z + I has a positive real part, so it needs no pivoting."""
    a = np.empty((ports, ports), np.complex128)
    for point in range(len(outside)):
        for i in range(ports):
            for j in range(i + 1):
                a[i, j] = a[j, i] = -1j * s[i * (i + 1) // 2 + j, point]
            a[i, i] += outside[point] + 1
        for k in range(ports):  # Gauss–Jordan steps, which leave minus the inverse
            inverse = a[k, k].conjugate() * (1 / (a[k, k].real ** 2 + a[k, k].imag ** 2))
            for i in range(ports):
                if i != k:
                    factor = a[i, k] * inverse
                    for j in range(ports):
                        if j != k:
                            a[i, j] -= factor * a[k, j]
                    a[i, k] = factor
            for i in range(ports):
                a[k, i] = a[i, k]
            a[k, k] = -inverse
        for i in range(ports):
            for j in range(i + 1):
                s[i * (i + 1) // 2 + j, point] = 2 * a[i, j] + (1.0 if i == j else 0.0)
