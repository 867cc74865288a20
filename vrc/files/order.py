"""A check of a guessed order: sweeps at neighbouring stirrer angles resemble each other most."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from vrc.core.notices import warn
from vrc.core.plan import State
from vrc.core.types import Array, Bools, Complexes

POINTS = 256
"""This many frequencies of one parameter are used."""

MIN_POINTS, MIN_SWEEPS, MAX_SWEEPS = 32, 8, 1024
MIN_GAIN = 0.1
"""The correlation of the best partners must exceed that of the neighbours by this much."""

MIN_STANDARD_ERRORS = 5
MAX_BAND_CORRELATION = 0.3
"""Above this, over an eighth of the band, the band's halves are not independent."""

_SAME_LAG = 0.8
"""One lag explains the partners if it reaches this fraction of their correlation."""


def subsample(s: Complexes, measured: Bools) -> Complexes:
    """From S[..., frequency, port, port], one parameter at a few frequencies across the band."""
    rows, columns = measured.nonzero()
    first = (rows != columns).argmax()  # a transmission, if there is one
    return s[..., :: -(-s.shape[-3] // POINTS), rows[first], columns[first]].copy()


def check_order(samples: Sequence[Complexes] | Complexes, states: Sequence[State]) -> None:
    """Warn if the sweeps of the longest turn resemble distant sweeps more than their neighbours.

    Each sweep's most similar partner is chosen in the lower half of the band, and is compared
    with the sweep's two neighbours in the upper half. A partner that was chosen by chance gains
    nothing there, so independent angles give no warning, in any order.
    """
    turns = defaultdict(list)
    for row, state in enumerate(states):
        turns[state.placement, state.load, state.repeat].append(row)
    longest = max(turns.values(), key=len)
    rows = sorted(longest, key=lambda row: states[row].angle)[:MAX_SWEEPS]
    x = np.array([samples[row] for row in rows], complex)
    count, points = x.shape
    if count < MIN_SWEEPS or points < MIN_POINTS:
        return
    with np.errstate(all="ignore"):
        x -= x.mean(axis=0)
        x = np.nan_to_num(x / np.sqrt(np.mean(abs(x) ** 2, axis=0)))
    shift = points // 8
    if abs(np.mean(x[:, shift:] * x[:, :-shift].conj())) > MAX_BAND_CORRELATION:
        return
    lower, upper = _correlations(x[:, : points // 2]), _correlations(x[:, points // 2 :])
    own = np.arange(count)
    partners = upper[own, lower.argmax(axis=1)]
    neighbours = np.maximum(upper[own, own - 1], upper[own, (own + 1) % count])
    gain = partners - neighbours
    # Partners are often mutual, so there are half as many independent pairs as sweeps.
    if gain.mean() < max(MIN_GAIN, MIN_STANDARD_ERRORS * gain.std() / np.sqrt(count / 2)):
        return
    by_lag = [float(np.diagonal(upper, lag).mean()) for lag in range(2, count // 2 + 1)]
    far, near = float(partners.mean()), float(np.diagonal(upper, 1).mean())
    if max(by_lag) > _SAME_LAG * far:
        lag = 2 + int(np.argmax(by_lag))
        warn(
            "sweeps-repeat",
            f"each sweep resembles the one {lag} places later (correlation {max(by_lag):.2f}) more "
            f"than the next one ({near:.2f}). So the sweeps are several turns or interleaved "
            "series, or the stirrer is symmetric. If they are not one turn in order, state what "
            "they are with `pattern=...`, `axes=...` or a table of states",
            lag=lag,
            correlation=max(by_lag),
            neighbour_correlation=near,
        )
        return
    warn(
        "order-contradicted",
        f"the sweeps resemble distant sweeps (correlation {far:.2f}) more than the next one "
        f"({near:.2f}), so the assumed order is probably not that of the angles. The number of "
        "independent samples will be too high, and the uncertainties too small. State the angles "
        'with `pattern="{angle}.*"` or a table of states',
        correlation=far,
        neighbour_correlation=near,
    )


def _correlations(x: Complexes) -> Array:
    """The real correlation of each pair of rows, and −1 for a row with itself."""
    pairs = np.ascontiguousarray(x).view(float)
    pairs = pairs / np.maximum(np.linalg.norm(pairs, axis=1, keepdims=True), 1e-30)
    pairs = pairs.astype(np.float32)
    found: Array = pairs @ pairs.T
    np.fill_diagonal(found, -1)
    return found
