"""Warnings where the chamber differs from what the formulas assume."""

from collections.abc import Hashable, Iterator, Set
from dataclasses import replace

import numpy as np

from vrc import physics
from vrc.core import units
from vrc.core.notices import Notice
from vrc.core.types import Bools, Floats
from vrc.estimators.corrections import Correction
from vrc.estimators.profiles.streaming import Entry
from vrc.estimators.statistics import Statistics
from vrc.estimators.uncertainty.propagation import finite_median

from . import placement
from .sweeps import band_of, describe_band

FEW_MODES, TOO_FEW_MODES = 0.05, 0.1
"""τ/t_H above which the formulas are wrong by a point or more, without and with corrections."""
SHORTEST_PERIOD = 6.5
"""Decay times in 1/Δf. With fewer, the profile wraps before it has fallen by 28 dB."""
FASTEST_RATE = 0.5
"""Per delay bin. A faster decay is hardly resolved."""
MOST_UNSTIRRED_AT_START = 0.04
SMALLEST_UNSTEADY = 0.02
"""The share of a reflection's power from a changing cable that moves an efficiency by 1 %."""

_UNSTEADY = frozenset({Correction.BENT_CABLE, Correction.TURN_DRIFT})


def trusted(s: Statistics) -> Bools:
    """The windows above the lowest usable frequency, in which many modes overlap."""
    usable = s.windows.frequency >= _lowest_usable(s)
    return np.asarray(usable & ~(_tau_over_t_h(s) > TOO_FEW_MODES))


def review(s: Statistics, inputs: Set[Hashable]) -> Iterator[Notice]:
    """Check the assumptions behind `inputs`, the statistics that a formula has used."""
    yield from _unsteady_cable(s)
    if s.analysis.late_time:
        yield from wrong_feed_delay(s)
    elif late_time_applies(s):
        yield from placement.review(s, inputs)
    fitted = [entry for entry, pdp in s.profiles.items() if (pdp, "decay") in inputs]
    for count, entry in enumerate(sorted(fitted, key=lambda e: (e[0] == e[1], e))):
        yield from _failed_fit(s, entry)
        if not count:  # the other entries share the chamber, and would only repeat these
            yield from _resolution(s, entry)
            yield from _bend(s, entry)
    yield from _modes(s)


def late_time_applies(s: Statistics) -> bool:
    """Whether another result can be checked against late time."""
    return s.linear_grid and not (any(wrong_feed_delay(s)) or any(_unsteady_cable(s)))


def wrong_feed_delay(s: Statistics) -> Iterator[Notice]:
    """Warn if the power arrives earlier or later than the feed delays predict."""
    for (i, j), pdp in _steady(s).profiles.items():
        if i != j and (i, i) in s.profiles and (j, j) in s.profiles:
            continue  # between crossed antennas the power builds up late, which is no delay
        tau = finite_median(pdp.fit_range.tau)
        late = finite_median(pdp.fit_range.onset) - s.origin(i, j)
        if np.isfinite(pdp.fit_range.end).any() and not -tau / 2 - 1 < late < tau / 5 + 1:
            declared = s.delays[i] + s.delays[j]
            found = declared + late * s.windows.delay_step
            yield Notice(
                "wrong-feed-delay",
                f"The feed delays add up to {1e9 * declared:.0f} ns for S{i}{j}, but its power "
                f"arrives after about {1e9 * found:.0f} ns, so late time reads "
                f"{'high' if late > 0 else 'low'}. Give each antenna's one-way delay with "
                "`feed_delay=...`.",
                declared_s=declared,
                found_s=found,
            )
            return


def _steady(s: Statistics) -> Statistics:
    """The same sweeps without the power that a changing cable adds, which would arrive early."""
    if s.analysis.corrections:
        return s
    return replace(s, analysis=replace(s.analysis, corrections=True, applied=_UNSTEADY))


def _unsteady_cable(s: Statistics) -> Iterator[Notice]:
    """Warn if the sweeps show a bend or a drift, and the analysis does not remove it."""
    for entry, steady in _steady(s).profiles.items():
        port, pdp = entry[0], s.profiles[entry]
        if steady.moments.removed == pdp.moments.removed:
            continue
        if (excess := np.nansum(pdp.stirred) / np.nansum(steady.stirred) - 1) > SMALLEST_UNSTEADY:
            yield Notice(
                "bent-cable",
                f"The cable of port {port} bends, or the analyser drifts. That adds {excess:.0%} "
                f"to the stirred power of S{port}{port}. Use the corrections, which remove it.",
                parameter=f"S{port}{port}",
                excess=excess,
            )


