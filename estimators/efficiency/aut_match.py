"""The reflection Γ of an unconnected antenna, from sweeps on three or more loads."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple, Unpack

import numpy as np

from vrc.compute.lengths import next_fast_length
from vrc.core import curves
from vrc.core.campaign import Campaign
from vrc.core.errors import VrcError
from vrc.core.notices import Notice
from vrc.core.result import Result
from vrc.core.types import Array, Complexes, Floats
from vrc.estimators.conclude import Quantities, conclude, estimator, pick_ports, redoing
from vrc.estimators.corrections import Correction
from vrc.estimators.corrections.load_resonance import even_weights
from vrc.estimators.corrections.noise import lowest_level
from vrc.estimators.options import Analysis, Options
from vrc.estimators.profiles.averaging import (
    phase_following_mean,
    running_mean,
    squares,
    turns_per_point,
)
from vrc.estimators.profiles.prepared import Prepared
from vrc.estimators.profiles.windows import Windows
from vrc.estimators.quality.sweeps import band_of, describe_band
from vrc.estimators.statistics import Statistics
from vrc.estimators.uncertainty.clock import hours, walk_in_sums
from vrc.estimators.uncertainty.propagation import Uncertain, finite_median

from .loads import Loads, count_auts, load_reflections, passive, seen_from_chamber
from .switching import SwitchedSweeps, Switching, stood_still
from .three_loads import Triple, best_triples, bias_of_several, drift_seen

LARGEST_GIVEN = 0.999
"""The largest |Γ| that a user may give."""
LARGEST_ERROR = 0.04
"""Γ is given where its error from noise is below this times 1 − |Γ|². The relative error that it
causes in an efficiency is then at most about twice as large."""
LARGEST_BIAS = 0.005
"""A larger bias of Γ over 1 − |Γ|² gets a warning. It can move an efficiency by 1 %."""
CLEARLY_ABOVE = 3
"""If |Γ| is above 1 by so many times that error, the values of the loads must be wrong."""
PARABOLA_GAIN = 9 / 4
"""The variance of a fitted parabola's middle, over that of the mean of the same points."""


@estimator
def aut_reflection(
    campaign: Campaign,
    *,
    loads: Loads | None = None,
    ports: Sequence[int] | None = None,
    **options: Unpack[Options],
) -> Result:
    """The reflection coefficient Γ of an unconnected antenna, from three or more loads.

    The sweeps S_a, S_b and S_c of S21 on the loads Γ_a, Γ_b and Γ_c give the reflection x of the
    antenna in the chamber, at each stirrer angle and frequency:

        (S_a − S_b)(Γ_c − Γ_b)(1 − xΓ_a) = (S_c − S_b)(Γ_a − Γ_b)(1 − xΓ_c).

    Γ is the mean of x. The stirrer must stand still while the loads are switched. With
    `corrections=False`, Γ is the least-squares x, which is wrong for a mismatched antenna.

    Args:
        campaign: Sweeps of a transmission, on three or more loads at each stirrer angle.

    Returns:
        A `Result` with the real part `gamma_aut_re` and the imaginary part `gamma_aut_im` of Γ.
        They are NaN, with a warning, where noise hides Γ or the sweeps give |Γ| ≥ 1.

    Examples:
        >>> loads = {"open": 0.95, "short": -0.95, "match": 0.02}
        >>> aut = {"efficiency": 0.6, "reflection": 0.5}
        >>> changes = {"plan.positions": 1, "auts": aut, "loads": loads}
        >>> campaign = vrc.simulate(vrc.sim.Scenario.load("quick").replace(changes))
        >>> round(vrc.estimators.aut_reflection(campaign).mean("gamma_aut_re")[0], 1)
        0.5
    """
    gamma_L = load_reflections(campaign, loads, 3)
    s = Statistics.of(campaign, Analysis.of(options), pick_ports(campaign, ports, 2))
    found = partial(reflection_of, s.source, loads=gamma_L, given=None)

    def formula(s: Statistics) -> Quantities:
        gamma = np.interp(s.windows.frequency, campaign.frequency, found(s))
        return {"gamma_aut_re": Uncertain(gamma.real), "gamma_aut_im": Uncertain(gamma.imag)}

    warnings = reflection_warnings(s.source, s, gamma_L, None, count_auts(campaign, None))
    redo = redoing(formula, s)
    return conclude("aut-reflection", formula(s), [s], warnings, redo=redo, loads=list(gamma_L))


def reflection_of(
    campaign: Prepared, s: Statistics, loads: dict[str, Complexes], given: "curves.Curve | None"
) -> Complexes:
    """Γ at each frequency: as given, or else from the loads. It is NaN where they give none."""
    if given is not None:
        return passive(given, campaign, "AUT reflection", LARGEST_GIVEN)
    if len(loads) < 3:
        raise VrcError(
            "The reflection of the antenna under test is not known. Give it as "
            "`aut_reflection=...`, a one-port file or a number (0 for a matched antenna), or "
            "sweep a third load, from which it can be found."
        )
    return _found(campaign, s, loads).gamma


