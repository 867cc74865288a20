"""What few modes do to the loss that identical antennas add to a chamber.

A chamber is the list of its ports' T, the share of the power that each absorbs. `inverse` is
η²/⟨|S21|²⟩ in the empty chamber, which is t_H/τ where the modes are many. So no volume is needed.
"""

import numpy as np

from vrc.core.types import Floats
from vrc.estimators.statistics import Statistics

from .model import FittedSpan, area, between

SMALLEST_LOSS = 0.25
"""The least 1/η² in the few-mode model, which keeps it defined where the estimate is noise."""
ROUNDS = 3
"""The few-mode model finds t_H and the walls' loss from the empty chamber in so many rounds."""


def loss_error(
    full: Statistics,
    bare: Statistics,
    port: int,
    power: Floats,
    rate: str,
    returned: Floats,
    auts: int,
    loss: Floats,
) -> Floats:
    """By how much few modes change the estimate of 1/η², if it truly is `loss`.

    `power` is ⟨|S21|²⟩/m² in the empty chamber, and `returned` is |Γ_aL|².
    """
    X = 1 / np.maximum(loss[0], SMALLEST_LOSS)
    own, added = (
        np.clip(1 - X * each, 0, 1)[:, None] for each in (1 - bare.mismatches[port].value, returned)
    )
    chambers = [own, own], [own, own, *[added] * auts]
    if rate == "power" and not bare.analysis.late_time:
        seen = _loss_by_powers(*chambers, X / power)
    else:
        seen = _loss_by_lines(full, bare, rate, *chambers, X / power)
    return np.asarray((seen / auts - added[:, 0]) / X)[None]


def _loss_by_powers(empty: list[Floats], loaded: list[Floats], inverse: Floats) -> Floats:
    """The change of η²/⟨|S21|²⟩ that the model gives."""
    walls = inverse - 4 * empty[0][:, 0]  # to the next order, each measuring antenna counts twice
    for _ in range(ROUNDS):
        walls = np.maximum(walls + inverse - 1 / area(between(empty), walls, inverse), 0)
    rate = inverse + np.sum(loaded[2:], axis=0)[:, 0]
    return 1 / area(between(loaded), walls, rate) - 1 / area(between(empty), walls, inverse)


def _loss_by_lines(
    full: Statistics,
    bare: Statistics,
    rate: str,
    empty: list[Floats],
    loaded: list[Floats],
    inverse: Floats,
) -> Floats:
    """The same where the change comes from fitted lines: from their rates or their areas."""

    def line(s: Statistics, ports: list[Floats], t_H: Floats) -> tuple[Floats, Floats]:
        span = FittedSpan.of(s.profile_for_decay(s.main_entry).decay, t_H)
        slope = span.slope(between(ports))
        return span.level(between(ports)) - slope * span.centre, slope

    tau, decay = bare.tau.value / bare.windows.delay_step, inverse
    for _ in range(ROUNDS):
        start, slope = line(bare, empty, tau * decay)
        late = bare.analysis.late_time
        power = np.exp(start) / decay if late else area(between(empty), decay + slope, decay)
        decay = decay * inverse * power
    full_start, full_slope = line(full, loaded, tau * decay)
    if rate == "power":
        return np.asarray((decay + slope - full_slope) * np.exp(-full_start) - inverse)
    return np.asarray((line(full, empty, tau * decay)[1] - full_slope) * inverse / decay)