def _failed_fit(s: Statistics, entry: Entry) -> Iterator[Notice]:
    windows, pdp, name = s.windows, s.profiles[entry], f"S{entry[0]}{entry[1]}"
    if (failed := ~(pdp.decay.rate.value > 0) & np.isfinite(windows.mean(pdp.moments.mean))).any():
        yield Notice(
            "no-decay",
            f"No decay time could be fitted to {name} {describe_band(windows.frequency, failed)}: "
            "its power delay profile does not fall clearly to its floor. Either the frequency step "
            f"of {units.show(windows.step, 'Hz')} is too coarse (it should be under 1/(10 τ)), "
            "noise hides the decay, the window is too narrow to resolve it, or no antenna is "
            "connected: then choose the other ports with `ports=...`.",
            parameter=name,
            band_hz=band_of(windows.frequency, failed),
            step_hz=windows.step,
        )
    if s.analysis.late_time and not pdp.moved:
        fit_range = pdp.fit_range
        left = finite_median(np.exp((fit_range.onset - fit_range.start) / fit_range.tau_scatter))
        if left > MOST_UNSTIRRED_AT_START:
            yield Notice(
                "weak-stirrer",
                f"The unstirred part of {name} lasts into the fitted range, so late time reads "
                "low. The stirrer is too weak for this method: move and turn the antennas.",
                parameter=name,
                unstirred_share_at_start=left,
            )


def _resolution(s: Statistics, entry: Entry) -> Iterator[Notice]:
    """Check that the frequency step and the window suit the decay time."""
    windows, f, rate = s.windows, s.windows.frequency, s.profiles[entry].decay.rate.value
    if (wraps := (rate > 0) & (rate * windows.length < SHORTEST_PERIOD)).any():
        slowest = rate[wraps].min()
        fall_db, step = (
            10 / np.log(10) * slowest * windows.length,
            slowest / windows.delay_step / 10,
        )
        yield Notice(
            "coarse-frequency-step",
            f"The frequency step of {units.show(windows.step, 'Hz')} is too coarse "
            f"{describe_band(f, wraps)}: the power delay profile wraps after {fall_db:.0f} dB, and "
            f"hides the noise floor. Use a step of {units.show(step, 'Hz', 2)} or less.",
            band_hz=band_of(f, wraps),
            fall_db=fall_db,
            needed_step_hz=step,
        )
    if (short := rate > FASTEST_RATE).any():
        needed = 6 * rate[short].max() * windows.width
        yield Notice(
            "narrow-window",
            f"The window barely resolves the decay {describe_band(f, short)}. Widen it to "
            f"{units.show(needed, 'Hz', 2)} or more.",
            band_hz=band_of(f, short),
            needed_window_hz=needed,
        )


def _bend(s: Statistics, entry: Entry) -> Iterator[Notice]:
    pdp, f = s.profiles[entry], s.windows.frequency
    if (bent := pdp.bent & np.isfinite(pdp.bend.value)).any():
        early = finite_median(s.windows.delay_step / pdp.decay.rate.value[bent])
        later = early / (1 - finite_median(pdp.bend.value[bent]))
        found = (
            f"The decay of S{entry[0]}{entry[1]} is not one exponential "
            f"{describe_band(f, pdp.bent)}: τ is {units.show(early, 's', 3)} at first and "
            f"{units.show(later, 's', 3)} later. The first value, which belongs to most of the "
            "energy, is given with a wider uncertainty."
        )
        values = {"band_hz": band_of(f, bent), "early_tau_s": early, "late_tau_s": later}
        if later > early:
            remedy = "Look for a coupled cavity or a resonant object, or add a stirrer."
            yield Notice("decay-slows", f"{found} {remedy}", **values)
        else:
            remedy = (
                "A decay that becomes faster is seen where the field builds up slowly, or where "
                "the analyser's averaging, smoothing or time gate cuts long delays. Check these "
                "settings, and that the stirrer stands still during a sweep."
            )
            yield Notice("decay-quickens", f"{found} {remedy}", **values)


def _modes(s: Statistics) -> Iterator[Notice]:
    f, luf, tau_over_t_h = s.windows.frequency, _lowest_usable(s), _tau_over_t_h(s)
    if (f < luf).any():
        yield Notice(
            "below-lowest-usable-frequency",
            f"The chamber has too few modes {describe_band(f, f < luf)}: its lowest usable "
            f"frequency is about {units.show(luf, 'Hz', 3)}, three times its first resonance. That "
            "part is marked as not trusted. Leave it out with `select(band=...)`.",
            lowest_usable_hz=luf,
        )
    limit = TOO_FEW_MODES if s.analysis.corrections else FEW_MODES
    if (few := (tau_over_t_h > limit) & (f >= luf)).any():
        largest = tau_over_t_h[few].max()
        yield Notice(
            "few-modes",
            f"τ/t_H is not small {describe_band(f, few)}: up to {largest:.2f}. An efficiency can "
            f"then be wrong by several per cent, and rows above {TOO_FEW_MODES} are marked as not "
            "trusted. Add absorber, or use a larger chamber.",
            band_hz=band_of(f, few),
            tau_over_t_h=largest,
        )


def _lowest_usable(s: Statistics) -> float:
    if (volume := s.known_volume) is None:
        return 0.0
    return physics.lowest_usable_frequency(volume, s.campaign.size)["three_times_first_mode"]


def _tau_over_t_h(s: Statistics) -> Floats:
    """τ/t_H, or 0 where it is not known."""
    if not (s.linear_grid and s.known_volume):
        return np.zeros(len(s.windows.frequency))
    tau = s.windows.delay_step / s.profiles[s.main_entry].decay.rate.value
    return np.asarray(tau / s.t_H.value)
