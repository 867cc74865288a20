"""The error that comes from where the antennas stand and how they are turned.

The unstirred part of the field has the power of a diffuse field only in the mean over all places
and orientations. What it has more or less is the same over the whole band, so no comparison of
neighbouring windows can show it. The gap between the whole power and the late-time power does.
"""

from collections.abc import Hashable, Iterator, Mapping, Set

import numpy as np

from vrc.core.notices import Notice
from vrc.estimators.profiles.streaming import Entry
from vrc.estimators.statistics import Statistics
from vrc.estimators.uncertainty.propagation import Uncertain, finite_median
from vrc.estimators.uncertainty.sources import PLACEMENT
from vrc.estimators.uncertainty.summaries import summarise

SIGNIFICANT = 2.5
"""A gap of so many standard uncertainties counts as an error of the result."""
CLEAR = 3
"""A gap of so many gives a warning, if it is also above `SMALLEST_EXCESS`."""
SMALLEST_EXCESS = 0.03
PARALLEL_EXCESS, CROSSED_EXCESS = 1.4, -0.7
"""In a bare box, parallel dipoles exchange 1 + 1.4 u times the diffuse power, crossed 1 − 0.7 u."""


def with_placement_error(
    s: Statistics, quantities: Mapping[str, Uncertain], late: Mapping[str, Uncertain]
) -> dict[str, Uncertain]:
    """Add each quantity's gap to its late-time value as an error that all windows share.

    A small gap may be chance. It counts only if the reflections show that the walls' echoes are
    not diffuse.
    """
    found, real_box = dict(quantities), any(gap > CLEAR * u for gap, u in _reflections(s))
    for name, quantity in quantities.items():
        _, _, gap, u = summarise(s.windows, 1 - late[name] / quantity)
        if abs(gap) > (0 if real_box else SIGNIFICANT * u):
            found[name] = quantity.with_error(PLACEMENT, abs(gap) * quantity.value)
    return found


def excess(s: Statistics, entry: Entry) -> tuple[float, float]:
    """By what share an entry's power is above its late-time power, and the uncertainty of that."""
    i, j = entry
    whole = s.power(i, j) if i == j else s.total_power(i, j) * s.few_mode_factor(i, j)
    _, _, ratio, u = summarise(s.windows, whole / s.late_power(i, j))
    return ratio - 1, u


def late_time_reads_high(s: Statistics) -> bool:
    """Whether a feed delay that was not declared has raised the late-time powers.

    It raises those of the reflections too, whereas the walls' echoes only add to a reflection.
    """
    return any(gap < -SIGNIFICANT * u for gap, u in _reflections(s))


def _reflections(s: Statistics) -> list[tuple[float, float]]:
    return [excess(s, e) for e, pdp in s.profiles.items() if e[0] == e[1] and pdp.moved]


def review(s: Statistics, inputs: Set[Hashable]) -> Iterator[Notice]:
    """Warn if a transmission that a formula has used has more or less than the diffuse power."""
    for (i, j), pdp in s.profiles.items():
        # With fixed antennas the unstirred part leaves the stirred power together with the mean.
        used = (pdp, "total") in inputs or (pdp.moved and (pdp, "stirred") in inputs)
        if i == j or not used or pdp.bent.any():
            continue
        gap, u = excess(s, (i, j))
        if not abs(gap) > max(SMALLEST_EXCESS, CLEAR * u) or (gap < 0 and late_time_reads_high(s)):
            continue
        share = unstirred_share(s, (i, j))
        values = {"excess": gap, "excess_u": u, "unstirred_share": share}
        # Paths that favour two parallel antennas favour each one's own reflection even more.
        most = min([PARALLEL_EXCESS * share, *(max(each, 0) for each, _ in _reflections(s))])
        if gap > most + 2 * u:
            yield Notice(
                "direct-path",
                f"A direct path adds about {gap:.0%} to the power of S{i}{j}, which biases the "
                "efficiency. Aim the antennas apart, or use `late_time=True`.",
                **values,
            )
        else:
            cause = (
                "parallel antennas receive too much. A weak direct path has the same effect"
                if gap > 0
                else "crossed antennas receive too little. A missing feed delay looks the same"
            )
            yield Notice(
                "polarisation",
                f"S{i}{j} has {abs(gap):.0%} {'more' if gap > 0 else 'less'} power than its late "
                "decay accounts for, which biases the efficiency. Waves that have met only the "
                f"walls keep their polarisation, so {cause}. Turn the antennas between positions, "
                "or use `late_time=True`.",
                **values,
            )
        return


def unstirred_share(s: Statistics, entry: Entry) -> float:
    """The share u that a diffuse field would leave unstirred: what the build-up lacks."""
    stirred = s.integral(*entry, s.profiles[entry].by_stirrer).value
    return float(np.clip(finite_median(1 - stirred / s.late_power(*entry).value), 0, 1))
