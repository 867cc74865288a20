"""Warnings about the sweeps of a campaign, each with its cause and what to do."""

from collections.abc import Hashable, Iterator, Set

import numpy as np

from vrc.core import units
from vrc.core.notices import Notice
from vrc.core.types import Bools, Floats
from vrc.estimators.statistics import Statistics
from vrc.estimators.uncertainty.propagation import finite_median
from vrc.estimators.uncertainty.summaries import summarise

FEWEST_SAMPLES = 10
LARGEST_PASSIVE = 1.001
"""The largest |S| that counts as passive. A file's rounding explains the excess over 1."""
LEAST_STIRRED_SHARE = 0.1
BACKSCATTER_TOLERANCE = 0.3


def describe_band(frequency: Floats, flagged: Bools) -> str:
    """Where in the band something was found, for a message."""
    if flagged.all():
        return "over the whole band"
    low, high = (units.show(f, "Hz") for f in frequency[flagged][[0, -1]])
    return f"at {low}" if low == high else f"in {flagged.sum()} windows from {low} to {high}"


def band_of(frequency: Floats, flagged: Bools) -> Floats:
    """The lowest and the highest flagged frequency, for the values of a notice."""
    return frequency[flagged][[0, -1]]


def review(s: Statistics, inputs: Set[Hashable]) -> Iterator[Notice]:
    """Everything that is doubtful about the sweeps. `inputs` is what a formula has used."""
    for check in (_impossible_values, _reciprocity, _samples):
        yield from check(s)
    reflections = [pdp for (i, j), pdp in s.profiles.items() if i == j]
    if any((pdp, use) in inputs for pdp in reflections for use in ("stirred", "decay")):
        yield from _backscatter(s)


def _impossible_values(s: Statistics) -> Iterator[Notice]:
    f = s.windows.frequency
    for (i, j), pdp in s.profiles.items():
        name, size = f"S{i}{j}", s.windows.at_rows(s.windows.average(abs(pdp.moments.mean)))
        if not (finite := np.isfinite(s.windows.mean(pdp.moments.mean))).all():
            yield Notice(
                "not-a-number",
                f"{name} is not a number {describe_band(f, ~finite)}, so nothing that needs it is "
                "given there. Check the files, or leave that port or those sweeps out.",
                parameter=name,
                band_hz=band_of(f, ~finite),
            )
        elif (size > 1).any():
            yield Notice(
                "mean-above-one",
                f"The mean of |{name}| is above 1 {describe_band(f, size > 1)}, which no passive "
                "antenna can give. The calibration is no longer valid: repeat it. No efficiency "
                "that needs this mismatch is given there.",
                parameter=name,
                largest=size.max(),
                band_hz=band_of(f, size > 1),
            )
        elif pdp.moments.largest > LARGEST_PASSIVE:
            yield Notice(
                "sweep-above-one",
                f"|{name}| reaches {pdp.moments.largest:.3f}, which no passive chamber can give. "
                "Check that the calibration is still valid.",
                parameter=name,
                largest=pdp.moments.largest,
            )


def _reciprocity(s: Statistics) -> Iterator[Notice]:
    measured = s.campaign.measured
    for (i, j), pdp in s.profiles.items():
        used, other = pdp.moments.ways
        if i != j and measured[i - 1, j - 1] and measured[j - 1, i - 1] and used == other:
            yield Notice(
                "not-reciprocal",
                f"S{i}{j} and S{j}{i} differ by more than a tenth, so S{used[0]}{used[1]} alone is "
                "used. Check the calibration and the noise, and that the stirrer stands still "
                "during a sweep.",
                parameter=f"S{i}{j}",
            )


def _samples(s: Statistics) -> Iterator[Notice]:
    (i, j), pdp = s.main_entry, s.profiles[s.main_entry]
    m = pdp.moments
    if left_out := len(s.source) - len(s.campaign):
        yield Notice(
            "unfinished-turn",
            f"{left_out} sweeps of unfinished turns are left out, because they would bias so few "
            "turns. Finish those turns to have them counted.",
            sweeps=left_out,
        )
    if i != j and np.nansum(pdp.stirred) < LEAST_STIRRED_SHARE * np.nansum(pdp.total):
        yield Notice(
            "little-stirring",
            "Less than a tenth of the transmitted power changes from sweep to sweep, so the result "
            "is not reliable. Check that the stirrer turned, and aim the antennas apart.",
            stirred_share=np.nansum(pdp.stirred) / np.nansum(pdp.total),
        )
    # The mean of a turn holds 1/N of the power, where the 1/e rule counts √(2π)·N angles.
    per_turn = 2.5 * np.nansum(pdp.by_stirrer) / np.nansum(m.stirred_in_mean) if m.stirred else 1
    count = min(float(per_turn), len({state.angle for state in s.campaign.states})) * m.placements
    if s.analysis.frequency_stirring and s.linear_grid:
        tau = finite_median(pdp.fit_range.tau) * s.windows.delay_step
        count *= 1 + s.analysis.frequency_stirring * tau
    if count < FEWEST_SAMPLES:
        yield Notice(
            "few-samples",
            f"Too few independent samples: about {count:.0f} at each frequency, where "
            f"{FEWEST_SAMPLES} or more are needed. Add angles or antenna positions, or use "
            "`frequency_stirring=...`.",
            samples=count,
        )


def _backscatter(s: Statistics) -> Iterator[Notice]:
    for i, j in s.profiles:
        if i != j and (i, i) in s.profiles and (j, j) in s.profiles:
            _, _, mean, u = summarise(s.windows, s.backscatter(i, j))
            if abs(mean - 2) > max(BACKSCATTER_TOLERANCE, 3 * u):
                yield Notice(
                    "backscatter-far-from-two",
                    f"The backscatter of ports {j} and {i} is {mean:.2f}, far from 2: the field is "
                    "not well stirred, or a reflection drifts. Move the antennas away from walls "
                    "and each other, and stir more. Do not use one-antenna, which assumes 2.",
                    parameter=f"S{i}{j}",
                    backscatter=mean,
                    backscatter_u=u,
                )
