import sys
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from threadpoolctl import threadpool_info

import vrc
from tests.studies.tools import ETA, ROOM, TINY, dice, noisy, with_auts
from vrc.core.notices import warn
from vrc.studies import Estimator, assert_unbiased
from vrc.studies.setups import setup_for

study = partial(vrc.study, workers=1)


def test_a_known_bias_and_scatter_are_found():
    row = study(TINY, Estimator(noisy, bias=0.03), trials=150).row()
    assert abs(row.bias - 0.03) < 3.5 * row.bias_u < 0.008
    assert abs(row.std - 0.02) < 3.5 * row.std_u < 0.006
    assert abs(row.coverage - 0.677) < 3.5 * row.coverage_u


def test_estimators_get_the_same_draws_blind_and_cannot_spoil_them():
    def vandal(campaign):
        assert campaign.truth is None and not campaign.provenance
        campaign.s[:] = 0
        campaign.frequency[:] = 0
        return ETA

    def band_mean(campaign):
        return vrc.estimators.two_antenna(campaign).mean("eta_rad_2")[0]

    found = study(ROOM, [vandal, band_mean, "two-antenna"], trials=3)
    assert not found.failures
    ours, theirs = (found.row("eta_rad_2", name) for name in ("two-antenna", "band_mean"))
    # A study compiles the sums of its own methods, which then round differently in 32 bits.
    assert (theirs.bias, theirs.std) == pytest.approx((ours.bias, ours.std), abs=1e-7)
    assert np.isnan(theirs.coverage) and ours.std > 0


def test_a_trial_depends_on_the_seed_and_its_number_alone():
    def seen(**options):
        draws = []
        study(TINY, lambda c: draws.append(c.s[0, 0, 0, 0]) or ETA, **options)
        return draws

    first = seen(trials=2, seed=5)
    assert seen(trials=3, seed=5, grid={"description": ["a", "b"]})[3:5] == first
    assert len({*first, *seen(trials=2, seed=6)}) == 4


def test_failures_are_counted_with_their_cause_and_a_seed_that_repeats_them():
    def fragile(campaign):
        warn("running-low", f"Only {dice(campaign).random():.3f} left.")
        return ETA / int(dice(campaign).random() > 0.4)

    found = study(TINY, [fragile, noisy], trials=20)
    (failure,), row = found.failures, found.row(estimator="fragile")
    assert 0 < failure.count == row.failed == 20 - row.trials < 20
    assert "ZeroDivisionError" in failure.text and "test_study.py" in failure.text
    assert dice(vrc.simulate(TINY, seed=failure.seed)).random() <= 0.4
    assert [message.count for message in found.warnings] == [20]
    assert found.row(estimator="noisy").trials == 20 and str(failure) in repr(found)


@pytest.mark.parametrize(
    ("answer", "said"),
    [
        (None, "must be a real number or one per frequency, not NoneType."),
        ((0.7, 0.1), "must be a real number"),
        (0.7j, "must be a real number"),
        ({"eta2": 0.7}, "none of these has a true value"),
        ({"eta_rad_2": [0.7, 0.7]}, "frequency_hz"),
        ({"eta_rad_2": [0.7, 0.7], "frequency_hz": [2.2, 2.3]}, "in hertz"),
    ],
)
def test_an_answer_that_cannot_be_compared_says_why(answer, said):
    found = study(TINY, lambda campaign: answer, trials=2)
    assert said in found.failures[0].text and found.row().failed == 2


def test_curves_meet_the_truth_at_their_own_frequencies():
    sloped = TINY.replace({"antennas.2.efficiency": [["2.2GHz", 0.5], ["2.4GHz", 0.9]]})
    answers = {
        "own": lambda c: {"frequency_hz": [2.25e9, 2.4e9], "eta_rad_2": [0.6, 0.8]},
        "grid": lambda c: np.linspace(0.5, 0.9, len(c.frequency)),
        "number": lambda c: 0.7,
    }
    found = study(sloped, answers, trials=2)
    own = found.rows(estimator="own", over="frequency")
    assert [row.bias for row in own] == pytest.approx([0, -0.1])
    assert [row.rmse for row in found.rows(over="window")[1:]] == pytest.approx([0, 0], abs=1e-9)


