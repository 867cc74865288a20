"""A plain scenario, and analysis in plain NumPy that shares nothing with the product."""

import numpy as np

from vrc.sim import Scenario

C = 299_792_458.0
TAU = 200e-9
VOLUME = 20.0

IDEAL = Scenario.from_dict(
    {
        "plan": {"start": "2GHz", "stop": "2.25GHz", "points": 1001, "angles": 12, "positions": 40},
        "chamber": {"volume": VOLUME, "tau": TAU},
        "stirrer": {"independent_angles": 20},
        "antennas": [{"efficiency": 1}, {"efficiency": 1}],
        "analyser": {"noise": False},
    }
)


def heisenberg(frequency, volume=VOLUME):
    return 8 * np.pi * volume * frequency**2 / C**3


def turns(campaign, i, j):
    """S_ij as [placement, angle, frequency], for a campaign with one load."""
    placements = len({state.placement for state in campaign.states})
    return campaign.s[..., i - 1, j - 1].reshape(placements, -1, len(campaign.frequency))


def profile(s, frequency):
    """Delays, and the power at each, in the mean over the last axis but one."""
    window = np.hanning(len(frequency))
    power = abs(np.fft.ifft(s * window)) ** 2 / np.mean(window**2)
    return np.arange(len(frequency)) / (len(frequency) * np.diff(frequency).mean()), power.mean(-2)


def decay_rate(delay, power, start, stop):
    """−d ln(power)/dt between two delays, for each row."""
    kept = (delay > start) & (delay < stop)
    return -np.polyfit(delay[kept], np.log(power[..., kept]).T, 1)[0]


def assert_mean(samples, expected, resolves):
    """Independent samples have this mean, and are enough to show an error of `resolves`."""
    samples = np.ravel(samples)
    limit = 4 * samples.std(ddof=1) / np.sqrt(len(samples))
    assert limit < resolves, f"too few samples: the check resolves only {limit}"
    assert abs(samples.mean() - expected) < limit, f"{samples.mean()} is not {expected} ± {limit}"
