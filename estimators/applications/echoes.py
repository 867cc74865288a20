"""The direct echo in a difference of two reflections, and the diffuse field around it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from vrc.core import curves, units
from vrc.core.campaign import Campaign
from vrc.core.errors import VrcError
from vrc.core.notices import Note, Notice
from vrc.core.record import ErrorSource
from vrc.core.result import Result
from vrc.core.types import Complexes, Floats
from vrc.estimators.options import SHARED
from vrc.estimators.uncertainty.summaries import BINS_PER_VALUE
from vrc.physics import C0

from .common import DB, number_between, of_independent_mean, plain_record

FEWEST_POINTS = 32
DEFAULT_RELATIVE_WINDOW = 0.25
LOST_BELOW_DB = 13.0
"""An echo that is less far above the diffuse field looks the same as a peak of that field."""
WANTED_INTERVAL_DB = 0.5

_NEAREST_M, _FARTHEST_M = 0.1, 30.0
_LARGEST_GAIN_DBI = 60
_ROUNDED_STEP = 0.05
"""By this share of a step, rounding may move a frequency of a linear sweep."""
_PADDING = 64
"""The delay is searched in steps of 1/bandwidth over this."""
_BESIDE = np.array([np.arange(-8, -1), np.arange(2, 9)])
"""The delays, in steps of 1/bandwidth from the echo, at which the diffuse field is measured."""
_RMS_BANDWIDTH = 0.2
"""A sine taper gives the delay the scatter 1/(2π·0.2·bandwidth·√(2·SNR)), or slightly less."""


@dataclass(frozen=True, eq=False)
class Echoes:
    """√σ in metres as [angle, window], with what is known of its error."""

    frequency: Floats
    angles: Floats
    root: Floats
    relative_u: Floats
    clearance_db: Floats
    distance: Floats
    notices: tuple[Notice, ...]
    settings: dict[str, Any]


def find_echoes(
    campaign: Campaign,
    port: int,
    differences: Mapping[int, Complexes],
    gamma: Complexes,
    gain_dbi: "curves.Curve",
    distance: float | None,
    first_angle: float,
    target_step: float | None,
    window: float | str | None,
    feed_delay: float | str,
) -> Echoes:
    """Find the echo in each angle's difference, and apply the radar equation to it."""
    f = campaign.frequency
    parts, angles = _parts(f, window), _angles(list(differences), first_angle, target_step)
    gain = curves.sample(gain_dbi, f, "gain_dbi", "gain")
    if np.iscomplexobj(gain) or abs(gain).max() > _LARGEST_GAIN_DBI:
        raise VrcError("`gain_dbi=...` is a real number of decibels from -60 to 60, or a table.")
    feed = 2 * SHARED["feed_delay"].read("feed_delay", feed_delay)[0]
    # With this factor, the echo is √σ/R² times a pure delay.
    factor = (4 * np.pi) ** 1.5 * f / (C0 * 10 ** (gain / 10)) * np.exp(2j * np.pi * f * feed)
    scaled = np.array(list(differences.values())) * factor
    if not scaled.any():
        raise VrcError("The two mean reflections are identical. Give two different measurements.")
    if distance is not None:
        distance = number_between("distance", distance, _NEAREST_M, _FARTHEST_M, "m")
    delays = _delays(f, scaled, campaign.size, distance)
    fits = np.array([_regression(f[part], scaled[:, part], delays) for part in parts])
    amplitude, diffuse = fits[:, 0].T, fits[:, 1].T
    mismatch = np.array([np.mean(1 - abs(gamma[part]) ** 2) for part in parts])
    if (mismatch <= 0).any():
        raise VrcError(f"The mean of |S{port}{port}| is not below 1. Repeat the calibration.")
    noise = diffuse / (2 * amplitude**2)  # the relative variance of the amplitude
    found, notices = C0 * delays[:, None] / 2, []
    variance = noise
    if distance is None:
        of_delay = noise.mean(axis=1) / len(parts) / (2 * np.pi * _RMS_BANDWIDTH * np.ptp(f)) ** 2
        variance = noise + (4 * of_delay / delays**2)[:, None]
        text = (
            "The distance was taken from the delay of the echo, and any delay in the antennas "
            "adds to it. Give `feed_delay=...`, or the measured `distance=...`."
        )
        notices += [] if feed else [Note("distance-from-delay", text)]
    settings = {"distance": distance, "feed_delay": (feed / 2,), "ports": [port]}
    return Echoes(
        frequency=np.array([f[part].mean() for part in parts]),
        angles=angles,
        root=amplitude * (distance or found) ** 2 / mismatch,
        relative_u=np.sqrt(variance),
        clearance_db=DB * np.log(amplitude**2 / diffuse),
        distance=np.broadcast_to(found, amplitude.shape),
        notices=tuple(notices),
        settings=settings | {"window": float(np.ptp(f[parts[0]]))},
    )


def _parts(f: Floats, window: float | str | None) -> list[slice]:
    uneven = abs(f - np.linspace(f[0], f[-1], len(f))).max() > _ROUNDED_STEP * np.ptp(f) / len(f)
    if len(f) < FEWEST_POINTS or uneven:
        raise VrcError(f"An echo needs a linear sweep of {FEWEST_POINTS} or more points.")
    most = len(f) // FEWEST_POINTS
    if window is None:
        count = min(round(np.ptp(f) / (DEFAULT_RELATIVE_WINDOW * f.mean())), most)
    elif (count := round(np.ptp(f) / SHARED["window"].read("window", window))) > most:
        least = units.show(float(np.ptp(f)) / most, "Hz")
        raise VrcError(f"A window needs {FEWEST_POINTS} points. Make it {least} or wider.")
    edges = np.linspace(0, len(f), max(count, 1) + 1).round().astype(int)
    return [slice(*pair) for pair in pairwise(edges)]