def test_the_grid_combines_its_keys_and_ties_a_tuple():
    grid = {"plan.angles": np.array([4, 6]), ("antennas.2.efficiency", "plan.points"): [(0.5, 33)]}
    found = study(TINY, lambda c: float(len(c) + len(c.frequency)), trials=2, grid=grid)
    assert found.columns()["bias"] == [36.5, 38.5] and found.columns()["plan.angles"] == [4, 6]
    assert found.row(at={"plan.angles": 6}).truth == 0.5


def test_the_grid_changes_the_engine():
    found = study(TINY, noisy, trials=2, grid={"engine": ["hill", "plane-wave"]})
    assert not found.failures and len({row.bias for row in found.rows()}) == 2


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"estimators": "two-antena"}, "Did you mean 'two-antenna'"),
        ({"estimators": "no_such_module:f"}, "working folder"),
        ({"estimators": "json:lods"}, "Did you mean 'loads'"),
        ({"estimators": [noisy, noisy]}, "own label"),
        ({"estimators": "contactless"}, "contactless: the scenario needs"),
        ({"grid": {"plan.angels": [4]}}, "At plan.angels=4.*Did you mean 'angles'"),
        ({"grid": {"plan.angles": []}}, "no value"),
        ({"grid": {"seed": [1, 2]}}, "cannot vary the seed"),
        ({"grid": {("plan.angles", "plan.points"): [(1, 2, 3)]}}, "change together"),
        ({"grid": {"plan.angles": range(200), "plan.points": range(200)}}, "limit"),
        ({"quantities": ["eta_rad_2", "eta_rad1"]}, "no quantity 'eta_rad1'.*'eta_rad_1'"),
        ({"trials": 1}, "`trials=...` must be"),
        ({"workers": 0}, "from 1"),
    ],
)
def test_mistakes_are_refused_before_any_trial(options, said):
    with pytest.raises(vrc.VrcError, match=said):
        study(TINY, **options)


def test_a_misspelt_option_is_refused():
    with pytest.raises(vrc.VrcError, match="Did you mean 'late_time'"):
        Estimator("two-antenna", latetime=True)
    with pytest.raises(vrc.VrcError, match="window must be above 0"):
        Estimator("two-antenna", window=-1)


def test_a_function_is_found_in_the_working_folder(tmp_path, monkeypatch):
    (tmp_path / "in_my_folder.py").write_text("def guess(campaign):\n    return 0.5\n")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [place for place in sys.path if place])
    assert study(TINY, "in_my_folder:guess", trials=2).row().bias == -0.25
    assert [path.name for path in tmp_path.glob("*.*")] == ["in_my_folder.py"]


def test_a_trial_has_one_thread_and_the_caller_keeps_its_own():
    def threads():
        return [vrc.compute.threads.count(), *(pool["num_threads"] for pool in threadpool_info())]

    before = threads()
    assert study(TINY, lambda c: ETA + max(threads()), trials=2).row().bias == 1
    assert threads() == before


SMALL_ROOM = {"chamber.size": [0.7, 0.9, 1.4], "chamber.tau": "120ns"}


@pytest.mark.parametrize(
    ("method", "scenario", "quantity"),
    [
        ("substitution", ROOM, "eta_rad_2"),
        ("q-reference", ROOM, "eta_rad_2"),
        ("three-antenna", ROOM, "eta_rad_2"),
        ("differential", with_auts(ROOM), "eta_rad_aut"),
        ("contactless", with_auts(ROOM).replace({**SMALL_ROOM, "auts.count": 4}), "eta_rad_aut"),
        ("chamber", ROOM, "q"),
        ("absorption", ROOM.replace({"chamber.absorbers": 0.1}), "absorption_m2"),
    ],
)
def test_each_set_up_measures_the_truth(method, scenario, quantity):
    row = study(scenario, Estimator(method, window="200MHz"), trials=10).row(quantity)
    # 0.9 in place of 0.75, as a mixed-up port would give, is 20 % off.
    assert row.trials == 10 and abs(row.bias) < 4.5 * row.bias_u < 0.19 * row.truth


