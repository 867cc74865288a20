"""The corrections for a bent cable, for drift and for close positions.

Most errors are put into clean sweeps by hand, so the clean result is the exact answer.
"""

from dataclasses import replace

import numpy as np
import pytest

import vrc
from vrc import estimators
from vrc.estimators.profiles import streaming

pytestmark = pytest.mark.filterwarnings("ignore::vrc.VrcWarning")

STEPS = {"bent cable", "drift in a turn", "drift between loads", "close positions"}
ROOM = vrc.sim.Scenario.load("quick").replace(
    {"plan.angles": 12, "plan.positions": 5, "plan.points": 801, "antennas.2.reflection": "0.75@70"}
)
SWITCHED = ROOM.replace(
    {
        "plan": {"start": 2.3e9, "stop": 2.5e9, "points": 501, "angles": 48},
        "auts": {"efficiency": 0.6},
        "loads": {"open": 0.95, "match": 0.02},
    }
)


@pytest.fixture(scope="module")
def clean():
    return vrc.simulate(ROOM, seed=1)


def eta(campaign, **options):
    return estimators.two_antenna(campaign, **options).mean("eta_rad_2")[0]


def through(campaign, log_factor):
    """With exp(log_factor)[sweep, frequency] in front of port 2, one way."""
    c = np.ones((*campaign.s.shape[:2], 2), complex)
    c[..., 1] = np.exp(log_factor)
    return replace(campaign, sweeps=campaign.s * c[..., None] * c[..., None, :])


def bent(campaign, degrees_per_ghz, db=0.0):
    x, y = np.random.default_rng(0).standard_normal((2, campaign.states[-1].positions[1] + 1, 1))
    phase = np.radians(degrees_per_ghz) * campaign.frequency / 1e9
    factors = db / 8.686 * (x - x.mean()) + 1j * y * phase
    return through(campaign, factors[[state.positions[1] for state in campaign.states]])


@pytest.mark.parametrize(("degrees", "db"), [(0.6, 0), (0, 0.15), (60, 0.02)])
@pytest.mark.parametrize("late_time", [False, True])
def test_a_bent_cable_is_removed(clean, degrees, db, late_time):
    result = estimators.two_antenna(bent(clean, degrees, db), late_time=late_time)
    expected = estimators.two_antenna(clean, late_time=late_time)
    for name in ("eta_rad_2", "eta_tot_2"):
        assert result.mean(name) == pytest.approx(expected.mean(name), abs=0.004)
    assert late_time or result.steps("eta_rad_2")["bent cable"] < 0.97
    assert not result.warnings


def test_the_fading_that_the_fit_takes_is_put_back():
    """In 40 MHz the fit takes 1/(Bτ) = 12 % of the power, which would lower η by 5 %."""
    narrow = ROOM.replace({"plan.stop": 2.24e9, "plan.points": 101, "plan.positions": 24})
    campaigns = [vrc.simulate(narrow, seed=seed) for seed in range(4)]
    changes = [eta(bent(each, 2), channel=0) / eta(each, channel=0) - 1 for each in campaigns]
    assert abs(np.mean(changes)) < 0.02


@pytest.mark.parametrize("late_time", [False, True])
def test_without_corrections_the_warning_names_the_cable(clean, late_time):
    result = estimators.two_antenna(bent(clean, 2), corrections=False, late_time=late_time)
    codes = {notice.code: notice for notice in result.warnings}
    assert codes["bent-cable"].values["parameter"] == "S22"
    assert not {"wrong-feed-delay", "polarisation"} & set(codes)
    assert late_time or result.mean("eta_rad_2")[0] > 1


def test_turns_that_were_not_kept_are_read_again(clean, monkeypatch):
    expected = eta(bent(clean, 0.6))
    monkeypatch.setattr(streaming, "_KEPT_POINTS", 0)
    monkeypatch.setattr(streaming, "_FEWEST_KEPT", 3)
    assert eta(bent(clean, 0.6)) == pytest.approx(expected, abs=5e-4)