def _angles(positions: list[int], first_angle: float, target_step: float | None) -> Floats:
    if target_step is None and len(positions) > 1:
        raise VrcError(
            f"The target has {len(positions)} positions. Give the degrees between them, as in "
            "`target_step=5`."
        )
    step = number_between("target_step", target_step or 0, -360, 360, "degrees")
    first = number_between("first_angle", first_angle, -360, 360, "degrees")
    return np.asarray(first + step * np.array(positions, float))


def _delays(
    f: Floats, scaled: Complexes, size: Sequence[float] | None, distance: float | None
) -> Floats:
    """The echo's delay at each angle: the largest peak near that of all angles together.

    An unknown line can make an echo later than its distance says, but nothing makes it earlier.
    """
    step = np.ptp(f) / (len(f) - 1)
    t = np.arange(_PADDING * len(f)) / (_PADDING * len(f) * step)
    farthest = np.linalg.norm(size) if size else _FARTHEST_M
    earliest = max(2 * (distance or 0) / C0 - t[_PADDING], 2 * _NEAREST_M / C0)
    inside = np.flatnonzero((t >= earliest) & (t <= earliest + 4 * farthest / C0))
    if not len(inside):
        raise VrcError("The frequency step is too coarse for an echo. Sweep with more points.")
    taper = _taper(len(f))
    profiles = np.array([abs(np.fft.ifft(each * taper, len(t))[inside]) ** 2 for each in scaled])
    near = abs(inside - inside[profiles.sum(axis=0).argmax()]) <= _PADDING
    return np.asarray(t[inside][near][profiles[:, near].argmax(axis=1)])


def _regression(f: Floats, scaled: Complexes, delays: Floats) -> tuple[Floats, Floats]:
    """The echo's amplitude at each angle, and the power that the diffuse field adds to that.

    That field may begin close to the echo, so it is taken from the side on which it is stronger.
    """
    taper, steady = _taper(len(f)), scaled * np.exp(2j * np.pi * delays[:, None] * f)
    amplitude = steady @ taper / taper.sum()
    diffuse = np.fft.ifft((steady - amplitude[:, None]) * taper)[:, _BESIDE] / taper.mean()
    freedom = 2 * _BESIDE.size / BINS_PER_VALUE
    return abs(amplitude), (abs(diffuse) ** 2).mean(axis=2).max(axis=1) * freedom / (freedom - 2)


def _taper(points: int) -> Floats:
    return np.asarray(np.sin(np.pi * (np.arange(points) + 0.5) / points))


def echo_result(
    method: str,
    echoes: Echoes,
    found: dict[str, tuple[Floats, Floats]],
    u_db: Floats,
    notices: Sequence[Notice] = (),
    **settings: Any,
) -> Result:
    """One row for each window and angle. The angle changes fastest."""
    angle, frequency = np.meshgrid(echoes.angles, echoes.frequency, indexing="ij")
    values = {
        **({"target_angle_deg": angle} if len(echoes.angles) > 1 else {}),
        **{name: value for name, (value, _) in found.items()},
        "distance_m": echoes.distance,
        "echo_to_diffuse_db": echoes.clearance_db,
    }
    trusted = echoes.clearance_db >= LOST_BELOW_DB
    in_band = trusted if trusted.any() else ~trusted
    # The angles share much of their diffuse field, so only a mean over windows gains certainty.
    band = {k: of_independent_mean(u[in_band]) * len(angle) ** 0.5 for k, (_, u) in found.items()}
    result = Result(
        method,
        frequency.T.ravel(),
        {name: value.T.ravel() for name, value in values.items()},
        {name: u.T.ravel() for name, (_, u) in found.items()},
        band,
        echoes.settings | settings,
        (*notices, *echoes.notices, *_weak_echoes(echoes, u_db)),
        trusted.T.ravel(),
    )
    return plain_record(result, ErrorSource("diffuse field", "A", "own"))


def _weak_echoes(echoes: Echoes, u_db: Floats) -> Iterator[Notice]:
    remedy = "Move the target nearer, use an antenna with more gain, widen the band, or stir more."
    lost = ~(echoes.clearance_db >= LOST_BELOW_DB)
    if lost.any():
        yield Notice(
            "echo-lost",
            f"The echo is lost in the diffuse field in {lost.sum()} of {lost.size} rows: it is "
            f"less than {LOST_BELOW_DB:g} dB above it. These rows are marked as not trusted, and "
            f"can be wrong by many decibels. {remedy}",
            rows=lost.sum(),
            angles_deg=echoes.angles[lost.any(axis=1)],
        )
    if (weak := ~lost & (1.96 * u_db > WANTED_INTERVAL_DB)).any():
        yield Notice(
            "echo-weak",
            f"The echo is weak in {weak.sum()} of {weak.size} rows: the 95 % interval is wider "
            f"than ±{WANTED_INTERVAL_DB} dB, up to ±{1.96 * u_db[weak].max():.1f} dB. {remedy}",
            rows=weak.sum(),
            interval_db=1.96 * u_db[weak].max(),
        )
