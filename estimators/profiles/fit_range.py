"""Which delays of a power delay profile to fit: after the build-up, and above the noise floor.

Delays are in bins and profiles are [sub-band, delay]. Each sub-band's range is chosen from its
profile pooled with those of its neighbours, so that its own fading does not choose the range.
"""

from dataclasses import dataclass, replace

import numpy as np

from vrc.core.types import Bools, Floats

from .averaging import running_mean
from .exponential import fit_exponential, noise_floor, over_delay
from .windows import Windows

TAPER_BINS = 3
"""The bins over which the taper spreads the first arrival: the main lobe of a sine taper."""
SHORTEST_FIT_BINS = 6
"""Two main lobes of the taper, since a line needs two independent points."""
REFINEMENTS = 3
"""The range, τ and τ_s depend on each other. They have settled after so many rounds."""
FIRST_FIT_LENGTH = 4
"""Decay times in the fits of those rounds. They hold 98 % of the energy."""
FLAT_RIPPLE = 1.3
"""Bins whose smoothed level is within this factor of the lowest belong to the floor."""
FLOOR_DISTANCE = 8
"""Decay times after the peak, or 35 dB. A lowest point that is nearer may be the decay itself."""
ENERGY_LENGTH = 6
"""Decay times after the peak that hold 99.75 % of the energy. Later bins would only add noise."""
UNSTIRRED_AT_START = 0.005
"""The fit starts when the unstirred share of the profile has fallen to this. The build-up then
takes less than this share from a late-time power, and half of it from an efficiency."""
SHORTEST_WAIT, LONGEST_WAIT_MOVED, LONGEST_WAIT_FIXED = 0.5, 1.5, 4
"""Limits of that wait, in decay times. Moved antennas leave no build-up, only more scatter. These
are choices. Where one sets the start, quality/fit_start.py counts it in the budget."""
LONG_WAIT = 2
"""After a wait of more decay times than this, the fit grows in proportion."""
LONGEST_WAIT_SHARE = 0.4
"""The wait takes at most this share of the usable delays, so that the fit is longer than the wait.
It is counted in the same way."""
BUILD_UP_DELAY = 0.9
"""The build-up of a stirred profile delays its median by this times τ τ_s/(τ + τ_s)."""
MIXING_LENGTH = 2
"""τ_s is read over so many decay times. It is at most τ, so they hold over 86 % of its integral."""
EDGE_SHARE = 0.25
"""Of τ: the edge of a fit's gate. A sharp edge would make the result jump with the range."""
LOWEST_RISE = 30
"""The rise of a profile begins no lower than its peak over this, which is the 15 dB by which the
main lobe of the taper has fallen at 1.2 bins."""
SMOOTHING_PARTS = 16
"""A profile is smoothed over this part of its length before its lowest level is read."""
CUT_OFF_DROP, CUT_OFF_BINS = 10, 4
"""A profile was cut off if its mean over so many bins is so many times below the decay. Four bins
of the pooled sub-bands hold about 13 independent values even in one sweep, and fading then imitates
such a drop with a chance of 10⁻⁷. More bins would miss a cut near the end of the period."""
CLEAR_PEAK = 5
"""A profile decays only if its peak is so many times its lowest level."""
SHORTEST_USABLE = 1.5
"""The decay times that must lie between the first arrival and the lowest point."""


