"""Image sources: against a plain sum, against exact ratios, and through the bench."""

from itertools import product

import numpy as np
import pytest

import vrc
from vrc.core.notices import collect
from vrc.core.plan import State
from vrc.physics import C0, MU0, heisenberg_time
from vrc.sim.engines.plane_wave.lattice import image_orders
from vrc.sim.engines.plane_wave.poses import axes, mounts, planned_pairs

from .chambers import BASE, TAU, assert_mean, engine_of, normalised

SHARE = 0.2
DIPOLE = {"pattern": "short-dipole"}
CROSSED = {**DIPOLE, "polarisation": "horizontal"}


def box(*geometries, **changes):
    """Changes that put these antennas into a bare box."""
    return {
        "plane_wave": {"unstirred": "images", "waves": 4096},
        "stirrer.unstirred_share": SHARE,
        "antennas": [{"efficiency": 1, "geometry": geometry} for geometry in geometries],
        **changes,
    }


def over_diffuse(engine, i, j):
    """The images' mean power over that of a diffuse unstirred field."""
    model = engine.model
    power = abs(engine.images.response(i, j, 0, 0)) ** 2 * model.heisenberg / model.tau
    return power.mean() / (SHARE * (2 if i == j else 1))


def mirrored_dipoles(place, moment, sides, bounces):
    """Every image of a current, found by reflecting it in one wall after another."""
    found = fresh = {tuple(np.round(place, 9)): moment}
    for _ in range(bounces):
        last, fresh = fresh, {}
        for (point, current), axis, far in product(last.items(), range(3), (0, 1)):
            point, current = np.array(point), -current
            point[axis], current[axis] = 2 * far * sides[axis] - point[axis], -current[axis]
            if (key := tuple(np.round(point, 9))) not in found:
                fresh[key] = current
        found = found | fresh
    return np.array(list(found)), np.array(list(found.values()))


@pytest.mark.parametrize(("i", "j"), [(1, 0), (1, 1)])
def test_the_sum_equals_that_of_dipoles_reflected_wall_by_wall(i, j):
    places = np.array([[0.7, 1.6, 0.5], [2.1, 0.9, 1.3]])
    turns = np.array([[20.0, 35, -50], [-70, 10, 115]])
    antennas = [
        {**DIPOLE, "place": list(p), "orientation": list(t)}
        for p, t in zip(places, turns, strict=True)
    ]
    changes = {"stirrer.cross_section": 25.0, "plan.points": 21, "plane_wave.waves": 16384}
    scenario = box(*antennas, **changes)
    del scenario["stirrer.unstirred_share"]
    engine = engine_of(scenario)
    model, upright = engine.model, [axes(turn)[:, 2] for turn in turns]
    points, currents = mirrored_dipoles(places[j], upright[j], BASE.chamber.size, 7)
    offset = (points - places[i])[i == j :]
    r = np.linalg.norm(offset, axis=1)
    along, currents = offset / r[:, None], currents[i == j :]
    coupling = 1.5 * (currents @ upright[i] - (along * currents).sum(axis=1) * (along @ upright[i]))
    f, t = model.frequency[:, None], r / C0
    fading = np.exp(-t / 2 * (1 / model.tau[:, None] + 25.0 * C0 / model.volume))
    expected = (1j * coupling * fading * np.exp(-2j * np.pi * f * t) / (4 * np.pi * t * f)).sum(1)
    error = engine.images.response(i, j, 0, 0) - expected
    assert np.linalg.norm(error) < 0.01 * np.linalg.norm(expected)


@pytest.fixture(scope="module")
def many_bounces():
    """A box in which the unstirred paths are so long that the antennas' places do not matter."""
    plan = {"plan.start": 9e9, "plan.stop": 9.1e9, "plan.points": 3001, "plane_wave.waves": 16384}
    return engine_of(box(DIPOLE, DIPOLE, CROSSED, **plan, **{"chamber.tau": 1e-5}))


