"""Sweeps from a few lines of NumPy that share no code, and no constant, with the simulator."""

import numpy as np

from vrc import Campaign, State

VOLUME, TAU = 20.0, 300e-9
ETA, GAMMA = (0.9, 0.6), (0.3j, -0.5)
GRID = np.linspace(2.2e9, 2.6e9, 1601)


def sweeps(
    seed=0,
    angles=24,
    positions=4,
    share=0.15,
    f=GRID,
    decay=None,
    noise=0.0,
    tau=TAU,
    unstirred=(1, 1, 1),
):
    """S[position × angle, frequency, 2, 2]. The angles are independent.

    `unstirred` has the factors on the unstirred power of S11, S21 and S22.
    """
    rng = np.random.default_rng(seed)
    folds = np.arange(20)[:, None] / (f[1] - f[0])  # delays past 1/Δf come back, as on an analyser
    t = (np.arange(len(f)) + 0.5) / (len(f) * (f[1] - f[0])) + folds
    profile = np.exp(-t / tau) if decay is None else decay(t)
    early = np.exp(-t * (1 - share) / (tau * share))
    power = 2 * np.pi * f * tau / (16 * np.pi**2 * VOLUME * (f / 299792458) ** 3)  # Q/C

    def fading(weight, *shape):
        g = rng.normal(size=(*shape, len(f), 2)) @ [1, 1j] / np.sqrt(2)
        return np.fft.fft(g * np.sqrt((profile * weight).sum(0) / profile.sum())) * np.sqrt(power)

    s = np.zeros((positions, angles, len(f), 2, 2), complex)
    through = np.sqrt(np.array(ETA) * (1 - np.abs(GAMMA) ** 2))
    for (i, j), factor in zip(((0, 0), (1, 0), (1, 1)), unstirred, strict=True):
        field = fading(1 - early, positions, angles) + fading(factor * early, positions, 1)
        field = through[i] * through[j] * field
        s[..., i, j] = s[..., j, i] = GAMMA[i] + np.sqrt(2) * field if i == j else field
    if noise:
        s += rng.normal(size=(*s.shape, 2)) @ [1, 1j] * np.sqrt(noise / 2)
    return s.reshape(-1, len(f), 2, 2).astype(np.complex64)


def campaign(seed=0, angles=24, positions=4, f=GRID, measured=((1, 1), (1, 1)), **model):
    states = [State(360 * a / angles, (p, p)) for p in range(positions) for a in range(angles)]
    s = sweeps(seed, angles, positions, f=f, **model)
    return Campaign(f, tuple(states), s, np.array(measured, bool), volume=VOLUME)


def agrees(result, name, truth, within=4.0, largest_u=0.02):
    """The band mean is within some standard uncertainties, themselves too small to hide a slip."""
    mean, u = result.mean(name)
    assert u < largest_u * truth, f"{name} = {mean} ± {u} is too uncertain to test"
    assert abs(mean - truth) < within * u, f"{name} = {mean} ± {u}, not {truth}"


def warned(result, *words):
    found = [message for message in result.warnings if all(word in message for word in words)]
    assert found, f"no warning with {words} among {result.warnings}"
    return found[0]
