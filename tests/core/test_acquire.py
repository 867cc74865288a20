"""Plans, and the loop that runs them."""

import numpy as np
import pytest

import vrc
from vrc import Campaign, Plan, State, VrcError

PLAN = Plan.turns(1e9, 2e9, 3, angles=4)


class Protractor(vrc.Bench):
    """Every value of a sweep is the stirrer's angle."""

    def __init__(self, batches=False, stuck_at=None):
        self.batches, self.stuck_at, self.closed, self.takes = batches, stuck_at, 0, 0

    def prepare(self, plan):
        return Campaign.header(plan.frequency, np.ones((2, 2), bool), volume=2.0)

    def move(self, state):
        if state.angle == self.stuck_at:
            raise KeyboardInterrupt
        self.angle = state.angle

    def sweep(self):
        return np.full((3, 2, 2), self.angle)

    def take(self, states):
        self.takes += 1
        log = {"late": np.ones(len(states))} if states[-1].angle > 100 else {}
        return super().take(states)[0], log

    def close(self):
        self.closed += 1


@pytest.mark.parametrize("batches", [False, True])
@pytest.mark.parametrize("to_file", [False, True])
def test_acquire(batches, to_file, tmp_path):
    bench, seen = Protractor(batches), []
    output = tmp_path / "run.h5" if to_file else None
    campaign = vrc.acquire(bench, PLAN, output, progress=lambda *done: seen.append(done))
    assert campaign.s[:, 2, 1, 0].tolist() == [0, 90, 180, 270]
    assert (campaign.states, campaign.volume) == (PLAN.states, 2)
    assert campaign.provenance == {"vrc_version": vrc.__version__}
    np.testing.assert_array_equal(
        campaign.log["late"], [1] * 4 if batches else [np.nan] * 2 + [1] * 2
    )
    assert (bench.takes, bench.closed, seen[-1]) == (1 if batches else 4, 1, (4, 4))


def test_an_interruption_closes_the_bench_and_keeps_the_old_file(tmp_path):
    (path := tmp_path / "run.h5").write_text("old")
    bench = Protractor(stuck_at=180)
    with pytest.raises(KeyboardInterrupt):
        vrc.acquire(bench, PLAN, path, force=True)
    assert (bench.closed, list(tmp_path.iterdir()), path.read_text()) == (1, [path], "old")


def test_a_refused_output_closes_the_bench_too(tmp_path):
    bench = Protractor()
    with pytest.raises(VrcError, match="is a folder"):
        vrc.acquire(bench, PLAN, tmp_path)
    assert (bench.takes, bench.closed) == (0, 1)


def test_loads_are_the_innermost_loop_and_repeats_are_counted():
    plan = Plan.turns(1, 2, 3, angles=2, positions=[(0, 1), (2, 3)], aut_positions=2, loads="aba")
    assert len(set(plan.states)) == 24
    assert plan.states[2:4] == (State(0, (0, 1), 0, "a", 1), State(180, (0, 1), 0, "a"))
    assert (plan.states[6].placement, plan.states[12].placement) == ((2, 3, 0), (0, 1, 1))
    assert (plan.frequency.tolist(), plan.ports) == ([1, 1.5, 2], 2)


@pytest.mark.parametrize(
    ("grid", "options", "message"),
    [
        ((2, 1, 3), {}, "start < stop"),
        ((1, 2, 1), {}, "2 points"),
        ((1, 2, 3), {"angles": 0}, "at least one state"),
        ((1, 2, 3), {"positions": [(0,), (0, 0)]}, "one position per port"),
        ((1, 2, 3), {"angles": 10**12}, "sweeps, over the limit"),
        ((1, 2, 10**7), {}, "points, over the limit"),
        ((1, 2, 3), {"positions": [(0,) * 33]}, "ports, over the limit"),
        ((1, 2, 10**6), {"positions": [(0,) * 9]}, "bytes in one sweep"),
    ],
)
def test_wrong_plans(grid, options, message):
    with pytest.raises(VrcError, match=message):
        Plan.turns(*grid, **options)
