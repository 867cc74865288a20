"""Each accident gets one warning, and its remedy gives the true efficiency."""

import re
import shlex
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vrc
from benchmarks import accidents
from benchmarks.accidents import QUICK, clipped, copied, drifting, jammed, lost, screened, with_loss
from tests.estimators.by_hand import agrees
from vrc import Campaign, State, VrcError, estimators
from vrc.core.combine import join_loads, on_ports
from vrc.core.numbering import name_sweeps, named_sweeps, sweep_numbers
from vrc.report.levels import checks, level_figure

SMALL = QUICK.replace({"plan.points": 601})
SIZES = (1, 2, 3, 7, 40), (1, 3, 16, 70), (1, 2, 3)
LOADS = {"auts": {"efficiency": 0.6, "count": 4}, "loads": {"open": 0.95, "match": 0.02}}


@pytest.fixture(scope="module")
def clean():
    return vrc.simulate(SMALL, seed=1)


@pytest.fixture(scope="module")
def switched():
    return vrc.simulate(SMALL.replace(LOADS | {"plan.positions": 4}), seed=1)


def remedied(spoilt, code, without, method=estimators.two_antenna, **options):
    """The one warning, and the result after doing what it says."""
    (warning,) = method(spoilt, **options).warnings
    assert (warning.code, warning.values["without"]) == (code, without), warning
    result = method(spoilt.select(without=re.search('without="(.*)"', warning)[1]), **options)
    assert {each.code for each in result.warnings} <= {"few-samples", "unfinished-turn"}
    return warning, result


def edited(campaign, edit):
    edit(s := campaign.s.copy())
    return replace(campaign, sweeps=s)


@pytest.mark.parametrize("angles", [2, 26, 28])
def test_a_stirrer_that_jams_in_a_lone_turn(angles):
    spoilt = jammed(vrc.simulate(QUICK.replace({"plan.positions": 1})), slice(-angles, None))
    without = f"{38 - angles}-36".removeprefix("36-")
    _, result = remedied(spoilt, "repeated-sweep", without, late_time=True)
    agrees(result, "eta_rad_2", 0.75, within=3, largest_u=0.08)


@pytest.mark.parametrize(("first", "without"), [(8, "90-350deg"), (0, "10-350deg")])
def test_a_stirrer_that_jams_in_every_turn(clean, first, without):
    for turn in range(8):
        clean = jammed(clean, slice(36 * turn + first, 36 * turn + 36))
    _, result = remedied(clean, "repeated-sweep", without)
    agrees(result, "eta_rad_2", 0.75, within=3, largest_u=0.05)


def test_a_positioner_that_jams(clean):
    spoilt = clean.select([*range(216), *range(180, 216), *range(180, 216)])
    remedied(replace(clean, sweeps=spoilt.s), "repeated-sweep", "217-288")


@pytest.mark.parametrize(
    ("rows", "port", "db", "without"),
    [
        (slice(144, None), 2, 1.5, "145-288"),
        (slice(100, None), 1, 3.0, "101-288"),  # most sweeps are wrong, from inside a turn
        (slice(0, 72), 2, 1.5, "1-72"),  # it was tightened
        (slice(72, 108), 1, 8.0, "73-108"),
        (slice(216, None), 2, -1.5, "217-288"),
        (slice(0, 1), 2, -4.0, "1"),
        (np.r_[36:72, 108:144, 180:216], 2, 2.0, "37-72,109-144,181-216"),
    ],
)
def test_a_connector_that_loses(clean, rows, port, db, without):
    s, gain = clean.s.copy(), np.where(np.arange(2) == port - 1, 10 ** (-db / 20), 1)
    s[rows] *= np.outer(gain, gain)
    warning, result = remedied(replace(clean, sweeps=s), "level-changed", without)
    assert f"cable of port {port}" in warning
    found, within = warning.values["change_db"], 0.4 if "-" in without else 1.5
    assert (found["S21"], found[f"S{port}{port}"]) == pytest.approx((-db, -2 * db), abs=within)
    agrees(result, f"eta_rad_{port}", (0.9, 0.75)[port - 1], within=3, largest_u=0.04)


def test_a_loss_that_rises_with_the_frequency(clean):
    remedied(
        with_loss(clean, slice(144, None), 2, np.linspace(0, 3, 601)), "level-changed", "145-288"
    )


def test_a_gain_that_drifts():
    spoilt = vrc.simulate(SMALL.replace({"analyser.drift_db_per_hour": -2}), seed=1)
    warning, result = remedied(spoilt, "level-changed", "73-288")
    assert "drifts" in warning
    assert warning.values["change_db"]["S21"] == pytest.approx(-1.22, abs=0.4)
    agrees(result, "eta_rad_2", 0.75, within=3, largest_u=0.04)


