"""The drift between the sweeps of one stirrer angle, where one load is swept twice.

The two sweeps of that load differ by noise, and by the drift Δ = (a + b·f)·S + c·f·∂S/∂f. The first
term is the analyser's gain and phase. The second is the room's expansion, which moves the response
in frequency. a, b and c are fitted at each angle, so Δ holds almost no noise.

A sweep that was taken at the share λ of the time between the two loses λΔ, or the nearer of 0 and Δ
if it lies outside. Between them, this removes a steady drift whole. Of a random walk it leaves the
power λ(1 − λ)|Δ|², which is counted as noise. The mean of the fits is taken as steady, and their
scatter as the walk. Nothing is changed unless the fits find more than noise would give.
"""

from dataclasses import dataclass, replace

import numpy as np

from vrc.compute.lengths import next_fast_length
from vrc.core.campaign import Campaign, chunk_length
from vrc.core.types import Complexes, Floats, Ints
from vrc.estimators.profiles.averaging import squares
from vrc.estimators.profiles.streaming import Entry

TERMS = 3
TRIED, CLEAR = 8, 5
"""The fits of so many angles must explain so many times the power that they would in white noise.
Trace noise, which goes as |S|, gives twice that power."""
MARGIN = 64
"""A sweep is continued by so many points before its derivative is taken by FFT. The jump between
its two ends would otherwise ring through the band."""


@dataclass(frozen=True, eq=False)
class LoadDrift:
    """The drift that a repeated load shows. A group is the sweeps of one angle and position.

    Attributes:
        pair: The two channels of that load.
        when: λ, as [group, channel].
        earliest: The first delay of the chamber's response, as a share of the periodic delay axis.
        fits: a, b and c, as [group, term].
    """

    grid: Floats
    pair: tuple[int, int]
    when: Floats
    earliest: float
    fits: Complexes

    @classmethod
    def of(
        cls,
        campaign: Campaign,
        ways: tuple[Entry, ...],
        table: Ints,
        repeats: list[tuple[int, int]],
        earliest: float,
    ) -> "LoadDrift | None":
        """From the repeat that spans the longest time. `table` is the sweeps [group, channel]."""
        clock = np.asarray(campaign.log.get("time_s", [np.nan]), float)
        times = clock[table] if (np.diff(clock) != 0).all() and np.isfinite(clock).all() else table
        a, b = max(repeats, key=lambda pair: abs(times[:, pair[1]] - times[:, pair[0]]).mean())
        when = np.nan_to_num((times - times[:, [a]]) / (times[:, [b]] - times[:, [a]]))
        self = cls(campaign.frequency, (a, b), when, earliest, np.zeros((0, TERMS), complex))
        step = max(1, chunk_length(len(self.grid), campaign.ports) // (2 * TERMS))

        def fitted(groups: Ints) -> tuple[Complexes, Floats]:
            parts = []
            for k in range(0, len(groups), step):
                s = campaign.read(groups[k : k + step][:, [a, b]].ravel())
                x = np.mean([s[..., i - 1, j - 1] for i, j in ways], axis=0)
                parts.append(self._fit(x[::2], x[1::2]))
            return np.concatenate([fit for fit, _ in parts]), np.sum([p for _, p in parts], axis=0)

        _, (explained, whole) = fitted(table[:: -(-len(table) // TRIED)])
        if not explained > CLEAR * TERMS / len(self.grid) * whole:
            return None
        return replace(self, fits=fitted(table)[0])

    def in_sweeps(self, x: Complexes, groups: slice) -> Complexes:
        """The drift in the sweeps x[group, channel, frequency] of some groups."""
        shapes = self._shapes(x[:, self.pair[0]], x[:, self.pair[1]])
        change = np.einsum("gk,gkf->gf", self.fits[groups], shapes)
        return np.asarray(self.when[groups, :, None].clip(0, 1) * change[:, None], x.dtype)

    def left(self, channels: list[int], weights: Complexes, f: Floats, delay: Floats) -> Floats:
        """The power that stays in Σ w·S, as a share [frequency, delay] of that of S.

        The `weights` [channel, frequency] add up to 0. A delay is a share of the periodic axis.
        """
        when = self.when[:, channels]
        taken = when.clip(0, 1)
        # A random walk has the covariance (|s| + |t| − |s − t|)/2 between the times s and t.
        with_end = (abs(when) + 1 - abs(when - 1)) / 2
        walk = -abs(when[:, :, None] - when[:, None]) / 2  # the rest cancels, as Σ w = 0
        walk += taken[:, :, None] * (taken - 2 * with_end)[:, None]
        steady = (when - taken)[:, :, None] * (when - taken)[:, None]
        mean, scatter = self.fits.mean(axis=0), np.cov(self.fits.T, bias=True)
        f = f[:, None] / self.grid.mean()
        shapes = np.array(np.broadcast_arrays(1.0, f - 1, f * delay))
        found = np.zeros(shapes.shape[1:])
        for kernel, moments in ((walk, scatter), (steady, np.outer(mean, mean.conj()))):
            gain = np.einsum("lf,lm,mf->f", weights, kernel.mean(axis=0), weights.conj()).real
            found += gain[:, None] * np.einsum("kft,kl,lft->ft", shapes, moments.real, shapes)
        return found

    def _fit(self, first: Complexes, second: Complexes) -> tuple[Complexes, Floats]:
        """The fits [group, term], and the power that they explain beside the whole power."""
        shapes, change = self._shapes(first, second), np.nan_to_num(second - first)
        seen = shapes.conj() @ change[..., None]
        fits = np.linalg.pinv(shapes.conj() @ shapes.swapaxes(1, 2), hermitian=True) @ seen
        return fits[..., 0], np.array([np.vdot(fits, seen).real, squares(change).sum()])

    def _shapes(self, first: Complexes, second: Complexes) -> Complexes:
        return drift_shapes((first + second) / 2, self.grid, self.earliest)


def drift_shapes(s: Complexes, grid: Floats, earliest: float) -> Complexes:
    """S, (f − 1)·S and f·∂S/∂f as [group, term, frequency], with f in units of its mean."""
    s, f = np.nan_to_num(s), grid / grid.mean()
    margin = min(MARGIN, len(f) - 1)
    fade = np.cos(np.pi / 2 * np.arange(1, margin + 1) / (margin + 1)) ** 2

    def beyond(inward: Complexes) -> Complexes:
        """The conjugate mirror image joins the end smoothly, and has the same delay profile."""
        return np.asarray(
            np.exp(2j * np.angle(inward[:, :1])) * inward[:, 1 : margin + 1].conj() * fade
        )

    longer = np.hstack([beyond(s)[:, ::-1], s, beyond(s[:, ::-1])])
    count = next_fast_length(longer.shape[1])
    delay = (np.arange(count) / count - earliest) % 1 + earliest
    slope = np.fft.fft(delay * np.fft.ifft(longer, count))[:, margin : margin + len(f)]
    return np.stack([s, (f - 1) * s, f * slope], axis=1)
