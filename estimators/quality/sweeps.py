"""Warnings about a campaign, each with its cause and what to do."""

from collections.abc import Iterator

import numpy as np

from vrc.core import units
from vrc.core.types import Bools, Floats
from vrc.estimators.profiles.streaming import turns
from vrc.estimators.statistics import Statistics
from vrc.estimators.uncertainty.propagation import typical
from vrc.estimators.uncertainty.summaries import summarise

_FEW_SAMPLES = 10


def place(frequency: Floats, flagged: Bools) -> str:
    """Where in the band something was found, for a message."""
    if flagged.all():
        return "over the whole band"
    low, high = (units.show(f, "Hz") for f in frequency[flagged][[0, -1]])
    return f"at {low}" if low == high else f"in {flagged.sum()} windows from {low} to {high}"


def review(s: Statistics) -> Iterator[str]:
    """Everything doubtful about the sweeps that a formula has used."""
    for check in (_values, _samples, _twins, _backscatter):
        yield from check(s)


def _values(s: Statistics) -> Iterator[str]:
    f = s.tiling.frequency
    for (i, j), path in s.paths.items():
        size = s.tiling.mean(abs(path.moments.mean))
        if not (finite := np.isfinite(size)).all():
            yield (
                f"S{i}{j} is not a number {place(f, ~finite)}, so nothing that needs it is given "
                "there. Check the files, or leave that port or those sweeps out."
            )
        elif (size > 1).any():
            yield (
                f"The mean of |S{i}{j}| is above 1 {place(f, size > 1)}, which no passive antenna "
                "can give. The calibration is stale: repeat it. No efficiency that needs this "
                "mismatch is given there."
            )
        elif path.moments.largest > 1.001:
            yield (
                f"|S{i}{j}| reaches {path.moments.largest:.3f}, which no passive chamber can give. "
                "The calibration may be stale: check it."
            )
        if i != j and s.campaign.measured[i - 1, j - 1] and s.campaign.measured[j - 1, i - 1]:
            forth, back = path.moments.ways
            if forth == back:
                yield (
                    f"S{i}{j} and S{j}{i} differ by more than a tenth, so S{forth[0] + 1}"
                    f"{forth[1] + 1} alone is used. Check the calibration and the noise, and that "
                    "the stirrer stands still during a sweep."
                )


def _samples(s: Statistics) -> Iterator[str]:
    path = s.paths[s.leading]
    m = path.moments
    if s.left_out:
        yield (
            f"{s.left_out} sweeps of unfinished turns are left out, as they would bias so few "
            "turns. Finish them to have them counted."
        )
    if s.leading[0] != s.leading[1] and np.nansum(path.stirred) < 0.1 * np.nansum(path.total):
        yield (
            "Under a tenth of the transmitted power changes from sweep to sweep, so the result "
            "means little. Check that the stirrer turned, and that the antennas are aimed apart."
        )
    # The mean of a turn hides 1/N of the power, where the 1/e rule counts √(2π)·N angles.
    per_turn = 2.5 * np.nansum(m.within + m.hidden) / np.nansum(m.hidden) if m.stirred else 1
    count = min(float(per_turn), len({state.angle for state in s.campaign.states})) * m.placements
    if s.analysis.frequency_stirring and s.even:
        tau = typical(s.paths[s.leading].span.tau) * s.tiling.bin
        count *= 1 + s.analysis.frequency_stirring * tau
    if count < _FEW_SAMPLES:
        yield (
            f"Too few independent samples: about {count:.0f} at each frequency, where "
            f"{_FEW_SAMPLES} or more are needed. Add angles or antenna positions, or use "
            "--frequency-stirring."
        )


def _twins(s: Statistics) -> Iterator[str]:
    """Look for one sweep saved twice, among the positions or else the angles, if they are few."""
    states, by_place = s.campaign.states, turns(s.campaign)
    rows = list({place[:-1]: rows[0] for place, rows in by_place.items()}.values())
    if len(rows) < 4:
        rows = list({states[r].angle: r for r in next(iter(by_place.values()))}.values())
    if not 4 <= len(rows) <= 128:
        return
    x = np.nan_to_num(s.read(np.array(rows), 1 + len(s.tiling.grid) // 512)).astype(complex)
    gram = (x @ x.conj().T).real
    distance = gram.diagonal() + gram.diagonal()[:, None] - 2 * gram + np.diag([np.inf] * len(x))
    if distance.min() < 0.1 * np.quantile(distance.min(axis=1), 0.8) + 1e-9 * gram.max():
        a, b = sorted(rows[k] + 1 for k in np.unravel_index(distance.argmin(), distance.shape))
        yield (
            f"Sweeps {a} and {b} are nearly the same, though their states differ, so they count "
            "twice. Leave one out, or measure it again."
        )


def _backscatter(s: Statistics) -> Iterator[str]:
    for i, j in s.paths:
        if i != j and (i, i) in s.paths and (j, j) in s.paths:
            _, _, mean, u = summarise(s.tiling, s.backscatter(i, j))
            if abs(mean - 2) > max(0.3, 3 * u):
                yield (
                    f"The backscatter of ports {j} and {i} is {mean:.2f}, far from 2: the field is "
                    "not well stirred, or a reflection drifts. Move the antennas away from walls "
                    "and each other, and stir more. Do not use one-antenna, which assumes 2."
                )
