"""Running sums of the trials, whose size does not depend on their number."""

import re
from dataclasses import dataclass, field

import numpy as np

from vrc.core.notices import Notice, as_notice
from vrc.core.result import COVERAGE_FACTOR, in_mean
from vrc.core.types import Floats

from .compare import Errors
from .trial import TrialJob, TrialOutcome

MAX_KINDS = 20
"""How many kinds of failure, and of warnings without a code, are counted separately."""

MAX_TEXT = 1000
"""The characters that are kept of a message."""

_UNCODED = as_notice("").code
_NUMBER = re.compile(r"(?<![\w.])[-+]?\d[\d.,e+-]*")

Kinds = dict[str, tuple[Notice, int, int]]
"""For each kind of message: its first text, the first trial that gave it, and how many did."""

# What a trial adds to a cell. A cell is one frequency, or all windows pooled, or the band mean.
_N, _SUM, _SQUARES, _CLAIMS, _HITS, _U, _TRUTH, _MISSING, _TRIALS = range(9)
POOLED, BAND = -2, -1


@dataclass(eq=False)
class ErrorSums:
    """One quantity's Σx and Σxxᵀ over trials, for each cell's vector x.

    Every figure is a ratio of sums, so Σxxᵀ gives its Monte-Carlo error by the delta method.
    This holds for any correlation between the windows of one trial.

    Attributes:
        frequency: The windows of the first trial. Later trials add to the nearest of these.
        shift: Subtracted from each error, so that a large bias does not hide the scatter in
            rounding errors.
    """

    frequency: Floats
    shift: Floats
    first: Floats
    second: Floats

    @classmethod
    def like(cls, errors: Errors) -> "ErrorSums":
        cells, known = len(errors.frequency) + 2, errors.error[np.isfinite(errors.error)]
        shift = np.array(known.mean() if len(known) else 0.0)
        return cls(errors.frequency, shift, np.zeros((cells, 9)), np.zeros((cells, 5, 5)))

    def add(self, errors: Errors) -> None:
        good = np.isfinite(errors.error)
        if errors.trusted is not None:
            good = in_mean(errors.error, errors.trusted)
        error, truth = (
            v[good].mean() if good.any() else np.nan for v in (errors.error, errors.truth)
        )
        x = self._vectors(
            np.append(errors.error, error),
            np.append(errors.u, errors.band_u),
            np.append(errors.truth, truth),
        )
        # Interpolating between windows would reduce their scatter.
        nearest = np.searchsorted(
            (errors.frequency[1:] + errors.frequency[:-1]) / 2, self.frequency
        )
        x = np.vstack([x[nearest], x[:-1].sum(axis=0), x[-1]])
        x[:, _TRIALS] = x[:, _N] > 0
        x[BAND, _MISSING] = x[POOLED, _MISSING]
        self.first += x
        self.second += x[:, :5, None] * x[:, None, :5]

    def figures(self) -> dict[str, Floats]:
        """Each figure in each cell."""
        n, total, squares, claims, hits, u, truth, missing, trials = self.first.T
        zero, bessel = np.zeros(len(n)), trials / np.where(trials > 1, trials - 1, np.nan)

        def error(*gradient: Floats) -> Floats:
            g = np.stack(gradient, axis=1)
            variance: Floats = np.einsum("ci,cij,cj->c", g, self.second, g) * bessel
            return np.sqrt(np.maximum(variance, 0))

        def about(centre: Floats) -> tuple[Floats, Floats]:
            """The root mean square about a centre, and its error."""
            rms = np.sqrt(np.maximum((squares - 2 * centre * total) / n + centre**2, 0))
            spread = error(centre**2 - rms**2, -2 * centre, zero + 1, zero, zero) / n
            return rms, spread / np.maximum(2 * rms, 1e-300)

        with np.errstate(all="ignore"):
            mean, coverage = total / n, hits / claims
            bias_u = error(-mean, zero + 1, zero, zero, zero) / n
            (std, std_u), (rmse, rmse_u) = about(mean), about(zero - self.shift)
            coverage_u = error(zero, zero, zero, -coverage, zero + 1) / claims
            std = np.hypot(std, bias_u)  # for one value a trial, this is Bessel's correction
            # The error of the mean is of second order, but with two trials it is the only term.
            std_u = np.hypot(std_u, bias_u**2 * np.sqrt(bessel / 2) / np.maximum(std, 1e-300))
            return {
                "bias": mean + self.shift,
                "std": std,
                "rmse": rmse,
                "coverage": coverage,
                "bias_u": bias_u,
                "std_u": std_u,
                "rmse_u": rmse_u,
                # A coverage of exactly 0 or 1 is still uncertain.
                "coverage_u": np.where(coverage_u == 0, 1 / (trials + 2), coverage_u),
                "truth": truth / n,
                "claimed": u / claims,
                "trials": trials.astype(int),
                "nan_windows": missing.astype(int),
            }

    def _vectors(self, error: Floats, u: Floats, truth: Floats) -> Floats:
        good = np.isfinite(error)
        claims, e = good & np.isfinite(u), np.where(good, error - self.shift, 0)
        hits = claims & (abs(error) <= COVERAGE_FACTOR * u)
        kept = np.where(claims, u, 0), np.where(good, truth, 0)
        return np.stack([good, e, e**2, claims, hits, *kept, ~good, good], axis=1)


@dataclass(eq=False)
class Tally:
    """One estimator at one point of the grid. Trials are added in the order of their numbers."""

    done: int = 0
    sums: dict[str, ErrorSums] = field(default_factory=dict)
    failures: Kinds = field(default_factory=dict)
    warnings: Kinds = field(default_factory=dict)
    busy: bool = False

    def add(self, outcome: TrialOutcome) -> None:
        self.busy = True
        messages = list(outcome.warnings)
        for name, errors in outcome.errors.items():
            if name not in self.sums:
                self.sums[name] = ErrorSums.like(errors)
            self.sums[name].add(errors)
            if not np.array_equal(errors.frequency, self.sums[name].frequency):
                messages.append(_OTHER_WINDOWS)
        self._count(self.warnings, messages)
        self._count(self.failures, [] if outcome.failure is None else [as_notice(outcome.failure)])
        self.done, self.busy = self.done + 1, False

    def _count(self, kinds: Kinds, messages: list[Notice]) -> None:
        """Count each kind once. A message without a code is known by its words, less numbers."""
        by_kind: dict[str, list[Notice]] = {}
        for message in messages:
            kind = message.code
            if kind == _UNCODED:
                kind = f"{_UNCODED}: {_NUMBER.sub('#', message[:MAX_TEXT])}"
                uncoded = {k for k in (*kinds, *by_kind) if k.startswith(f"{_UNCODED}: ")}
                if kind not in uncoded and len(uncoded) >= MAX_KINDS:
                    kind, message = _UNCODED, as_notice("Other causes.")
            by_kind.setdefault(kind, []).append(message)
        for kind, alike in by_kind.items():
            # One trial may give a code several times, for example once for each port.
            joined = alike[0].reworded(" ".join(dict.fromkeys(alike))[:MAX_TEXT])
            text, first, count = kinds.get(kind, (joined, self.done, 0))
            kinds[kind] = text, first, count + 1


def empty_tallies(jobs: list[TrialJob]) -> list[list[Tally]]:
    """For each job, one tally for each estimator."""
    return [[Tally() for _ in job.estimators] for job in jobs]


_OTHER_WINDOWS = Notice(
    "trial-frequencies-differ",
    "The frequencies differ from those of the first trial, so the figures by frequency use the "
    "nearest window. Give `window=...` to make them the same.",
)