def test_a_bend_is_removed_without_a_stirrer_and_beside_missing_points():
    still = vrc.simulate(ROOM.replace({"plan.angles": 1, "plan.positions": 40}))
    s = still.s.copy()
    s[3, 5] = np.nan
    still = replace(still, sweeps=s)
    assert eta(bent(still, 0.6)) == pytest.approx(eta(still), rel=0.01)


def test_steady_drift_in_one_turn_is_removed():
    turn = vrc.simulate(ROOM.replace({"plan.angles": 48, "plan.positions": 1}))
    drifted = through(turn, 0.05j * np.linspace(-1, 1, 48)[:, None])
    result = estimators.two_antenna(drifted)
    assert result.steps("eta_rad_2")["drift in a turn"] < 0.7
    assert result.mean("eta_rad_2")[0] == pytest.approx(eta(turn), rel=0.025)


def differential(scenario, loads, **options):
    campaign = vrc.simulate(scenario.replace({"plan.loads": loads.split()}))
    return estimators.differential(campaign, aut_reflection=0, **options)


@pytest.mark.parametrize(
    ("loads", "error", "late_time", "within"),
    [
        ("open match open", {"analyser.drift_degrees_per_hour": 400}, False, 0.01),
        ("open open match", {"analyser.drift_degrees_per_hour": 400}, False, 0.03),
        ("open match match open", {"lab": {"drift": {"phase_degrees_per_ghz": 4}}}, False, 0.015),
        ("open match open", {"lab": {"drift": {"temperature_k": 2}}}, True, 0.04),
    ],
)
def test_a_repeated_load_removes_drift(loads, error, late_time, within):
    def value(scenario, loads):
        return differential(scenario, loads, late_time=late_time).mean("eta_rad_aut")[0]

    steady, drifting = value(SWITCHED, loads), SWITCHED.replace(error)
    assert value(drifting, "open match") > steady * (1 + 2 * within)
    assert value(drifting, loads) == pytest.approx(steady, rel=within)


def repeated(campaign, visits):
    """The turns at these positions, each under a position number of its own."""
    rows = [n for p in visits for n, s in enumerate(campaign.states) if s.positions[0] == p]
    states = [replace(campaign.states[row], positions=(n // 12,) * 2) for n, row in enumerate(rows)]
    return replace(campaign, states=tuple(states), sweeps=campaign.s[rows], log={})


def test_positions_that_are_the_same_count_once(clean):
    """The count is measured to 5 %, which is 0.5 % of the efficiency."""
    result = estimators.two_antenna(repeated(clean, [0, 0, 0, 1, 1, 1]))
    expected = estimators.two_antenna(clean.select(positions=2))
    assert result.steps("eta_rad_2")["close positions"] > 1.02
    for name in ("eta_rad_2", "eta_tot_2"):
        assert result.mean(name)[0] == pytest.approx(expected.mean(name)[0], rel=0.015)
        assert result.budget(name)["slow fading of the unstirred part"] == pytest.approx(
            expected.budget(name)["slow fading of the unstirred part"], rel=0.05
        )


def test_antennas_that_hardly_moved_count_as_fixed(clean):
    result = estimators.two_antenna(repeated(clean, [0, 0, 0]))
    assert result.mean("eta_rad_2")[0] == pytest.approx(eta(clean.select(positions=1)))
    assert any(n.code == "fixed-antennas" and "close together" in n for n in result.warnings)


def test_a_clean_campaign_is_not_changed_and_is_read_once(clean):
    rows = []
    watched = replace(clean, sweeps=lambda some: rows.extend(some) or clean.read(some))
    assert not STEPS & set(estimators.two_antenna(watched).steps("eta_rad_2"))
    assert len(rows) < 1.3 * len(clean)
    assert not STEPS & set(differential(SWITCHED, "open match open").steps("eta_rad_aut"))