def test_parallel_dipoles_have_eight_times_the_unstirred_power_of_crossed_ones(many_bounces):
    # 2·1.5²·⟨sin⁴θ⟩ = 2.4, and 2·1.5²·⟨k_y²k_z²⟩ = 0.3. The band holds 400 independent samples.
    found = [over_diffuse(many_bounces, i, 0) for i in (1, 2)]
    assert found == pytest.approx([2.4, 0.3], rel=3 / np.sqrt(400))
    smooth = [many_bounces.images.unstirred_power(i, 0).mean() / SHARE for i in (1, 2)]
    assert smooth == pytest.approx([2.4, 0.3], rel=0.03)


def test_closed_paths_give_a_reflection_four_times_the_diffuse_power(many_bounces):
    # Along each axis, half of the images have a twin of the same length, with which they add in
    # amplitude. That is a factor of 1.5 in power for each axis, where a diffuse field has 2 in all.
    expected = 2.4 * 1.5**3 / 2
    assert over_diffuse(many_bounces, 0, 0) == pytest.approx(expected, rel=4 / np.sqrt(400))
    assert many_bounces.images.unstirred_power(0, 0).mean() / SHARE == pytest.approx(
        expected, rel=0.03
    )


def test_antennas_that_turn_see_the_diffuse_power_in_the_mean():
    turning = {"pattern": "dipole", "random_orientation": "each-position"}
    plan = {"plan.start": 9e9, "plan.stop": 9.1e9, "plan.points": 3, "plan.positions": 64}
    engine = engine_of(box(turning, turning, **plan, **{"chamber.tau": 2e-6}))
    power = [engine.images._link(1, 0, p, p)[1].mean() / SHARE for p in range(64)]
    assert_mean(power, 1, resolves=0.3)


@pytest.mark.parametrize("fading", [10.0, 100.0, 3000.0])
def test_the_sampled_images_carry_the_power_of_all(fading):
    sides = (2.95, 2.75, 2.35)
    orders, weights = image_orders(sides, fading, 16384)
    assert len(np.unique(orders, axis=0)) == len(orders) <= 1.05 * 16384
    r = np.linalg.norm(orders * sides, axis=1)
    power = weights * np.exp(-r / fading) * np.prod(sides) / (8 * np.pi * fading**3)
    assert power.sum() == pytest.approx(1, abs=0.01)
    by_parity = np.bincount((orders % 2) @ [1, 2, 4], power)
    np.testing.assert_allclose(by_parity, 1 / 8, rtol=0.03)


def test_a_wall_reverses_the_hand_of_circular_polarisation():
    def coupling(hand, order):
        facing = {"pattern": "beam", "directivity_dbi": 3, "polarisation": "right"}
        sender = {**facing, "place": [1.0, 1.2, 1.0]}
        back = {"place": [2.0, 1.2, 1.0], "orientation": [180 * (order == 0), 0, 0]}
        images = engine_of(box(sender, {**facing, **back, "polarisation": hand})).images
        delays, direction, field = images.arrivals(np.array(back["place"]), 0, 0, 0)
        path = np.argmin(
            abs(delays.time * C0 - (1.0, 3.0)[order]) + abs(direction[:, 0] - (2 * order - 1))
        )
        own = (
            images._patterns[1]
            .at(0)
            .vector(direction[path], axes(np.array(back["orientation"], float)))
        )
        return abs(own @ field[path]) / 10**0.3

    found = [coupling(hand, order) for order in (0, 1) for hand in ("right", "left")]
    np.testing.assert_allclose(found, [1, 0, 0, 1], atol=0.01)


