"""Warnings where the chamber departs from what the formulas assume."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from vrc import physics
from vrc.core import units
from vrc.core.types import Bools, Floats
from vrc.estimators.statistics import Statistics
from vrc.estimators.uncertainty.propagation import typical
from vrc.estimators.uncertainty.summaries import summarise

from .sweeps import place

_FEW_CHANNELS = 0.05
"""τ/t_H above which the first-order formulas are off by a point or more."""
_NO_CHAMBER = 0.1


def trusted(s: Statistics) -> Bools:
    """The windows above the lowest usable frequency, in which many modes overlap."""
    return np.asarray((s.tiling.frequency >= _lowest_usable(s)) & ~(_crowding(s) > _NO_CHAMBER))


def review(s: Statistics) -> Iterator[str]:
    """About the paths that a formula has used."""
    if s.analysis.late_time:
        yield from wrong_feed_delay(s)
    for check in (_direct_path, _decays, _modes):
        yield from check(s)


def wrong_feed_delay(s: Statistics) -> Iterator[str]:
    """Late time counts from the declared delay, so the power had better arrive then."""
    for (i, j), path in s.paths.items():
        tau, late = typical(path.span.tau), typical(path.span.onset) - s.origin(i, j)
        if np.isfinite(path.span.end).any() and not -tau / 2 - 1 < late < tau / 5 + 1:
            declared = s.delays[i] + s.delays[j]
            found, declared_ns = 1e9 * (declared + late * s.tiling.bin), 1e9 * declared
            yield (
                f"The feed delays add up to {declared_ns:.0f} ns for S{i}{j}, but its power "
                f"arrives after about {found:.0f} ns, so late time reads "
                f"{'high' if late > 0 else 'low'}. Give each antenna's one-way delay with "
                "--feed-delay."
            )
            return


def _direct_path(s: Statistics) -> Iterator[str]:
    """A line of sight is power that the late decay does not account for."""
    for ((i, j), kind), power in s.powers.items() if s.even and not s.analysis.late_time else ():
        path = s.paths[i, j]
        # With fixed antennas it goes out of the stirred power with the mean.
        if i == j or (kind == "stirred" and not path.moved) or path.bent.any():
            continue
        _, _, ratio, u = summarise(s.tiling, power / replace(s).late_power(i, j))
        if ratio > 1 + max(0.05, 3.5 * u):
            yield (
                f"A direct path adds about {ratio - 1:.0%} to the power of S{i}{j}, which biases "
                "the efficiency. Aim the antennas apart or cross them, or use --late-time."
            )
            return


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
                "noise hides the decay, the window is too narrow to resolve it, or no antenna is "
                "connected: then choose the others with --ports."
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
