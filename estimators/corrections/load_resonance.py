"""The pull of a resonance with a load on the reflection Γ that three loads give.

Each sample gives x = u/v, and Γ is the mean of x. Least squares weights a sample by |v|², which is
largest where the antenna resonates with a load, and so pulls Γ towards that resonance. The weight
|v|²/(|v|² + knee) is the same for all samples that are clear of the noise.
"""

from vrc.core.types import Floats

CLEAR_OF_NOISE = 2
"""A sample has half of the full weight when its power is so many times that of the noise."""
DEEPEST_FADE = 1e-3
"""Without noise, it has half of the weight at this share of the mean power."""


def even_weights(power: Floats, noise: Floats, level: Floats) -> tuple[Floats, Floats]:
    """The weight over |v|², and the weight's derivative by |v|², through which noise biases it.

    `power` is |v|², `noise` the noise in it, and `level` its mean.
    """
    knee = CLEAR_OF_NOISE * noise + DEEPEST_FADE * level
    return 1 / (power + knee), knee / (power + knee) ** 2