@pytest.mark.parametrize(("clutter", "kept"), [(0, 0), (SHARE * TAU, 0.5), (None, 1)])
def test_clutter_hands_the_images_power_to_the_diffuse_field(clutter, kept):
    slow = {
        "plan.stop": 4e9,
        "plan.positions": 12,
        "plan.angles": 1,
        "stirrer.independent_angles": 4,
    }
    scenario = box(DIPOLE, CROSSED, **slow, **{"plane_wave.clutter": clutter})
    engine = engine_of(scenario, seed=1)
    stirred = engine.waves.delays.stirred
    engine._phase[stirred] = 0
    unstirred = np.mean(abs(normalised(engine)[:, 1]) ** 2, axis=1)
    assert_mean(unstirred / engine.images.unstirred_power(1, 0).mean(), 1, resolves=0.5)
    assert unstirred.mean() / SHARE == pytest.approx(0.3 * kept + 1 - kept, abs=0.08)


def test_the_campaigns_truth_holds_the_real_shares_and_the_asked_scattering_time():
    fast = {"stirrer.independent_angles": 200, "plan.angles": 96, "plan.stop": 4e9}
    scenario = BASE.replace(box(DIPOLE, DIPOLE, CROSSED, **fast))
    campaign = vrc.simulate(scenario)
    truth = campaign.truth
    s = campaign.s * (campaign.frequency / 2e9)[:, None, None]
    for i, j in (2, 1), (3, 1), (1, 1):
        sweeps = s[..., i - 1, j - 1]
        mean, whole = np.mean(abs(sweeps.mean(axis=0)) ** 2), np.mean(abs(sweeps) ** 2)
        # The mean of a turn also keeps about 1/60 of the stirred power.
        found = (mean / whole - 1 / 60) / (1 - 1 / 60)
        assert found == pytest.approx(truth[f"unstirred_share_{i}{j}"].mean(), rel=0.15)
    np.testing.assert_allclose(truth["tau_scatter_s"], TAU * SHARE / (1 - SHARE), rtol=1e-6)


def test_unconnected_antennas_have_images_too():
    auts = {"efficiency": 0.8, "count": 2, "geometry": CROSSED}
    engine = engine_of(box(DIPOLE, DIPOLE, auts=auts, **{"plan.stop": 3e9}))
    assert over_diffuse(engine, 2, 0) < 0.6 < 1.5 < over_diffuse(engine, 3, 2)
    states = [State(0.0, (0, 0), aut_position=position) for position in (0, 1)]
    first, second = engine.bare(states)
    assert np.array_equal(first[:3], second[:3]) and not np.allclose(first[3:], second[3:])


def test_a_probe_sees_the_free_space_field_of_a_near_antenna():
    # The stirrer takes the power so fast that only the direct wave stays in the mean of a turn.
    source = {**DIPOLE, "place": [1.5, 1.2, 1.0]}
    scenario = BASE.replace(box(source, {}, **{"stirrer.unstirred_share": 0.004}))
    bare, diffuse = (
        vrc.sim.probe_field(each, [1.8, 1.2, 1.0], "2GHz", angles=[0])
        for each in (scenario, scenario.replace({"plane_wave.clutter": 1e-12}))
    )
    e, h = (bare.e - diffuse.e).ravel(), (bare.h - diffuse.h).ravel()
    size = np.sqrt(1.5 * MU0 * C0 / (4 * np.pi)) / 0.3 * np.exp(-0.3 / C0 / (2 * 0.004 * TAU))
    assert abs(e[2]) == pytest.approx(size, rel=0.1)
    assert np.cross(e, h.conj()).real[0] == pytest.approx(size**2 / (MU0 * C0), rel=0.2)


def test_a_probe_reads_what_a_short_dipole_receives_from_any_port_and_position():
    plan = {"plan.positions": 2, "plan.move": [2], "plan.angles": 1, "plan.points": 41}
    scenario = BASE.replace(box({**DIPOLE, "place": [1, 2, 1]}, CROSSED, **plan))
    s12 = vrc.simulate(scenario).s[1, :, 0, 1]
    found = vrc.sim.probe_field(scenario, [1, 2, 1], port=2, position=1)
    area = 1.5 * (C0 / found.frequency) ** 2 / (4 * np.pi)
    assert abs(s12 + found.e[0, :, 0, 2] * np.sqrt(area / (MU0 * C0))).max() < 5e-3 * s12.std()


