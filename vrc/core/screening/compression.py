"""A receiver that compresses, which takes the peaks off the Rayleigh distribution."""

from typing import NamedTuple

import numpy as np

from vrc.core.types import Bools, Floats

from . import fading
from .gauges import Gauges

SIGNIFICANT = 3.7
"""Standard deviations. A Gaussian passes it once in 10,000 times, and there are some 20 tests."""
LEAST_LOSS = 0.03
"""A smaller loss of power is not reported. It moves an efficiency by about 1.5 %."""
_LOSS_PER_KURTOSIS = 0.35
"""The share of the power that is lost, over the fall of the kurtosis from 2. It is 0.29 if a tenth
of the samples are clipped, and 0.5 for a gain that falls in proportion to the power."""
_BY_POWER, _BY_MODES = 3.0, 1.5
"""No passive chamber returns more than 1, so its own peaks are low if it has few modes. On the
cavity engine that looks like a loss of about τ/t_H. These factors on the stirred power, which a
lossy antenna lowers, and on τ/t_H, which needs the volume, allow for it."""


class Compression(NamedTuple):
    """The share of the stirred power that a trace has lost, in some of the sub-bands."""

    trace: int
    loss: float
    subbands: Bools


def compressed(gauges: Gauges, points: int, tau_over_t_h: Floats) -> list[Compression]:
    """The traces whose peaks are missing, over the band or in its strongest half or quarter.

    Beside a strong mean, such as an antenna's reflection, the peaks are all on one side. The
    stirred part is then smaller along the mean than across it.
    """
    found, count = [], gauges.raw.shape[1]
    power = gauges.powers[:, 1].mean(axis=0).max(axis=0) / points
    least = LEAST_LOSS + np.maximum(_BY_POWER * power, _BY_MODES * tau_over_t_h)
    for trace, (kurtosis, radial) in enumerate(zip(gauges.kurtosis, gauges.radial, strict=True)):
        # The kurtosis of n samples scatters by 2/√n, and is low by 2/n.
        by_peaks = _LOSS_PER_KURTOSIS * (2 - kurtosis - _variance(kurtosis) / 2)
        order = np.argsort(-gauges.raw[trace])
        tests = [
            (mean, part)
            for loss in (by_peaks, -radial / (1 - radial))
            for part in (order[: count // share] for share in (1, 2, 4))
            if (mean := float(loss[part].mean())) >= least[part].mean()
            if _rarity(mean, _variance(loss) / len(part), count) >= SIGNIFICANT
        ]
        if tests:
            loss, part = max(tests, key=lambda test: test[0] * len(test[1]) ** 0.5)
            found.append(Compression(trace, loss, np.isin(np.arange(count), part)))
    return found


def _variance(by_subband: Floats) -> float:
    """By chance. Neighbours are compared, because compression changes over the band."""
    return float(np.mean(np.diff(by_subband) ** 2) / 2)


def _rarity(mean: float, variance: float, count: int) -> float:
    return float(fading.as_normal(mean / np.sqrt(variance), 2 * (count - 1) / 3))