def test_a_change_that_only_the_antennas_own_reflection_resolves(clean):
    (drift,) = screened(drifting(clean.select(positions=6), -0.9)).accidents
    assert "drifts" in drift.notice
    (step,) = screened(with_loss(clean, slice(144, None), 2, 0.3)).accidents
    assert step.notice.values["without"] == "145-288"
    detuned = clean.s.copy()
    detuned[144:, :, 1, 1] -= 0.2 * clean.s[..., 1, 1].mean()
    assert not screened(replace(clean, sweeps=detuned)).accidents


@pytest.mark.parametrize("value", [np.nan, None])
def test_a_transmission_that_is_lost_for_a_turn(clean, value):
    spoilt = lost(clean, slice(72, 108))
    if value is not None:  # and S12 is still there
        spoilt = edited(clean, lambda s: s[72:108, :, 1, 0].fill(value))
    warning, result = remedied(spoilt, "level-changed", "73-108")
    assert "is lost in 36 of 288 sweeps" in warning
    agrees(result, "eta_rad_2", 0.75, within=3)


@pytest.mark.parametrize(("share", "i", "j"), [(0.3, 2, 1), (0.1, 2, 1), (0.1, 2, 2)])
def test_a_receiver_that_clips(clean, share, i, j):
    spoilt = clipped(clean, share, i, j)
    (warning,) = estimators.two_antenna(spoilt).warnings
    assert (warning.code, warning.values["parameters"]) == ("compression", [f"S{i}{j}"])
    before, after = (c.s[..., i - 1, j - 1].var(axis=0).mean() for c in (clean, spoilt))
    assert 0.3 < warning.values["loss"] / (1 - after / before) < 1.2


def test_soft_compression_ends_with_less_power(clean):
    def through(power_db):
        x = abs(clean.s[..., 1, 0]) ** 2
        gain = (1 + 0.15 * 10 ** (power_db / 10) * x / x.mean()) ** -0.5
        return replace(clean, sweeps=clean.s * np.where(np.eye(2), 1, gain[..., None, None]))

    (warning,) = estimators.two_antenna(through(0)).warnings
    assert "Lower the source power by 10 dB" in warning
    result = estimators.two_antenna(through(-10))
    assert not result.warnings
    agrees(result, "eta_rad_2", 0.75, within=3)


def test_a_transmission_that_is_a_copy_of_a_reflection(clean):
    (warning,) = estimators.two_antenna(copied(clean, slice(None))).warnings
    assert "S21 is a copy of S11 in all sweeps" in warning
    _, result = remedied(copied(clean, slice(36, 72)), "duplicated-sweeps", "37-72")
    agrees(result, "eta_rad_2", 0.75, within=3)


def test_one_port_alone(clean):
    alone, method = clean.select(ports=[2]), estimators.one_antenna
    _, result = remedied(
        with_loss(alone, slice(144, None), 1, 1.5), "level-changed", "145-288", method
    )
    agrees(result, "eta_rad_1", 0.75, within=3, largest_u=0.04)
    remedied(jammed(alone, slice(44, 72)), "repeated-sweep", "46-72", method)
    assert "drifts" in screened(drifting(alone, 2)).accidents[0].notice


def test_the_third_port_and_the_second_campaign_are_named(clean):
    three = {"antennas": [{"efficiency": 0.8}] * 3, "plan.move": [1, 2, 3], "plan.angles": 12}
    spoilt = with_loss(vrc.simulate(SMALL.replace(three)), slice(60, None), 3, 1.5)
    assert "port 3" in remedied(spoilt, "level-changed", "61-96", estimators.three_antenna)[0]
    assert not estimators.two_antenna(spoilt).warnings
    (warning,) = estimators.substitution(clean, lost(clean, slice(0, 36)), reference=0.75).warnings
    assert warning.startswith('Campaign "aut"')


@pytest.mark.parametrize("method", [estimators.differential, estimators.contactless])
def test_switched_loads(switched, method):
    def stick(s):
        s[217::2] = s[216::2]

    for spoilt, code, without in (
        (edited(switched, stick), "repeated-sweep", "217-288"),
        (jammed(switched, slice(88, 144)), "repeated-sweep", "91-144"),
        (with_loss(switched, slice(216, None), 2, 1.5), "level-changed", "217-288"),
    ):
        found = [w for w in method(spoilt, aut_reflection=0).warnings if "without" in w.values]
        assert [(w.code, w.values["without"]) for w in found] == [(code, without)]
    result = method(spoilt.select(without=without), aut_reflection=0)
    agrees(result, "eta_rad_aut", 0.6, within=3, largest_u=0.25)


def test_two_accidents_get_two_warnings_whatever_the_order_of_the_sweeps(clean):
    spoilt = lost(with_loss(clean, slice(216, None), 2, 1.5), slice(36, 72))
    order = np.random.default_rng(0).permutation(len(clean))
    for campaign in (spoilt, spoilt.select(order)):
        found = estimators.two_antenna(campaign).warnings
        assert [warning.values["without"] for warning in found] == ["37-72", "217-288"]