def test_the_empty_chamber_and_the_reference_stand_in_the_same_room():
    def tau(scenario):
        return vrc.simulate(scenario).truth["tau_s"]

    t_H = vrc.physics.heisenberg_time(TINY.make_plan().frequency, TINY.volume)
    with pytest.warns(vrc.VrcWarning, match="differ"):
        empty, loaded = setup_for("identical-antennas").scenarios(with_auts(TINY))
    assert loaded.plan.loads == ("match",)
    assert (1 / tau(loaded) - 1 / tau(empty)) * t_H == pytest.approx(2, rel=0.05)
    reference, aut = setup_for("substitution").scenarios(TINY)
    change = (0.75 * 0.3) ** 2 - (0.9 * 0.15) ** 2
    assert (1 / tau(reference) - 1 / tau(aut)) * t_H == pytest.approx(change, rel=0.01)


def test_a_users_function_gets_a_set_up_but_never_what_it_estimates():
    def substitution(with_reference, with_aut, reference):
        assert with_reference.truth is None and with_aut.truth is None
        a, b = (c.s[..., 1, 0] for c in (with_reference, with_aut))
        assert abs(np.vdot(a, b)) < 0.5 * np.linalg.norm(a) * np.linalg.norm(b)
        return reference[1].mean()

    def match(campaign, aut_reflection=(0, 0)):
        return np.abs(aut_reflection[1]).mean()

    assert study(TINY, Estimator(substitution, setup="substitution"), trials=2).row().bias == (
        pytest.approx(0.9 - ETA)
    )
    grid = {"loads": [{"a": 1, "b": 0}, {"a": 1, "b": 0, "c": -1}]}
    found = study(with_auts(TINY), Estimator(match, setup="differential"), trials=2, grid=grid)
    assert found.columns()["bias"] == pytest.approx([0.3 - 0.6, -0.6])


def test_the_assertion_passes_only_what_it_can_show():
    check = partial(assert_unbiased, scenario=TINY, tolerance=0.015, trials=40, workers=1)
    assert check(noisy).trials == 40
    with pytest.raises(AssertionError, match=r"eta_rad_2: the bias is -0.0.*outside the tolerance"):
        check(Estimator(noisy, bias=-0.04))
    with pytest.raises(AssertionError, match="the bias is"):
        check(Estimator(noisy, std=0.5))
    with pytest.raises(AssertionError, match=r"Failed.*ZeroDivision"):
        check(lambda c: 1 / 0, trials=2)
    with pytest.raises(AssertionError, match="no value"):
        check(lambda c: np.nan, trials=2)
    with pytest.raises(AssertionError, match="gave tau_s"), pytest.warns(match="gave tau_s"):
        check(lambda c: ETA, trials=2, quantities=["eta_rad_2", "tau_s"])

    def tilted(campaign):
        return {"frequency_hz": [2.2e9, 2.4e9], "eta_rad_2": [ETA - 0.1, ETA + 0.1]}

    check(tilted, trials=2)
    with pytest.raises(AssertionError, match="2400 MHz"):
        check(tilted, trials=2, over="frequency")


def test_a_missing_argument_is_not_blamed_on_a_file_of_ours():
    (failure,) = study(TINY, lambda campaign, gain: gain, trials=2).failures
    assert failure.text.endswith("argument: 'gain'")


def test_the_band_mean_is_the_results_own_though_some_windows_are_untrusted():
    def doubtful(campaign):
        found = vrc.estimators.two_antenna(campaign)
        return replace(found, trusted=found.frequency > 2.3e9)

    both = {"result": doubtful, "mean": lambda c: doubtful(c).mean("eta_rad_2")[0]}
    found = study(ROOM, both, trials=2, quantities="eta_rad_2")
    assert found.row(estimator="result").bias == pytest.approx(found.row(estimator="mean").bias)