@dataclass(frozen=True, eq=False)
class FitRange:
    """Where a profile decays cleanly. Arrays are columns [sub-band, 1], but `delay` and `quiet`.

    Attributes:
        delay: The delay of each bin. Those just before the first arrival may be negative.
        onset: The first arrival.
        start: The end of the build-up, where the unstirred part has died away.
        end: Where the profile meets its floor, or rises again. NaN where it does not decay.
        last: The last delay that is free of the next period's first arrival.
        tau: A first value of the decay time.
        tau_scatter: A first value of τ_s, the time in which the stirrer mixes the field.
        quiet: [sub-band, delay], the bins that show the noise floor; none where it is not seen.
    """

    delay: Floats
    onset: Floats
    start: Floats
    end: Floats
    last: Floats
    tau: Floats
    tau_scatter: Floats
    quiet: Bools

    def stop(self, length: float) -> Floats:
        """The end of a fit that is `length` decay times long, where the profile allows it."""
        # The line is extrapolated back to the onset, so a fit that starts late must be longer.
        unit = np.maximum(self.tau, (self.start - self.onset) / LONG_WAIT)
        wanted = np.maximum(length * unit, SHORTEST_FIT_BINS)
        return np.asarray(np.minimum(self.start + wanted, self.end))

    def waiting_for(self, tau_scatter: Floats, moved: bool) -> "FitRange":
        """The same range, with the start that a longer mixing time calls for."""
        start = _end_of_build_up(self.onset, self.last, self.tau, tau_scatter, moved)
        # Noise may end the decay early. Half of the range is then kept.
        start = np.fmax(self.start, np.fmin(start, (self.start + self.end) / 2))
        return replace(self, start=start)

    @property
    def starts_early(self) -> bool:
        """Whether, in most sub-bands, a limit of the wait starts the fit within the build-up."""
        left = np.exp((self.onset - self.start) / self.tau_scatter)
        return bool(np.mean(left > 2 * UNSTIRRED_AT_START) > 0.5)

    def sooner(self) -> "FitRange":
        """The same range, with half of the wait."""
        return replace(self, start=np.fmax((self.onset + self.start) / 2, self.onset + TAPER_BINS))

    def gate(self, length: float) -> Floats:
        """Weights [sub-band, delay] with soft edges, so that a small shift changes little."""
        inside = np.minimum(self.delay - self.start, self.stop(length) - self.delay)
        return np.asarray(np.clip(inside / _gate_edge(self.tau) + 0.5, 0, 1))


@dataclass(frozen=True, eq=False)
class _Outline:
    """The shape of a smoothed profile.

    Attributes:
        peak, valley: The delays of its highest point, and of its lowest point after that.
        lowest: Its level at the valley.
        flat: The bins that are at about that level.
        last: The last delay that a fit may use.
    """

    peak: Floats
    valley: Floats
    lowest: Floats
    flat: Bools
    last: Floats


def find_fit_range(windows: Windows, profile: Floats, unstirred: Floats, moved: bool) -> FitRange:
    """Choose the range for a stirred profile, from itself and the profile of the unstirred part."""
    total = over_delay(profile)
    p, unstirred = windows.pooled(profile / total), windows.pooled(unstirred / total)
    t = _delay_axis(p)
    outline = _outline(p, t)
    tau = _equivalent_decay_time(p - outline.lowest)
    floor = np.where(outline.valley - outline.peak > FLOOR_DISTANCE * tau, outline.lowest, 0)
    tau_scatter, cut_off = np.zeros_like(tau), _cut_off(p, t, outline.peak, tau)
    for _ in range(REFINEMENTS):
        energy = (p - floor) * (t < outline.peak + ENERGY_LENGTH * tau)
        onset = _first_arrival(energy, t, tau, 0 * tau if moved else tau_scatter)
        start = _end_of_build_up(onset, outline.last, tau, tau_scatter, moved)
        end = np.minimum(outline.last, onset + _time_to_floor(tau, floor, len(t)))
        end = np.minimum(end, cut_off - _gate_edge(tau) / 2)
        found = FitRange(
            t, onset, start, end, outline.last, tau, tau_scatter, np.zeros(p.shape, bool)
        )
        line = fit_exponential(p, t, found.gate(FIRST_FIT_LENGTH), floor, steps=1)
        quiet = outline.flat & (line.signal(outline.valley) < outline.lowest / 2)
        floor = noise_floor(p, line.signal(t), quiet)
        tau = np.where(line.rate > 0, 1 / line.rate, tau)
        whole = np.maximum(line.signal(t), p if moved else p + unstirred)
        tau_scatter = _scattering_time(unstirred / whole, t - onset, tau, moved)
    decays = (line.rate > 0) & _decays_clearly(p, outline, replace(found, tau=tau))
    return replace(found, end=np.where(decays, end, np.nan), quiet=quiet)


def _gate_edge(tau: Floats) -> Floats:
    """The bins over which the weight of a fit rises from 0 to 1."""
    return np.asarray(np.maximum(EDGE_SHARE * tau, 2))


