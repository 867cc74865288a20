"""Warnings about a campaign, each with its cause and what to do."""

from collections.abc import Iterator

import numpy as np

from vrc import physics, units
from vrc.types import Bools, Floats

from .gather import routes, turns
from .scatter import summarise
from .statistics import Statistics
from .uncertain import typical

_FEW_SAMPLES = 10
_FEW_CHANNELS = 0.05
"""τ/t_H above which the first-order formulas are off by a point or more."""
_NO_CHAMBER = 0.1


def place(frequency: Floats, flagged: Bools) -> str:
    """Where in the band something was found, for a message."""
    if flagged.all():
        return "over the whole band"
    low, high = (units.show(f, "Hz") for f in frequency[flagged][[0, -1]])
    return f"at {low}" if low == high else f"in {flagged.sum()} windows from {low} to {high}"


def trusted(s: Statistics) -> Bools:
    """The windows above the lowest usable frequency, in which many modes overlap."""
    return np.asarray((s.tiling.frequency >= _lowest_usable(s)) & ~(_crowding(s) > _NO_CHAMBER))


def review(s: Statistics) -> Iterator[str]:
    """Everything doubtful about the sweeps that a formula has used."""
    for check in (_values, _samples, _twins, _backscatter, _decays, _modes):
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
            forth, back = routes(s.campaign, (i, j))
            if forth == back:
                yield (
                    f"S{i}{j} and S{j}{i} differ by more than a tenth, so S{forth[0] + 1}"
                    f"{forth[1] + 1} alone is used. Check the calibration and the noise, and that "
                    "the stirrer stands still during a sweep."
                )


def _samples(s: Statistics) -> Iterator[str]:
    m = s.paths[s.leading].moments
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
    if not 4 <= len(rows) <= 32:
        return
    (i, j), _ = routes(s.campaign, s.leading)
    x = np.array(
        [s.campaign.read([row])[0, :: 1 + len(s.tiling.grid) // 512, i, j] for row in rows]
    )
    distance = np.nansum(abs(x - x[:, None]) ** 2, axis=-1) + np.diag(np.full(len(x), np.inf))
    if distance.min() < 0.1 * np.median(distance.min(axis=1)):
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


def _decays(s: Statistics) -> Iterator[str]:
    f, tiling = s.tiling.frequency, s.tiling
    for count, (i, j) in enumerate(sorted(s.timed, key=lambda e: (e[0] == e[1], e))):
        path, name = s.paths[i, j], f"S{i}{j}"
        rate = path.decay.rate.value
        if (failed := ~(rate > 0) & np.isfinite(tiling.mean(path.moments.mean))).any():
            yield (
                f"No decay time could be fitted to {name} {place(f, failed)}: its delay profile "
                "does not fall clear of its floor. Either the frequency step of "
                f"{units.show(tiling.step, 'Hz')} is too coarse (it should be under 1/(10 τ)), "
                "noise hides the decay, or the window is too narrow to resolve it."
            )
        if s.analysis.late_time and not path.moved:
            span = path.span
            if typical(np.exp((span.onset - span.start) / span.scatter)) > 0.04:
                yield (
                    f"The unstirred part of {name} lasts into the fitted range, so late time reads "
                    "low. The stirrer is too weak for it: move the antennas."
                )
        if count:  # the other paths share the chamber, and would only repeat what follows
            continue
        if (wraps := (rate > 0) & (rate * tiling.length < 6.5)).any():
            slowest = rate[wraps].min()
            yield (
                f"The frequency step of {units.show(tiling.step, 'Hz')} is too coarse "
                f"{place(f, wraps)}: the delay profile wraps after "
                f"{10 / np.log(10) * slowest * tiling.length:.0f} dB, and hides the noise floor. "
                f"Use a step of {units.show(slowest / tiling.bin / 10, 'Hz', 2)} or less."
            )
        if (short := rate > 0.5).any():
            yield (
                f"The window barely resolves the decay {place(f, short)}. Widen it to "
                f"{units.show(6 * rate[short].max() * tiling.window, 'Hz', 2)} or more."
            )
        if (bent := path.bent & np.isfinite(path.bend.value)).any():
            early = typical(tiling.bin / rate[bent])
            later = early / (1 - typical(path.bend.value[bent]))
            yield (
                f"The decay of {name} is not one exponential {place(f, path.bent)}: τ is "
                f"{units.show(early, 's', 3)} at first and {units.show(later, 's', 3)} later. The "
                "first, which carries the energy, is given, with a wider uncertainty. Look for a "
                "coupled cavity or a resonant object, or add a stirrer or diffusers."
            )


def _modes(s: Statistics) -> Iterator[str]:
    f, luf, crowding = s.tiling.frequency, _lowest_usable(s), _crowding(s)
    if (f < luf).any():
        yield (
            f"The chamber has too few modes {place(f, f < luf)}: its lowest usable frequency is "
            f"about {units.show(luf, 'Hz', 3)}, three times its first resonance. That part is "
            "marked as not trusted. Leave it out with --band."
        )
    if (crowded := (crowding > _FEW_CHANNELS) & (f >= luf)).any():
        marked = f", and above {_NO_CHAMBER} it is marked as not trusted"
        yield (
            f"τ/t_H is not small {place(f, crowded)}: up to {crowding[crowded].max():.2f}. The "
            "formulas are first order in it, so efficiencies read low by several per cent"
            f"{marked if crowding[crowded].max() > _NO_CHAMBER else ''}. Add absorber, or use a "
            "larger chamber."
        )


def _lowest_usable(s: Statistics) -> float:
    volume = s.analysis.volume or s.campaign.volume
    if volume is None:
        return 0.0
    return physics.lowest_usable_frequency(volume, s.campaign.size)["three_times_first_mode"]


def _crowding(s: Statistics) -> Floats:
    """τ/t_H, or 0 where it is not known."""
    if not (s.even and (s.analysis.volume or s.campaign.volume)):
        return np.zeros(len(s.tiling.frequency))
    return np.asarray(s.tiling.bin / s.paths[s.leading].decay.rate.value / s.t_H.value)
