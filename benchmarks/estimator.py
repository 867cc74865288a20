"""Two-antenna efficiency with its uncertainty, from the `esycom` campaign file."""

import tempfile
from pathlib import Path

import h5py
import numpy as np
from scipy import fft, signal

import vrc
from vrc.compute import threads

from .harness import Row, timed

WORK = "Two-antenna with uncertainty, `esycom`, from its file"


def read(path):
    with h5py.File(path) as file:
        return file["frequency_hz"][()], file["s"][()], file.attrs["volume_m3"]


def window_by_window(path, positions=12, window=100e6):
    """The usual script: a fit in each sliding window, and a jackknife over the positions."""
    f, s, volume = read(path)
    points = round(window / (f[1] - f[0]))
    taper = signal.windows.hann(points).astype(np.float32)
    t = np.arange(points) / window
    fitted = (t > 0.4e-6) & (t < 2.9e-6)
    # Row 0 is the mean over all positions, and each other row leaves one position out.
    means = np.vstack(
        [np.full(positions, 1 / positions), (1 - np.eye(positions)) / (positions - 1)]
    )
    rows = []
    for first in range(0, len(f) - points + 1, points // 4):
        part, centre = s[:, first : first + points], f[first + points // 2]
        P, m = {}, {}
        for i, j in ((0, 0), (1, 1), (1, 0)):
            mean = part[:, :, i, j].mean(axis=0)
            stirred = part[:, :, i, j] - mean
            P[i, j] = means @ (abs(stirred) ** 2).reshape(positions, -1).mean(axis=1)
            m[i, j] = 1 - np.mean(abs(mean) ** 2)
        delays = fft.ifft(stirred * taper, workers=threads.count())[:, fitted]
        profiles = means @ (abs(delays) ** 2).reshape(positions, -1, fitted.sum()).mean(axis=1)
        tau = -1 / np.polyfit(t[fitted], np.log(profiles.T), 1)[0]
        backscatter = np.sqrt(P[0, 0] * P[1, 1]) / P[1, 0]
        t_H = 8 * np.pi * volume * centre**2 / 299792458**3
        eta = np.array([np.sqrt(P[i, i] * t_H / (backscatter * tau)) / m[i, i] for i in (0, 1)])
        rows.append([centre, *eta[:, 0], *(eta[:, 1:].std(axis=1) * np.sqrt(positions - 1))])
    return np.array(rows).T


def run() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "esycom.h5"
        vrc.simulate("esycom", path)

        def ours():
            return vrc.estimators.two_antenna(vrc.load(path), corrections=False)

        ours()
        seconds, result = timed(ours, 5)
        slow, (f, _, eta, _, u) = timed(lambda: window_by_window(path))
        reading, _ = timed(lambda: read(path))
    gap = np.interp(f, result.frequency, result["eta_rad_2"]) - eta
    ratio = np.median(result["eta_rad_2_u"]) / np.median(u)
    if abs(gap.mean()) > 0.003 or gap.std() > np.median(u) or not 0.75 < ratio < 1.33:
        raise AssertionError(f"The answers differ by {gap.mean()} ± {gap.std()}, u by {ratio}.")
    same = f"band means within {abs(gap.mean()):.4f}; uncertainties in the ratio {ratio:.2f}"
    return [
        Row(WORK, "NumPy and SciPy, window by window", seconds, slow, 5, same),
        Row(WORK, "Reading the file once", seconds, reading, 1 / 3, ""),
    ]