def pull_of_drift(campaign: Prepared, s: Statistics, loads: dict[str, Complexes]) -> Complexes:
    """The bias of the Γ that the loads give, from a random walk that changes S21 by 1 in an hour.

    The change between two loads is noise in v, which is strong beside a v that has faded.
    """
    return _found(campaign, s, loads).pull


class _Found(NamedTuple):
    gamma: Complexes
    pull: Complexes
    noise: Floats


def _found(campaign: Prepared, s: Statistics, loads: dict[str, Complexes]) -> _Found:
    values = np.array(list(loads.values())).tobytes()
    key = "found", s.entries, s.windows.key, s.label, s.analysis, values
    return campaign.keep(key, lambda: _from_loads(campaign, s, loads))


def _from_loads(campaign: Prepared, s: Statistics, loads: dict[str, Complexes]) -> _Found:
    gamma_L, sweeps = seen_from_chamber(loads, np.zeros(1, complex)), SwitchedSweeps.of(campaign, s)
    switching = Switching.of(sweeps, s, gamma_L)
    if switching.unrelated and not stood_still(campaign):
        raise VrcError(
            "The loads were swept on separate turns, and the stirrer did not repeat its angles, so "
            "the sweeps do not give the reflection of the antenna. Give `aut_reflection=...`."
        )
    triples = best_triples(sweeps, gamma_L)
    noise = _noise(sweeps, s.windows, switching, triples[0])
    even, less_noise = map(s.analysis.applies, (Correction.LOAD_RESONANCE, Correction.NOISE))
    found, error, pull = campaign.keep(
        (
            "reflection",
            s.windows.key,
            sweeps.ways,
            gamma_L.tobytes(),
            noise.tobytes(),
            even,
            less_noise,
        ),
        lambda: _mean_of_x(sweeps, s.windows, triples, noise, even, less_noise),
    )
    if (size := finite_median(abs(found) - CLEARLY_ABOVE * error)) > 1:
        raise VrcError(
            f"The loads give the antenna a reflection of {size:.2f} or more, above 1. Check that "
            "each load has its own value, with the phase that its cable gives it, and that the "
            "stirrer stood still while the loads were switched. Or give `aut_reflection=...`."
        )
    known = error < LARGEST_ERROR * (1 - squares(found))
    return _Found(np.where(known, found, complex(np.nan, np.nan)), pull, noise)


def reflection_warnings(
    campaign: Prepared,
    s: Statistics,
    loads: dict[str, Complexes],
    given: "curves.Curve | None",
    auts: int,
) -> Iterator[Notice]:
    """What is doubtful about a Γ that came from the loads."""
    if given is not None:
        return
    gamma, pull, noise = _found(campaign, s, loads)
    yield from _unknown_reflection(s, gamma)
    sweeps = SwitchedSweeps.of(campaign, s)
    triples = best_triples(sweeps, np.array(list(loads.values())))

    def biased(bias: Complexes, cause: str, remedy: str = "") -> Iterator[Notice]:
        """The cause counts if it matters in most of the band."""
        bias = phase_following_mean(bias, s.windows.length)
        if (size := finite_median(abs(bias) / (1 - squares(gamma)))) > LARGEST_BIAS:
            yield Notice(
                "aut-reflection-from-separate-turns",
                f"The reflection of the antenna was found from the loads, but {cause}. This shifts "
                f"it by about {finite_median(abs(bias)):.3f}, which can change an efficiency by up "
                f"to {2 * size:.0%}. Give `aut_reflection=...`{remedy}.",
            )

    if not stood_still(campaign):
        yield Notice(
            "aut-reflection-from-separate-turns",
            "The reflection of the antenna was found from loads on separate turns. Drift and any "
            "slip of the stirrer between the turns bias it. Give `aut_reflection=...`, or switch "
            "the loads at each angle.",
        )
    elif not sweeps.repeats:
        yield from biased(
            pull * drift_seen(sweeps, s, triples[0], gamma),
            "the analyser or the room drifted between them",
            ", or sweep the first load again after the others at each angle",
        )
    if auts > 1:
        yield from biased(
            bias_of_several(sweeps, s, triples, gamma, noise, auts),
            f"the formula holds for one antenna, and {auts} were switched together",
            ", for example from a campaign with one antenna",
        )


def _unknown_reflection(s: Statistics, gamma: Complexes) -> Iterator[Notice]:
    """Warn where the loads did not give Γ."""
    windows, swept = s.windows, s.profiles[s.main_entry].moments.mean
    if (lost := np.isnan(windows.mean(gamma)) & np.isfinite(windows.mean(swept))).any():
        yield Notice(
            "aut-reflection-not-found",
            f"The loads do not give the reflection of the antenna "
            f"{describe_band(windows.frequency, lost)}, so no value is given there. The antenna "
            "is so badly matched that the loads change the sweeps by less than the noise, or the "
            "values of the loads are wrong. Lower the noise, or give `aut_reflection=...`.",
            band_hz=band_of(windows.frequency, lost),
        )


