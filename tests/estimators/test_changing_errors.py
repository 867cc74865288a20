"""The lines of the errors that change during a run, against what they do to simulated sweeps."""

from dataclasses import replace

import numpy as np
import pytest

from tests.estimators.test_instruments import ROOM, assert_line_is_the_effect, estimate, switched
from vrc.core.bench import acquire
from vrc.estimators import differential
from vrc.sim import VirtualBench
from vrc.sim.laboratory import history

pytestmark = pytest.mark.filterwarnings("ignore::vrc.VrcWarning")

SHORT = ROOM.replace({"plan.angles": 4, "analyser.sweep_interval": 60})


def test_the_line_of_the_switch_is_what_its_throws_do(monkeypatch):
    room = switched(2, **{"plan.angles": 8, "stirrer.independent_angles": 8})

    def run(lab):
        return estimate("differential", room.replace({"lab": lab}))

    assert_line_is_the_effect(monkeypatch, run, "switch.repeatability_db", 0.01, "switch", 0.05)


def each_step(monkeypatch, run, steps, sweeps):
    """The result with no drift, and the change of η₂ from each step of each port's walk alone."""

    def with_step(event, step):
        def gaussians(seed, name, first, count):
            return step * (np.arange(first, first + count) == event)

        monkeypatch.setattr(history, "gaussians", gaussians)
        return run()

    exact = with_step(0, 0j)
    events = [3 * sweep + port for sweep in range(sweeps) for port in (0, 1)]
    values = [with_step(event, step).mean("eta_rad_2")[0] for event in events for step in steps]
    return exact, np.array(values) - exact.mean("eta_rad_2")[0]


@pytest.mark.parametrize(
    ("method", "size", "sweeps"),
    [("q-reference", [0.02, 0], 8), ("substitution", [0.01, 0.02], 16)],
)
def test_the_line_of_a_ports_gain_is_what_its_walk_does(monkeypatch, method, size, sweeps):
    """The antennas are matched, since a change of Γ would beat with the fading of so few sweeps."""
    matched = {"antennas.1.reflection": 0, "antennas.2.reflection": 0}
    room = SHORT.replace({**matched, "lab": {"drift": {"gain_db": size}}})
    exact, changes = each_step(monkeypatch, lambda: estimate(method, room), [1 + 0j], sweeps)
    line = exact.budget("eta_rad_2")["drift: gain"]
    assert line == pytest.approx(np.linalg.norm(changes), rel=0.1)


def test_the_line_of_a_ports_phase_is_the_bias_that_its_walk_gives(monkeypatch):
    """The bias is quadratic in the steps, so its mean is the sum of that of each step alone."""
    room = SHORT.replace({"lab": {"drift": {"phase_degrees_per_ghz": [0, 0.5]}}})
    exact, changes = each_step(
        monkeypatch, lambda: estimate("one-antenna", room, corrections=False), [1j, -1j], 8
    )
    assert exact.budget("eta_rad_2")["drift: phase"] == pytest.approx(changes.sum() / 2, rel=0.1)
    assert "drift: phase" not in exact.budget("eta_rad_1")


def test_the_line_of_the_stirrer_is_the_bias_from_its_slip_between_turns():
    room = switched(2, **{"plan.angles": 192, "auts.reflection": 0})
    plan = room.make_plan()
    by_turns = replace(plan, states=[*plan.states[::2], *plan.states[1::2]])
    lab, label = {"stirrer": {"repeatability_degrees": 0.04}}, "stirrer: repeatability"

    def run(lab, plan):
        return differential(
            acquire(VirtualBench(room.replace({"lab": lab})), plan), aut_reflection=0
        )

    exact, real = run(None, by_turns), run(lab, by_turns)
    bias = real.mean("eta_rad_aut")[0] - exact.mean("eta_rad_aut")[0]
    assert 1 / 1.4 < real.budget("eta_rad_aut")[label] / bias < 1.4
    assert label not in run(lab, plan).budget("eta_rad_aut")