@pytest.mark.filterwarnings("ignore::vrc.VrcWarning")
def test_clean_campaigns_of_many_kinds_pass():
    """benchmarks/accidents.py has the rates on every engine."""
    made = (accidents.simulated({}, "ordinary", seed) for seed in range(1000, 1012))
    found = [screened(replace(campaign, lab=None)) for campaign in made]
    assert sum(bool(each.accidents) for each in found) <= 1
    assert sum(each.outcomes["level"] is not None for each in found) > 9


@pytest.mark.filterwarnings("ignore:overflow encountered in cast")
@given(st.data())
@settings(max_examples=30, derandomize=True, deadline=None)
def test_any_sweeps_can_be_screened_and_a_remedy_leaves_some(data):
    rng = np.random.default_rng(data.draw(st.integers(0, 2**32)))
    count, points, ports = (data.draw(st.sampled_from(each)) for each in SIZES)
    s = rng.normal(size=(count, points, ports, ports, 2)) @ [1, 1j]
    for factor in data.draw(
        st.lists(st.sampled_from([0, np.nan, np.inf, 1e-20, 1e25, 3]), max_size=3)
    ):
        with np.errstate(all="ignore"):
            s[tuple(slice(*sorted(rng.integers(0, 2 * n, 2) - n // 2)) for n in s.shape)] *= factor
    s[rng.integers(count, size=rng.integers(count))] = s[0]
    angles, places, loads = rng.integers(0, rng.choice([1, 2, 9], size=(3, 1)), (3, count)).tolist()
    states = [
        State(40.0 * a, (p,) * ports, 0, "ab"[k % 2])
        for a, p, k in zip(angles, places, loads, strict=True)
    ]
    campaign = Campaign(np.linspace(1e9, 2e9, points), states, s, np.ones((ports, ports), bool))
    for accident in screened(campaign).accidents:
        if without := accident.notice.values.get("without"):
            assert len(campaign.select(without=without)) == count - accident.sweeps.sum()


def test_the_screening_reads_no_sweep_again(clean):
    rows = []
    counted = replace(clean, sweeps=lambda some: rows.extend(some) or clean.read(some))
    estimators.two_antenna(counted)
    assert len(rows) <= len(clean) + 1


def test_the_remedy_works_on_the_command_line_beside_other_subsets(clean, tmp_path, cli):
    good, bad = tmp_path / "good.h5", tmp_path / "bad.h5"
    clean.save(good), lost(clean, slice(72, 108)).save(bad)
    command = ("efficiency", bad, "--angle-step", 2, "--without", "1-36", "--ports", "2,1")
    remedy = re.search(r"--without\s+[\d-]+", cli(*command)[2])[0]
    code, _, err = cli(*command, *shlex.split(remedy))
    assert (remedy.split()[1], code, "Warning" in err) == ("73-107", 0, False), err
    pair = ("efficiency", good, bad, "--method", "substitution", "--reference", 0.75)
    assert "level-changed" in cli(*pair, "--without", f"{good}:73-108")[2]
    assert "level-changed" not in cli(*pair, "--without", f"{bad}:73-108")[2]
    assert "with a dash" in cli("efficiency", bad, "--without", "73:108")[2]


def test_sweeps_keep_their_numbers_and_any_set_can_be_named(clean):
    part = on_ports(clean.select(angle_step=3, ports=[2]).select(without="4, 100 - 280"), [2])
    numbers, angles = sweep_numbers(part), np.array([state.angle for state in part.states])
    assert numbers[[0, 1, -1]].tolist() == [1, 7, 286]
    assert sweep_numbers(join_loads({"a": part, "b": part})).tolist() == 2 * numbers.tolist()
    for chosen in (*(np.random.default_rng(0).random((9, len(part))) < 0.4), angles >= 300):
        assert (named_sweeps(part, name_sweeps(chosen, numbers, angles)) == chosen).all()


@pytest.mark.parametrize("text", ["", "a", "9-3", "1.5", "0", "280-289", "1,,2", "1-288", "-3"])
def test_sweeps_that_cannot_be_left_out(clean, text):
    with pytest.raises(VrcError, match=r"names no sweeps|from 1 to 288|No sweep is left"):
        clean.select(without=text)


def test_the_figure_shows_the_step_and_the_list_says_what_was_checked(clean):
    spoilt = with_loss(clean, slice(144, None), 2, 1.5)
    (axes,) = level_figure(spoilt)[0].axes
    turns = axes.patches[-1].get_data().values  # of S22
    assert turns == pytest.approx(np.repeat([0, -3], 4), abs=0.5)
    assert axes.get_xlim()[1] == pytest.approx(287 * 8 / 60)
    assert [passed for _, passed in checks(spoilt)] == [True, True, True, False, True]
    assert [passed for _, passed in checks(clean.select(range(4)))][3:] == [None, None]
    assert level_figure(clean.select(range(4))) is None