def _noise(sweeps: SwitchedSweeps, windows: Windows, switching: Switching, best: Triple) -> Floats:
    """The noise of one sweep, at each frequency.

    v is far weaker than the difference of two sweeps. So a floor that the difference only seems to
    have could exceed it, and the lowest level of v's own profile is taken as a limit.
    """
    noise = running_mean(np.nan_to_num(switching.noise), windows.length)
    if switching.noise_measured:
        return np.asarray(noise)
    v = best.combine(next(sweeps.chunks()), best.for_v / np.sqrt(squares(best.for_v).sum(axis=0)))
    profile = windows.pooled(windows.profile(v).mean(axis=0))
    limit = np.interp(windows.grid, windows.centres, lowest_level(profile) * windows.length)
    return np.asarray(np.fmin(noise, limit))


def _mean_of_x(
    sweeps: SwitchedSweeps,
    windows: Windows,
    triples: list[Triple],
    noise: Floats,
    even: bool,
    less_noise: bool,
) -> tuple[Complexes, Floats, Complexes]:
    """The weighted mean of x over sweeps and nearby frequencies, its error, and `pull_of_drift`.

    The weights are `even`, or those of least squares. `less_noise` subtracts the bias from noise.
    """
    top, bottom = np.zeros(len(noise), complex), np.zeros(len(noise))
    gains, responses = np.zeros((2, len(triples), len(noise)))
    for x in sweeps.chunks():
        for triple, gain, responded in zip(triples, gains, responses, strict=True):
            u, v = triple.combine(x, triple.for_u), triple.combine(x, triple.for_v)
            v_noise, power = noise * squares(triple.for_v).sum(axis=0), squares(v)
            level = np.nan_to_num(power.mean(axis=0))
            level = running_mean(level, windows.length)
            weights = even_weights(power, v_noise, level) if even else (1 / level, 1 / level)
            scale, response = (np.broadcast_to(triple.spread * w, power.shape) for w in weights)
            shared_noise = noise * (triple.for_u * triple.for_v.conj()).sum(axis=0)
            top += (u * v.conj() * scale - less_noise * shared_noise * response).sum(axis=0)
            bottom += (power * scale - less_noise * v_noise * response).sum(axis=0)
            gain += (power * scale**2).sum(axis=0)
            responded += response.sum(axis=0)
    gamma, weight = _smoothed_ratio(top, bottom, windows.length)
    residuals = [squares(each.for_r(gamma)).sum(axis=0) for each in triples]
    variance = noise * np.nan_to_num(gains * residuals).sum(axis=0)
    variance = running_mean(variance, windows.length)
    pull, times = 0 * gamma, hours(sweeps.campaign)[sweeps.table]
    for each, responded in zip(triples, responses, strict=True):
        in_v = walk_in_sums(times[:, each.channels], each.for_r(gamma), each.for_v)
        pull += in_v * running_mean(np.nan_to_num(responded), windows.length) / weight
    return gamma, np.sqrt(abs(variance) * PARABOLA_GAIN / (2 * windows.length)) / weight, pull


def _smoothed_ratio(top: Complexes, bottom: Floats, half: int) -> tuple[Complexes, Floats]:
    """top/bottom and bottom, smoothed by parabolas over 2·half + 1 points that follow the phase.

    A plain mean would cut across the curve of Γ, by more than 1 − |Γ| for a mismatched antenna.
    """
    good = np.isfinite(top) & np.isfinite(bottom)
    top, bottom = np.where(good, top, 0), np.where(good, bottom, 0)
    rotation = np.exp(2j * np.pi * turns_per_point(top) * np.arange(len(top)))
    half = min(half, (len(top) - 1) // 2)
    top, bottom = _parabolas(top / rotation, half), _parabolas(bottom, half)
    return np.where(good & (bottom > 0), top / bottom * rotation, np.nan), bottom


def _parabolas(curve: Array, half: int) -> Array:
    """The value at each point of the parabola fitted about it, or of the nearest whole one."""
    basis = np.linalg.qr(np.vander(np.linspace(-1, 1, 2 * half + 1), 3))[0]
    size = next_fast_length(len(curve) + 2 * half)
    spectrum = np.fft.fft(curve, size) * np.fft.fft(basis @ basis[half], size)
    smooth = np.fft.ifft(spectrum)[half : half + len(curve)]
    smooth[:half] = basis[:half] @ (basis.T @ curve[: len(basis)])
    smooth[-half:] = basis[-half:] @ (basis.T @ curve[-len(basis) :])
    return np.asarray(smooth if np.iscomplexobj(curve) else smooth.real)