def test_a_ray_adds_its_power_to_that_of_the_images_in_the_truth():
    scenario = BASE.replace(box(DIPOLE, DIPOLE, **{"plan.angles": 1, "plan.points": 41}))
    with collect():
        with_ray = vrc.simulate(scenario.replace({"rays": [{"delay": "5ns", "amplitude": 0.05}]}))
    plain = vrc.simulate(scenario)
    stirred = (1 - SHARE) * TAU / heisenberg_time(plain.frequency, plain.volume)
    before, after = (stirred / (1 - c.truth["unstirred_share_21"]) for c in (plain, with_ray))
    assert after - before == pytest.approx(0.05**2)


def test_places_and_orientations_are_drawn_from_the_seed():
    once, always = ({"random_orientation": when} for when in ("once", "each-position"))
    scenario = BASE.replace(box(once, always, {"place": [1.5, 1.2, 1.0]}, **{"plan.start": 5e8}))
    numbers = np.arange(6)
    poses = {seed: [m.poses(numbers) for m in mounts(scenario, seed)] for seed in (0, 1)}
    (places, fixed), (others, turning), (given, _) = poses[0]
    assert not np.allclose(places, poses[1][0][0]) and not np.allclose(fixed, poses[1][0][1])
    assert len(np.unique(fixed, axis=0)) == 1 and len(np.unique(turning, axis=0)) == 6
    assert given[0].tolist() == [1.5, 1.2, 1.0]
    assert np.array_equal(mounts(scenario, 0)[0].poses(numbers[5:])[0], places[5:])
    assert np.linalg.norm(places[:, None] - np.vstack([others, given]), axis=2).min() > C0 / 5e8


def test_drawn_orientations_favour_no_axis():
    (mount, _) = mounts(BASE.replace(box({"random_orientation": "each-position"}, {})))
    assert_mean(
        [axes(turn) ** 2 for turn in mount._orientations(np.arange(600))], 1 / 3, resolves=0.06
    )


@pytest.mark.parametrize("plan", [{}, {"plan.together": False}, {"plan.move": [2]}])
def test_the_truth_follows_the_plans_placements(plan):
    auts = {"auts": {"efficiency": 1}, "plan.aut_positions": 3, "plan.positions": 3}
    scenario = BASE.replace(box({}, {}, **auts, **plan))
    placed = np.array([(*s.positions, s.aut_position) for s in scenario.make_plan().states])
    for first, second in product(mounts(scenario), repeat=2):
        expected = np.unique(placed[:, [first.index, second.index]], axis=0)
        assert np.array_equal(planned_pairs(first, second, 64), expected)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (box({}, {}, **{"chamber.volume": 15.0}), "chamber.size"),
        (box({"place": [1, 1, 1]}, {"place": [1, 1, 1]}), "same place as antenna 1"),
        ({"plane_wave.clutter": "20ns"}, 'needs unstirred = "images"'),
        (box({}, {}, **{"plane_wave.clutter": 20}), "clutter"),
        (box({"random_orientation": "once", "orientation": [0, 90, 0]}, {}), "Keep one"),
    ],
)
def test_mistakes_are_refused(changes, message):
    with pytest.raises(vrc.VrcError, match=message):
        engine_of(changes)


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        (box({"place": [1, 1, 1]}, {"place": [1, 1, 1.05]}), "images-near-field"),
        (box({"place": [1, 1, 0.02]}, {}), "images-near-field"),
        (box({}, {}, **{"stirrer.unstirred_share": None}), "images-without-power"),
    ],
)
def test_doubtful_set_ups_are_warned_of(changes, code):
    with pytest.warns(vrc.VrcWarning) as caught:
        engine = engine_of(changes)
    assert [each.message.code for each in caught] == [code]
    assert np.isfinite(engine.bare([State(0.0, (0, 0))])).all()
