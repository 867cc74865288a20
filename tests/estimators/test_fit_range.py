"""The choice of the fitted range, on profiles without fading. Delays are in bins."""

import numpy as np
import pytest

from vrc.estimators.profiles.fit_range import find_fit_range
from vrc.estimators.profiles.windows import Windows

BINS = 400
WINDOWS = Windows(np.linspace(1e9, 2e9, 2 * BINS), BINS)
T = np.arange(BINS) - 19.5
"""The delay since the first arrival, which is at bin 19.5."""


def found(tau=20.0, tau_scatter=0.0, moved=False, floor=0.0, shape=1.0, excess=1.0):
    total = (T > 0) * np.exp(-abs(T) / tau) * shape
    unstirred = total * np.exp(-abs(T) / tau_scatter) if tau_scatter else 0 * total
    stirred = total - unstirred * (not moved) + floor + 1e-12
    with np.errstate(all="ignore"):
        return find_fit_range(
            WINDOWS, *(np.tile(p, (3, 1)) for p in (stirred, excess * unstirred)), moved
        )


def since_arrival(delay):
    return delay[1, 0] - 19.5


@pytest.mark.parametrize("moved", [False, True])
def test_the_build_up_does_not_pass_for_a_later_arrival(moved):
    fit_range = found(tau_scatter=5, moved=moved)
    assert abs(since_arrival(fit_range.onset)) < 0.8
    assert fit_range.tau[1, 0] == pytest.approx(20, rel=0.005)


def test_the_fit_starts_when_half_a_per_cent_is_unstirred():
    fit_range = found(tau=40, tau_scatter=8, moved=True)
    assert np.exp(-since_arrival(fit_range.start) / 8) == pytest.approx(0.005, rel=0.2)


@pytest.mark.parametrize(
    ("tau", "tau_scatter", "moved", "wait"),
    [
        (20, 0, True, 10),
        (4, 0, True, 3),
        (20, 15, True, 30),
        (20, 19, False, 80),
        (80, 60, False, 152),
    ],
    ids=["half τ", "the taper", "moved antennas", "fixed antennas", "a short period"],
)
def test_the_limits_of_the_wait(tau, tau_scatter, moved, wait):
    fit_range = found(tau, tau_scatter, moved, excess=3)
    assert (fit_range.start - fit_range.onset)[1, 0] == pytest.approx(wait, rel=0.08)


def test_a_fit_that_starts_late_is_longer_and_none_is_under_six_bins():
    def length(fit_range, decay_times=4):
        return (fit_range.stop(decay_times) - fit_range.start)[1, 0]

    assert length(found()) == pytest.approx(80, rel=0.01)
    assert length(found(tau_scatter=19, excess=3)) == pytest.approx(160, rel=0.02)
    assert length(found(tau=4), 1) == 6


def test_the_fit_ends_where_the_decay_meets_the_floor():
    fit_range = found(floor=1e-2)
    assert since_arrival(fit_range.end) == pytest.approx(20 * np.log(100), rel=0.03)
    assert abs(since_arrival(fit_range.onset)) < 0.5
    # The floor is read wherever the decay adds less than 30 % to it.
    assert T[fit_range.quiet[1] & (T > 0)].min() == pytest.approx(20 * np.log(100 / 0.3), abs=3)


def test_a_high_floor_does_not_lengthen_the_decay():
    assert found(floor=0.1).tau[1, 0] == pytest.approx(20, rel=0.002)


def test_the_end_of_a_short_period_is_no_floor():
    fit_range = found(tau=100)
    assert not fit_range.quiet.any()
    assert fit_range.tau[1, 0] == pytest.approx(100, rel=0.002)
    assert since_arrival(fit_range.end) > 350


def test_a_late_echo_does_not_move_the_first_arrival():
    echo = 1 + (abs(T - 200) < 20) * 0.05 * np.exp(abs(T) / 20)
    assert abs(since_arrival(found(shape=echo).onset)) < 0.5


@pytest.mark.parametrize(
    "shape", [1 - 0.75 * (T > 80), 1 - (abs(T - 80) < 1.5)], ids=["step", "dip"]
)
def test_fading_is_not_taken_for_a_time_gate(shape):
    assert since_arrival(found(shape=shape).end) > 300


@pytest.mark.parametrize("left", [0, 0.05])
def test_the_fit_ends_before_a_time_gate(left):
    fit_range = found(shape=np.where(T < 80, 1, left))
    assert 72 < since_arrival(fit_range.end) < 80
    assert fit_range.tau[1, 0] == pytest.approx(20, rel=0.005)


@pytest.mark.parametrize(
    ("settings", "decays"),
    [({"floor": 0.1}, True), ({"floor": 0.26}, False), ({"tau": 300}, False)],
    ids=str,
)
def test_only_a_clear_decay_is_fitted(settings, decays):
    assert np.isfinite(found(**settings).end).all() == decays


def test_an_entry_waits_for_a_slower_one_but_keeps_half_of_its_range():
    slow = np.full((3, 1), 10.0)
    assert since_arrival(found().waiting_for(slow, False).start) == pytest.approx(53, abs=1)
    noisy = found(floor=0.05)
    assert noisy.waiting_for(slow, False).start == pytest.approx((noisy.start + noisy.end) / 2)
