"""Warnings about what came out of a formula."""

from collections.abc import Iterator

from vrc.core import units
from vrc.core.notices import Note, Notice
from vrc.estimators.statistics import Statistics
from vrc.estimators.uncertainty.propagation import Uncertain
from vrc.estimators.uncertainty.summaries import summarise

from .sweeps import band_of, describe_band


def above_one(name: str, mean: float, u: float) -> Iterator[Notice]:
    """Warn if a radiation efficiency is clearly above 1."""
    if name.startswith("eta_rad") and mean > 1 + 2 * u:
        yield Notice(
            "efficiency-above-one",
            f"{name} averages {mean:.3f}, above 1. It is given as it was computed. Check the "
            "volume, the calibration and any reference, load or feed delay given.",
            quantity=name,
            mean=mean,
            u=u,
        )


def idle_smoothing(smooth: float | None, window: float) -> Iterator[Notice]:
    """Say so if the result is to be smoothed over less than the step between its rows."""
    if smooth and smooth < window / 2:
        yield Note(
            "smoothing-has-no-effect",
            f"Smoothing over {units.show(smooth, 'Hz')} changes nothing, as each row is a mean "
            f"over {units.show(window, 'Hz')}. For more detail, give a narrower `window=...`.",
            smooth_hz=smooth,
            window_hz=window,
        )


def lost_in_noise(s: Statistics, contrast: Uncertain) -> Iterator[Notice]:
    """Warn where the effect of the loads is not clearly larger than its own uncertainty."""
    f = s.windows.frequency
    if (lost := contrast.value < 2 * summarise(s.windows, contrast).u).any():
        yield Notice(
            "contrast-in-noise",
            f"The load contrast is lost in the noise {describe_band(f, lost)}: it is less than "
            "twice its uncertainty. Where it is negative no efficiency is given, so the mean of "
            "the rest reads high. Widen the window, add positions or antennas, or lower the "
            "analyser's noise.",
            band_hz=band_of(f, lost),
        )
