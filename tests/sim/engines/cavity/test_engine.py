"""The engine as a function of seed and state, and what it makes of each setting."""

import warnings
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from threadpoolctl import threadpool_limits

import vrc
from tests.sim.engines.cavity.chambers import METHODS, SMALL, engine
from vrc.compute import threads
from vrc.core.plan import State
from vrc.sim import Scenario
from vrc.sim.engines.cavity.exact import ExactStirring
from vrc.sim.engines.cavity.spectrum import Spectrum

each_method = pytest.mark.parametrize("method", METHODS)
AUTS = {"auts": {"count": 2, "efficiency": 0.8}}
VERY_FINE = {"independent_angles": 2000, "unstirred_share": 0.9}
STATES = [State(0.0), State(17.3, (1, 0)), State(17.3, (40, 2), 3), State(-301.0), State(17.3)]


@each_method
def test_a_sweep_depends_on_seed_and_state_alone(method, monkeypatch):
    batch = engine(method, AUTS).bare(STATES)
    other_plan = engine(method, {**AUTS, "plan.positions": 9})
    singly = [other_plan.bare([state])[0] for state in reversed(STATES)]
    np.testing.assert_array_equal(batch, singly[::-1])
    monkeypatch.setattr(threads, "MIN_WORK", 0)
    monkeypatch.setattr(threads, "MIN_TASK", 0)
    monkeypatch.setattr(threads, "count", lambda: 2)
    np.testing.assert_array_equal(batch, engine(method, AUTS).bare(STATES))
    assert abs(batch - engine(method, AUTS, seed=1).bare(STATES)).mean() > abs(batch).mean()


def test_the_threads_of_the_blas_change_no_bit():
    def sweeps(blas_threads):
        with threadpool_limits(blas_threads):
            cavity = engine("exact", {"plan.stop": "2.25GHz"})
            assert cavity.stirring.work > 250**2  # a smaller matrix would get only one thread
            return cavity.bare(STATES[:1])

    np.testing.assert_array_equal(sweeps(1), sweeps(2))


@each_method
def test_the_turn_is_periodic_and_smooth(method):
    angles = (0.0, 720.0, -0.1, 0.1, 0.2)
    s = engine(method).bare([State(angle) for angle in angles])
    np.testing.assert_array_equal(s[0], s[1])
    before, after, twice = (np.linalg.norm(s[k] - s[0]) / np.linalg.norm(s[0]) for k in (2, 3, 4))
    assert 0 < after < 0.01
    assert (before / after, twice / after) == pytest.approx((1, 2), rel=0.05)


@settings(max_examples=12)
@given(st.sampled_from(METHODS), st.integers(0, 999), st.floats(-720, 720), st.floats(20e-9, 6e-7))
def test_sweeps_through_real_antennas_are_passive_and_reciprocal(method, seed, angle, tau):
    changes = {
        **AUTS,
        "cavity.method": method,
        "chamber.tau": tau,
        "loads": {"open": 1.0},
        "antennas": [{"efficiency": 1.0, "reflection": "0.9@30"}] * 3,
    }
    plan = vrc.Plan(7e8, 7.4e8, 80, (State(angle, (0, 0, 0), load="open"),))
    (s,) = vrc.acquire(vrc.sim.VirtualBench(SMALL.replace(changes), seed), plan).s
    np.testing.assert_array_equal(s, s.swapaxes(1, 2))
    assert np.linalg.svd(s, compute_uv=False).max() < 1


def test_one_diagonalisation_serves_every_position_and_load(monkeypatch):
    solve, angles = ExactStirring._solve, []
    monkeypatch.setattr(ExactStirring, "_solve", lambda *a: angles.append(a[1]) or solve(*a))
    changes = {"plan.positions": 3, "plan.aut_positions": 2, "loads": {"open": 1, "short": -1}}
    assert len(vrc.simulate(SMALL.replace({**AUTS, **changes}))) == 48
    assert sorted(angles) == [0, 90, 180, 270]


def test_fast_stirring_shares_its_work_between_angles_and_positions(monkeypatch):
    calls = Counter()
    for name in ("draw", "levels"):
        real = getattr(Spectrum, name)
        monkeypatch.setattr(Spectrum, name, lambda *a, f=real: calls.update([f.__name__]) or f(*a))
    with threads.limited(1):
        assert (
            len(vrc.simulate(SMALL.replace({"cavity.method": "fast", "plan.positions": 5}))) == 20
        )
    # One draw for the stirrer, two for the levels, and one for each place of two antennas.
    assert calls == {"draw": 1 + 2 + 10, "levels": 4}


def test_auto_is_exact_where_modes_are_few():
    assert isinstance(engine().stirring, ExactStirring)
    assert not isinstance(engine(changes={"plan.stop": "2.5GHz"}).stirring, ExactStirring)


def test_the_esycom_band_runs_with_one_share_for_all_entries():
    scenario = Scenario.load("esycom").replace({"plan.angles": 3, "plan.positions": 1})
    with pytest.warns(vrc.VrcWarning, match="stirrer.shares.*mean of their shares, 0.104"):
        campaign = vrc.simulate(scenario, engine="cavity")
    truth = campaign.truth
    for name in ("11", "21", "22"):
        np.testing.assert_allclose(truth[f"unstirred_share_{name}"], 0.104, rtol=0.03)
    expected = truth["eta_tot_1"] * truth["eta_tot_2"] * truth["tau_s"]
    expected /= vrc.physics.heisenberg_time(campaign.frequency, campaign.volume)
    # Some 5,000 independent samples, and 1.5 % from the next order in τ/t_H.
    assert np.mean(abs(campaign.s[..., 1, 0]) ** 2 / expected) == pytest.approx(1, abs=0.07)


@pytest.mark.parametrize(("angles", "least"), [(12, 0.1), (100, 0.01)])
def test_a_perfect_stirrer_becomes_the_best_one_possible(angles, least):
    with pytest.warns(vrc.VrcWarning, match="at least .* of the power unstirred") as notices:
        cavity = engine("fast", {"stirrer": {"independent_angles": angles}})
    assert cavity.unstirred_share(1, 0).mean() == pytest.approx(least, rel=0.15)
    remedy = notices[0].message.values["used"]
    with warnings.catch_warnings(action="error"):
        engine("fast", {"stirrer": {"independent_angles": angles, "unstirred_share": remedy}})


def test_other_settings_are_translated_with_a_notice():
    with pytest.warns(vrc.VrcWarning, match="independent_angles.*its minimum, 4"):
        engine(changes={"stirrer.independent_angles": 2, "stirrer.unstirred_share": 0.9})
    with pytest.warns(vrc.VrcWarning, match="cavity: the hill engine"):
        vrc.simulate(SMALL.replace({"cavity.method": "exact"}), engine="hill")


@pytest.mark.parametrize(
    ("method", "changes", "message"),
    [
        ("exact", {"plan.stop": "4GHz"}, 'Narrow the band, or use "fast"'),
        ("auto", {"plan.stop": "40GHz"}, "over the cavity engine's limit"),
        ("auto", {"plan.start": "200MHz", "chamber.tau": "5ns"}, "Start at 297 MHz"),
        ("fast", {"plan.stop": "24GHz", "stirrer": VERY_FINE}, "bytes, over the limit"),
        ("quick", {}, "cavity.method: 'quick' is not known"),
    ],
)
def test_what_cannot_be_done_is_refused(method, changes, message):
    with pytest.raises(vrc.VrcError, match=message):
        engine(method, changes)