def _delay_axis(p: Floats) -> Floats:
    """Delays that start just before the band's first arrival, wherever a cable has put it."""
    length = p.shape[1]
    whole = running_mean(np.nansum(p, axis=0), 3, "wrap")
    peak = int(np.argmax(whole))
    before = whole[peak - np.arange(length // 4)]
    # The rise begins halfway, in decibels, between floor and peak, or 15 dB below the peak.
    low = before <= max(
        np.sqrt(whole[peak] * max(whole.min(), 0)), whole[peak] / LOWEST_RISE, before.min()
    )
    first = peak - int(np.argmax(low)) - min(TAPER_BINS, length // SMOOTHING_PARTS)
    first = (first + length // 2) % length - length // 2
    return np.asarray((np.arange(length) - first) % length + first, float)


def _outline(p: Floats, t: Floats) -> _Outline:
    order, width = np.argsort(t), max(3, len(t) // SMOOTHING_PARTS)
    smooth = np.empty_like(p)
    smooth[:, order] = running_mean(p[:, order], width)
    peak = t[np.argmax(smooth, axis=1), None]
    usable = (t > peak) & (t < t.max() - TAPER_BINS)
    index = np.argmin(np.where(usable, smooth, np.inf), axis=1, keepdims=True)
    valley, lowest = t[index], np.take_along_axis(smooth, index, axis=1)
    flat = (abs(t - valley) <= width / 2) | (usable & (smooth < FLAT_RIPPLE * lowest))
    last = np.minimum(valley + width / 2, t.max() - TAPER_BINS)
    return _Outline(peak, valley, lowest, flat, last)


def _equivalent_decay_time(p: Floats) -> Floats:
    """(∫p)²/(2∫p²), which is τ for an exponential, wherever it starts."""
    return np.asarray(over_delay(p) ** 2 / (2 * over_delay(p**2)))


def _first_arrival(energy: Floats, t: Floats, tau: Floats, build_up: Floats) -> Floats:
    """From the median delay, which an exponential has τ ln 2 after its start."""
    so_far = np.cumsum(energy[:, np.argsort(t)], axis=1)
    below = np.clip((so_far[:, -1:] / 2 - so_far[:, :-1]) / abs(np.diff(so_far) + 1e-300), 0, 1)
    median = t.min() + 0.5 + over_delay(below)
    return np.asarray(median - tau * np.log(2) - BUILD_UP_DELAY * tau * build_up / (tau + build_up))


def _end_of_build_up(
    onset: Floats, last: Floats, tau: Floats, tau_scatter: Floats, moved: bool
) -> Floats:
    longest = LONGEST_WAIT_MOVED if moved else LONGEST_WAIT_FIXED
    wait = np.clip(-np.log(UNSTIRRED_AT_START) * tau_scatter, SHORTEST_WAIT * tau, longest * tau)
    wait = np.minimum(np.maximum(wait, TAPER_BINS), LONGEST_WAIT_SHARE * (last - onset))
    return np.asarray(onset + wait)


def _time_to_floor(tau: Floats, floor: Floats, bins: int) -> Floats:
    """When the decay meets the floor, in a profile that adds up to 1."""
    with np.errstate(divide="ignore"):
        return np.asarray(tau * np.log((1 - floor * bins) / (tau * floor)))


def _cut_off(p: Floats, t: Floats, peak: Floats, tau: Floats) -> Floats:
    """The delay before a sudden drop, as a time gate or a solver's finite record makes it."""
    before = sum(np.roll(p, k, axis=1) for k in range(CUT_OFF_BINS))
    gap = TAPER_BINS + CUT_OFF_BINS
    drops = CUT_OFF_DROP * np.roll(before, -gap, axis=1) < before * np.exp(-gap / tau)
    return np.asarray(np.where(drops & (t > peak + tau), t, np.inf).min(axis=1, keepdims=True))


def _scattering_time(share: Floats, since_onset: Floats, tau: Floats, moved: bool) -> Floats:
    """The unstirred share of the profile is e^{−t/τ_s}, so its integral is τ_s."""
    early = (since_onset > -TAPER_BINS) & (since_onset < MIXING_LENGTH * tau)
    integral = over_delay(share * early)
    # With fixed antennas, up to one bin of it was removed together with the antenna's own Γ.
    return np.asarray(np.clip(integral + (not moved) * np.clip(integral, 0, 1), 0, tau))


def _decays_clearly(p: Floats, outline: _Outline, found: FitRange) -> Bools:
    peak = running_mean(p, 3, "wrap").max(axis=1, keepdims=True)
    return np.asarray(
        (peak > CLEAR_PEAK * outline.lowest)
        & (found.end - found.start > np.maximum(found.tau, TAPER_BINS))
        & (outline.last - found.onset > SHORTEST_USABLE * found.tau)
    )
